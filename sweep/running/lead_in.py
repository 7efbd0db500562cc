"""The way from the starts to where judging begins: past the inputs, at a whole forcing period."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.driver import StopFlag
from sweep.kernels.limits import ABSENT, UNBOUNDED, UNBOUNDED_GROWTH
from sweep.running.batches import Batch
from sweep.running.tracing import trace
from sweep.space.coordinates import in_own_units
from sweep.space.probe import Floats
from sweep.space.timing import timing_of


def while_inputs_last(batch: Batch) -> Batch:
    if batch.live_chart is batch.chart:
        return batch
    # Inputs switch, so they have no Taylor series.
    return batch.with_chart(batch.live_chart).without_series()


def with_stops(batch: Batch, times: Floats) -> Floats:
    """`times`, by cell and in order, with every switch of an input and a time between each two."""
    switches = np.sort(timing_of(batch.study.model).switches(batch.values, batch.count))
    between = 0.5 * (switches[:, 1:] + switches[:, :-1])
    stops = np.clip(np.hstack([switches, between]), times[:, :1], times[:, -1:])
    return np.sort(np.hstack([times, stops]))


def starting_times(batch: Batch) -> Floats:
    """By cell and start. Time is 0 where a clock reads what it does in the first start."""
    for clock in timing_of(batch.study.model).clocks[:1]:
        ahead = batch.states[..., clock.index] - batch.values[clock.origin][:, None]
        with np.errstate(all="ignore"):
            return np.nan_to_num(ahead / batch.column(clock.speed)[:, None], posinf=0, neginf=0)
    return np.zeros(batch.states.shape[:2])


class LeadIn(NamedTuple):
    """By cell and start."""

    states: Floats  # as integrated
    duration: Floats
    diverged: NDArray[np.bool_]
    chatters: NDArray[np.bool_]
    fallen: Any  # by variable: when it fell below its threshold, or NaN


def lead_in(batch: Batch, stop: StopFlag) -> LeadIn:
    began = starting_times(batch)
    ended, period = np.maximum(began, batch.inputs_end[:, None]), batch.period[:, None]
    if batch.chart.space.is_forced or batch.chart.space.is_discrete:
        ended = np.nan_to_num(np.ceil(ended / period) * period)
    jumps_at_once = any(jump.at_start for jump in batch.live_chart.space.jumps)
    states = batch.integrated(batch.states)
    cells, starts = np.nonzero((ended > began) | jumps_at_once)
    diverged, chatters = np.zeros((2, *began.shape), bool)
    if not cells.size:
        return LeadIn(states, ended - began, diverged, chatters, np.nan)

    runs = dataclasses.replace(batch.take(cells), states=batch.states[cells, starts, None])
    live = while_inputs_last(runs)
    times = with_stops(runs, np.column_stack([began[cells, starts], ended[cells, starts]]))
    path = trace(
        live, live.integrated(live.states)[:, 0], times, stop, tangents=0, from_the_start=True
    )
    reach, last = in_own_units(live.chart, path.reach), path.states[:, -1:]
    is_unbounded = reach > np.maximum(UNBOUNDED, UNBOUNDED_GROWTH * np.abs(runs.states[:, 0]))
    diverged[cells, starts], chatters[cells, starts] = (
        is_unbounded.any(axis=-1),
        path.chatter < np.inf,
    )
    diverged &= ~chatters
    moved, before, after = runs.integrated(in_own_units(live.chart, last)), live.chart, runs.chart
    # A logarithm is handed over as it is, however deep.
    for i in np.flatnonzero(
        before.is_logarithm[: after.visible] & after.is_logarithm[: after.visible]
    ):
        moved[..., i] = np.where(last[..., i] < 0.5 * ABSENT, moved[..., i], last[..., i])
    if before.remainders == after.remainders != ():
        moved[..., -len(after.remainders) :] = last[..., -len(after.remainders) :]
    states[cells, starts] = moved[:, 0]
    fallen, n = np.full(states.shape, np.nan), after.visible
    fallen[cells, starts, :n] = path.extinction[:, :n] - began[cells, starts, None]
    states[np.isfinite(fallen)] = ABSENT
    states[chatters] = np.nan
    return LeadIn(states, ended - began, diverged, chatters, fallen)
