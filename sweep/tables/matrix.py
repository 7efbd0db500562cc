"""A sheet as a block of numbers, with the names above and beside it."""

import re
import warnings
from itertools import pairwise

import numpy as np

from sweep.errors import SweepError, SweepWarning
from sweep.tables.kinds import Kind, NotANumber, kind_of
from sweep.tables.margins import counts, find_margins
from sweep.tables.reader import SUMMARY
from sweep.tables.sheet import Labelled, Row, Sheet, usual_width
from sweep.text import excerpt

# What R, MATLAB and Excel call columns that have no names. They are real if the rows have them.
_DEFAULT_PREFIXES = ("X", "Var", "Column")


def read_matrix(sheet: Sheet) -> Labelled:
    header, has_side = find_margins(sheet)
    body = sheet.rows[1:] if header else sheet.rows
    width = usual_width(body)
    lacks_corner = bool(header and has_side and header.cells[0] and header.width == width - 1)
    if header and not lacks_corner:
        width = max(header.width, width if len(header.cells) >= width else 0)
    sheet.check_width(body, width)
    columns = range(has_side, width)
    values = sheet.numbers(body, columns)
    if width == 1:
        _refuse_gaps(sheet, body)
        if sheet.is_worksheet and not header:
            _warn_of_unsplit_rows(sheet)
    elif width == 2 and len(body) > 2 and not header:
        _warn_of_commas(sheet)

    side = _names(sheet, [(row, 0) for row in body]) if has_side else None
    top = None
    if header and len(columns) > 1:
        top = _names(sheet, [(header, column - lacks_corner) for column in columns])
    if side and top and set(side) == set(top):
        # Labels that only count still give the order, if the other side has them shuffled.
        order = top if _is_default(top) else side
        values = values[np.ix_(_positions(order, side), _positions(order, top))]
        side = top = order
    elif top and any(counts(top, 1, prefix) for prefix in _DEFAULT_PREFIXES):
        top = None
    return values, _unless_default(side), _unless_default(top)


def _positions(wanted: list[str], labels: list[str]) -> list[int]:
    position = {label: index for index, label in enumerate(labels)}
    return [position[label] for label in wanted]


def _unless_default(labels: list[str] | None) -> list[str] | None:
    return None if labels is None or _is_default(labels) else labels


def _is_default(labels: list[str]) -> bool:
    return counts(labels, 0) or counts(labels, 1) or counts(labels, 1, "V")


def _names(sheet: Sheet, places: list[tuple[Row, int]]) -> list[str]:
    seen: dict[str, tuple[Row, int]] = {}
    for row, column in places:
        name = row.cells[column]
        if isinstance(name, NotANumber) and name.kind in (Kind.ERROR, Kind.MERGED):
            raise SweepError(f"{sheet.place(row, column)}: {name.problem}")
        if not name:
            raise SweepError(f"{sheet.place(row, column)}: the name is empty. Fill it in.")
        if name in seen:
            earlier = sheet.place(*seen[name]).removeprefix(f"{sheet.file}, ")
            raise SweepError(
                f"{sheet.place(row, column)}: the name {excerpt(name)} is also at {earlier}. "
                "Rename or delete one of them."
            )
        seen[name] = row, column
    if SUMMARY.fullmatch(name):
        warnings.warn(
            f"{sheet.place(row, column)}: {name!r} is read like any other name. Delete its "
            "numbers if they only sum up the rest.",
            SweepWarning,
            stacklevel=4,
        )
    for date in [name for name in seen if kind_of(name) is Kind.DATE][:1]:
        warnings.warn(
            f"{sheet.place(*seen[date])}: the date or time {date} is read as a name. If it was "
            "meant as a number, format the cell as one and type it again.",
            SweepWarning,
            stacklevel=4,
        )
    return list(map(str, seen))


def _refuse_gaps(sheet: Sheet, body: list[Row]) -> None:
    """In a single column an empty cell is an empty line, and skipping it would shift the rest."""
    gaps = [above.line + 1 for above, _ in pairwise(body) if _is_blank(sheet.lines[above.line])]
    if len(gaps) == len(body) - 1 > 1:
        gaps = []  # merely double-spaced
    gaps += [number for number, line in enumerate(sheet.lines, 1) if line.strip() == '""']
    if gaps:
        raise SweepError(
            f"{sheet.place(Row(min(gaps), []), 0)}: the cell is empty. Give a number, or delete "
            f"the {sheet.source.unit}."
        )


def _is_blank(line: str) -> bool:
    return not line.strip(" \t\n,;|")


def _warn_of_unsplit_rows(sheet: Sheet) -> None:
    """A spreadsheet that expects semicolons puts each line of a CSV into one cell."""
    if all(re.fullmatch(r"-?\d+,\d+", row.cells[0]) for row in sheet.rows):
        warnings.warn(
            f"{sheet.place(sheet.rows[0], 0)}: text such as {excerpt(sheet.rows[0].cells[0])} is "
            "read as one number. If its comma is decimal, put a name above the column; if not, "
            "give each number a cell.",
            SweepWarning,
            stacklevel=4,
        )


def _warn_of_commas(sheet: Sheet) -> None:
    if all(re.fullmatch(r"-?\d+,\d+\s*", sheet.lines[row.line - 1]) for row in sheet.rows):
        warnings.warn(
            f"{sheet.file} has no header, and is read as two columns of whole numbers. If its "
            "commas are decimal, put a name above them; if it lists links, put consumer,resource.",
            SweepWarning,
            stacklevel=4,
        )
