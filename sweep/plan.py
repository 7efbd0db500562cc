"""How the cells of a grid, in their order, are cut into blocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_MOST_RANGES = 12


@dataclass(frozen=True)
class Plan:
    cells: int
    block_size: int

    @property
    def blocks(self) -> range:
        return range(math.ceil(self.cells / self.block_size))

    def cells_of(self, block: int) -> range:
        return range(block * self.block_size, min((block + 1) * self.block_size, self.cells))

    def pieces_of(self, cells: range) -> Iterator[tuple[int, slice]]:
        """The blocks that hold these cells, and where in each they lie."""
        for block in range(cells.start // self.block_size, cells[-1] // self.block_size + 1):
            first = block * self.block_size
            yield (
                block,
                slice(max(cells.start - first, 0), min(cells.stop - first, self.block_size)),
            )


def spans_of(numbers: Sequence[int]) -> list[str]:
    """Such as "0-3" and "7", for sorted numbers."""
    present = set(numbers)
    firsts = [n for n in numbers if n - 1 not in present]
    lasts = [n for n in numbers if n + 1 not in present]
    return [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]


def as_ranges(numbers: Sequence[int]) -> str:
    spans = spans_of(numbers)
    return ", ".join(spans[:_MOST_RANGES]) + (", ..." if len(spans) > _MOST_RANGES else "")
