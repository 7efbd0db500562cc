"""Siphons: sets of variables that stay at 0 once all of them are there.

A population is the case of one; life stages, patches and the stages of a disease are others. See
Angeli, De Leenheer and Sontag (2007). Sets are bit masks, with bit i for variable i.
"""

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep.models.expressions import SUM, Expr, function_name
from sweep.space.removable import through_zero

# An expression vanishes if, of each of these sets, some member is 0. An empty set never does.
Needs = tuple[int, ...]
NEVER: Needs = (0,)
_MOST_NEEDS = 256


def members_of(mask: int) -> list[int]:
    return [i for i in range(mask.bit_length()) if mask >> i & 1]


def mask_of(members: Sequence[int]) -> int:
    return sum(1 << int(i) for i in members)


def flags_of(mask: int, size: int) -> NDArray[np.bool_]:
    return np.array([mask >> i & 1 for i in range(size)], bool)


def _tidy(needs: Sequence[int]) -> Needs:
    kept: list[int] = []
    for need in sorted(set(needs), key=lambda need: (need.bit_count(), need)):
        if all(other & ~need for other in kept):
            kept.append(need)
    return tuple(kept)


def _either(one: Needs, other: Needs) -> Needs:
    if len(one) * len(other) > _MOST_NEEDS:
        return min(one, other, key=len)
    return _tidy([a | b for a, b in itertools.product(one, other)])


def any_of(parts: Iterable[Needs]) -> Needs:
    """Of what vanishes with any of its parts."""
    return functools.reduce(_either, parts)


def all_of(parts: Iterable[Needs]) -> Needs:
    """Of what vanishes with all of them. Without parts, it never does."""
    listed = list(parts)
    return _tidy([need for part in listed for need in part]) if listed else NEVER


def vanishing_parts(expr: Expr, is_steady: Callable[[Expr], bool]) -> tuple[bool, tuple[Expr, ...]]:
    """Whether it vanishes with any one of some parts, or only with all; and those parts."""
    name = function_name(expr)
    if expr.is_Mul or name == "min":
        return True, expr.args
    if expr.is_Add or name in ("max", "abs", "where"):
        return False, expr.args[name == "where" :]
    if name == SUM:
        return False, expr.args[:1]
    if expr.is_Pow:
        return False, (expr.base,) * (
            is_steady(expr.exp) and not expr.exp.could_extract_minus_sign()
        )
    pair = through_zero(expr)
    return False, pair[:1] if pair and name != "sin" else ()


def needs_of(expr: Expr, bits: Mapping[Expr, int]) -> Needs:
    """When `expr` vanishes, among the variables that have a bit."""
    if not expr.args:
        return () if expr == 0 else (bits.get(expr, 0),)
    is_any, parts = vanishing_parts(expr, lambda power: power.free_symbols.isdisjoint(bits))
    return (any_of if is_any else all_of)(needs_of(part, bits) for part in parts)


@dataclass(frozen=True)
class Siphons:
    needs: tuple[Needs, ...]  # of each variable's rate

    def largest(self, within: int, beside: int = 0) -> int:
        """The largest one in `within`, given that those in `beside` are 0."""
        while True:
            zero = within | beside
            fed = [i for i in members_of(within) if not all(n & zero for n in self.needs[i])]
            if not fed:
                return within
            within &= ~mask_of(fed)

    def species(self, within: int) -> list[int]:
        """Smallest siphons, and then the smallest that follow from those, until none is left."""
        found: list[int] = []
        while left := self.largest(within, taken := functools.reduce(operator.or_, found, 0)):
            own = self.largest(within)
            smallest, beside = (own, 0) if own else (left, taken)
            if self.largest(first := smallest & -smallest, beside):  # as the loop would find
                smallest = first
            for i in reversed(members_of(smallest)):
                smallest = self.largest(smallest & ~(1 << i), beside) or smallest
            found.append(smallest)
            within &= ~smallest
        return found

    def all_in(self, within: int, chosen: int = 0) -> Iterator[int]:
        """Every siphon that has `chosen` in it, the empty one included."""
        within = self.largest(within)
        if chosen & ~within:
            return
        if within == chosen:
            yield chosen
            return
        bit = 1 << members_of(within & ~chosen)[0]
        yield from self.all_in(within, chosen | bit)
        yield from self.all_in(within & ~bit, chosen)
