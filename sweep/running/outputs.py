"""The model's outputs on each start's attractor, from a stretch of orbit that is sampled evenly."""

import math
from typing import Any

import numpy as np

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.results import Results
from sweep.running.batches import Batch
from sweep.running.contradictions import Flags
from sweep.running.tracing import trace
from sweep.space.coordinates import in_own_units
from sweep.space.evaluating import evaluator
from sweep.space.probe import Floats

Rows = tuple[Any, Any]  # of the results: cells, and starts in them

# In one period: each is tried in turn, until half as many give the same.
_ON_A_CYCLE = (256, 2048, 16_384)
# Of an output's range: so near, they do. Of a variable's: the samples must have seen its extremes.
_AGREE, _SEEN = 1e-4, 0.02
# Samples of an orbit that does not close; and the most e-folding times, or steps, that they span.
_OF_OTHERS, _EFOLDINGS, _STEPS = 8192, 500.0, 50_000
# Of the means: starts on one attractor that agree so well share one stretch.
_SAME_MEAN = 1e-4
_MOST_VALUES = 2**22


def _values(batch: Batch, results: Results, rows: Rows, states: Floats, times: Floats) -> Floats:
    """By row, output and sample. One that follows a running total, or time itself, has none."""
    chart, expressions = batch.chart, [*batch.study.model.output_expressions.values()]
    drifts = np.isnan(results.mean[rows][:, None, : chart.visible])
    states = np.where(drifts, math.nan, in_own_units(chart, states))
    times = times if chart.space.is_forced else times * math.nan
    output = evaluator(chart.model, expressions, states, batch.take(rows[0]).values, times)
    return np.stack([output(i) for i in range(len(expressions))], axis=1)


def _peak(values: Floats, is_periodic: bool) -> Floats:
    """Between samples of a cycle, by a parabola."""
    top = values.argmax(axis=-1, keepdims=True)
    around = np.take_along_axis(values, (top + np.array([-1, 0, 1])) % values.shape[-1], -1)
    before, at, after = np.moveaxis(around, -1, 0)
    bend = before - 2 * at + after
    # At a corner or a jump, the parabola would overshoot.
    is_round = is_periodic & (bend < 0) & (-bend < _SEEN * np.ptp(values, axis=-1))
    return np.where(is_round, at - (after - before) ** 2 / (8 * bend), at)


def _statistics(values: Floats, is_periodic: bool) -> Floats:
    lowest, highest = -_peak(-values, is_periodic), _peak(values, is_periodic)
    return np.stack([values.mean(axis=-1), values.std(axis=-1), lowest, highest], axis=-1)


def _sampled(
    batch: Batch, results: Results, rows: Rows, spans: Floats, samples: int, stop: StopFlag
) -> tuple[Floats, Flags]:
    """By row, output and statistic; and by row, whether so many samples were enough for a cycle."""
    times = results.point_time[rows][:, None] + spans[:, None] * (np.arange(samples) / samples)
    states = trace(batch.take(rows[0]), results.point[rows], times, stop, tangents=0).states
    values, is_periodic = _values(batch, results, rows, states, times), samples in _ON_A_CYCLE
    found, rough = (_statistics(each, is_periodic) for each in (values, values[..., ::2]))
    differs = np.abs(found - rough) > _AGREE * (found[..., 3:] - found[..., 2:3]) + 1e-12 * np.abs(
        found
    )
    low, high = results.low[rows], results.high[rows]
    unseen = np.maximum(high - states.max(axis=1), states.min(axis=1) - low)
    is_missed = (unseen > _SEEN * (high - low) + _AGREE * np.abs(high)) & results.survives[rows]
    return found, ~(differs.any(axis=(1, 2)) | is_missed.any(axis=1))


def _spans(results: Results) -> Floats:
    """By cell and row, for the orbits that do not close."""
    affordable = results.time * np.minimum(_STEPS / results.steps, 1.0)
    chaotic = np.minimum(_EFOLDINGS / results.exponent[..., 0], results.time)
    return np.where(results.dynamics == Dynamics.CHAOS, chaotic, affordable)


def _first_alike(results: Results, starts: int) -> Any:
    """By cell and start. The members of a neutral family are one attractor, with other means."""
    numbers, means = results.attractor[:, :starts], results.mean[:, :starts]
    first = np.zeros(numbers.shape, np.intp)
    for number in range(int(numbers.max(initial=0)) + 1):
        first += (numbers == number) * (numbers == number).argmax(axis=1)[:, None]
    theirs = np.take_along_axis(means, first[..., None], axis=1)
    is_alike = (numbers >= 0) & np.isclose(means, theirs, _SAME_MEAN, 0, equal_nan=True).all(
        axis=-1
    )
    return np.where(is_alike, first, np.arange(starts))


@np.errstate(all="ignore")
def outputs_on_attractors(batch: Batch, results: Results, starts: int, stop: StopFlag) -> Floats:
    """By cell, start and output: the mean, standard deviation, minimum and maximum."""
    found = np.full((batch.count, starts, len(batch.study.model.outputs), 4), math.nan)
    batch, dynamics = batch.with_settings(extinction_threshold=None), results.dynamics[:, :starts]
    has_means = ~np.isin(dynamics, [*NO_ATTRACTOR, Dynamics.HETEROCLINIC])
    has_means |= (dynamics == Dynamics.UNDETERMINED) & results.survives[:, :starts].any(axis=-1)
    rests = dynamics == Dynamics.EQUILIBRIUM
    if not batch.chart.space.is_forced:
        values = _at_rest(batch, results, starts)
        found[rests], has_means = values[rests][..., None] * [1, 0, 1, 1], has_means & ~rests
    first = _first_alike(results, starts)
    is_wanted, closes = (
        has_means & (first == np.arange(starts)),
        rests | (dynamics == Dynamics.CYCLE),
    )
    periods = np.where(rests, batch.period[:, None], results.period[:, :starts])
    spans = np.where(closes, periods, _spans(results)[:, :starts])
    for samples in (_OF_OTHERS, *_ON_A_CYCLE):
        chosen = np.argwhere(is_wanted & (closes == (samples in _ON_A_CYCLE)))
        at_once = max(1, _MOST_VALUES // (samples * batch.chart.size))
        for part in range(0, len(chosen), at_once):
            rows: Any = tuple(chosen[part : part + at_once].T)
            found[rows], is_enough = _sampled(batch, results, rows, spans[rows], samples, stop)
            is_wanted[rows] = ~is_enough
    shared = found[np.arange(batch.count)[:, None], first]
    return np.where(has_means[..., None, None], shared, found)


def _at_rest(batch: Batch, results: Results, starts: int) -> Floats:
    """By cell, start and output."""
    chart, expressions = batch.chart, [*batch.study.model.output_expressions.values()]
    states = results.mean[:, :starts, : chart.visible]
    output = evaluator(chart.model, expressions, states, batch.values, math.nan)
    return np.stack([output(i) for i in range(len(expressions))], axis=-1)
