"""Writes workbooks: with openpyxl and odfpy, and as raw XML for what those cannot write."""

import datetime
import io
import zipfile

import openpyxl
from odf import opendocument, style, table, text

ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def save(path, sheets, hidden=()):
    """`sheets` is a list of rows, or several by name. Text that begins with = is a formula."""
    sheets = sheets if isinstance(sheets, dict) else {"Data": sheets}
    (_save_ods if path.suffix == ".ods" else _save_xlsx)(path, sheets, hidden)
    return path


def _save_xlsx(path, sheets, hidden):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.active = next(index for index, name in enumerate(sheets) if name not in hidden)
    book.save(path)


def _save_ods(path, sheets, hidden):
    book = opendocument.OpenDocumentSpreadsheet()
    unseen = style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for name, rows in sheets.items():
        sheet = table.Table(name=name, **({"stylename": unseen} if name in hidden else {}))
        for row in rows:
            sheet.addElement(cells := table.TableRow())
            for value in row or [None]:
                cells.addElement(_ods_cell(value))
        book.spreadsheet.addElement(sheet)
    book.save(path)


def _ods_cell(value):
    match value:
        case None:
            return table.TableCell()
        case bool():
            return table.TableCell(valuetype="boolean", booleanvalue=value)
        case int() | float():
            return table.TableCell(valuetype="float", value=repr(value))
        case datetime.date():
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        case datetime.time():
            return table.TableCell(valuetype="time", timevalue=f"{value:PT%HH%MM%SS}")
        case str() if value.startswith("="):
            return table.TableCell(formula=f"of:{value}")
        case "#DIV/0!" | "#N/A" | "#REF!":  # OpenOffice's way
            cell = table.TableCell(formula="of:=1/0", valuetype="float", value=0)
        case _:
            cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    return cell


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()


def xlsx_parts(rows, before="", after="", settings=""):
    """One sheet, whose `rows` are XML, or lists of the XML of cells."""
    if not isinstance(rows, str):
        rows = "".join(f"<row>{''.join(row)}</row>" for row in rows)
    return {
        "_rels/.rels": f'<Relationships><Relationship Id="r" Type="{RELATION}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{RELATION}"><sheets>'
        f'<sheet name="Data" sheetId="1" r:id="rId1"/></sheets>{settings}</workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships><Relationship Id="rId1" '
        f'Type="{RELATION}/worksheet" Target="worksheets/sheet1.xml"/></Relationships>',
        "xl/sharedStrings.xml": "<sst><si><t>a</t></si><si><t>b</t></si></sst>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="9"/>'
        '<xf numFmtId="58"/><xf numFmtId="14"/></cellXfs></styleSheet>',
        "xl/worksheets/sheet1.xml": f"<worksheet>{before}<sheetData>{rows}</sheetData>{after}"
        "</worksheet>",
    }


def xlsx_number(value, attributes=""):
    return f"<c {attributes}><v>{value}</v></c>"


XLSX_HEADER = [xlsx_number(0, 't="s"'), xlsx_number(1, 't="s"')]  # a and b


def ods_parts(*sheets):
    """Each sheet is the XML of its rows. They are called Data, Data1 and so on."""
    tables = "".join(
        f'<table:table table:name="Data{number or ""}">{rows}</table:table>'
        for number, rows in enumerate(sheets)
    )
    return {
        "mimetype": ODS_TYPE,
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": "<office:document-content><office:body><office:spreadsheet>"
        f"{tables}</office:spreadsheet></office:body></office:document-content>",
    }


def ods_row(*cells, times=1, attributes=""):
    opening = f'<table:table-row table:number-rows-repeated="{times}" {attributes}>'
    return f"{opening}{''.join(cells)}</table:table-row>"


def ods_cell(value=None, times=1, attributes="", shown=""):
    if isinstance(value, str):
        attributes, shown = f'office:value-type="string" {attributes}', value
    elif value is not None:
        attributes = f'office:value-type="float" office:value="{value!r}" {attributes}'
    return (
        f'<table:table-cell table:number-columns-repeated="{times}" {attributes}>'
        f"{shown and f'<text:p>{shown}</text:p>'}</table:table-cell>"
    )


ODS_HEADER = ods_row(ods_cell("a"), ods_cell("b"))
