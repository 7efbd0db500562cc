"""The populations that die beside a cycle: taking them out of a shot, and confirming it."""

import math

from ...arrays import Vector
from ...groups import change_when_rare, effect_of, is_bystander, plummets
from ...options import kernel
from ...problem import Problem, linearise
from ..evidence.section import Section, noise, shot_tolerance
from ..evidence.shot import Shot, leave_out, newton_correction, shift_start
from ..orbit import Orbit, width
from .dying import GONE, REMOVAL, decline_confirmed, is_long_gone, ratios_settled

# Added to 1 in Newton's step, which only shows who is adrift: just enough to have a solution.
_PROBING_SHIFT = 1e-9
# Times the tolerance: a smaller fall in one period may be the stepper's error.
_LEAST_FALL = 10.0
# E-foldings: a population that Newton's step would move further has no rest nearby.
_ADRIFT = 0.1
# Change in the others over one period, for each e-folding: a population with less hardly matters.
_INFLUENCE = 0.05
# Per unit of time: such an inflow per head comes from a source that has not been lowered with it.
_STILL_FED = 1e250


@kernel
def _hardly_matters(problem: Problem, orbit: Orbit, shot: Shot, j: int) -> bool:
    influence = 0.0
    for i in range(problem.variables):
        if not (orbit.absent[i] or is_bystander(problem, i)):
            is_own = i == j or 0 < problem.species[i] == problem.species[j]
            influence = max(influence, abs(effect_of(problem, shot.derivative, j, i) - is_own))
    return influence < _INFLUENCE


@kernel
def one_may_be_dying(problem: Problem, orbit: Orbit, shot: Shot) -> bool:
    """After a first pass."""
    for j in range(problem.variables):
        falls = problem.is_population[j] and not orbit.absent[j] and shot.change[j] < 0
        if falls and _hardly_matters(problem, orbit, shot, j):
            return True
    return False


@kernel
def remove_dying(
    problem: Problem,
    orbit: Orbit,
    section: Section,
    shot: Shot,
    is_eager: bool,
    growth_seen: Vector,
) -> bool:
    """Take out the populations that fall, hardly matter, and that Newton cannot bring to rest.

    This is a guess, which the next pass tests. Returns whether there were any.
    """
    n, scratch, removed, depth = problem.variables, problem.scratch, False, 0.0
    slightest = _LEAST_FALL * shot_tolerance(problem)
    least_fall = slightest if is_eager else noise(problem, section)
    newton_correction(problem, section, shot, _PROBING_SHIFT)
    for row in range(scratch.algebra.size):
        j = scratch.free[row]
        is_adrift = not abs(scratch.algebra.vector[row]) < _ADRIFT
        falls = problem.is_population[j] and shot.change[j] < -least_fall
        is_gone = shot.range.high[j] < orbit.all_time.high[j] - GONE
        if falls and (is_gone or (is_adrift and _hardly_matters(problem, orbit, shot, j))):
            leave_out(shot, j)
            growth_seen[j] = shot.change[j] / shot.period
            removed, depth = True, max(depth, width(shot.range, j))
    for j in range(n):
        if shot.dying[j] and problem.is_population[j]:
            shift_start(shot, j, -(REMOVAL + depth))
    return removed


@kernel
def is_still_fed(problem: Problem, orbit: Orbit, shot: Shot) -> bool:
    """Whether one was taken out without those that feed it."""
    for i in range(problem.variables):
        if shot.dying[i] and problem.is_fed[i]:
            linearise(problem, orbit.constants, shot.start, orbit.scale, 0.0)
            if not problem.scratch.rate[i] < _STILL_FED:
                return True
    return False


@kernel
def growth_on_cycle(problem: Problem, shot: Shot, i: int) -> float:
    """Of a population that was left out. Uses the algebra."""
    if plummets(problem, shot.derivative, 1.0, shot.dying, i):
        return math.nan
    return change_when_rare(problem, shot.derivative, shot.change, shot.dying, i) / shot.period


@kernel
def declines_hold(problem: Problem, orbit: Orbit, shot: Shot, growth_seen: Vector) -> bool:
    floor = _LEAST_FALL * shot_tolerance(problem) / shot.period
    for i in range(problem.variables):
        if not shot.dying[i] or orbit.absent[i]:
            continue
        if plummets(problem, shot.derivative, 1.0, shot.dying, i):
            if not shot.origin[i] < orbit.all_time.high[i] - GONE:
                return False
        else:
            growth = growth_on_cycle(problem, shot, i)
            seen = growth if is_long_gone(problem, orbit, i) else growth_seen[i]
            if not decline_confirmed(seen, growth, floor):
                return False
    return ratios_settled(problem, orbit, shot.dying, growth_seen)
