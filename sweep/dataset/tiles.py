"""Runs of consecutive cells that are also boxes of the grid, as files and dask need them."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

Shape = tuple[int, ...]


class Tile(NamedTuple):
    box: tuple[slice, ...]
    cells: range

    @property
    def shape(self) -> Shape:
        return tuple(side.stop - side.start for side in self.box)


def tile_sides(shape: Shape, most_cells: int) -> Shape:
    """Whole along the last axes, one cell thick along the first, and even along the one between."""
    sides, room = list[int](), most_cells
    for length in reversed(shape):
        sides.insert(0, math.ceil(length / math.ceil(length / max(1, room))) if length else 1)
        room //= max(1, length)
    return tuple(sides)


def tile_at(shape: Shape, sides: Shape, index: Shape) -> Tile:
    box = tuple(
        slice(i * side, min((i + 1) * side, length))
        for i, side, length in zip(index, sides, shape, strict=True)
    )
    first = sum(side.start * math.prod(shape[axis + 1 :]) for axis, side in enumerate(box))
    return Tile(box, range(first, first + math.prod(side.stop - side.start for side in box)))


def tiles(shape: Shape, sides: Shape) -> Iterator[Tile]:
    """In the order of the cells."""
    counts = (range(math.ceil(length / side)) for length, side in zip(shape, sides, strict=True))
    return (tile_at(shape, sides, index) for index in itertools.product(*counts))
