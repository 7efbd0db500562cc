"""Exact thresholds, where a growth rate or an eigenvalue is 0 and linear terms decide nothing."""

import math
from enum import IntEnum

from ...arrays import Flags, copy
from ...groups import growth_when_rare, is_fed_by, largest_effect
from ...limits import TINY
from ...newton import is_simple_root, leading_rate, newton_step, search
from ...options import kernel
from ...problem import Problem, can_have_roots, fastest_rate, known_neutral, linearise, set_free
from ..orbit import Orbit
from .dying import REMOVAL

# E-foldings: the densities that are tried lie so far apart, from so far below the orbit's own.
_RUNG, _LOWEST_RUNG = 3.0, -24.0
# A log density, and rungs: one too rare for its growth to show is tried over all this range.
_RAREST, _RUNGS = -120.0, 60

# Of the model's fastest rate: a population with less effect on any rate is on the boundary.
_FAINT = 1e-2
# Iterations: at a multiple root Newton's method gains only a third of the distance in each.
_SLOW_STEPS = 80
# Of the scales, and of the step before: between these sizes, Newton's steps shrink so slowly only
# at a multiple root. The slow rate of a stiff model does not hold them up.
_ROUNDED, _CLOSE, _LINEAR = 1e-12, 1e-3, 0.3
# Of the scales: a root further away is not what holds the orbit up.
_NEARBY = 1.0
# Of the fastest rate: what rounding leaves of a zero eigenvalue. A real one belongs to a multiple
# root, which is known to half the digits.
_REAL_ZERO, _COMPLEX_ZERO = 1e-6, 1e-10


class Trend(IntEnum):
    UNCLEAR = 0
    FALLS = 1
    FLAT = 2


@kernel
def marginal_trend(problem: Problem, orbit: Orbit, marginal: Flags, noise: float) -> Trend:
    """Whether populations whose growth when rare is 0 fall at every density up to their own.

    They change ever more slowly, so the others are at rest beside them. `scratch.point` is the
    root without them, and `scratch.dying` all that it lacks.
    """
    n, scratch, highest, unseen = problem.variables, problem.scratch, -math.inf, 0
    point, scale = scratch.guess, scratch.scale
    copy(scratch.point, point, n)
    copy(orbit.scale, scale, n)
    for i in range(n):
        scratch.is_flat[i], unseen = marginal[i], unseen + marginal[i]
        highest = max(highest, orbit.state[i] if marginal[i] else -math.inf)
    lowest = max(highest + _LOWEST_RUNG, _RAREST)
    for rung in range(_RUNGS):
        level = lowest + rung * _RUNG
        if level > highest and not unseen:
            break
        for i in range(n):
            if marginal[i]:
                point[i] = orbit.state[i] - highest + level
            elif scratch.dying[i] and problem.is_population[i]:
                point[i] = min(point[i], -REMOVAL)
        set_free(problem, scratch.dying, -1)
        if not search(problem, orbit.constants, point, scale):
            return Trend.FLAT if level > highest else Trend.UNCLEAR
        linearise(problem, orbit.constants, point, scale, 0.0)
        for i in range(n):
            growth = growth_when_rare(problem, marginal, i) if marginal[i] else 0.0
            if not growth <= noise:
                return Trend.UNCLEAR
            if growth < -noise and scratch.is_flat[i]:
                scratch.is_flat[i], unseen = False, unseen - 1
    return Trend.FLAT if unseen else Trend.FALLS


@kernel
def _came_to_a_root(problem: Problem, orbit: Orbit, speed: float) -> tuple[bool, bool]:
    """Move `scratch.point` there, and linearise. The second result says if the root is multiple."""
    scratch, last, is_multiple = problem.scratch, _NEARBY, False
    for _ in range(_SLOW_STEPS):
        linearise(problem, orbit.constants, scratch.point, orbit.scale, 0.0)
        size = newton_step(problem, _COMPLEX_ZERO * fastest_rate(problem))
        if not size < last:  # Rounding has taken over.
            break
        is_multiple |= _ROUNDED < size < _CLOSE and size > _LINEAR * last
        last = size
        for row in range(scratch.algebra.size):
            i = scratch.free[row]
            scratch.point[i] += scratch.algebra.vector[row] * orbit.scale[i]
    for row in range(scratch.algebra.size):
        i = scratch.free[row]
        is_near = abs(scratch.point[i] - orbit.state[i]) < _NEARBY * orbit.scale[i]
        if not (is_near and abs(scratch.rate[i]) < _COMPLEX_ZERO * speed):
            return False, False
    is_multiple |= not is_simple_root(problem, orbit.constants, scratch.point, orbit.scale)
    linearise(problem, orbit.constants, scratch.point, orbit.scale, 0.0)
    return True, is_multiple


@kernel
def _has_zero_rate(problem: Problem, orbit: Orbit, speed: float, faint: float) -> bool:
    """At the root nearby that lacks the populations with an effect below `faint`."""
    n, scratch, algebra = problem.variables, problem.scratch, problem.scratch.algebra
    linearise(problem, orbit.constants, orbit.state, orbit.scale, 0.0)
    for i in range(n):
        is_faint = problem.is_population[i] and largest_effect(problem, i) < faint
        scratch.dying[i] = orbit.absent[i] or (is_faint and not problem.is_follower[i])
    for i in range(n):
        scratch.dying[i] |= is_fed_by(problem, scratch.dying, i)
        is_lowered = scratch.dying[i] and problem.is_population[i]
        scratch.point[i] = orbit.state[i] - REMOVAL * is_lowered
    set_free(problem, scratch.dying, -1)
    has_root, is_multiple = _came_to_a_root(problem, orbit, speed)
    if not has_root or math.isnan(leading_rate(problem)):
        return False
    zeros = -known_neutral(problem)
    for row in range(algebra.size):
        is_real = is_multiple and abs(algebra.imaginary[row]) < _REAL_ZERO * speed
        zeros += abs(algebra.real[row]) < (_REAL_ZERO if is_real else _COMPLEX_ZERO) * speed
    for i in range(n):
        if scratch.dying[i] and not orbit.absent[i]:
            zeros += abs(growth_when_rare(problem, scratch.dying, i)) < _COMPLEX_ZERO * speed
    return zeros > 0


@kernel
def is_on_bifurcation(problem: Problem, orbit: Orbit) -> bool:
    """For a start without a label: whether it is held up beside such an equilibrium."""
    point = problem.scratch.point
    if not can_have_roots(problem):
        return False
    # Where every rate has died down, the start still shows the time scale.
    for i in range(problem.variables):
        point[i] = orbit.state[i] if problem.is_population[i] else orbit.initial[i]
    linearise(problem, orbit.constants, point, orbit.scale, 0.0)
    speed = max(fastest_rate(problem), orbit.pace, TINY)
    linearise(problem, orbit.constants, orbit.state, orbit.scale, 0.0)
    speed = max(fastest_rate(problem), speed)
    if _has_zero_rate(problem, orbit, speed, _FAINT * speed):
        return True
    return _has_zero_rate(problem, orbit, speed, 0.0)
