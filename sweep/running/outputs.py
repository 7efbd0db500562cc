"""The model's outputs on each start's attractor, from a stretch of orbit that is sampled."""

import math
from typing import Any

import numpy as np

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.results import Results
from sweep.models.expressions import TIME
from sweep.running.batches import Batch
from sweep.running.tracing import trace
from sweep.space.coordinates import in_own_units
from sweep.space.evaluating import evaluator
from sweep.space.probe import Floats

Rows = tuple[Any, Any]  # of the results: cells, and starts in them

# Samples in one period: evenly at first, and then, a few times over, densest where it is fastest.
_EVENLY, _UNEVENLY, _PASSES = (256, 2048), 4096, 6
# Of an output's variation: half as many samples must agree so well; after the last pass, so well.
_AGREE, _ROUGHLY = 1e-4, 1e-2
# Of a variable's range: the most that it may move from one sample to the next.
_LARGEST_MOVE = 0.1
# Of the period: a jump between two samples so close adds no error to a mean.
_CORNERED = 1e-6
# Where the dead are put, for an output such as p*log(p) that has only a limit at 0.
_NEXT_TO_NOTHING = 1e-300
# Samples of an orbit that does not close; and the most e-folding times, or steps, that they span.
_OF_OTHERS, _EFOLDINGS, _STEPS = 8192, 500.0, 50_000
# Of the means: starts on one attractor that agree so well share one stretch.
_SAME_MEAN = 1e-4
_MOST_VALUES = 2**22


def _evaluated(batch: Batch, states: Floats, times: Floats) -> Floats:
    """By cell, output and sample. Without forcing, one that depends on the time has no value."""
    model, chart = batch.study.model, batch.chart
    expressions = [*model.output_expressions.values()]

    def at(states: Floats, times: Floats) -> Floats:
        output = evaluator(model, expressions, states, batch.values, times)
        return np.stack([output(i) for i in range(len(expressions))], axis=1)

    values = at(states, times)
    if np.isnan(values).any():
        lifted = np.where(
            (states == 0) & chart.is_logarithm[: chart.visible], _NEXT_TO_NOTHING, states
        )
        limit, again = at(lifted, times), at(np.where(lifted == states, states, lifted**0.5), times)
        values = np.where(np.isnan(values) & np.isclose(limit, again), limit, values)
    if not chart.space.is_forced and any(each.has(TIME) for each in expressions):
        later = at(states, math.e * times + math.pi)
        values = np.where((later == values) | np.isnan(later), values, math.nan)
    return values


def _peak(values: Floats, is_even: bool) -> Floats:
    """Between even samples of a cycle, by a parabola. The last sample is the first again."""
    top = values[..., :-1].argmax(axis=-1, keepdims=True)
    around = np.take_along_axis(values, (top + np.array([-1, 0, 1])) % (values.shape[-1] - 1), -1)
    before, at, after = np.moveaxis(around, -1, 0)
    bend = before - 2 * at + after
    # At a corner or a jump, the parabola would overshoot.
    is_round = is_even & (bend < 0) & (-bend < _ROUGHLY * np.ptp(values, axis=-1))
    return np.where(is_round, at - (after - before) ** 2 / (8 * bend), at)


def _statistics(values: Floats, phases: Floats, is_even: bool) -> Floats:
    mean = np.asarray(np.trapezoid(values, phases[:, None]))
    variance = np.trapezoid((values - mean[..., None]) ** 2, phases[:, None])
    return np.stack(
        [mean, variance**0.5, -_peak(-values, is_even), _peak(values, is_even)], axis=-1
    )


def _moves(states: Floats, ends: Floats) -> Floats:
    """From each sample to the next, as a share of the range."""
    extent = np.diff(ends, axis=1) + _AGREE * np.abs(ends[:, 1:])
    return np.asarray(np.abs(np.diff(states, axis=1)) / extent)


def _sampled(
    batch: Batch, results: Results, rows: Rows, spans: Floats, phases: Floats, stop: StopFlag
) -> tuple[Floats, Floats]:
    """The outputs by row, output and sample; and by row, the largest move after each sample."""
    runs, chart = batch.take(rows[0]), batch.chart
    times = results.point_time[rows][:, None] + spans[:, None] * phases
    states = trace(runs, results.point[rows], times, stop, tangents=0).states
    drifts = np.isnan(results.mean[rows][:, None, : chart.visible])
    values = _evaluated(runs, np.where(drifts, math.nan, in_own_units(chart, states)), times)
    ends = np.stack([results.low[rows], results.high[rows]], axis=1)
    # A jump from a deep trough is a small move in the logarithm, and the trough none in density.
    as_integrated = _moves(states, ends)[..., : chart.visible]
    moves = np.fmax(as_integrated, _moves(in_own_units(chart, states), in_own_units(chart, ends)))
    counts = results.survives[rows][:, None, : chart.visible] & np.isfinite(moves)
    if chart.space.jumps:  # No spacing makes a jump small; it is enough to have it cornered.
        counts = counts & (np.diff(phases) > _CORNERED)[..., None]
    return values, moves.max(axis=-1, where=counts, initial=0)


def _even(rows: int, samples: int) -> Floats:
    return np.tile(np.linspace(0, 1, samples + 1), (rows, 1))


def _denser(phases: Floats, values: Floats, moves: Floats) -> Floats:
    """By time, by how far the variables and outputs move, and by the error in their means."""
    changes = np.nan_to_num(np.abs(np.diff(values)) / np.ptp(values, axis=-1, keepdims=True))
    gaps, change = np.diff(phases), changes.max(axis=1)
    measures = (gaps, np.maximum(moves, change), np.sqrt(gaps * change))
    shares = np.sum(
        [m / (m.sum(axis=1, keepdims=True) + _NEXT_TO_NOTHING) for m in measures], axis=0
    )
    ends = np.pad(shares.cumsum(axis=1), ((0, 0), (1, 0)))
    wanted = np.linspace(0, 1, _UNEVENLY + 1)
    return np.array(
        [np.interp(wanted * end[-1], end, each) for end, each in zip(ends, phases, strict=True)]
    )


def _on_cycles(
    batch: Batch, results: Results, rows: Rows, periods: Floats, stop: StopFlag
) -> Floats:
    """By row, output and statistic."""
    found = np.full((len(periods), len(batch.study.model.outputs), 4), math.nan)
    left, phases = np.arange(len(periods)), _even(len(periods), _EVENLY[0])
    for turn in range(1, len(_EVENLY) + _PASSES + 1):
        chosen, is_even = (rows[0][left], rows[1][left]), turn <= len(_EVENLY)
        values, moves = _sampled(batch, results, chosen, periods[left], phases, stop)
        fine, rough = (_statistics(values[..., ::k], phases[:, ::k], is_even) for k in (1, 2))
        # Beside a rare spike, the mean is far smaller than the range.
        usual = np.trapezoid(np.abs(values - fine[..., :1]), phases[:, None])
        extent = fine[..., 3] - fine[..., 2]
        sizes = np.stack([usual, fine[..., 1], extent, extent], axis=-1)
        error = np.abs(fine - rough) / (sizes + 1e-8 * np.abs(fine))
        error = np.where(moves.max(axis=1)[:, None, None] > _LARGEST_MOVE, math.inf, error)
        found[left] = np.where(error > _ROUGHLY, math.nan, fine)
        goes_on = (error > _AGREE).any(axis=(1, 2))
        if not (left := left[goes_on]).size:
            break
        is_even = turn < len(_EVENLY)
        phases = (
            _even(left.size, _EVENLY[turn])
            if is_even
            else _denser(phases[goes_on], values[goes_on], moves[goes_on])
        )
    return found


def _on_others(batch: Batch, results: Results, rows: Rows, spans: Floats, stop: StopFlag) -> Floats:
    phases = _even(len(spans), _OF_OTHERS)
    return _statistics(_sampled(batch, results, rows, spans, phases, stop)[0], phases, False)


def _on_iterates(
    batch: Batch, results: Results, rows: Rows, spans: Floats, stop: StopFlag
) -> Floats:
    """Every state of a map's cycle, or the first so many of any other orbit."""
    runs, chart, steps = batch.take(rows[0]), batch.chart, np.arange(min(spans.max(), _OF_OTHERS))
    times = results.point_time[rows][:, None] + np.append(steps, steps.size)
    states = in_own_units(chart, trace(runs, results.point[rows], times, stop, tangents=0).states)
    drifts = np.isnan(results.mean[rows][:, None, : chart.visible])
    values = _evaluated(runs, np.where(drifts, math.nan, states), times)
    # One row at a time, so that its rounding does not depend on the longest.
    own = (
        each[:, : math.ceil(min(span, steps.size))]
        for each, span in zip(values, spans, strict=True)
    )
    return np.array([np.stack([v.mean(-1), v.std(-1), v.min(-1), v.max(-1)], -1) for v in own])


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
        states = results.mean[:, :starts, : batch.chart.visible]
        values = _evaluated(batch, states, np.ones(states.shape[:2])).swapaxes(1, 2)
        found[rests], has_means = values[rests][..., None] * [1, 0, 1, 1], has_means & ~rests
    first = _first_alike(results, starts)
    is_wanted, closes = (
        has_means & (first == np.arange(starts)),
        rests | (dynamics == Dynamics.CYCLE),
    )
    periods = np.where(rests, batch.period[:, None], results.period[:, :starts])
    spans = np.where(closes, periods, _spans(results)[:, :starts])
    at_once = max(1, _MOST_VALUES // (_OF_OTHERS * batch.chart.size))
    for kind, sample in ((closes, _on_cycles), (~closes, _on_others)):
        chosen = np.argwhere(is_wanted & kind)
        for part in range(0, len(chosen), at_once):
            rows: Any = tuple(chosen[part : part + at_once].T)
            sample = _on_iterates if batch.chart.space.is_discrete else sample
            found[rows] = sample(batch, results, rows, spans[rows], stop)
    shared = found[np.arange(batch.count)[:, None], first]
    return np.where(has_means[..., None, None], shared, found)
