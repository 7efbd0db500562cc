"""The ways in which an integration goes wrong: blow-up, values that are not finite, stiffness."""

import math

from ..codes import Status
from ..newton import leading_rate
from ..options import kernel
from ..problem import Problem, linearise, own_units, set_free
from .run import Run

# Beyond any density or concentration in any unit, and still far from overflow.
_UNBOUNDED = 1e60
_UNBOUNDED_GROWTH = 1e12

_STALLED = 1e-14  # of the time so far, in a whole window
_STALL_STEPS = 64  # fewer can be spent on crossing a jump in the equations
_RUNAWAY = 1e6  # e-foldings in the time so far, at the present speed

_SLOW_LOOP = 2000  # steps for each return
_STABILITY_LIMITED = 0.3  # the step times the fastest rate


@kernel
def _size(problem: Problem, i: int, low: float, high: float) -> float:
    return max(abs(own_units(problem, low, i)), abs(own_units(problem, high, i)))


@kernel
def breakdown(problem: Problem, run: Run) -> Status:
    """BLOW_UP, NOT_FINITE, or NOT_COMPUTED if the integration is sound."""
    orbit, extent = run.orbit, run.all_time
    for i in range(problem.variables):
        start, now = run.initial[i], orbit.state[i]
        if problem.is_population[i]:
            if now > max(math.log(_UNBOUNDED), math.log(_UNBOUNDED_GROWTH) + start):
                return Status.BLOW_UP
        elif abs(now) > max(_UNBOUNDED, _UNBOUNDED_GROWTH * abs(start)):
            return Status.BLOW_UP
    has_stalled = orbit.time - run.window.time <= _STALLED * orbit.time
    if not has_stalled or orbit.steps - run.window.steps < _STALL_STEPS:
        return Status.NOT_COMPUTED
    linearise(problem, run.constants, orbit.state, run.scale, orbit.time)
    for i in range(problem.variables):
        size = abs(own_units(problem, orbit.state[i], i))
        is_record = size >= _size(problem, i, extent.low[i], extent.high[i])
        outward = 1.0 if problem.is_population[i] or orbit.state[i] > 0 else -1.0
        if is_record and outward * problem.rate[i] * orbit.time > _RUNAWAY:
            return Status.BLOW_UP
    return Status.NOT_FINITE


@kernel
def window_was_stiff(problem: Problem, run: Run) -> bool:
    """Whether a fast decay, not the motion, set the step, while the orbit went round slowly."""
    steps = run.orbit.steps - run.window.steps
    if steps < _SLOW_LOOP * (1 + run.returns - run.window.returns):
        return False
    algebra = problem.algebra
    linearise(problem, run.constants, run.orbit.state, run.scale, run.orbit.time)
    set_free(problem, run.absent, -1)
    if math.isnan(leading_rate(problem)):
        return False
    fastest = 0.0
    for row in range(algebra.size):
        fastest = max(fastest, -algebra.real[row])
    return bool(fastest * run.orbit.step > _STABILITY_LIMITED)
