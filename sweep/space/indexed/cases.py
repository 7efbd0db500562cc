"""The cases of a large model: that of its miniature, its links, forcing and simplices."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import TIME, Expr
from sweep.models.indexed.columns import ArrayColumn, alike, in_cell
from sweep.models.indexed.evaluation import arrays_in
from sweep.models.indexed.miniature import miniature_values
from sweep.models.indexed.reading import Templates
from sweep.models.model import Model
from sweep.models.structure import TYPED_SUM
from sweep.space.algebra import Values
from sweep.space.evaluating import evaluator
from sweep.space.indexed.links import link_constants, pattern_of
from sweep.space.probe import ROUNDING
from sweep.space.sampling import even_shares
from sweep.space.timing import timing_of


class LargeCase(NamedTuple):
    small: tuple[int, ...]
    links: tuple[bytes, ...]
    zeros: frozenset[Expr]  # the numbers and whole arrays, in a forced model, that are 0
    simplices: tuple[tuple[int, ...], ...]  # those that its own numbers make


def settled_templates(model: Model, is_live: bool = False) -> Templates:
    timing, families = timing_of(model), model.templates.families if model.templates else ()
    rates = timing.live if is_live else timing.settled
    return Templates(families, tuple(rates[family.first] for family in families))


def default_values(model: Model) -> dict[Expr, Any]:
    """As for one cell."""
    values: dict[Expr, Any] = {
        symbol: np.array([model.scalars[name]]) for name, symbol in model.parameter_symbols.items()
    }
    for name, symbol in model.array_symbols.items():
        values[symbol] = ArrayColumn(model.arrays[name][None], np.zeros(1, np.intp))
    return values | timing_of(model).ends(values, 1)[0]


def whole_at_start(model: Model) -> list[tuple[int, ...]]:
    """The families whose start sums to 1."""
    families = model.templates.families if model.templates else ()
    sets = [tuple(family.members) for family in families if family.indices]
    starts = {members: np.array(model.initial)[list(members)] for members in sets}
    return [
        s for s, start in starts.items() if abs(start.sum() - 1) < TYPED_SUM and start.min() >= 0
    ]


def keeps_sum(
    model: Model, members: tuple[int, ...], total: float, values: Values, count: int
) -> Any:
    """By cell: whether the sum of these variables stays at `total`."""
    states = np.tile(0.5 + even_shares(4, len(model.variables)), (count, 1, 1))
    states[..., members] *= total / states[..., members].sum(axis=-1, keepdims=True)
    rates = timing_of(model).settled
    rate, size = (evaluator(model, rates, states, values, 0.37, sizes) for sizes in (False, True))
    change, terms = (np.sum([*map(each, members)], axis=0) for each in (rate, size))
    return (np.abs(change) <= ROUNDING * terms).all(axis=1)


@dataclass(frozen=True, eq=False)
class LargeCases:
    model: Model
    miniature: Model | None
    small: Any  # the `Cases` of that
    defaults: dict[Expr, Any]

    def _small_cases(self, values: Values, count: int) -> list[tuple[int, ...]]:
        cases: list[tuple[int, ...]] = [()] * count
        if self.miniature is not None:
            known = self.small.defaults
            if self.small.zero_matters:
                known = known | miniature_values(self.model, self.miniature, values, count)
                known |= timing_of(self.miniature).ends(known, count)[0]
            for case, cells in self.small.of(known, count).items():
                for cell in cells:
                    cases[cell] = case
        return cases

    def of(self, values: Values, count: int) -> dict[Any, NDArray[np.intp]]:
        """The cells of each case."""
        templates = settled_templates(self.model)
        constants = link_constants(templates)
        forced = [rate for rate in templates.rates if rate.has(TIME)]
        amplitudes = {*arrays_in(sympy.Tuple(*forced))} & values.keys()
        symbols = [*{*arrays_in(sympy.Tuple(*constants)), *amplitudes}]
        first, number = alike(values, symbols, count)
        patterns = [
            (pattern_of(constants, known), frozenset(s for s in amplitudes if not known[s].any()))
            for known in (in_cell(values, symbols, cell) for cell in first)
        ]
        is_simplex = {
            s: keeps_sum(self.model, s, 1, values, count)
            & ~keeps_sum(self.model, s, 2, values, count)
            for s in whole_at_start(self.model)
        }
        cells = defaultdict(list)
        for cell, small in enumerate(self._small_cases(values, count)):
            simplices = tuple(members for members, holds in is_simplex.items() if holds[cell])
            links, zeros = patterns[number[cell]]
            cells[LargeCase(small, links, zeros, simplices)].append(cell)
        return {case: np.array(its_cells) for case, its_cells in cells.items()}

    def general(self, case: Any = None) -> Any:
        """`case`, or that of the defaults, with no number exactly 0."""
        [given] = [case] if case is not None else self.of(self.defaults, 1)
        small = () if self.miniature is None else self.small.general(given.small)
        return LargeCase(small, given.links, frozenset(), given.simplices)
