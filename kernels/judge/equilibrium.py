"""Equilibrium: Newton's method finds it, and the orbit is seen to be going there."""

import math

from ..codes import Dynamics
from ..linalg import copy
from ..newton import CONVERGED_STEP, NEUTRAL_RATE, leading_rate, newton_step
from ..options import kernel
from ..problem import Problem, fastest_rate, linearise, own_units, set_free
from .dying import REMOVAL, decline_confirmed, ratios_settled
from .run import Run
from .verdict import add_dying, add_exponent, add_survivor, begin_verdict

# The survivors must have stayed this close for a whole window, in units of their scales.
RADIUS = 0.01
# On a line of equilibria nothing pulls the orbit to Newton's root, so it must have arrived.
NEUTRAL_RADIUS = 1e-5

# An unstable state is the fate of an orbit that has stayed for this many of its e-folding times:
# by then even the smallest double would have left.
OUTSTAYED = 800.0

_LATEST_REST = 0.99  # of the time so far
_CONTRACTION = 0.1
_MOST_STEPS = 6


@kernel
def _is_quiet(problem: Problem, run: Run) -> bool:
    """Whether all that still moves is populations in decline. Marks those in `run.dying`."""
    window = run.window
    for i in range(problem.variables):
        moved = window.range.high[i] - window.range.low[i] > RADIUS * run.scale[i]
        fell = problem.is_population[i] and run.orbit.state[i] < window.opening[i]
        if moved and not fell:
            return False
        run.dying[i] = moved or run.absent[i]
    return True


@kernel
def _speed(problem: Problem, run: Run) -> float:
    speed = fastest_rate(problem)
    for i in range(problem.variables):
        if run.dying[i]:
            speed = max(speed, abs(problem.rate[i]))
    return speed


@kernel
def _polish(problem: Problem, run: Run) -> float:
    """Move `run.point` to the root. Returns how much the Jacobian changed, or infinity.

    That change measures distance against the model's own curvature, whatever its units.
    """
    n, algebra, first_jacobian = problem.variables, problem.algebra, run.shot.derivative
    allowed = 2 * RADIUS
    for iteration in range(_MOST_STEPS):
        linearise(problem, run.constants, run.point, run.scale, 0.0)
        if iteration == 0:
            for i in range(n):
                copy(problem.jacobian[i], first_jacobian[i], n)
        size = newton_step(problem, NEUTRAL_RATE * _speed(problem, run))
        if size > allowed:
            return math.inf
        for row in range(algebra.size):
            i = problem.free[row]
            run.point[i] += algebra.vector[row] * run.scale[i]
        if size < CONVERGED_STEP:
            linearise(problem, run.constants, run.point, run.scale, 0.0)
            change, largest = 0.0, 1e-300 + _speed(problem, run)
            for row in range(algebra.size):
                for column in range(algebra.size):
                    i, j = problem.free[row], problem.free[column]
                    change = max(change, abs(problem.jacobian[i, j] - first_jacobian[i, j]))
                    largest = max(largest, abs(problem.jacobian[i, j]))
            return change / largest
        allowed = max(_CONTRACTION * size, CONVERGED_STEP)
    return math.inf


@kernel
def _attracts(problem: Problem, run: Run, distance: float) -> bool:
    """Whether the linear terms draw in an orbit at `distance`, whatever the others do."""
    algebra, neutral = problem.algebra, NEUTRAL_RATE * _speed(problem, run)
    leading = leading_rate(problem)
    if not leading <= neutral:
        return leading * (run.orbit.time - run.resting_since) > OUTSTAYED
    for row in range(algebra.size):
        decay, frequency = -algebra.real[row], abs(algebra.imaginary[row])
        if decay <= neutral:
            # Near a singularity steps are so short that slow variables only seem to rest.
            if run.resting_since > _LATEST_REST * run.orbit.time:
                return False
            # Around a centre, only an orbit that is at rest already is at equilibrium.
            if distance > (NEUTRAL_RADIUS if frequency <= neutral else 1e-12):
                return False
        # Cubic terms can surround a weakly damped focus with an unstable cycle.
        elif distance * distance * frequency > RADIUS * decay:
            return False
    return True


@kernel
def _report(problem: Problem, run: Run) -> None:
    verdict, algebra, speed = run.verdict, problem.algebra, _speed(problem, run)
    error = 1e-10 * speed
    begin_verdict(problem, verdict, Dynamics.EQUILIBRIUM.value, run.point, 0.0)
    for i in range(problem.variables):
        value = run.point[i]
        if run.dying[i]:
            add_dying(verdict, i, problem.rate[i], error)
        else:
            add_survivor(problem, verdict, i, own_units(problem, value, i), value, value)
    for row in range(algebra.size):
        is_neutral = abs(algebra.real[row]) <= NEUTRAL_RATE * speed
        verdict.is_neutral |= is_neutral
        add_exponent(verdict, 0.0 if is_neutral else algebra.real[row], error)


@kernel
def reached_equilibrium(problem: Problem, run: Run) -> bool:
    n, window, seen = problem.variables, run.window, run.shot.growth_seen
    if problem.is_forced or not _is_quiet(problem, run):
        run.resting_since = run.orbit.time
        return False

    copy(run.orbit.state, run.point, n)
    if set_free(problem, run.dying, -1) < n:
        linearise(problem, run.constants, run.point, run.scale, 0.0)
        copy(problem.rate, seen, n)
        for i in range(n):
            run.point[i] -= REMOVAL * run.dying[i]

    distance = _polish(problem, run)
    for i in range(n):
        if not run.dying[i]:
            reach = max(window.range.high[i] - run.point[i], run.point[i] - window.range.low[i])
            distance = max(distance, reach / run.scale[i])
        elif not run.absent[i]:
            noise = 1e-12 * _speed(problem, run)
            if not decline_confirmed(seen[i], problem.rate[i], noise):
                distance = math.inf
    if not distance <= 2 * RADIUS:
        run.resting_since = run.orbit.time
        return False
    if not (ratios_settled(problem, run, run.dying, seen) and _attracts(problem, run, distance)):
        return False
    _report(problem, run)
    return True
