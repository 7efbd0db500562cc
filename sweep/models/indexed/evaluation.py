"""The value of a template in one cell, with NumPy."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import SUM, Expr, function_name, operate
from sweep.models.indexed.symbols import (
    POSITION,
    Index,
    base_and_indices,
    indices_of,
    summed_over,
)

# Products: for fewer, finding the best order of a sum takes longer than any order does.
_WORTH_ORDERING = 100_000


def _axes(indices: tuple[Index, ...], among: list[Index]) -> list[int]:
    return [0, *(1 + among.index(index) for index in indices)]


class Evaluation:
    """Every array has a first axis for samples, which may be of length 1, and then its indices.

    `known` is by the symbol of a whole array or family. With `as_sizes` nothing cancels.
    """

    def __init__(self, known: Mapping[Expr, Any], as_sizes: bool = False) -> None:
        self._known, self._as_sizes = known, as_sizes
        self._values: dict[Expr, NDArray[np.float64]] = {}

    def over(self, template: Expr, indices: tuple[Index, ...]) -> NDArray[np.float64]:
        """With an axis for each of `indices`, in order; of length 1 where nothing varies."""
        if template not in self._values:
            with np.errstate(all="ignore"):
                self._values[template] = self._value(template)
        value, own = self._values[template], indices_of(template)
        return value.reshape(-1, *(index.size if index in own else 1 for index in indices))

    def _value(self, template: Expr) -> Any:
        indices, is_sum = indices_of(template), function_name(template) == SUM
        if self._as_sizes and not (template.is_Add or template.is_Mul or is_sum):
            return np.abs(Evaluation(self._known).over(template, indices))
        if template.is_Number:
            return np.float64(template)
        if template.is_Symbol:
            return self._entries(template)
        if is_sum:
            return self._sum(template)
        value = operate(template, [self.over(part, indices) for part in template.args])
        return np.broadcast_to(value, (len(value), *(index.size for index in indices)))

    def _entries(self, symbol: Expr) -> Any:
        base, written = base_and_indices(symbol)
        if base == POSITION:
            return np.arange(1.0, written[0].size + 1)
        array = np.reshape(self._known[sympy.Symbol(base)], (-1, *(i.size for i in written)))
        if written == (indices := indices_of(symbol)):
            return array
        return np.einsum(array, _axes(written, [*indices]), _axes(indices, [*indices]))

    def _sum(self, template: Expr) -> Any:
        kept, index = indices_of(template), summed_over(template)
        every, operands = [*kept, index], list[Any]()
        factors = {part: indices_of(part) for part in sympy.Mul.make_args(template.args[0])}
        arrays = [self.over(part, indices) for part, indices in factors.items()]
        samples = max(map(len, arrays))
        for array, indices in zip(arrays, factors.values(), strict=True):
            first = int(len(array) < samples)
            operands += [array[0] if first else array, _axes(indices, every)[first:]]
        operands += [np.ones(index.size), [len(every)]] * (
            index not in indices_of(template.args[0])
        )
        is_large = samples * math.prod(each.size for each in every) > _WORTH_ORDERING
        return np.einsum(*operands, _axes(kept, every), optimize=is_large)


@functools.lru_cache(maxsize=1024)
def arrays_in(template: Expr) -> tuple[Expr, ...]:
    """The symbols that `known` must have for it."""
    bases = {base_and_indices(symbol)[0] for symbol in template.free_symbols} - {POSITION}
    return tuple(map(sympy.Symbol, sorted(bases)))
