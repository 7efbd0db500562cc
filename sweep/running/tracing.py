"""The hand-over to the tracing kernel."""

import math

import numpy as np
from numpy.typing import NDArray

from sweep.kernels import launch
from sweep.kernels.driver import StopFlag
from sweep.kernels.marks import MAXIMA, Events
from sweep.kernels.trace import Samples
from sweep.kernels.widths import at_width
from sweep.running.batches import Batch
from sweep.running.jobs import Stopped, budget_of

_MORE_STEPS = 10  # than a sweep would take: here the user has named the times


def trace(
    batch: Batch,
    starts: NDArray[np.float64],
    times: NDArray[np.float64],
    stop: StopFlag,
    *,
    left_out: NDArray[np.bool_] | None = None,
    events: Events | None = None,
    tangents: int = 1,
    from_the_start: bool = False,
) -> Samples:
    """Follow one run for each cell, from its start at `times[:, 0]`. States are as integrated.

    With `from_the_start`, the events of that first instant have not happened yet.
    """
    jumps_at_once = from_the_start and any(jump.at_start for jump in batch.chart.space.jumps)
    if jumps_at_once:  # The first sample is then taken again, after them.
        times = np.hstack([times[:, :1], times])
    (runs, variables), settings, system = starts.shape, batch.study.settings, batch.system
    states = np.full((*times.shape, variables), math.nan)
    states[:, 0] = starts
    left_out = np.array(system.is_passive) | (
        np.zeros(starts.shape, bool) if left_out is None else left_out
    )
    period = np.nan_to_num(batch.period, nan=math.inf, posinf=math.inf)
    inputs = (np.array(array, order="C") for array in (batch.constants, left_out, period, times))
    stretch = np.full((*times.shape, tangents), math.nan)
    extinction = np.full(starts.shape, math.nan)
    outputs = states, np.zeros(starts.shape), stretch, extinction, np.full(runs, math.inf)
    samples = Samples._make([*inputs, *outputs, jumps_at_once])
    events = events or Events(0, MAXIMA, np.zeros(runs), np.empty((runs, 0, variables)))
    steps = _MORE_STEPS * budget_of(settings, system).max_implicit_steps + times.shape[1]
    at_width(launch.trace, system.is_wide)(system, settings.tolerance, steps, samples, events, stop)
    if stop[0]:
        raise Stopped
    first = int(jumps_at_once)
    return samples._replace(
        times=times[:, first:], states=states[:, first:], stretch=stretch[:, first:]
    )
