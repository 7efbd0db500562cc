"""A file as rows of cells, before it is known which of them are names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.errors import SweepError
from sweep.tables.cells import (
    evident_mark,
    looks_numeric,
    refuse_ambiguous,
    to_numbers,
    why_not_a_number,
)
from sweep.tables.kinds import Kind, NotANumber, kind_of
from sweep.tables.source import Source, Worksheet
from sweep.text import excerpt

# The numbers as a matrix, and the names of its rows and of its columns.
Labelled = tuple[np.ndarray, list[str] | None, list[str] | None]

# These stand where a number should. Taken for a name, one would hide a row or a column.
_NO_VALUE = re.compile(
    r"(?i)|[-–—.?]+|#n/?[a-z]|#.*[!?]|n/?a|nan|null|none|[+-]?inf(?:inity)?|true|false"
)
_BEGINS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_REMEDIES = (
    "Give a number, or 0 for no link.",
    "Names belong in the first row and the first column.",
)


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
    source: Source
    separator: str
    margin: int  # empty columns on the left, which the rows leave out
    rows: list[Row]

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def lines(self) -> list[str]:
        return self.source.lines

    @property
    def is_worksheet(self) -> bool:
        return isinstance(self.source, Worksheet)

    def place(self, row: Row, column: int) -> str:
        return f"{self.file}, {self.source.cell(row.line, self.margin + column)}"

    def check_width(self, rows: Sequence[Row], width: int) -> None:
        for row in rows:
            if self.is_worksheet and row.width > width:
                column = next(n for n in range(width, row.width) if row.cells[n])
                raise SweepError(
                    f"{self.place(row, column)}: {excerpt(row.cells[column])} lies outside the "
                    "table. Move it to another sheet, or complete its column."
                )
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
            raise refuse(index, why_not_a_number(cells[index], mark, *_REMEDIES))
        refuse_ambiguous(cells, mark, self.separator, refuse)
        return values.reshape(len(rows), len(columns))


def is_missing(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell)) or kind_of(cell) is Kind.ERROR


def is_text(cell: str) -> bool:
    return not is_missing(cell) and not looks_numeric(cell)


def is_word(cell: str) -> bool:
    """Text that cannot be a mistyped number, as "0.5 kg" can."""
    return is_text(cell) and not _BEGINS_AS_NUMBER.match(cell) and not isinstance(cell, NotANumber)


def usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(row.width for row in rows)
    usual = max(counts, key=lambda width: (counts[width], width))
    # If most rows end in an empty cell, it is they that are at fault.
    return max(counts) if all(len(row.cells) >= max(counts) for row in rows) else usual
