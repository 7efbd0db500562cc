"""What a study needs before its cells can be labelled: a method that suits it, and a long run."""

from typing import Any

import numpy as np

from sweep.compiler.system import stepper_for
from sweep.errors import SweepError
from sweep.models.expressions import TIME
from sweep.running.batches import Batch, batches_of
from sweep.space.evaluating import evaluator
from sweep.space.timing import timing_of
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


def _check_time(batch: Batch) -> None:
    model, space = batch.study.model, batch.chart.space
    # A clock is a variable like any other to its user: its cell is undetermined, and the rest run.
    for symbol in () if timing_of(model).clocks else timing_of(model).inputs:
        rates = zip(model.variables, timing_of(model).settled, strict=True)
        names = [name for name, rate in rates if rate.has(symbol)]
        problem = f"A function of t in the equation for {', '.join(names)} never levels off"
        _refuse(batch, np.isnan(batch.values[symbol]), problem, _WHAT_TIME_MAY_DO)
    if not space.is_forced:
        return
    name = next(v for v, rate in zip(model.variables, space.rates, strict=True) if rate.has(TIME))
    problem = f"The equation for {name} depends on t, and no period can be read from it"
    _refuse(batch, [space.period is None], problem, _WHAT_TIME_MAY_DO)
    _refuse(
        batch, np.isnan(batch.period), "The forcing period is {:g}", "Keep it finite and above 0."
    )

    start = [1.37 * value or 0.37 for value in model.initial]
    states, phases = (
        np.tile(start, (batch.count, _PHASES, 1)),
        (np.arange(_PHASES) + 0.3779) / _PHASES,
    )
    # A period that was read from the equations is exact, and must hold long after. One that was
    # typed may be rounded.
    later, slack = (1000, 1e-6) if model.forcing_period is None else (1, 1e-4)
    now, then = (
        evaluator(model, space.rates, states, batch.values, (phases + k) * batch.period[:, None])
        for k in (0, later)
    )
    for i in range(len(start)):
        differs = np.abs(now(i) - then(i)) > slack * np.abs(now(i)).max(axis=1, keepdims=True)
        problem = "The equations do not repeat after the forcing period {:g}"
        _refuse(batch, differs.any(axis=1), problem, _WHAT_TIME_MAY_DO)


def check_study(study: Study) -> list[Batch]:
    """Returns the batches of the cells that were tried."""
    batches = batches_of(study, study.spread_cells())
    for batch in batches:
        _check_time(batch)
        stepper_for(batch.chart, study.settings.method, study.settings.tolerance)
    return batches
