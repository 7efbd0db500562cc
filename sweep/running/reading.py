"""From a chart's results to the model's. A label that contradicts its own numbers is withdrawn."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics, Status
from sweep.kernels.limits import ABSENT
from sweep.kernels.results import Results
from sweep.models.expressions import TIME, evaluate
from sweep.running.batches import Batch
from sweep.schema.declaration import Judged
from sweep.space import coordinates
from sweep.space.placing import by_cell, sizes_of
from sweep.space.probe import Floats
from sweep.space.siphons import members_of
from sweep.space.space import has_populations
from sweep.space.timing import timing_of

Flags = NDArray[np.bool_]

_BY_VARIABLE = ("point", "survives", "growth", "mean", "low", "high")

# Per unit of time: a faster rate is a quotient by a density that is not there.
_NO_RATE = 1e50
# Of an amount's size at the start: what is left of 0 by Newton's method, or by the stepper.
_NOTHING = 1e-7
# The same: further below 0 is no rounding.
_PAST_ZERO = 1e-3
# Of a total's range in one period: with a smaller gain, it comes back.
_RETURNS = 1e-3


def withdraw(results: Results, rows: Flags, status: Status) -> None:
    """These starts then have no attractor. All but unstable ones are undetermined too."""
    results.status[rows], results.attractor[rows] = status, -1
    if status != Status.UNSTABLE:
        results.dynamics[rows], results.survives[rows] = Dynamics.UNDETERMINED, False
        results.period[rows], results.loops[rows] = math.nan, 0
    for cell in np.flatnonzero(rows.any(axis=1)):
        numbers = results.attractor[cell]
        kept = numbers >= 0
        numbers[kept] = np.unique(numbers[kept], return_inverse=True)[1]


def _known(batch: Batch, states: Floats) -> dict[Any, Any]:
    known: dict[Any, Any] = {symbol: column[:, None] for symbol, column in batch.values.items()}
    columns = zip(batch.chart.equations.symbols, np.moveaxis(states, -1, 0), strict=False)
    return known | dict(columns) | {TIME: 0.0}


def _has_crossed_zero(batch: Batch, results: Results) -> Flags:
    """Whether an amount that began positive, and does not fall at 0, has been stepped past it."""
    chart, crossed = batch.chart, np.zeros(results.dynamics.shape, bool)
    for i in members_of(chart.space.keeps_sign & ~chart.space.populations & ~chart.passive):
        is_negative = results.point[..., i] < -_PAST_ZERO * sizes_of(chart.model)[i]
        if is_negative.any():
            at_zero = np.abs(coordinates.in_own_units(chart, results.point)) * (
                np.arange(chart.visible) != i
            )
            holds = evaluate(chart.space.rates[i], _known(batch, at_zero)) >= 0
            crossed |= is_negative & holds & (batch.states.min(axis=(1, 2)) >= 0)[:, None]
    # The rate at one time, or at other states, says too little about a model without populations.
    return np.asarray(crossed & (bool(chart.model.populations) and not chart.space.is_forced))


def _contradictions(batch: Batch, results: Results) -> Flags:
    chart = batch.chart
    has_numbers = ~np.isin(results.dynamics, [*NO_ATTRACTOR, Dynamics.HETEROCLINIC])
    is_lost = results.survives & chart.is_logarithm & ~(results.mean > 0)
    is_wild = np.abs(results.exponent) > _NO_RATE
    is_moving = results.dynamics != Dynamics.EQUILIBRIUM
    wrong = has_numbers & (
        is_lost.any(-1) | is_wild.any(-1) | is_moving & np.isnan(results.exponent[..., 0])
    )
    wrong |= _has_crossed_zero(batch, results) & (results.attractor >= 0)
    if chart.space.angles and not chart.circles:  # There was no room for them.
        wrong |= results.dynamics == Dynamics.DIVERGED
    return np.asarray(wrong)


def _mark_empty_amounts(batch: Batch, results: Results) -> None:
    """One that rests at 0, with nothing flowing in, has not survived."""
    chart, space, n = batch.chart, batch.chart.space, batch.chart.visible
    is_amount = chart.flags(space.keeps_sign & ~chart.equations.logarithms & ~chart.passive)[:n]
    if not is_amount.any():
        return
    least = _NOTHING * sizes_of(chart.model)
    for array in (results.mean, results.low, results.high, results.point):
        array[..., :n][is_amount & (-least < array[..., :n]) & (array[..., :n] < 0)] = 0.0
    at_rest = (results.dynamics == Dynamics.EQUILIBRIUM)[..., None]
    is_empty = (
        at_rest
        & is_amount
        & ~chart.flags(space.relaxing)[:n]
        & (np.abs(results.mean[..., :n]) < least)
    )
    if not (is_empty.any() and has_populations(chart.model)):
        return
    for _ in np.flatnonzero(is_amount):
        known = _known(batch, np.where(is_empty, 0.0, results.mean[..., :n]))
        for i in np.flatnonzero(is_amount):
            is_empty[..., i] &= evaluate(space.rates[i], known) == 0
    results.survives[..., :n][is_empty] = False
    for array in (results.mean, results.low, results.high):
        array[..., :n][is_empty] = 0.0


def _onto_simplices(batch: Batch, results: Results) -> None:
    """A cycle closes only to a few digits, which must not show as a frequency above 1."""
    chart = batch.chart
    for members in chart.simplices:
        is_logarithm = chart.is_logarithm[list(members)]
        with np.errstate(all="ignore"):
            results.mean[..., members] /= results.mean[..., members].sum(axis=-1, keepdims=True)
            point = results.point[..., members]
            total = np.where(is_logarithm, np.exp(point), point).sum(axis=-1, keepdims=True)
            results.point[..., members] = np.where(
                is_logarithm, point - np.log(total), point / total
            )
        for array in (results.low, results.high):
            array[..., members] = np.minimum(array[..., members], ~is_logarithm)


def _take_drifts(batch: Batch, results: Results) -> Floats:
    """Returns them. What drifts has no mean or extremes, and an angle's lie within one turn."""
    chart, drift = batch.chart, np.full(results.growth.shape, math.nan)
    at_rest, phases = (
        results.dynamics == Dynamics.EQUILIBRIUM,
        coordinates.phases(chart, results.point, batch.values),
    )
    turns = {
        a.variable: np.abs(2 * math.pi / by_cell(a.frequency, batch.values)) for a in chart.circles
    }
    span = np.where(at_rest, batch.period[:, None], results.period)
    for i in members_of(chart.passive):
        rate, numbers = (
            results.growth[..., i].copy(),
            [a[..., i] for a in (results.mean, results.low, results.high)],
        )
        extent = numbers[2] - numbers[1]
        with np.errstate(invalid="ignore"):
            stays = (rate == 0) | (np.abs(rate) * span <= _RETURNS * extent)
            if i in turns:
                stays |= at_rest | np.isnan(span) & (extent < turns[i])
                # The count of turns is only as exact as the orbit; the cosine and sine are exact.
                shift = phases[i] - results.point[..., i]
                shift -= turns[i] * np.round((numbers[0] + shift) / turns[i])
                numbers = [np.where(at_rest, phases[i], each + shift) for each in numbers]
                results.point[..., i] = phases[i]
        for array, each in zip((results.mean, results.low, results.high), numbers, strict=True):
            array[..., i] = np.where(stays, each, math.nan)
        drift[..., i], results.growth[..., i] = np.where(stays, 0.0, rate), math.nan
    return drift[..., : chart.visible]


def as_judged(batch: Batch, results: Results, starts: Floats) -> Judged:
    chart, n = batch.chart, batch.chart.visible
    withdraw(results, _contradictions(batch, results), Status.INCONSISTENT)
    # What was cut off a slow tail still adds up, along a direction that nothing restores.
    is_cut = timing_of(chart.model).ends(batch.values, batch.count)[2][:, None]
    is_neutral = (results.dynamics == Dynamics.EQUILIBRIUM) & (results.exponent[..., 0] == 0)
    withdraw(results, is_cut & is_neutral, Status.TIME_LIMIT)
    if chart.remainders:
        # A start at p = 1 lacks no population of the model's own, so it sits on an unstable state.
        rest = slice(-len(chart.remainders), None)
        could_leave = (results.point[..., rest] < 0.5 * ABSENT) & (results.growth[..., rest] > 0)
        withdraw(results, could_leave.any(axis=-1) & (results.attractor >= 0), Status.UNSTABLE)
    _onto_simplices(batch, results)
    _mark_empty_amounts(batch, results)
    drift = _take_drifts(batch, results)
    # The dying have been lowered out of the state, but only some are below the smallest number.
    has_attractor = ~np.isin(results.dynamics, NO_ATTRACTOR)[..., None]
    results.point[has_attractor & ~results.survives & chart.is_logarithm] = ABSENT
    results = results._replace(**{name: getattr(results, name)[..., :n] for name in _BY_VARIABLE})
    return Judged(results, drift, starts, chart.is_logarithm[:n], has_populations(chart.model))
