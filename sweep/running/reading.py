"""From a chart's results to the model's."""

import math

import numpy as np

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics, Status
from sweep.kernels.limits import ABSENT
from sweep.kernels.results import Results
from sweep.running.batches import Batch
from sweep.running.contradictions import (
    contradicted,
    withdraw,
)
from sweep.running.zeros import hides_an_unstable_zero, mark_emptied_stages
from sweep.schema.declaration import Judged
from sweep.space import coordinates
from sweep.space.evaluating import evaluator
from sweep.space.probe import Floats
from sweep.space.sampling import by_cell, sizes_of
from sweep.space.siphons import members_of
from sweep.space.space import has_populations, leaders_of
from sweep.space.timing import timing_of

_BY_VARIABLE = ("point", "survives", "growth", "mean", "low", "high")

# Of an amount's size at the start: what is left of 0 by Newton's method, or by the stepper.
_NOTHING = 1e-7
# Of a total's range in one period: with a smaller gain, it comes back.
_RETURNS = 1e-3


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
    count = 0
    while count != (count := int(is_empty.sum())):
        states = np.where(is_empty, 0.0, results.mean[..., :n])
        rate = evaluator(chart.model, space.rates, states, batch.values)
        for i in np.flatnonzero(is_amount).tolist():
            is_empty[..., i] &= rate(i) == 0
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
    withdraw(results, contradicted(batch, results), Status.INCONSISTENT)
    # What was cut off a slow tail still adds up, along a direction that nothing restores.
    is_cut = timing_of(chart.model).ends(batch.values, batch.count)[2][:, None]
    is_neutral = (results.dynamics == Dynamics.EQUILIBRIUM) & (results.exponent[..., 0] == 0)
    withdraw(results, is_cut & is_neutral, Status.TIME_LIMIT)
    if chart.remainders:
        # A start at p = 1 lacks no population of the model's own, so it sits on an unstable state.
        rest = slice(-len(chart.remainders), None)
        could_leave = (results.point[..., rest] < 0.5 * ABSENT) & (results.growth[..., rest] > 0)
        withdraw(results, could_leave.any(axis=-1) & (results.attractor >= 0), Status.UNSTABLE)
    if chart.space.is_discrete:
        withdraw(results, hides_an_unstable_zero(batch, results), Status.UNSTABLE)
    _onto_simplices(batch, results)
    mark_emptied_stages(batch, results)
    _mark_empty_amounts(batch, results)
    drift = _take_drifts(batch, results)
    # The dying have been lowered out of the state, but only some are below the smallest number.
    has_attractor = ~np.isin(results.dynamics, NO_ATTRACTOR)[..., None]
    results.point[has_attractor & ~results.survives & chart.is_logarithm] = ABSENT
    results = results._replace(**{name: getattr(results, name)[..., :n] for name in _BY_VARIABLE})
    leaders, no_outputs = (
        leaders_of(chart.model, chart.space, chart.species),
        np.empty((*starts.shape[:2], 0, 4)),
    )
    can_die = has_populations(chart.model)
    return Judged(results, drift, starts, chart.is_logarithm[:n], can_die, leaders, no_outputs)
