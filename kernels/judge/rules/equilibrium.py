"""Equilibrium: Newton's method finds it, and the orbit is seen to be going there.

In the scratch space, `point` is the root, `dying` the variables left out of it, `growth` their
rates on the orbit, `limit` those at the root, and `matrix` the Jacobian on the orbit.
"""

import math

import numpy as np

from ...arrays import copy
from ...groups import growth_when_rare, is_fed_by, is_fed_by_a_product, largest_effect
from ...limits import TINY
from ...linalg import largest_real_part, smallest_pivot
from ...newton import (
    NEUTRAL_RATE,
    STEADYING_SHIFT,
    is_simple_root,
    leading_rate,
    newton_step,
    pull_to_totals,
)
from ...options import kernel
from ...problem import Problem, linearise, set_free
from ...structs import Struct
from ..orbit import Orbit, width
from ..verdict import Verdict
from .dying import REMOVAL, decline_confirmed, is_long_gone, ratios_settled
from .equilibrium_report import (
    report_absent,
    report_equilibrium,
    speed_at_root,
    totals_have_stopped,
)
from .threshold import Trend, marginal_trend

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
# Of the slowest rate: a shift this small leaves Newton's method its speed.
_SMALL_SHIFT = 1e-3

# Of the fastest rate, or of the terms of a growth rate: a slower decline may be rounding.
_LEAST_DECLINE = 1e-12
# Times that: a growth rate so near 0 is worked out again, from a root polished to the last digit.
_DOUBTFUL_DECLINE = 1e5
# Of the fastest rate: a population with less effect may only seem to rest, because it is so rare.
_FAINT = 1e-4
# Steps: most starts have settled by then, and are spared the look at such populations.
_SLOW = 600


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
        if moved and not (fell or orbit.absent[i]):
            return False
        problem.scratch.dying[i] = moved or orbit.absent[i]
    return True


@kernel
def _noise(problem: Problem, orbit: Orbit) -> float:
    return _LEAST_DECLINE * max(speed_at_root(problem), orbit.pace)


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
    scratch, allowed = problem.scratch, _REACH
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
def _declines_hold(problem: Problem, orbit: Orbit) -> bool:
    """Marks in `scratch.marginal` those whose growth at the root is 0."""
    scratch, noise = problem.scratch, _noise(problem, orbit)
    if _find_limits(problem, orbit) < _DOUBTFUL_DECLINE * noise and _polish(problem, orbit):
        _find_limits(problem, orbit)
    for i in range(problem.variables):
        declines = scratch.dying[i] and not orbit.absent[i]
        scratch.marginal[i] = declines and abs(scratch.limit[i]) <= noise
        if scratch.marginal[i]:
            scratch.limit[i] = 0.0
        elif declines:
            seen = scratch.limit[i] if is_long_gone(problem, orbit, i) else scratch.growth[i]
            if not decline_confirmed(seen, scratch.limit[i], noise):
                return False
            if scratch.is_compound[i]:  # It falls with that product, not at its own linear rate.
                scratch.limit[i] = min(max(scratch.limit[i], scratch.growth[i]), 0.0)
    return True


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
def _attracts(problem: Problem, orbit: Orbit, rest: Rest, distance: float) -> bool:
    """Whether the linear terms draw in an orbit at `distance`, whatever the others do."""
    algebra, neutral = problem.scratch.algebra, NEUTRAL_RATE * speed_at_root(problem)
    leading = leading_rate(problem)
    if not leading <= neutral:
        return leading * (orbit.time - rest.since) > OUTSTAYED
    lasting = 0
    for row in range(algebra.size):
        lasting += -algebra.real[row] <= neutral
    for row in range(algebra.size):
        decay, frequency = -algebra.real[row], abs(algebra.imaginary[row])
        if decay <= neutral and lasting <= problem.totals:
            continue  # The totals pin the root down.
        if decay <= neutral:
            radius = _NEUTRAL_RADIUS if frequency <= neutral else _CENTRE_RADIUS
            if rest.since > _LATEST_REST * orbit.time or distance > radius:
                return False
        # Cubic terms can surround a weakly damped focus with an unstable cycle.
        elif distance * distance * frequency > _CUBIC_SHARE * decay:
            return False
    return True


@kernel
def _has_slow_rate(problem: Problem) -> bool:
    """With the eigenvalues in the algebra."""
    slow = STEADYING_SHIFT * speed_at_root(problem) / _SMALL_SHIFT
    return largest_real_part(problem.scratch.algebra) > -slow


@kernel
def _examine(
    problem: Problem, orbit: Orbit, rest: Rest, verdict: Verdict, distance: float
) -> Trend:
    """FALLS if the root is the orbit's end, and all that it lacks is dying."""
    scratch, has_marginal = problem.scratch, False
    if not (distance <= _REACH and ratios_settled(problem, orbit, scratch.dying, scratch.growth)):
        return Trend.UNCLEAR
    if not _attracts(problem, orbit, rest, distance):
        return Trend.UNCLEAR
    noise = _noise(problem, orbit)
    may_be_multiple = orbit.steps > _SLOW or _has_slow_rate(problem)
    report_equilibrium(problem, orbit, verdict)
    if may_be_multiple and verdict.neutral <= problem.totals:
        set_free(problem, scratch.dying, -1)
        if not is_simple_root(problem, orbit.constants, scratch.point, orbit.scale):
            return Trend.UNCLEAR
    for i in range(problem.variables):
        has_marginal |= scratch.marginal[i]
    return marginal_trend(problem, orbit, scratch.marginal, noise) if has_marginal else Trend.FALLS


@kernel
def _marked_the_faint(problem: Problem, orbit: Orbit) -> bool:
    """Add them to the dying, with their followers."""
    scratch, found = problem.scratch, False
    linearise(problem, orbit.constants, orbit.state, orbit.scale, 0.0)
    faint = _FAINT * max(speed_at_root(problem), orbit.pace)
    for i in range(problem.variables):
        is_candidate = problem.is_population[i] and not (scratch.dying[i] or problem.is_follower[i])
        if is_candidate and largest_effect(problem, i) < faint:
            scratch.dying[i] = found = True
    for i in range(problem.variables):
        scratch.dying[i] |= is_fed_by(problem, scratch.dying, i)
    return found


@kernel
def reached_equilibrium(problem: Problem, orbit: Orbit, rest: Rest, verdict: Verdict) -> bool:
    is_quiet = not problem.is_forced and _is_quiet(problem, orbit)
    distance = _distance_to_root(problem, orbit) if is_quiet else math.inf
    if not distance <= _REACH:
        reset_rest(rest, orbit.time)
    trend = _examine(problem, orbit, rest, verdict, distance)
    is_doubtful = (
        verdict.neutral > problem.conserved if trend == Trend.FALLS else orbit.steps > _SLOW
    )
    if is_quiet and is_doubtful and _marked_the_faint(problem, orbit):
        without = _examine(problem, orbit, rest, verdict, _distance_to_root(problem, orbit))
        if without != Trend.FLAT:
            trend = without
        elif trend == Trend.FALLS:  # They do rest.
            _is_quiet(problem, orbit)
            _examine(problem, orbit, rest, verdict, _distance_to_root(problem, orbit))
    if trend != Trend.FALLS:
        return False
    report_absent(problem, orbit, verdict)
    return totals_have_stopped(problem, orbit, verdict)
