"""Leaps of an orbit that creeps without turning, while a fast decay keeps its steps short."""

import math

from ..newton import NEUTRAL_RATE, leading_rate
from ..options import kernel
from ..problem import Problem, fastest_rate, linearise, restrict, set_free
from .equilibrium import RADIUS
from .leap import (
    FEWEST_SAVED,
    HOP,
    MOST_CHANGE,
    follows_drift,
    leap,
    longest_span,
    may_leap,
)
from .run import Run, widen
from .section import set_section

_FIRST_STEPS = 200  # most starts settle within them
_MOST_CREEPS = 160  # A relaxation cycle creeps in every loop, and must be seen whole.
_SETTLED = 10.0  # e-foldings of every fast motion, over a leap
_ARRIVED = 0.1 * RADIUS  # this near an equilibrium, Newton's method takes over
# Of the fastest rate. A leap must not end where the orbit would pass for neutrally at rest.
_SLOWEST = 100 * NEUTRAL_RATE


@kernel
def _slow_and_fast(problem: Problem, run: Run) -> tuple[float, float]:
    """The size of the smallest eigenvalue, and the slowest decay among the others."""
    algebra, slowest, slow, fast = problem.algebra, 0, math.inf, math.inf
    set_free(problem, run.dying, -1)
    if math.isnan(leading_rate(problem)):
        return math.inf, 0.0
    for row in range(algebra.size):
        size = math.hypot(algebra.real[row], algebra.imaginary[row])
        if size < slow:
            slowest, slow = row, size
    for row in range(algebra.size):
        if row != slowest:
            fast = min(fast, -algebra.real[row])
    return slow, fast


@kernel
def _creep(problem: Problem, run: Run) -> bool:
    orbit = run.orbit
    linearise(problem, run.constants, orbit.state, run.scale, orbit.time)
    speed = fastest_rate(problem)
    span, drift = longest_span(problem, run, problem.rate, 1.0 / speed, HOP)
    if not (span > FEWEST_SAVED * orbit.step and drift > _ARRIVED * _SLOWEST * speed):
        return False
    slow, fast = _slow_and_fast(problem, run)
    if drift < _ARRIVED * slow or max(drift, slow) < _SLOWEST * speed:
        return False
    span = min(span, MOST_CHANGE / slow, 0.5 * (problem.max_time - orbit.time))
    if not (span > FEWEST_SAVED * orbit.step and span * fast > _SETTLED):
        return False
    restrict(problem, problem.jacobian, 1.0 / span)
    if not follows_drift(problem, problem.rate, span, drift):
        return False
    for i in range(problem.variables):
        widen(run.window.range, i, orbit.state[i], orbit.state[i])
    leap(problem, run, problem.rate, span)
    orbit.time += span
    return True


@kernel
def crept_on(problem: Problem, run: Run) -> bool:
    """Leap for as long as the orbit creeps. Returns whether it did."""
    if problem.is_forced or run.orbit.steps < _FIRST_STEPS or not may_leap(problem, run):
        return False
    before = run.creeps
    while run.creeps < _MOST_CREEPS and _creep(problem, run):
        run.creeps += 1
    if run.creeps == before:
        return False
    set_section(run.section, -1, 0.0)
    run.resting_since = run.orbit.time
    return True
