"""Heteroclinic cycle: a population keeps coming back from dips that deepen in step with time.

On the way to a deep limit cycle dips deepen too, but ever more slowly.
"""

import math

import numpy as np

from ...arrays import Vector
from ...codes import Dynamics
from ...options import kernel
from ...problem import Problem
from ...structs import Struct
from ..orbit import Orbit
from ..verdict import Verdict, begin_verdict

# E-foldings below the peak: ordinary transients have shallower dips.
_SHALLOWEST = 250.0
# Of the depth: this near its peak, a population is back.
_RECOVERED = 0.05
# Of the growth in time: the depth must grow as much. Less than all, since dips are seen late.
_KEEPS_PACE = 0.7
# Times the last depth: only such a dip is compared, since a small gain shows no pace.
_DEEPER = 2.0
# Doublings of the depth: the approach to a deep cycle slows before so many.
_DOUBLINGS = 3.0
# The same: what one dip can count for, so that two must keep pace.
_MOST_IN_ONE_DIP = _DOUBLINGS / 2


class Dips(Struct):
    """For each population, the deepest dip from which it came back."""

    since: float  # the time at which the first one came back
    last_high: Vector  # a time at which it was near its peak
    trough: Vector  # of the dip that it is in now
    depth: Vector
    time: Vector
    doublings: Vector  # of the depth, while it has kept pace


@kernel
def reset_dips(problem: Problem, dips: Dips) -> None:
    dips.since = math.inf
    for i in range(problem.variables):
        dips.last_high[i] = 0.0
        dips.trough[i], dips.depth[i], dips.time[i], dips.doublings[i] = math.inf, 0.0, 0.0, 0.0


@kernel
def note_dips(problem: Problem, orbit: Orbit, dips: Dips) -> None:
    extent, time = orbit.window.range, orbit.time
    for i in range(problem.variables):
        peak = orbit.all_time.high[i]
        depth = peak - dips.trough[i]
        came_back = depth > _SHALLOWEST and peak - extent.high[i] < _RECOVERED * depth
        if peak - extent.high[i] < _RECOVERED * _SHALLOWEST:
            dips.last_high[i] = time
        if problem.is_population[i] and came_back:
            dips.since = min(dips.since, time)
            if depth > _DEEPER * dips.depth[i]:
                keeps_pace = depth * dips.time[i] > _KEEPS_PACE * dips.depth[i] * time
                doublings = min(np.log2(depth / dips.depth[i]), _MOST_IN_ONE_DIP)
                dips.doublings[i] = dips.doublings[i] + doublings if keeps_pace else 0.0
                dips.depth[i], dips.time[i] = depth, time
            dips.trough[i] = math.inf
        dips.trough[i] = min(dips.trough[i], extent.low[i])


@kernel
def reached_heteroclinic(problem: Problem, orbit: Orbit, dips: Dips, verdict: Verdict) -> bool:
    doublings = 0.0
    for i in range(problem.variables):
        doublings = max(doublings, dips.doublings[i])
    if doublings < _DOUBLINGS:
        return False
    # Time averages do not converge on such a cycle, so there are no means or exponents.
    begin_verdict(problem, orbit, verdict, Dynamics.HETEROCLINIC, orbit.state, orbit.time)
    for i in range(problem.variables):
        fall = orbit.all_time.high[i] - orbit.state[i]
        # A slow population is in the cycle too, though its dips have not been so deep.
        takes_part = (fall < _SHALLOWEST or dips.last_high[i] >= dips.since) and not orbit.absent[i]
        verdict.survives[i] = not problem.is_population[i] or dips.depth[i] > 0 or takes_part
        if not (verdict.survives[i] or orbit.absent[i]):
            verdict.growth[i] = -fall / orbit.time
    return True
