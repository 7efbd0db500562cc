"""What a sheet's XML says of it, beyond the values of its cells."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sweep.tables.workbooks.address import cell_name
from sweep.tables.workbooks.archive import DamagedError

# From the first filled cell to the last. It holds a web of 2000 species with their names.
MAX_CELLS = 5_000_000
_MAX_ROWS, _MAX_COLUMNS = 2**20, 2**14  # the last cell is XFD1048576


class Block(NamedTuple):
    """Counted from 0. The bottom row and the right column are not part of it."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def size(self) -> int:
        return (self.bottom - self.top) * (self.right - self.left)


@dataclass
class Survey:
    top: int = 2**63
    left: int = 2**63
    bottom: int = 0
    right: int = 0
    stray: str | None = None  # the first cell that takes the sheet beyond MAX_CELLS
    uncalculated: str | None = None  # the first formula that has no result
    numbers: int = 0  # how many cells store one, dates included
    may_be_stale: bool = False
    corrections: list[tuple[Block, str]] = field(default_factory=list)  # of calamine's values
    merged: list[Block] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    @property
    def extent(self) -> Block:
        return Block(self.top, self.left, self.bottom, self.right)

    @property
    def is_filled(self) -> bool:
        return self.bottom > 0

    def fill(self, top: int, left: int, bottom: int, right: int) -> None:
        if top < self.top or left < self.left or bottom > self.bottom or right > self.right:
            if top < 0 or bottom > _MAX_ROWS or right > _MAX_COLUMNS:
                raise DamagedError("it has cells beyond the edge of a sheet")
            self.top, self.left = min(top, self.top), min(left, self.left)
            self.bottom, self.right = max(bottom, self.bottom), max(right, self.right)
            if self.stray is None and self.extent.size > MAX_CELLS:
                self.stray = cell_name(bottom - 1, right - 1)

    def lacks_result(self, row: int, column: int) -> None:
        self.uncalculated = self.uncalculated or cell_name(row, column)


class Book(Protocol):
    is_hidden: dict[str, bool]  # by name, for each sheet of cells

    def is_filled(self, sheet: str) -> bool: ...

    def extract(self, sheet: str) -> tuple[Survey, dict[str, bytes]]:
        """The survey, and the parts of a workbook that has the cells of no other sheet."""


def check_new(sheet: str, is_hidden: dict[str, bool]) -> None:
    if sheet in is_hidden:
        raise DamagedError(f"two sheets are called {sheet[:60]!r}")
