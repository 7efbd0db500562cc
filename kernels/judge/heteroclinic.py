"""Heteroclinic cycle: a population keeps coming back from dips that deepen in step with time.

On the way to a deep limit cycle dips deepen too, but ever more slowly.
"""

import math

from ..codes import Dynamics
from ..options import kernel
from ..problem import Problem
from .run import Run
from .verdict import begin_verdict

_SHALLOWEST = 250.0  # e-foldings below the peak
_RECOVERED = 0.05  # of the depth
_KEEPS_PACE = 0.7
_DOUBLINGS = 3.0  # of the depth, over two dips at least


@kernel
def forget_dips(problem: Problem, run: Run) -> None:
    dips = run.dips
    for i in range(problem.variables):
        dips.trough[i], dips.depth[i], dips.time[i], dips.streak[i] = math.inf, 0.0, 0.0, 0.0


@kernel
def note_dips(problem: Problem, run: Run) -> None:
    dips, extent, time = run.dips, run.window.range, run.orbit.time
    for i in range(problem.variables):
        peak = run.all_time.high[i]
        depth = peak - dips.trough[i]
        came_back = depth > _SHALLOWEST and peak - extent.high[i] < _RECOVERED * depth
        if problem.is_population[i] and came_back:
            if depth > 2 * dips.depth[i]:
                keeps_pace = depth * dips.time[i] > _KEEPS_PACE * dips.depth[i] * time
                doublings = min(math.log2(depth / dips.depth[i]), _DOUBLINGS / 2)
                dips.streak[i] = dips.streak[i] + doublings if keeps_pace else 0.0
                dips.depth[i], dips.time[i] = depth, time
            dips.trough[i] = math.inf
        dips.trough[i] = min(dips.trough[i], extent.low[i])


@kernel
def reached_heteroclinic(problem: Problem, run: Run) -> bool:
    dips, verdict, streak = run.dips, run.verdict, 0.0
    for i in range(problem.variables):
        streak = max(streak, dips.streak[i])
    if streak < _DOUBLINGS:
        return False
    # Time averages do not converge on such a cycle, so there are no means or exponents.
    begin_verdict(problem, verdict, Dynamics.HETEROCLINIC.value, run.orbit.state, run.orbit.time)
    for i in range(problem.variables):
        fall = run.all_time.high[i] - run.orbit.state[i]
        never_left = fall < _SHALLOWEST and not run.absent[i]
        verdict.survives[i] = not problem.is_population[i] or dips.depth[i] > 0 or never_left
        if not (verdict.survives[i] or run.absent[i]):
            verdict.growth[i] = -fall / run.orbit.time
    return True
