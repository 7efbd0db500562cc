"""The sheets of an .ods workbook, which are all kept in one part."""

import re

from sweep.tables.kinds import COVERED, Kind, NotANumber
from sweep.tables.workbooks.archive import Archive, DamagedError, locked
from sweep.tables.workbooks.markup import Attributes, Walker, whole
from sweep.tables.workbooks.survey import Block, Survey, check_new

MANIFEST = "META-INF/manifest.xml"
_CONTENT = "content.xml"
_MEDIA_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_COVERED_CELL = "table:covered-table-cell"
_CELLS = ("table:table-cell", _COVERED_CELL)
_VALUES = {f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")}
_ERROR = re.compile(r"#[^#\d\s]\S*|Err: ?\d+")
_TIME_OF_DAY = re.compile(r"PT(?:[01]\d|2[0-3])H\d\dM\d\dS")


class OdsBook(Walker):
    def __init__(self, archive: Archive) -> None:
        super().__init__()
        if b"encryption-data" in archive.read(MANIFEST):
            raise locked(archive.file)
        self.is_hidden: dict[str, bool] = {}
        self._surveys: dict[str, Survey] = {}
        self._spans: dict[str, slice] = {}  # the bytes of each sheet, less its closing tag
        self._hidden_styles: set[str] = set()
        self._style = ""
        self._sheet: _SheetWalker | None = None
        self._name, self._start = "", 0
        self._content = archive.read(_CONTENT)
        self.walk(self._content)

    def is_filled(self, sheet: str) -> bool:
        return self._surveys[sheet].is_filled

    def extract(self, sheet: str) -> tuple[Survey, dict[str, bytes]]:
        # Calamine loads every sheet that it is given, however large.
        content = self._content[self._spans[sheet]] + b"</table:table>"
        parts = {"mimetype": _MEDIA_TYPE, MANIFEST: b"<manifest/>", _CONTENT: content}
        return self._surveys[sheet], parts

    def enter(self, tag: str, attributes: Attributes) -> None:
        if self._sheet:
            self._sheet.enter(tag, attributes, self.path[-1])
        elif tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)
        elif tag == "table:table" and self.path[-1:] == ["office:spreadsheet"]:
            self._name, self._start = attributes.get("table:name", ""), self.offset
            check_new(self._name, self.is_hidden)
            self.is_hidden[self._name] = attributes.get("table:style-name") in self._hidden_styles
            self._sheet = _SheetWalker()

    def text(self, text: str) -> None:
        if self._sheet:
            self._sheet.text(text)

    def leave(self, tag: str) -> None:
        if self._sheet and tag == "table:table":
            self._surveys[self._name] = self._sheet.survey
            self._spans[self._name] = slice(self._start, self.offset)
            self._sheet = None
        elif self._sheet:
            self._sheet.leave(tag, self.path[-1])


class _SheetWalker:
    def __init__(self) -> None:
        self.survey = Survey()
        self._row = self._column = self._columns_described = 0
        self._height = 1  # equal rows, like equal cells, are written once with their count
        self._cell: Attributes = {}
        self._shown: list[str] | None = None  # None for a cell without a paragraph
        self._is_in_paragraph = self._has_drawing = False

    def enter(self, tag: str, attributes: Attributes, parent: str) -> None:
        if tag in _CELLS:
            self._cell, self._shown, self._has_drawing = attributes, None, False
        elif tag.startswith("draw:") and parent in _CELLS:
            self._has_drawing = True
        elif tag == "text:p" and parent in _CELLS:  # those of a comment lie deeper
            self._shown = [] if self._shown is None else [*self._shown[:100], "\n"]
            self._is_in_paragraph = True
        elif tag in ("text:s", "text:tab", "text:line-break"):
            self.text(" ")
        elif tag == "table:table-row":
            self._height = whole(attributes.get("table:number-rows-repeated", "1"))
            self._column = 0
            if attributes.get("table:visibility", "visible") != "visible":
                self.survey.hidden_rows.append(range(self._row, self._row + self._height))
        elif tag == "table:table-column":
            first = self._columns_described
            self._columns_described += whole(attributes.get("table:number-columns-repeated", "1"))
            if attributes.get("table:visibility", "visible") != "visible":
                self.survey.hidden_columns.append(range(first, self._columns_described))
        elif tag == "table:table":
            raise DamagedError("a sheet has another table inside it")

    def text(self, text: str) -> None:
        if self._is_in_paragraph and self._shown is not None:
            self._shown.append(text)

    def leave(self, tag: str, parent: str) -> None:
        if tag in _CELLS:
            self._leave_cell(self._cell, tag == _COVERED_CELL)
        elif tag == "text:p" and parent in _CELLS:
            self._is_in_paragraph = False
        elif tag == "table:table-row":
            self._row += self._height

    def _leave_cell(self, cell: Attributes, is_covered: bool) -> None:
        top, left = self._row, self._column
        self._column += whole(cell.get("table:number-columns-repeated", "1"))
        spans = cell.get("table:number-rows-spanned"), cell.get("table:number-columns-spanned")
        if any(spans):
            height, width = (whole(span or "1") for span in spans)
            self.survey.merged.append(Block(top, left, top + height, left + width))
        shown = "".join(self._shown or ()).strip()
        has_value, is_formula = not _VALUES.isdisjoint(cell), "table:formula" in cell
        if not (has_value or is_formula or shown or cell.get("office:value-type") == "string"):
            return
        block = Block(top, left, top + self._height, self._column)
        self.survey.fill(*block)
        self.survey.numbers += block.size * ("office:value" in cell)
        if is_covered:
            self.survey.corrections.append((block, COVERED))
        elif is_formula and not has_value and self._shown is None:
            self.survey.lacks_result(top, left)
        elif (correction := _correction(cell, shown, has_value)) is not None:
            self.survey.corrections.append((block, correction))
        elif self._has_drawing and not has_value:  # calamine adds its caption to the cell's text
            self.survey.corrections.append((block, shown))


def _correction(cell: Attributes, shown: str, has_value: bool) -> str | None:
    """What the cell holds, if calamine would say otherwise."""
    kind = cell.get("office:value-type")
    # OpenOffice stores an error as the number 0, and only shows it as an error.
    shows_error = "table:formula" in cell and kind != "string" and _ERROR.fullmatch(shown)
    if shows_error or "error" in (kind, cell.get("calcext:value-type")):
        return NotANumber.of(shown or "#N/A", Kind.ERROR)
    if kind == "float" and shown in ("TRUE", "FALSE"):
        return NotANumber.of(shown, Kind.LOGICAL)
    if (time := cell.get("office:time-value")) and not _TIME_OF_DAY.fullmatch(time):
        return NotANumber.of(shown or time, Kind.DATE)
    if has_value or kind == "string":
        return None
    if kind is not None and shown:  # what is shown may be rounded
        raise DamagedError("a cell lacks its value")
    return shown
