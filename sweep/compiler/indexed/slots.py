"""The constants of a model with loops: numbers, and the addresses of arrays.

A lane holds only those, so that lanes whose cells have the same matrix read one copy of it. The
entries that a loop reads are packed in the order in which it reads them, a block of rows at a time,
and columns in which a whole block is 0 are left out.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import Expr, evaluate
from sweep.models.indexed.columns import alike, in_cell
from sweep.models.indexed.evaluation import Evaluation, arrays_in
from sweep.models.indexed.symbols import Index, indices_of

# Rows: two vectors of AVX-512, whose sums then do not wait for each other.
BLOCK = 16
_CACHE_LINE = 64


class Links(NamedTuple):
    """The terms of a sum. Its table has the end of each block's columns, and then those columns."""

    coefficients: tuple[Expr, ...]  # a term is 0 where all of these are; none: nowhere
    row: Index
    column: Index


class Packed(NamedTuple):
    """A matrix, at those links."""

    template: Expr
    links: Links


Slot = Expr | Links | Packed  # an expression has one index at most


def block_count(size: int) -> int:
    return -(-size // BLOCK)


def _aligned(values: NDArray[Any]) -> NDArray[Any]:
    memory = np.empty(values.nbytes + _CACHE_LINE, np.uint8)
    array = memory[-memory.ctypes.data % _CACHE_LINE :][: values.nbytes].view(values.dtype)
    array[:] = values.ravel()
    return array


def _in_blocks(values: NDArray[np.float64], row: Index, columns: int) -> NDArray[np.float64]:
    """By block, column and row."""
    padded = np.zeros((block_count(row.size) * BLOCK, columns))
    padded[: row.size] = values
    return padded.reshape(-1, BLOCK, columns).transpose(0, 2, 1)


def _contents(slot: Slot, evaluation: Evaluation) -> Any:
    if not isinstance(slot, Links | Packed):
        indices = indices_of(slot)
        values = evaluation.over(slot, indices)[0]
        return _aligned(_in_blocks(values[:, None], indices[0], 1)) if indices else values
    coefficients, row, column = slot if isinstance(slot, Links) else slot.links

    def matrix(template: Expr) -> NDArray[np.float64]:
        return _in_blocks(evaluation.over(template, (row, column))[0], row, column.size)

    is_linked = np.full((block_count(row.size), column.size), not coefficients)
    for coefficient in coefficients:
        is_linked |= (matrix(coefficient) != 0).any(axis=-1)
    if isinstance(slot, Packed):
        return _aligned(matrix(slot.template)[is_linked])
    return _aligned(
        np.append(is_linked.sum(axis=1).cumsum(), is_linked.nonzero()[1]).astype(np.int64)
    )


def _templates(slot: Slot) -> tuple[Expr, ...]:
    if isinstance(slot, Packed):
        return (slot.template, *slot.links.coefficients)
    return slot.coefficients if isinstance(slot, Links) else (slot,)


def filled(
    slots: Sequence[Slot], values: Mapping[Expr, Any], count: int
) -> tuple[NDArray[np.float64], list[Any]]:
    """By cell and slot; and the arrays at those addresses, which the caller must keep."""
    constants, kept = np.empty((count, len(slots))), []
    by_symbols: dict[tuple[Expr, ...], list[int]] = {}
    for number, slot in enumerate(slots):
        if isinstance(slot, Links | Packed) or any("[" in s.name for s in slot.free_symbols):
            by_symbols.setdefault(arrays_in(sympy.Tuple(*_templates(slot))), []).append(number)
        else:
            constants[:, number] = evaluate(slot, values)
    for symbols, numbers in by_symbols.items():
        first, like = alike(values, symbols, count)
        table = np.empty((first.size, len(numbers)))
        for row, cell in zip(table, first, strict=True):
            contents = functools.partial(
                _contents, evaluation=Evaluation(in_cell(values, symbols, cell))
            )
            kept += (found := [contents(slots[number]) for number in numbers])
            # An address is below 2**53, so a double holds it exactly.
            row[:] = [each.ctypes.data if np.ndim(each) else each for each in found]
        constants[:, numbers] = table[like]
    return constants, kept
