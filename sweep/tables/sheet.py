"""A text file as rows of cells, before it is known which of them are names."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sweep.errors import SweepError, SweepWarning
from sweep.tables.cells import evident_mark, looks_numeric, refuse_ambiguous, to_numbers
from sweep.tables.header import DECLARED_SEPARATOR, MAX_LINES_ABOVE, Header
from sweep.tables.rows import records
from sweep.tables.separator import find_separator
from sweep.text import excerpt, read_text

# The numbers as a matrix, and the names of its rows and of its columns.
Labelled = tuple[np.ndarray, list[str] | None, list[str] | None]

# These stand where a number should. Taken for a name, one would hide a row or a column.
_NO_VALUE = re.compile(
    r"(?i)|[-–—.?]+|#n/?[a-z]|#.*[!?]|n/?a|nan|null|none|[+-]?inf(?:inity)?|true|false"
)
_BEGINS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Up to the last cell that holds anything."""
        return next(n for n in range(len(self.cells), 0, -1) if self.cells[n - 1])


@dataclass(frozen=True)
class Sheet:
    file: str
    lines: list[str]
    separator: str
    margin: int  # empty columns on the left, which the rows leave out
    rows: list[Row]

    def place(self, row: Row, column: int) -> str:
        return f"{self.file}, line {row.line}, column {self.margin + column + 1}"

    def check_width(self, rows: Sequence[Row], width: int) -> None:
        for row in rows:
            if len(row.cells) < width or row.width > width:
                raise SweepError(
                    f"{self.place(row, min(row.width, width))}: "
                    f"{excerpt(self.lines[row.line - 1])} has {row.width} "
                    f"cell{'s' * (row.width > 1)}, but the table has {width}. Give each row one "
                    f"cell for each column, and put quotes around a cell that holds "
                    f"{self.separator!r}."
                )

    def numbers(self, rows: Sequence[Row], columns: Sequence[int]) -> np.ndarray:
        cells = [row.cells[column] for row in rows for column in columns]

        def refuse(index: int, problem: str) -> SweepError:
            row, column = divmod(index, len(columns))
            return SweepError(f"{self.place(rows[row], columns[column])}: {problem}")

        mark = evident_mark([cells])
        values = to_numbers(cells, mark or ".")
        for index in np.flatnonzero(np.isnan(values))[:1]:
            raise refuse(index, _why_not_a_number(cells[index], mark))
        refuse_ambiguous(cells, mark, self.separator, refuse)
        return values.reshape(len(rows), len(columns))


def is_missing(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not looks_numeric(cell)


def is_word(cell: str) -> bool:
    """Text that cannot be a mistyped number, as "0.5 kg" can."""
    return is_text(cell) and not _BEGINS_AS_NUMBER.match(cell)


def usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(row.width for row in rows)
    usual = max(counts, key=lambda width: (counts[width], width))
    # If most rows end in an empty cell, it is they that are at fault.
    return max(counts) if all(len(row.cells) >= max(counts) for row in rows) else usual


def read_sheet(path: str | os.PathLike[str]) -> Sheet:
    file = os.fspath(path)
    lines = [f"{line}\n" for line in read_text(path, "array file").split("\n")]
    empty = SweepError(f"{file} is empty. It needs rows of numbers, or a list of links.")
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    declared = DECLARED_SEPARATOR.fullmatch(lines[first].removesuffix("\n"))
    lines[first] = re.sub(r"^#(?=[,;\t|])", "", lines[first])  # a corner, not a comment
    plain = (line for line in lines if line.strip() and not line.lstrip().startswith("#"))
    if not (sample := list(islice(plain, MAX_LINES_ABOVE))):
        raise empty
    separator = declared[1] if declared else find_separator(sample)
    above = first + 1 if declared else 0
    # A line such as #12,0,1 is a row if it has a number in its second cell.
    start = Header([], separator, line=above, last_line=above, known_columns=[1])
    rows = [Row(n, [cell.strip() for cell in cells]) for n, cells in records(lines, start, file)]
    if not rows:
        raise empty
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [Row(row.line, row.cells[margin:]) for row in rows]
    return Sheet(file, lines, separator, margin, _without_titles(rows, file))


def _without_titles(rows: list[Row], file: str) -> list[Row]:
    width = usual_width(rows[len(rows) // 2 :])
    for index in range(min(len(rows) - 1, MAX_LINES_ABOVE)):
        row, below = rows[index : index + 2]
        if not _is_title(row, below, width):
            return rows[index:]
        if row.width > 1:
            warnings.warn(
                f"{file}, line {row.line}: the line that begins {excerpt(row.cells[0])} is taken "
                "for a title, and skipped. Begin it with # if that is right.",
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


def _why_not_a_number(cell: str, mark: str | None) -> str:
    if not cell:
        return "the cell is empty. Give a number, or 0 for no link."
    if looks_numeric(cell):
        return (
            f"{excerpt(cell)} does not fit the rest of the file, whose decimal mark is {mark!r}. "
            "Use one mark throughout."
        )
    return (
        f"{excerpt(cell)} is not a finite number. Write a plain number, without a unit or a "
        "formula. Names belong in the first row and the first column."
    )
