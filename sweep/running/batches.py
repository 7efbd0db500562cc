"""Batches: cells whose state spaces are alike, and so share one chart and its code."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.compiler.indexed.slots import filled
from sweep.compiler.program import program_of
from sweep.compiler.system import system_of
from sweep.kernels.launch import System
from sweep.models.expressions import Expr, evaluate
from sweep.models.model import Model
from sweep.models.structure import TYPED_SUM
from sweep.space import coordinates, placing
from sweep.space.cases import cases_of
from sweep.space.chart import HOLD, Chart, chart_of
from sweep.space.periods import common_period
from sweep.space.probe import Floats
from sweep.space.space import Space, opened, space_of, with_more_totals
from sweep.space.timing import timing_of
from sweep.space.totals import further_totals, weights_of
from sweep.space.wrapping import wrapped_variables
from sweep.study.study import Study
from sweep.study.thresholds import floors_of


@dataclass(frozen=True, eq=False)
class Batch:
    study: Study
    chart: Chart  # once the inputs have ended
    live_chart: Chart  # until then
    places: NDArray[np.intp]  # of its cells, among those that were asked for
    values: dict[Expr, Any]  # by cell: numbers, or an `ArrayColumn`
    inputs_end: Floats  # by cell
    states: Floats  # by cell, start and variable, in the model's own units
    may_expand: bool = True  # in Taylor series

    @property
    def count(self) -> int:
        return len(self.places)

    @property
    def system(self) -> System:
        settings = self.study.settings
        system = system_of(self.chart, settings.method, settings.tolerance, self.may_expand)
        if settings.extinction_threshold is None:
            return system
        floors = floors_of(self.chart, settings.extinction_threshold)
        return dataclasses.replace(system, floors=floors)

    def column(self, expr: Expr) -> Floats:
        return np.zeros(self.count) + evaluate(expr, self.values)

    @property
    def numbers(self) -> dict[Expr, Floats]:
        """The values that are not arrays."""
        return {s: column for s, column in self.values.items() if isinstance(column, np.ndarray)}

    @functools.cached_property
    def _constants(self) -> tuple[Floats, list[Any]]:
        return filled(program_of(self.chart.equations).constants, self.values, self.count)

    @property
    def constants(self) -> Floats:
        """By cell. Some may be addresses, which hold for as long as this batch is kept."""
        return self._constants[0]

    def constants_and_totals(self, first: Floats) -> Floats:
        """For Newton's method, which keeps the conserved totals of the states `first`."""
        chart = self.chart
        if not (totals := chart.space.active_totals):
            return self.constants
        table = np.zeros((self.count, totals, chart.size + 1))
        weights = weights_of(chart.model, chart.space, self.values, self.count, True)
        table[..., : chart.visible], table[..., -1] = (
            weights,
            (weights * first[:, None]).sum(axis=-1),
        )
        return np.hstack([self.constants, table.reshape(self.count, totals * (chart.size + 1))])

    @functools.cached_property
    def period(self) -> Floats:
        """Of the forcing, pulses included: NaN where it has none that is valid, and infinite
        without forcing. For a map it is a whole number."""
        space = self.chart.space
        if space.intervals and not (space.holds_time and space.period is None):
            smooth = None if space.period is None else self.column(space.period)
            return common_period([*map(self.column, space.intervals)], smooth)
        if space.period is None:
            return np.full(self.count, np.nan if space.is_forced else np.inf)
        period = self.column(space.period)
        return np.where(np.isfinite(period) & (period > 0), period, np.nan)

    def integrated(self, states: Floats) -> Floats:
        tolerance = self.study.settings.tolerance
        return coordinates.as_integrated(self.chart, states, self.values, tolerance)

    def take(self, cells: Any) -> "Batch":
        """A cell may be taken more than once."""
        return dataclasses.replace(
            self,
            places=self.places[cells],
            values={symbol: column[cells] for symbol, column in self.values.items()},
            inputs_end=self.inputs_end[cells],
            states=self.states[cells],
        )

    def with_chart(self, chart: Chart) -> "Batch":
        holding = (
            {HOLD: coordinates.hold_rate(chart, self.values, self.count)} if chart.holds else {}
        )
        return dataclasses.replace(self, chart=chart, values=self.values | holding)

    def without_series(self) -> "Batch":
        return dataclasses.replace(self, may_expand=False)

    def with_settings(self, **changes: Any) -> "Batch":
        return dataclasses.replace(self, study=self.study.with_settings(**changes))


def symbol_values(
    study: Study, cells: NDArray[np.intp]
) -> tuple[dict[Expr, Floats], Floats, Floats]:
    """By cell: every symbol's value, when the inputs have ended, and the starts as given."""
    timing, named = timing_of(study.model), study.values(cells)
    states = study.states(named, cells.size)
    values = study.by_symbol(named, cells.size)
    if study.starts.fit != placing.Fit.NOTHING and not all(j.is_reset for j in study.model.jumps):
        for clock in timing.clocks:  # Another reading would need pulses at other times.
            states[..., clock.index] = states[:, :1, clock.index]
    values |= {clock.origin: states[:, 0, clock.index].copy() for clock in timing.clocks}
    limits, inputs_end, _ = timing.ends(values, cells.size)
    return values | limits, inputs_end, states


def _by_case(
    model: Model, values: dict[Expr, Floats], count: int
) -> Iterator[tuple[Space, Space, NDArray[np.intp]]]:
    for case, places in cases_of(model).of(values, count).items():
        space, its_values = (
            space_of(model, case),
            {s: column[places] for s, column in values.items()},
        )
        further = further_totals(model, space, its_values, len(places))
        for number in np.unique(further).tolist():
            settled = with_more_totals(space, number)
            # A map may be judged without its `mod`, which a trajectory must keep.
            live = (
                space_of(model, case, True)
                if timing_of(model).has_lead_in or wrapped_variables(model)
                else settled
            )
            yield settled, live, places[further == number]


def _by_space(
    model: Model, values: dict[Expr, Floats], guides: Floats
) -> Iterator[tuple[Space, Space, NDArray[np.intp]]]:
    """Each settled space with its live one, and its cells. `guides` are starts that tell a simplex
    from a bound."""
    for space, live, places in _by_case(model, values, len(guides)):
        if not (space.simplices or live.simplices):
            yield space, live, places
            continue
        sums = [
            guides[places][..., s].sum(axis=-1).min(axis=1)
            for s in space.simplices + live.simplices
        ]
        are_below, count = np.column_stack(sums) < 1 - TYPED_SUM, len(space.simplices)
        for row in np.unique(are_below, axis=0).tolist():
            chosen = places[(are_below == row).all(axis=1)]
            yield opened(space, tuple(row[:count])), opened(live, tuple(row[count:])), chosen


def batches_of(study: Study, cells: NDArray[np.intp]) -> list[Batch]:
    model, fit = study.model, study.starts.fit
    values, inputs_end, states = symbol_values(study, cells)
    own = states
    if fit != placing.Fit.NOTHING:
        own = study.with_starts(np.array([model.initial])).states(study.values(cells), cells.size)
    members = defaultdict(list)
    for space, live, places in _by_space(model, values, own):
        its_values = {symbol: column[places] for symbol, column in values.items()}
        states[places] = placing.fitted(
            model, space, states[places], its_values, own[places, 0], fit
        )
        is_inside = placing.is_inside(space, states[places], its_values)
        # An input, or a single event, may carry the orbit out.
        is_inside &= {*space.simplices} <= {*live.simplices} and {*space.closed_bounds} <= {
            *live.bounds
        }
        for is_held in np.unique(is_inside).tolist():
            charts = chart_of(model, space, is_held), chart_of(model, live, is_held)
            members[charts].append(places[is_inside == is_held])
    whole = np.arange(cells.size)
    return [
        Batch(study, *charts, whole, values, inputs_end, states)
        .take(np.concatenate(places))
        .with_chart(charts[0])
        for charts, places in members.items()
    ]
