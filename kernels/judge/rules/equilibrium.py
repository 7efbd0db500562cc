"""Equilibrium: Newton's method finds it, and the orbit is seen to be going there.

In the scratch space, `point` is the root, `dying` the populations left out of it, `growth` their
rates on the orbit, and `matrix` the Jacobian there.
"""

import math

from ...arrays import copy
from ...codes import Dynamics
from ...limits import TINY
from ...newton import NEUTRAL_RATE, leading_rate, newton_step
from ...options import kernel
from ...problem import Problem, fastest_rate, linearise, own_units, set_free
from ...structs import Struct
from ..orbit import Orbit, width
from ..verdict import Verdict, add_dying, add_exponent, add_survivor, begin_verdict
from .dying import REMOVAL, decline_confirmed, ratios_settled

# Of the scales: the survivors may range this far in a window. So near a root, linear terms rule.
RADIUS = 0.01
# Of the scales: how far the root may then be from any part of the window.
_REACH = 2 * RADIUS
# Of the scales: on a line of equilibria nothing pulls the orbit to the root, so it must be there.
_NEUTRAL_RADIUS = 1e-5
# Of the scales: around a centre, anything more than rounding is a small cycle.
_CENTRE_RADIUS = 1e-12
# Of a focus's decay: cubic terms, taken as its frequency times the squared distance, must be less.
_CUBIC_SHARE = 0.01

# E-foldings: an unstable state is the fate of an orbit that has stayed so long. By then even the
# smallest double would have left.
OUTSTAYED = 800.0
# Of the time so far: a neutral rest must have begun by then. Near a singularity steps are so
# short that slow variables only seem to rest.
_LATEST_REST = 0.99

# Of the step before: Newton's steps shrink faster than this near a simple root, and only there.
_CONTRACTION = 0.1
# Of the scales: the error after such a step is its square, which is rounding.
_CONVERGED_STEP = 1e-7
# Iterations: enough to contract from the reach to a converged step.
_MOST_STEPS = 6

# Of the fastest rate: a slower decline may be rounding.
_LEAST_DECLINE = 1e-12
# Of the fastest rate: the error stated for exponents, which are exact but for rounding.
_EXPONENT_ERROR = 1e-10


class Rest(Struct):
    since: float  # the time from which the orbit has been near a root


@kernel
def reset_rest(rest: Rest, time: float) -> None:
    rest.since = time


@kernel
def _is_quiet(problem: Problem, orbit: Orbit) -> bool:
    """Whether all that still moves is populations that ended the window lower. Marks those."""
    for i in range(problem.variables):
        moved = width(orbit.window.range, i) > RADIUS * orbit.scale[i]
        fell = problem.is_population[i] and orbit.state[i] < orbit.window.opening[i]
        if moved and not fell:
            return False
        problem.scratch.dying[i] = moved or orbit.absent[i]
    return True


@kernel
def _speed(problem: Problem) -> float:
    speed = fastest_rate(problem)
    for i in range(problem.variables):
        if problem.scratch.dying[i]:
            speed = max(speed, abs(problem.scratch.rate[i]))
    return speed


@kernel
def _jacobian_change(problem: Problem) -> float:
    """It measures distance against the model's own curvature, whatever its units."""
    scratch = problem.scratch
    change, largest = 0.0, TINY + _speed(problem)
    for row in range(scratch.algebra.size):
        for column in range(scratch.algebra.size):
            i, j = scratch.free[row], scratch.free[column]
            change = max(change, abs(scratch.jacobian[i, j] - scratch.matrix[i, j]))
            largest = max(largest, abs(scratch.jacobian[i, j]))
    return change / largest


@kernel
def _polish(problem: Problem, orbit: Orbit) -> bool:
    """Move the point to the root, and linearise there. False unless that converges at once."""
    n, scratch, allowed = problem.variables, problem.scratch, _REACH
    linearise(problem, orbit.constants, scratch.point, orbit.scale, 0.0)
    for i in range(n):
        copy(scratch.jacobian[i], scratch.matrix[i], n)
    for _ in range(_MOST_STEPS):
        size = newton_step(problem, NEUTRAL_RATE * _speed(problem))
        if size > allowed:
            return False
        for row in range(scratch.algebra.size):
            i = scratch.free[row]
            scratch.point[i] += scratch.algebra.vector[row] * orbit.scale[i]
        linearise(problem, orbit.constants, scratch.point, orbit.scale, 0.0)
        if size < _CONVERGED_STEP:
            return True
        allowed = max(_CONTRACTION * size, _CONVERGED_STEP)
    return False


@kernel
def _distance_to_root(problem: Problem, orbit: Orbit) -> float:
    """From the furthest part of the window; infinite if there is no root, or a decline ends."""
    n, scratch, extent = problem.variables, problem.scratch, orbit.window.range
    point = scratch.point
    copy(orbit.state, point, n)
    if set_free(problem, scratch.dying, -1) < n:
        linearise(problem, orbit.constants, point, orbit.scale, 0.0)
        copy(scratch.rate, scratch.growth, n)
        for i in range(n):
            point[i] -= REMOVAL * scratch.dying[i]
    if not _polish(problem, orbit):
        return math.inf

    distance = _jacobian_change(problem)
    for i in range(n):
        if not scratch.dying[i]:
            reach = max(extent.high[i] - point[i], point[i] - extent.low[i])
            distance = max(distance, reach / orbit.scale[i])
        elif not orbit.absent[i]:
            noise = _LEAST_DECLINE * _speed(problem)
            if not decline_confirmed(scratch.growth[i], scratch.rate[i], noise):
                return math.inf
    return distance


@kernel
def _attracts(problem: Problem, orbit: Orbit, rest: Rest, distance: float) -> bool:
    """Whether the linear terms draw in an orbit at `distance`, whatever the others do."""
    algebra, neutral = problem.scratch.algebra, NEUTRAL_RATE * _speed(problem)
    leading = leading_rate(problem)
    if not leading <= neutral:
        return leading * (orbit.time - rest.since) > OUTSTAYED
    for row in range(algebra.size):
        decay, frequency = -algebra.real[row], abs(algebra.imaginary[row])
        if decay <= neutral:
            radius = _NEUTRAL_RADIUS if frequency <= neutral else _CENTRE_RADIUS
            if rest.since > _LATEST_REST * orbit.time or distance > radius:
                return False
        # Cubic terms can surround a weakly damped focus with an unstable cycle.
        elif distance * distance * frequency > _CUBIC_SHARE * decay:
            return False
    return True


@kernel
def _report(problem: Problem, orbit: Orbit, verdict: Verdict) -> None:
    scratch, algebra, speed = problem.scratch, problem.scratch.algebra, _speed(problem)
    error = _EXPONENT_ERROR * speed
    begin_verdict(problem, orbit, verdict, Dynamics.EQUILIBRIUM, scratch.point, 0.0)
    for i in range(problem.variables):
        value = scratch.point[i]
        if scratch.dying[i]:
            add_dying(verdict, i, scratch.rate[i], error)
        else:
            add_survivor(problem, verdict, i, own_units(problem, value, i), value, value)
    for row in range(algebra.size):
        is_neutral = abs(algebra.real[row]) <= NEUTRAL_RATE * speed
        verdict.is_neutral |= is_neutral
        add_exponent(verdict, 0.0 if is_neutral else algebra.real[row], error)


@kernel
def reached_equilibrium(problem: Problem, orbit: Orbit, rest: Rest, verdict: Verdict) -> bool:
    is_quiet = not problem.is_forced and _is_quiet(problem, orbit)
    distance = _distance_to_root(problem, orbit) if is_quiet else math.inf
    if not distance <= _REACH:
        reset_rest(rest, orbit.time)
        return False
    if not ratios_settled(problem, orbit, problem.scratch.dying, problem.scratch.growth):
        return False
    if not _attracts(problem, orbit, rest, distance):
        return False
    _report(problem, orbit, verdict)
    return True
