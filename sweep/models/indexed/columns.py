"""An array parameter in each of some cells. Cells that have the same array share it."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.models.expressions import Expr

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class ArrayColumn:
    members: Floats  # a stack of arrays
    member_of: NDArray[np.intp]  # by cell
    entries: Mapping[tuple[int, ...], Floats] = field(default_factory=dict)  # that each cell sets
    derive: Callable[[Floats], Floats] | None = None  # of one such array, or of a stack

    def __len__(self) -> int:
        return len(self.member_of)

    def __getitem__(self, cells: Any) -> "ArrayColumn":
        entries = {place: column[cells] for place, column in self.entries.items()}
        return dataclasses.replace(self, member_of=self.member_of[cells], entries=entries)

    def whole(self) -> Floats:
        """By cell."""
        arrays = self.members[self.member_of]
        for place, column in self.entries.items():
            np.moveaxis(arrays, 0, -1)[place] = column
        return self.derive(arrays) if self.derive else arrays


def in_cell(values: Mapping[Expr, Any], symbols: Iterable[Expr], cell: int) -> dict[Expr, Any]:
    """Those of `symbols` that `values` has."""
    columns = {symbol: values[symbol][cell : cell + 1] for symbol in symbols if symbol in values}
    return {s: c.whole() if isinstance(c, ArrayColumn) else c for s, c in columns.items()}


def alike(
    values: Mapping[Expr, Any], symbols: Iterable[Expr], count: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """One cell for each set of values of `symbols`; and by cell, which of those is like it."""
    keys = [np.zeros(count)]
    for column in (values[symbol] for symbol in symbols):
        is_array = isinstance(column, ArrayColumn)
        keys += [column.member_of, *column.entries.values()] if is_array else [column]
    _, first, number = np.unique(np.array(keys), axis=1, return_index=True, return_inverse=True)
    return first, number.ravel()
