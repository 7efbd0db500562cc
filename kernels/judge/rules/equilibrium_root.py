"""The root that a quiet orbit is near, without the populations that are dying.

In the scratch space, `point` is the root, `dying` the variables left out of it, `growth` their
rates on the orbit, `limit` those at the root, and `matrix` the Jacobian on the orbit.
"""

import math

import numpy as np

from ...arrays import copy
from ...groups import growth_when_rare, is_fed_by_a_product, plummets
from ...limits import TINY
from ...linalg import largest_real_part, smallest_pivot
from ...newton import (
    NEUTRAL_RATE,
    STEADYING_SHIFT,
    leading_rate,
    newton_step,
    pull_to_totals,
)
from ...options import kernel
from ...problem import Problem, find_rates, linearise, set_free
from ..orbit import Orbit
from .dying import REMOVAL, decline_confirmed, has_plunged, is_long_gone
from .equilibrium_report import (
    speed_at_root,
)

# Of the scales: the survivors may range this far in a window. So near a root, linear terms rule.
RADIUS = 0.01
# Of the scales: how far the root may then be from any part of the window.
REACH = 2 * RADIUS
# Of the step before: Newton's steps shrink faster than this near a simple root, and only there.
_CONTRACTION = 0.1
# Of the scales: the error after such a step is its square, which is rounding.
_CONVERGED_STEP = 1e-7
# Iterations: enough to contract from the reach to a converged step.
_MOST_STEPS = 6
# Of the slowest rate: a shift this small leaves Newton's method its speed.
_SMALL_SHIFT = 1e-3
# Of the terms of a growth rate: a slower decline may be rounding.
_LEAST_DECLINE = 1e-12
# Times that: a growth rate so near 0 is worked out again, from a root polished to the last digit.
_DOUBTFUL_DECLINE = 1e5


@kernel
def least_decline(problem: Problem, orbit: Orbit) -> float:
    """After `linearise`: what rounding can make of the slowest dying species' growth."""
    scratch, size = problem.scratch, max(speed_at_root(problem), orbit.pace)
    for i in range(problem.variables):
        if scratch.dying[i] and not (orbit.absent[i] or problem.is_follower[i]):
            own = abs(scratch.rate[i]) if problem.is_fed[i] else orbit.pace
            for j in range(problem.variables):
                own = max(own, abs(scratch.jacobian[i, j]))
            size = min(size, own)
    return _LEAST_DECLINE * size


@kernel
def _jacobian_change(problem: Problem) -> float:
    """It measures distance against the model's own curvature, whatever its units."""
    scratch = problem.scratch
    change, largest = 0.0, TINY + speed_at_root(problem)
    for row in range(scratch.algebra.size):
        for column in range(scratch.algebra.size):
            i, j = scratch.free[row], scratch.free[column]
            change = max(change, abs(scratch.jacobian[i, j] - scratch.matrix[i, j]))
            largest = max(largest, abs(scratch.jacobian[i, j]))
    return change / largest


@kernel
def _converges(problem: Problem, orbit: Orbit, shift: float) -> bool:
    scratch, allowed = problem.scratch, REACH
    for _ in range(_MOST_STEPS):
        pull_to_totals(problem, orbit.constants, scratch.point, orbit.scale)
        size = newton_step(problem, shift)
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
def _polish(problem: Problem, orbit: Orbit) -> bool:
    """Move the point to the root, and linearise there. False unless that converges at once."""
    algebra, speed = problem.scratch.algebra, speed_at_root(problem)
    shift = steadying = STEADYING_SHIFT * speed
    if not _converges(problem, orbit, shift):
        return False
    # In a stiff model the shift is above the slow rates, and holds Newton's steps back.
    if smallest_pivot(algebra) * _SMALL_SHIFT < shift and not math.isnan(leading_rate(problem)):
        for row in range(algebra.size):
            rate = np.hypot(algebra.real[row], algebra.imaginary[row])
            if rate > NEUTRAL_RATE * speed:
                shift = min(shift, _SMALL_SHIFT * rate)
    return shift == steadying or _converges(problem, orbit, shift)


@kernel
def _find_limits(problem: Problem, orbit: Orbit) -> float:
    """Fill `scratch.limit`, and return the size of the slowest."""
    scratch, slowest = problem.scratch, math.inf
    for i in range(problem.variables):
        if scratch.dying[i] and not orbit.absent[i]:
            scratch.limit[i] = growth_when_rare(problem, scratch.dying, i)
            slowest = min(slowest, abs(scratch.limit[i]))
    set_free(problem, scratch.dying, -1)
    return slowest


@kernel
def _plummets_at_root(problem: Problem, i: int) -> bool:
    scratch = problem.scratch
    return problem.is_discrete and plummets(problem, scratch.jacobian, 0.0, scratch.dying, i)


@kernel
def settled_on_root(problem: Problem, orbit: Orbit) -> bool:
    """For a point that is all but a root. Leaves the limits, and the eigenvalues in the algebra."""
    if not _polish(problem, orbit):
        return False
    _find_limits(problem, orbit)
    for i in range(problem.variables):
        if _plummets_at_root(problem, i):
            problem.scratch.limit[i] = math.nan
    return not math.isnan(leading_rate(problem))


@kernel
def _declines_hold(problem: Problem, orbit: Orbit) -> bool:
    """Marks in `scratch.marginal` those whose growth at the root is 0."""
    scratch, noise = problem.scratch, least_decline(problem, orbit)
    if _find_limits(problem, orbit) < _DOUBTFUL_DECLINE * noise and _polish(problem, orbit):
        _find_limits(problem, orbit)
    for i in range(problem.variables):
        declines = scratch.dying[i] and not orbit.absent[i]
        scratch.marginal[i] = declines and abs(scratch.limit[i]) <= noise
        if declines and _plummets_at_root(problem, i):
            scratch.marginal[i], scratch.limit[i] = False, math.nan
            if not has_plunged(orbit, i):
                return False
        elif scratch.marginal[i]:
            scratch.limit[i] = 0.0
        elif declines:
            seen = scratch.limit[i] if is_long_gone(problem, orbit, i) else scratch.growth[i]
            if not decline_confirmed(seen, scratch.limit[i], noise):
                return False
            if scratch.is_compound[i]:  # It falls with that product, not at its own linear rate.
                scratch.limit[i] = min(max(scratch.limit[i], scratch.growth[i]), 0.0)
    return True


@kernel
def distance_to_root(problem: Problem, orbit: Orbit) -> float:
    """From the furthest part of the window; infinite if there is no root, or a decline ends."""
    n, scratch, extent = problem.variables, problem.scratch, orbit.window.range
    point = scratch.point
    copy(orbit.state, point, n)
    if set_free(problem, scratch.dying, -1) < n:
        if problem.has_fed:
            linearise(problem, orbit.constants, point, orbit.scale, 0.0)
        else:
            find_rates(problem, orbit.constants, point, orbit.scale, 0.0)
        copy(scratch.rate, scratch.growth, n)
        for i in range(n):
            scratch.is_compound[i] = is_fed_by_a_product(problem, scratch.dying, i)
        for i in range(n):
            point[i] -= REMOVAL * (scratch.dying[i] and problem.is_population[i])
    linearise(problem, orbit.constants, point, orbit.scale, 0.0)
    for i in range(n):
        copy(scratch.jacobian[i], scratch.matrix[i], n)
    if not (_polish(problem, orbit) and _declines_hold(problem, orbit)):
        return math.inf

    distance = _jacobian_change(problem)
    for i in range(n):
        if not scratch.dying[i]:
            reach = max(extent.high[i] - point[i], point[i] - extent.low[i])
            distance = max(distance, reach / orbit.scale[i])
    return distance


@kernel
def has_slow_rate(problem: Problem) -> bool:
    """With the eigenvalues in the algebra."""
    slow = STEADYING_SHIFT * speed_at_root(problem) / _SMALL_SHIFT
    return largest_real_part(problem.scratch.algebra) > -slow
