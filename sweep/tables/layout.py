"""Where in a file its array lies: the separator, the titles above it and the margin beside it."""

import os
import re
import warnings
from itertools import islice

from sweep.errors import SweepError, SweepWarning
from sweep.tables.cells import looks_numeric, stripped
from sweep.tables.header import DECLARED_SEPARATOR, MAX_LINES_ABOVE, Header
from sweep.tables.rows import records
from sweep.tables.separator import find_separator
from sweep.tables.sheet import Row, Sheet, is_text, is_word, usual_width
from sweep.tables.source import WORKBOOK_SEPARATOR, Source, Worksheet, read_source
from sweep.text import excerpt


def read_sheet(path: str | os.PathLike[str]) -> Sheet:
    source = read_source(path, "array file")
    if isinstance(source, Worksheet):
        separator, above = WORKBOOK_SEPARATOR, 0
        for top in islice(source.rows.values(), 1):
            if top[0] == "#" and any(top[1:]):  # a corner, not a comment
                top[0] = ""
    else:
        separator, above = _separator_and_lines_above(source)
    # A line such as #12,0,1 is a row if it has a number in its second cell.
    start = Header([], separator, line=above, last_line=above, known_columns=[1])
    rows = [Row(number, list(map(stripped, cells))) for number, cells in records(source, start)]
    if not rows:
        raise _empty(source)
    margin, rows = _without_margin(rows)
    indent, rows = _without_margin(_without_titles(rows, source))  # a title may stand further left
    return Sheet(source, separator, margin + indent, rows)


def _empty(source: Source) -> SweepError:
    return SweepError(f"{source.name} is empty. It needs rows of numbers, or a list of links.")


def _separator_and_lines_above(source: Source) -> tuple[str, int]:
    lines = source.lines
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    declared = DECLARED_SEPARATOR.fullmatch(lines[first].removesuffix("\n"))
    lines[first] = re.sub(r"^#(?=[,;\t|])", "", lines[first])  # a corner, not a comment
    plain = (line for line in lines if line.strip() and not line.lstrip().startswith("#"))
    if not (sample := list(islice(plain, MAX_LINES_ABOVE))):
        raise _empty(source)
    return (declared[1], first + 1) if declared else (find_separator(sample), 0)


def _without_margin(rows: list[Row]) -> tuple[int, list[Row]]:
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
    return margin, [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def _without_titles(rows: list[Row], source: Source) -> list[Row]:
    width = usual_width(rows[len(rows) // 2 :])
    for index in range(min(len(rows) - 1, MAX_LINES_ABOVE)):
        row, below = rows[index : index + 2]
        if not _is_title(row, below, width):
            return rows[index:]
        if row.width > 1:
            warnings.warn(
                f"{source.at(row.line)}: the {source.unit} that begins {excerpt(row.cells[0])} is "
                "taken for a title, and skipped. Begin it with # if that is right.",
                SweepWarning,
                stacklevel=4,
            )
    return rows[min(len(rows) - 1, MAX_LINES_ABOVE) :]


def _is_title(row: Row, below: Row, width: int) -> bool:
    if not is_word(row.cells[0]):
        return False
    is_apart = below.line > row.line + 1
    over_header = not any(map(looks_numeric, below.cells)) and any(map(is_word, below.cells))
    if row.width > 1:
        return row.width < below.width - 1 and (over_header or not below.cells[0])
    if width == 1:
        return is_word(below.cells[0]) and is_apart
    if over_header or not below.cells[0]:
        return True
    if len(row.cells) == 1:
        return width > 2  # over two columns it is a header without a corner
    return is_apart or not is_text(below.cells[0])  # else a named row whose cells are empty
