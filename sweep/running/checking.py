"""What a study needs before its cells can be labelled: a method that suits it, and a long run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.compiler.system import stepper_for
from sweep.errors import SweepError
from sweep.models.expressions import TIME, Expr
from sweep.models.jumps import Jump, expressions_of
from sweep.models.model import Model
from sweep.models.ties import start_name
from sweep.running.batches import Batch, batches_of
from sweep.space.evaluating import evaluator
from sweep.space.periods import MOST_MULTIPLES
from sweep.space.timing import timing_of
from sweep.study.keeping import check_kept
from sweep.study.study import Study, place_of

_PHASES = 16

_WHAT_TIME_MAY_DO = (
    "Let t enter periodically, or through inputs that end. If it is periodic, give forcing_period, "
    'as in "2*pi/w". `trajectory` with a duration takes any function of t.'
)


def _refuse(batch: Batch, is_bad: Any, problem: str, remedy: str) -> None:
    if (bad := np.flatnonzero(is_bad)).size:
        study = batch.study
        place = place_of(study, study.values(study.spread_cells()[batch.places[bad[:1]]]), 0)
        period = batch.chart.space.period
        shown = 0.0 if period is None else batch.column(period)[bad[0]]
        raise SweepError(f"{problem.format(shown)}{place}. {remedy}")


def _by_name(model: Model, rates: Sequence[Expr], jumps: Sequence[Jump]) -> list[tuple[str, Expr]]:
    """Every expression that can hold the time, with what to call it."""
    named = [(f"equation for {v}", rate) for v, rate in zip(model.variables, rates, strict=True)]
    for jump in () if model.discrete else jumps:
        symbols = tuple(model.variable_symbols.values())
        name = f"event that sets {model.variables[min(jump.changes(symbols), default=0)]}"
        named += [(name, expr) for expr in expressions_of([jump], symbols)]
    return named


def check_pulses(batch: Batch) -> None:
    for interval in batch.live_chart.space.intervals:
        every = batch.column(interval)
        problem = "The time between pulses is not above 0"
        _refuse(batch, ~(np.isfinite(every) & (every > 0)), problem, "Keep it so, and finite.")


def _check_time(batch: Batch) -> None:
    model, space, timing = batch.study.model, batch.chart.space, timing_of(batch.study.model)
    # A clock is a variable like any other to its user: its cell is undetermined, and the rest run.
    for symbol in () if timing.clocks else timing.inputs:
        named = _by_name(model, timing.settled, timing.settled_jumps)
        names = dict.fromkeys(name for name, expr in named if expr.has(symbol))
        problem = f"A function of t in the {', the '.join(names)} never levels off"
        _refuse(batch, np.isnan(batch.values[symbol]), problem, _WHAT_TIME_MAY_DO)
    check_pulses(batch)
    named = [pair for pair in _by_name(model, space.rates, space.jumps) if pair[1].has(TIME)]
    if named and space.is_forced:
        problem = f"The {named[0][0]} depends on t, and no period can be read from it"
        _refuse(batch, [space.period is None], problem, _WHAT_TIME_MAY_DO)
    for clock in timing.clocks if space.intervals else ():
        name = model.variables[clock.index]
        problem = f"{name} only counts time, and the starts differ in it"
        remedy = f"With pulses, or in a map, sweep {start_name(name)} instead."
        _refuse(batch, np.ptp(batch.states[..., clock.index], axis=1) > 0, problem, remedy)
    if space.intervals:
        what = "steps of the map" if space.is_discrete else "pulses"
        problem = f"The {what} and the other forcing have no common period"
        remedy = f"Let all repeat together within {MOST_MULTIPLES} {what}, or use `trajectory`."
        _refuse(batch, np.isnan(batch.period), problem, remedy)
    if named and space.is_forced:
        problem = "The forcing period is {:g}"
        _refuse(batch, np.isnan(batch.period), problem, "Keep it finite and above 0.")
        _check_repetition(batch, [expr for _, expr in _by_name(model, space.rates, space.jumps)])


def _check_repetition(batch: Batch, expressions: Sequence[Expr]) -> None:
    model = batch.study.model
    start = [1.37 * value or 0.37 for value in model.initial]
    states, phases = (
        np.tile(start, (batch.count, _PHASES, 1)),
        (np.arange(_PHASES) + 0.3779) / _PHASES,
    )
    # A period that was read from the equations is exact, and must hold long after. One that was
    # typed may be rounded.
    later, slack = (1000, 1e-6) if model.forcing_period is None else (1, 1e-4)
    times = phases * batch.period[:, None]
    times = np.floor(times) if model.discrete else times
    now, then = (
        evaluator(model, expressions, states, batch.values, times + k * batch.period[:, None])
        for k in (0, later)
    )
    for i in range(len(expressions)):
        differs = np.abs(now(i) - then(i)) > slack * np.abs(now(i)).max(axis=1, keepdims=True)
        problem = "The equations do not repeat after the forcing period {:g}"
        _refuse(batch, differs.any(axis=1), problem, _WHAT_TIME_MAY_DO)


def check_study(study: Study) -> list[Batch]:
    """Returns the batches of the cells that were tried."""
    check_kept(study)
    batches = batches_of(study, study.spread_cells())
    for batch in batches:
        _check_time(batch)
        stepper_for(batch.chart, study.settings.method, study.settings.tolerance)
    return batches
