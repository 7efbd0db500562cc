"""Forcing that acts only through populations that have died, and pulses that never happen.

The survivors then keep their own time. Seen at whole forcing periods their cycle looks like a
torus, so they are judged again, without the forcing.
"""

import dataclasses
import functools

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics, Status
from sweep.kernels.driver import StopFlag
from sweep.kernels.marks import JUMPS, Events
from sweep.kernels.results import Results
from sweep.models.expressions import TIME
from sweep.running.batches import Batch
from sweep.running.contradictions import withdraw
from sweep.running.jobs import Job
from sweep.running.judging import judged
from sweep.running.tracing import trace
from sweep.space.algebra import substituted
from sweep.space.chart import Chart
from sweep.space.coordinates import carried
from sweep.space.evaluating import evaluator

# Times in a period: as many as there are steps, so that no season is missed.
_PHASES = 64


@functools.lru_cache(maxsize=64)
def _unforced(chart: Chart, survives: tuple[bool, ...], has_pulses: bool) -> Chart | None:
    """None if the survivors still feel the forcing."""
    equations, zero = chart.equations, sympy.Integer(0)
    dead = {s: zero for s, lives in zip(equations.symbols, survives, strict=True) if not lives}
    felt = np.flatnonzero(np.array(survives) & ~chart.flags(chart.space.passive))
    if not equations.families and any(equations.rates[i].xreplace(dead).has(TIME) for i in felt):
        return None
    jumps = []
    for jump in equations.jumps:
        changes = [jump.values[i].xreplace(dead) - equations.symbols[i] for i in felt]
        is_felt = any(change != 0 for change in changes) and (has_pulses or jump.is_reset)
        if is_felt or equations.is_discrete:
            is_timed = sympy.Tuple(jump.condition.xreplace(dead), *changes).has(TIME)
            if is_timed or not (jump.is_reset or equations.is_discrete):
                return None
            jumps.append(jump.mapped(lambda part: substituted(part, {TIME: zero})))
    timeless = {rate: substituted(rate, {TIME: zero}) for rate in {*equations.rates}}
    rates = tuple(timeless[rate] for rate in equations.rates)
    return dataclasses.replace(
        chart,
        space=dataclasses.replace(chart.space, is_forced=False, period=None, jumps=tuple(jumps)),
        equations=dataclasses.replace(equations, rates=rates, jumps=tuple(jumps)),
    )


def _feel_forcing(batch: Batch, results: Results) -> NDArray[np.bool_]:
    """By cell and row. A template cannot show that, so its rates are tried at several times."""
    chart, alive = batch.chart, results.survives & ~batch.chart.flags(batch.chart.passive)
    states = np.where(results.survives[..., : chart.visible], carried(chart, results.point), 0.0)
    first, *others = (
        evaluator(
            chart.model, chart.space.rates, states, batch.values, phase * batch.period[:, None]
        )
        for phase in np.linspace(0.0137, 0.97, _PHASES)
    )
    felt = [(rate(i) != first(i)) & alive[..., i] for rate in others for i in range(chart.visible)]
    return np.asarray(np.any(felt, axis=0))


def _has_no_pulses(batch: Batch, results: Results, stop: StopFlag) -> NDArray[np.bool_]:
    """By cell and row: the tori on which nothing jumps for as long again as they were watched."""
    is_idle = results.dynamics == Dynamics.QUASIPERIODIC
    rows = np.nonzero(is_idle)
    jumps = Events(
        0, JUMPS, np.zeros(rows[0].size), np.full((rows[0].size, 1, batch.chart.size), np.nan)
    )
    times = results.point_time[rows][:, None] + np.outer(results.time[rows], [0, 1])
    runs = batch.take(rows[0]).with_settings(extinction_threshold=None)
    trace(runs, results.point[rows], times, stop, events=jumps, tangents=0)
    is_idle[rows] = np.isnan(jumps.states[:, 0, 0])
    return np.asarray(is_idle)


def without_idle_forcing(batch: Batch, results: Results) -> Job[None]:
    """Changes `results`. The growth rates and exponents stay, since the dead are still forced."""
    if not batch.chart.space.is_forced:
        return
    is_doubtful = np.isin(results.dynamics, (Dynamics.QUASIPERIODIC, Dynamics.CYCLE))
    is_doubtful &= ~results.survives.all(axis=-1)
    if batch.chart.equations.families and is_doubtful.any():
        is_doubtful &= ~_feel_forcing(batch, results)
    is_idle = np.zeros_like(is_doubtful)
    if any(not jump.is_reset and jump.condition != 1 for jump in batch.chart.space.jumps):
        is_idle = yield functools.partial(_has_no_pulses, batch, results)
    is_doubtful |= is_idle
    kinds = np.concatenate([results.survives, ~is_idle[..., None]], axis=-1)
    for kind in np.unique(kinds[is_doubtful], axis=0):
        survives = kind[:-1]
        if (chart := _unforced(batch.chart, tuple(survives.tolist()), bool(kind[-1]))) is None:
            continue
        rows = np.nonzero(is_doubtful & (kinds == kind).all(axis=-1))
        runs, n = batch.take(rows[0]), chart.visible
        states = np.where(survives[:n], carried(chart, results.point[rows]), 0.0)
        states = np.where(chart.flags(chart.space.passive)[:n], runs.states[:, 0], states)[:, None]
        study = runs.study.with_starts(states[0]).with_settings(search=False, exponents=1)
        runs = dataclasses.replace(
            runs,
            study=study,
            chart=chart,
            live_chart=chart,
            inputs_end=0 * runs.inputs_end,
            states=states,
        )
        again = (yield from judged(runs))[0]
        for name in (
            "dynamics",
            "period",
            "loops",
            "status",
            "survives",
            "mean",
            "low",
            "high",
            "point",
        ):
            getattr(results, name)[rows] = getattr(again, name)[:, 0]
        results.growth[rows] = np.where(survives, again.growth[:, 0], results.growth[rows])
        is_lost = is_doubtful & np.isin(results.dynamics, NO_ATTRACTOR)
        withdraw(results, is_lost, Status.TIME_LIMIT)
