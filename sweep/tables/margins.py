"""Whether the first row and the first column of a sheet hold labels or numbers."""

import re
import warnings

from sweep.errors import SweepWarning
from sweep.tables.cells import looks_numeric
from sweep.tables.kinds import StoredNumber
from sweep.tables.sheet import Row, Sheet, is_text, is_word, usual_width

_CORNER = re.compile(r"(?i)species|taxon|taxa|names?|id|index|node|Unnamed: 0|\w+ ?\\ ?\w+")


def counts(labels: list[str], first: int, prefix: str = "") -> bool:
    return all(label == f"{prefix}{number}" for number, label in enumerate(labels, first))


def find_margins(sheet: Sheet) -> tuple[Row | None, bool]:
    """The header, if there is one, and whether the rows begin with labels."""
    top, *body = sheet.rows
    if not body:
        return None, top.width > 1 and is_word(top.cells[0])
    cells = top.cells[: top.width]
    side = [row.cells[0] for row in body]
    side_is_text = 2 * sum(map(is_text, side)) > len(side)
    width = usual_width(body)
    is_quoted = all(sheet.lines[row.line - 1].lstrip().startswith('"') for row in (top, body[0]))

    # R's write.table leaves the corner out.
    if len(top.cells) == len(cells) == width - 1 and cells[0]:
        if side_is_text and (all(map(is_text, cells)) or all(map(str.isdecimal, cells))):
            return top, True
        if is_quoted and (counts(side, 1) or set(side) == set(cells)):
            return top, True
    corner, *labels = cells
    if labels and (not corner or _CORNER.fullmatch(corner)):
        if any(map(is_text, labels)) or _are_numbered(labels, side, side_is_text):
            return top, True
    elif labels and is_text(corner) and sorted(labels) == sorted(side):
        return top, True
    lacks_numbers = not labels and len(top.cells) > 1 and width > 1  # a name, then empty cells
    if lacks_numbers and side_is_text:
        return None, True
    if is_word(corner) and not any(map(looks_numeric, labels)) and _most_are_words(cells):
        return top, side_is_text and width > 1
    if _only_numbers_the_columns(sheet, cells):
        return top, False
    return None, width > 1 and 2 * sum(map(is_text, [corner, *side])) > len(sheet.rows)


def _most_are_words(cells: list[str]) -> bool:
    return 2 * sum(map(is_word, cells)) > len(cells)


def _are_numbered(labels: list[str], side: list[str], side_is_text: bool) -> bool:
    """Else the empty corner is a missing number."""
    if not all(map(str.isdecimal, labels)):
        return False
    count_alike = any(counts(labels, first) and counts(side, first) for first in (0, 1))
    return side_is_text or count_alike or set(labels) == set(side)


def _only_numbers_the_columns(sheet: Sheet, cells: list[str]) -> bool:
    """pandas without its index writes 0,1,2 on top, which a row of numbers can be as well."""
    top, *body = sheet.rows
    if counts(cells, 1) and len(cells) > 1:
        if sheet.is_worksheet:  # text over numbers is what quotes say in a CSV
            is_stored = [StoredNumber in map(type, row.cells) for row in (top, body[0])]
            return is_stored == [False, True] and len(sheet.rows) != len(cells)
        return '"' in sheet.lines[top.line - 1] and '"' not in sheet.lines[body[0].line - 1]
    if not counts(cells, 0) or len(sheet.rows) == len(cells):
        return False
    all_floats = all(re.search("[.,e]", cell) for row in body for cell in row.cells if cell)
    if len(cells) > 1 and (all_floats or len(body) == len(cells)):
        return True
    # A workbook keeps 2.0 as 2, so there one fraction is as telling as all.
    has_floats = sheet.is_worksheet and any("." in cell for row in body for cell in row.cells)
    if all_floats or has_floats or len(cells) > 2:
        remedy = "put a row of names above it" if sheet.is_worksheet else "write its 0 as 0.0"
        warnings.warn(
            f"{sheet.source.at(top.line)}: the first row is read as numbers, but may be the "
            f"labels that pandas writes. If so, delete it. If not, {remedy}.",
            SweepWarning,
            stacklevel=5,
        )
    return False
