"""From a workbook's file to the rows of one sheet."""

import warnings
from bisect import bisect_left

from sweep.errors import SweepError, SweepWarning
from sweep.tables.workbooks import child, ods, xlsx
from sweep.tables.workbooks.address import cell_name, column_letters
from sweep.tables.workbooks.archive import Archive, DamagedError, packed
from sweep.tables.workbooks.choice import choose_sheet
from sweep.tables.workbooks.grid import make_grid
from sweep.tables.workbooks.isolation import find_calamine, read_values
from sweep.tables.workbooks.signature import SAVE_AGAIN
from sweep.tables.workbooks.survey import MAX_CELLS, Book, Survey
from sweep.text import excerpt

_RECALCULATE = (
    "Open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), "
    "and save it."
)


def read_worksheet(
    file: str, wanted: str | None, what: str
) -> tuple[str, dict[int, list[str]], int]:
    """What messages call the sheet; its filled rows, by number; and the column they begin in."""
    name = file
    try:
        book = _open(Archive(file, what))
        library = find_calamine(file)
        sheet = choose_sheet(book, wanted, file)
        name = f"{file}, sheet {excerpt(sheet)}"
        survey, parts = book.extract(sheet)
        if not survey.is_filled:
            return name, {}, 0
        _check(survey, name)
        workbook = packed(parts)
        del book, parts  # they may be large
        grid = make_grid(survey, *read_values(workbook, sheet, library, name))
    except DamagedError as error:
        raise SweepError(f"{name} is damaged ({error}). {SAVE_AGAIN}") from None
    rows = {number: row for number, row in enumerate(grid, survey.top + 1) if any(row)}
    columns = [
        column for column, cells in enumerate(zip(*rows.values(), strict=True)) if any(cells)
    ]
    _warn_of_hidden(survey, [n - 1 for n in rows], [survey.left + n for n in columns], name)
    if not rows:
        return name, {}, 0
    # Cells that only hold spaces, or formulas that give "", are no part of the table.
    used = slice(columns[0], columns[-1] + 1)
    return name, {number: row[used] for number, row in rows.items()}, survey.left + used.start


def _open(archive: Archive) -> Book:
    if xlsx.WORKBOOK in archive:
        return xlsx.XlsxBook(archive)
    if ods.MANIFEST in archive:
        return ods.OdsBook(archive)
    if "xl/workbook.bin" in archive:
        raise SweepError(f"{archive.file} is a binary workbook (.xlsb). {SAVE_AGAIN}")
    raise SweepError(
        f"{archive.file} is a zip archive, but no .xlsx or .ods workbook. Unpack it, or export "
        "the table from its program as .xlsx, .ods or CSV."
    )


def _check(survey: Survey, name: str) -> None:
    if survey.stray:
        raise SweepError(
            f"{name}, cell {survey.stray}: from {cell_name(survey.top, survey.left)} to here are "
            f"more than the limit of {MAX_CELLS:,} cells. Delete what lies outside the table, or "
            "save the sheet as CSV."
        )
    if sum(block.size * len(cell) for block, cell in survey.corrections) > child.MAX_CHARACTERS:
        raise SweepError(f"{name} takes too much memory to read. Save the sheet as CSV.")
    if survey.uncalculated:
        raise SweepError(
            f"{name}, cell {survey.uncalculated}: the formula has not been calculated. "
            f"{_RECALCULATE}"
        )
    if survey.may_be_stale:
        warnings.warn(
            f"{name}: calculation is set to manual, so formulas may show old results. "
            f"{_RECALCULATE}",
            SweepWarning,
            stacklevel=2,
        )


def _warn_of_hidden(survey: Survey, rows: list[int], columns: list[int], name: str) -> None:
    """`rows` and `columns` are those that hold anything."""
    if (row := _first_among(rows, survey.hidden_rows)) is not None:
        hidden = f"row {row + 1}"
    elif (column := _first_among(columns, survey.hidden_columns)) is not None:
        hidden = f"column {column_letters(column)}"
    else:
        return
    warnings.warn(
        f"{name}, {hidden}: hidden and filtered cells are read like any others. Delete them if "
        "they are not wanted, or else unhide them.",
        SweepWarning,
        stacklevel=2,
    )


def _first_among(filled: list[int], spans: list[range]) -> int | None:
    for span in spans:
        index = bisect_left(filled, span.start)
        if index < len(filled) and filled[index] in span:
            return filled[index]
    return None
