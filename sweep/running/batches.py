"""Batches: cells whose state spaces are alike, and so share one chart and its code."""

import dataclasses
import functools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.compiler.program import program_of
from sweep.compiler.system import system_of
from sweep.kernels.launch import System
from sweep.models.expressions import Expr, evaluate
from sweep.space import coordinates, placing
from sweep.space.cases import cases_of
from sweep.space.chart import HOLD, Chart, chart_of
from sweep.space.probe import Floats
from sweep.space.space import space_of
from sweep.space.timing import timing_of
from sweep.study.study import Study


@dataclass(frozen=True, eq=False)
class Batch:
    study: Study
    chart: Chart  # once the inputs have ended
    live_chart: Chart  # until then
    places: NDArray[np.intp]  # of its cells, among those that were asked for
    values: dict[Expr, Floats]  # by cell
    inputs_end: Floats  # by cell
    states: Floats  # by cell, start and variable, in the model's own units

    @property
    def count(self) -> int:
        return len(self.places)

    @property
    def system(self) -> System:
        return system_of(self.chart, self.study.settings.method, self.study.settings.tolerance)

    def column(self, expr: Expr) -> Floats:
        return np.zeros(self.count) + evaluate(expr, self.values)

    @functools.cached_property
    def constants(self) -> Floats:
        expressions = program_of(self.chart.equations).constants
        constants = np.empty((self.count, len(expressions)))
        for column, expr in enumerate(expressions):
            constants[:, column] = evaluate(expr, self.values)
        return constants

    @functools.cached_property
    def period(self) -> Floats:
        """Of the forcing: NaN where it has none that is valid, and infinite without forcing."""
        space = self.chart.space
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

    def with_settings(self, **changes: Any) -> "Batch":
        return dataclasses.replace(self, study=self.study.with_settings(**changes))


def symbol_values(
    study: Study, cells: NDArray[np.intp]
) -> tuple[dict[Expr, Floats], Floats, Floats]:
    """By cell: every symbol's value, when the inputs have ended, and the starts as given."""
    model, timing, named = study.model, timing_of(study.model), study.values(cells)
    states = study.states(named, cells.size)
    values = {
        symbol: np.asarray(named[name], float) for name, symbol in model.parameter_symbols.items()
    }
    values |= {clock.origin: states[:, 0, clock.index].copy() for clock in timing.clocks}
    limits, inputs_end = timing.ends(values, cells.size)
    return values | limits, inputs_end, states


def batches_of(study: Study, cells: NDArray[np.intp]) -> list[Batch]:
    model, timing = study.model, timing_of(study.model)
    values, inputs_end, states = symbol_values(study, cells)
    own = study.with_starts(np.array([model.initial])).states(study.values(cells), cells.size)[:, 0]
    members = defaultdict(list)
    for case, places in cases_of(model).of(values, cells.size).items():
        space = space_of(model, case)
        live = space_of(model, case, True) if timing.inputs else space
        its_values = {symbol: column[places] for symbol, column in values.items()}
        states[places] = placing.fitted(
            model, space, states[places], its_values, own[places], study.starts.fit
        )
        is_inside = placing.is_inside(space, states[places], its_values)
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
