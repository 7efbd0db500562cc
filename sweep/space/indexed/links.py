"""Who feeds whom in a large model: the needs of each variable, from the zeros of its arrays."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import SUM, Expr, function_name
from sweep.models.indexed.evaluation import Evaluation
from sweep.models.indexed.layout import Family
from sweep.models.indexed.reading import Templates
from sweep.models.indexed.symbols import (
    Index,
    base_and_indices,
    indices_of,
    is_constant,
    summed_over,
)
from sweep.models.structure import per_head
from sweep.space.siphons import NEVER, Needs, all_of, any_of, vanishing_parts


def _parts(template: Expr) -> tuple[Expr, ...]:
    """Its arguments, with the constant terms of a sum as one."""
    needed = vanishing_parts(template, is_constant)[1]
    fixed, others = sympy.sift(needed, is_constant, binary=True)
    return (sympy.Add(*fixed), *others) if template.is_Add and fixed else needed


def _is_fixed_choice(template: Expr) -> bool:
    return function_name(template) == "where" and is_constant(template.args[0])


def _constants(template: Expr) -> Iterator[Expr]:
    if is_constant(template):
        yield template
    else:
        parts = template.args if _is_fixed_choice(template) else _parts(template)
        yield from (found for part in parts for found in _constants(part))


def has_own_factor(family: Family, rate: Expr) -> bool:
    return per_head(rate, family.symbol) is not None


def link_constants(templates: Templates) -> tuple[Expr, ...]:
    """Those whose zeros say who is fed by whom."""
    pairs = zip(templates.families, templates.rates, strict=True)
    fed = [rate for family, rate in pairs if not has_own_factor(family, rate)]
    return tuple(dict.fromkeys(c for rate in fed for c in _constants(rate) if c.free_symbols))


def pattern_of(constants: tuple[Expr, ...], known: Mapping[Expr, Any]) -> tuple[bytes, ...]:
    """Where each is not 0, in one cell."""
    evaluation = Evaluation(known)
    return tuple((evaluation.over(c, indices_of(c)) != 0).tobytes() for c in constants)


class Links:
    """Only the variables in the mask `candidates` can be 0."""

    def __init__(self, templates: Templates, pattern: tuple[bytes, ...], candidates: int) -> None:
        self._first = {family.base: family.first for family in templates.families}
        self.candidates, self._parts = candidates, functools.cache(_parts)
        self._is_there: dict[Expr, NDArray[np.bool_]] = {
            constant: np.frombuffer(flags, bool).reshape([i.size for i in indices_of(constant)])
            for constant, flags in zip(link_constants(templates), pattern, strict=True)
        }
        self._known: dict[tuple[Any, ...], Needs] = {}

    def needs(self, template: Expr, at: Mapping[Index, int]) -> Needs:
        key = (template, *(at[index] for index in indices_of(template)))
        if key not in self._known:
            self._known[key] = self._needs(template, at, key[1:])
        return self._known[key]

    def _needs(self, template: Expr, at: Mapping[Index, int], place: tuple[int, ...]) -> Needs:
        if template in self._is_there:
            return NEVER if self._is_there[template][place] else ()
        if is_constant(template):
            return () if template == 0 else NEVER
        if template.is_Symbol:
            first = self._first.get(base_and_indices(template)[0])
            return NEVER if first is None else (1 << first + sum(place) & self.candidates,)
        if function_name(template) == SUM:
            index, body = summed_over(template), template.args[0]
            return all_of(self.needs(body, {**at, index: k}) for k in range(index.size))
        if _is_fixed_choice(template):
            return self.needs(template.args[1 if self.needs(template.args[0], at) else 2], at)
        is_any, parts = vanishing_parts(template, is_constant)[0], self._parts(template)
        return (any_of if is_any else all_of)(self.needs(part, at) for part in parts)
