"""What a table is read from, text or a sheet of a workbook, and how its places are called."""

import os
import re
from dataclasses import dataclass

from sweep.errors import SweepError
from sweep.tables.workbooks.address import cell_name, column_letters, split_address
from sweep.tables.workbooks.signature import is_workbook
from sweep.text import read_text

# As between semicolons, nothing says whether the text 1.234 in a workbook has decimals.
WORKBOOK_SEPARATOR = ";"
_NEEDS_QUOTES = re.compile(f'["{WORKBOOK_SEPARATOR}]')


@dataclass(frozen=True)
class Source:
    """Lines count from 1, and columns from 0."""

    name: str
    lines: list[str]

    @property
    def unit(self) -> str:
        return "line"

    def line(self, number: int) -> str:
        return f"{self.unit} {number}"

    def at(self, number: int) -> str:
        return f"{self.name}, {self.line(number)}"

    def column(self, column: int) -> str:
        return str(column + 1)

    def cell(self, number: int, column: int, header: str | None = None) -> str:
        return f"line {number}, column {self.column(column) if header is None else repr(header)}"


@dataclass(frozen=True)
class Worksheet(Source):
    """Its lines are its rows as CSV, so that titles and headers are found by the same rules."""

    rows: dict[int, list[str]]  # those that hold anything, by number; all are of one length
    left: int  # empty columns, which the rows leave out

    @property
    def unit(self) -> str:
        return "row"

    def column(self, column: int) -> str:
        return column_letters(self.left + column)

    def cell(self, number: int, column: int, header: str | None = None) -> str:
        name = f"cell {cell_name(number - 1, self.left + column)}"
        return name if header is None else f"{name}, column {header!r}"


def read_source(path: str | os.PathLike[str], what: str) -> Source:
    """The content decides what a file is, and not its suffix. Messages call it `what`."""
    file, sheet = split_address(os.fspath(path))
    if is_workbook(file):
        from sweep.tables.workbooks.reading import read_worksheet  # most runs need none of it

        name, rows, left = read_worksheet(file, sheet, what)
        lines = ["\n"] * max(rows, default=0)
        for number, cells in rows.items():
            lines[number - 1] = _as_line(cells)
        return Worksheet(name, lines, rows, left)
    text = read_text(file, what)
    if sheet is not None:
        raise SweepError(f"{file} is plain text, which has no sheets. Leave out '#{sheet}'.")
    return Source(file, [f"{line}\n" for line in text.split("\n")])


def _as_line(cells: list[str]) -> str:
    if _NEEDS_QUOTES.search("".join(cells)):
        cells = [_quoted(cell) if _NEEDS_QUOTES.search(cell) else cell for cell in cells]
    return " ".join(WORKBOOK_SEPARATOR.join(cells).rstrip(WORKBOOK_SEPARATOR).split()) + "\n"


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'
