"""Cases: cells whose parameters agree in what can change the state space.

That is their signs, which of them are 0, and on which side of 1 a p in 1 - p lies. Parameters that
only set how populations grow are left out, or a table of random webs would have a case for each
row. Each case is
analysed at typical values of its own, so no cell's result depends on which others are computed.
"""

import functools
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import TIME, Expr, evaluate
from sweep.models.indexed.miniature import miniature_of
from sweep.models.jumps import Jump, expressions_of
from sweep.models.model import Model
from sweep.models.structure import per_head
from sweep.space.algebra import ONE, Values, parts_of, substituted
from sweep.space.indexed.cases import LargeCases, default_values
from sweep.space.probe import Probe
from sweep.space.region import candidate_bounds, is_closed
from sweep.space.timing import timing_of

# A `Kind` for each symbol, then whether each sum is not 0; or a `LargeCase`.
Case = tuple[Any, ...]


class Kind(IntEnum):
    NEGATIVE = -1
    ZERO = 0
    POSITIVE = 1  # for a share: and below 1
    WHOLE = 2
    ABOVE_ONE = 3


@dataclass(frozen=True, eq=False)
class Cases:
    defaults: dict[Expr, float]  # parameters, the origins of clocks, and the limits of inputs
    limits: frozenset[Expr]
    shares: frozenset[Expr]
    sums: tuple[Expr, ...]  # in those symbols alone, with terms that can cancel
    zero_matters: frozenset[Expr]
    sign_matters: frozenset[Expr]

    def _kinds(self, symbol: Expr, values: Any) -> Any:
        """POSITIVE also stands for whatever does not matter."""
        if symbol not in self.sign_matters:
            return np.not_equal(values, 0) if symbol in self.zero_matters else Kind.POSITIVE
        beyond = (values >= 1).astype(np.int8) + (values > 1) if symbol in self.shares else 0
        return (values > 0).astype(np.int8) - (values < 0) + beyond

    def of(self, values: Values, count: int) -> dict[Case, NDArray[np.intp]]:
        """The cells of each case."""
        columns = [self._kinds(s, np.asarray(values[s])) for s in self.defaults]
        columns += [evaluate(total, values) != 0 for total in self.sums]
        table = np.array([np.broadcast_to(c, count) for c in columns], np.int8).reshape(
            len(columns), count
        )
        varies = (table != table[:, :1]).any(axis=1)
        if not varies.any():
            return {tuple(table[:, 0].tolist()): np.arange(count)} if count else {}
        _, first, number = np.unique(table[varies], axis=1, return_index=True, return_inverse=True)
        return {
            tuple(table[:, cell].tolist()): np.flatnonzero(number.ravel() == index)
            for index, cell in enumerate(first)
        }

    def general(self, case: Case | None = None) -> Case:
        """`case`, or that of the defaults, with nothing exactly 0 but the limit of an input."""
        [given] = [case] if case is not None else self.of(self.defaults, 1)
        symbols = [*self.defaults, *self.sums]
        return tuple(
            Kind.POSITIVE if kind in (Kind.ZERO, Kind.WHOLE) and symbol not in self.limits else kind
            for symbol, kind in zip(symbols, given, strict=True)
        )

    def typical(self, case: Case) -> dict[Expr, float]:
        """The defaults, where they belong to the case."""
        values = {}
        for (symbol, default), kind in zip(self.defaults.items(), case, strict=False):
            size, is_share = abs(default) or 0.5, symbol in self.shares
            other = {Kind.POSITIVE: 0.5 if is_share else size, Kind.WHOLE: 1.0, Kind.ABOVE_ONE: 2.0}
            fits = self._kinds(symbol, np.float64(default)) == kind and default != 0
            values[symbol] = default if fits else other.get(Kind(kind), kind * size)
        return values

    def applied(self, case: Case, rates: tuple[Expr, ...]) -> tuple[Expr, ...]:
        """The rates without the terms that are 0 in this case."""
        pairs = zip([*self.defaults, *self.sums], case, strict=True)
        exact = {
            expr: sympy.Integer(kind // 2)
            for expr, kind in pairs
            if kind in (Kind.ZERO, Kind.WHOLE)
        }
        try:
            reduced = tuple(substituted(rate, exact) for rate in rates)
        except (TypeError, ValueError, KeyError):  # a function of a quotient by 0
            return rates
        has_no_value = sympy.Tuple(*reduced).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo)
        return rates if has_no_value else reduced

    def applied_to_jump(self, case: Case, jump: Jump) -> Jump:
        condition, *values = self.applied(case, (jump.condition, *jump.values))
        return jump._replace(condition=condition, values=tuple(values))


def _what_matters(model: Model, defaults: dict[Expr, float]) -> tuple[set[Expr], set[Expr]]:
    """The symbols whose being 0 can change the state space, and those whose sign can."""
    rates, symbols = timing_of(model).settled, tuple(model.variable_symbols.values())
    typical = {symbol: value or 0.5 for symbol, value in defaults.items()}
    probe = Probe(symbols, rates, model.initial, typical, frozenset(), np.arange(1.0, 9.0), 0.1)
    bounds = [bound for bound in candidate_bounds(probe) if not is_closed(probe, bound)]
    bounded = {i for bound in bounds for i in bound.members}
    others = {
        TIME,
        *(s for name, s in model.variable_symbols.items() if name not in model.populations),
    }
    zero, sign = set(), set()
    for i, (symbol, rate) in enumerate(zip(symbols, rates, strict=True)):
        for term in sympy.Add.make_args(rate):
            if i in bounded or per_head(term, symbol) is None:
                sign |= term.free_symbols
            if not term.free_symbols.isdisjoint(others):
                zero |= term.free_symbols
    for jump in () if model.discrete else timing_of(model).settled_jumps:
        zero |= jump.condition.free_symbols & timing_of(model).inputs.keys()
        sign |= sympy.Tuple(*jump.changes(symbols).values()).free_symbols
    return zero | sign, sign


@functools.lru_cache(maxsize=32)
def cases_of(model: Model) -> Cases | LargeCases:
    if not model.templates:
        return plain_cases_of(model)
    miniature = miniature_of(model)
    return LargeCases(model, miniature, miniature and cases_of(miniature), default_values(model))


@functools.lru_cache(maxsize=32)
def plain_cases_of(model: Model) -> Cases:
    """For a model that is written out."""
    timing = timing_of(model)
    defaults = {symbol: model.scalars[name] for name, symbol in model.parameter_symbols.items()}
    defaults |= {clock.origin: model.initial[clock.index] for clock in timing.clocks}
    limits = timing.ends(defaults, 1)[0]
    defaults |= {symbol: float(np.nan_to_num(limit[0])) for symbol, limit in limits.items()}
    zero_matters, sign_matters = _what_matters(model, defaults)
    moving = {*model.variable_symbols.values(), TIME}
    in_jumps = expressions_of(timing.settled_jumps, tuple(model.variable_symbols.values()))
    sums = [
        part
        for part in parts_of(*timing.settled, *in_jumps)
        if part.is_Add
        and part.free_symbols <= zero_matters
        and part.free_symbols.isdisjoint(moving)
        and len({term.could_extract_minus_sign() for term in part.args}) > 1
    ]
    shares = {s for total in sums for s in total.free_symbols if total in (ONE - s, s - ONE)}
    return Cases(
        defaults,
        frozenset(limits),
        frozenset(shares),
        tuple(sums),
        frozenset(zero_matters),
        frozenset(sign_matters),
    )
