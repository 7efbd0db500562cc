"""Calamine's values and the survey, put together as the cells that a user sees."""

import functools
import math
from typing import Any

from sweep.tables.kinds import COVERED, Kind, NotANumber, StoredNumber
from sweep.tables.workbooks.archive import DamagedError
from sweep.tables.workbooks.survey import MAX_CELLS, Block, Survey

_LOGICAL = {value: NotANumber.of(str(value).upper(), Kind.LOGICAL) for value in (False, True)}
# A web is mostly zeros and ones, which can then share their text.
_shared_number = functools.lru_cache(maxsize=256)(StoredNumber.of)
_ZEROS = {1.0: StoredNumber.of(0.0), -1.0: StoredNumber.of(-0.0)}  # equal, but not to the last bit


def make_grid(survey: Survey, start: tuple[int, int], values: list[list[Any]]) -> list[list[str]]:
    """The rows of the survey's extent."""
    found = sum(not isinstance(value, str) for row in values for value in row)
    if found < survey.numbers:  # a row that was dropped would leave no other trace
        raise DamagedError("some of its numbers cannot be read")
    extent = survey.extent
    grid = [[""] * (extent.right - extent.left) for _ in range(extent.top, extent.bottom)]
    for number, row in enumerate(values, start[0]):
        for column, value in enumerate(row, start[1]):
            if value != "":
                if not (
                    extent.top <= number < extent.bottom and extent.left <= column < extent.right
                ):
                    raise DamagedError("the places of its cells are in doubt")
                grid[number - extent.top][column - extent.left] = _as_cell(value)
    for block, cell in survey.corrections:
        _paint(grid, _within(block, extent), cell)
    _cover_merged(grid, survey)
    return grid


def _as_cell(value: Any) -> str:
    if isinstance(value, str):
        return value.replace("\r\n", "\n").replace("\ufeff", "").strip()
    if isinstance(value, bool):
        return _LOGICAL[value]
    if isinstance(value, dict):
        return NotANumber.of(value["date"], Kind.DATE)
    return _shared_number(float(value)) if value else _ZEROS[math.copysign(1, value)]


def _cover_merged(grid: list[list[str]], survey: Survey) -> None:
    """Only the first of merged cells is shown, though the others may keep their old values."""
    extent, covered = survey.extent, 0
    for merged in survey.merged:
        block = _within(merged, extent)
        if block.top >= block.bottom or block.left >= block.right:
            continue
        if (covered := covered + block.size) > MAX_CELLS:
            raise DamagedError("its merged cells overlap")
        first = grid[block.top][block.left]
        _paint(grid, block, COVERED)
        if merged.top >= extent.top and merged.left >= extent.left:
            grid[block.top][block.left] = first


def _within(block: Block, extent: Block) -> Block:
    """The part of `block` inside `extent`, counted from the corner of that."""
    return Block(
        max(block.top, extent.top) - extent.top,
        max(block.left, extent.left) - extent.left,
        min(block.bottom, extent.bottom) - extent.top,
        min(block.right, extent.right) - extent.left,
    )


def _paint(grid: list[list[str]], block: Block, cell: str) -> None:
    for row in grid[block.top : block.bottom]:
        row[block.left : block.right] = [cell] * (block.right - block.left)
