"""Cycle: Newton's method on the return map closes the orbit, and its multipliers are stable."""

import math
from enum import IntEnum

import numpy as np

from ...arrays import Vector
from ...limits import TINY
from ...linalg import eigenvalues
from ...options import kernel
from ...problem import Problem, restrict, set_free
from ...structs import Struct
from ..evidence.recurrence import Recurrence
from ..evidence.section import Section, noise, reach, smallest_amplitude
from ..evidence.shot import (
    Shot,
    amplitude_of,
    newton_correction,
    shift_start,
    shorten,
    tighten,
)
from ..orbit import Orbit, width
from .cycle_dying import declines_hold, is_still_fed, remove_dying
from .cycle_jumps import is_too_coarse, period_may_shrink, swing_of
from .equilibrium import OUTSTAYED

# Of the reach: a cycle further from the orbit need not be the one that it is going to.
_RADIUS = 0.1
# Passes: Newton's method needs fewer from within that radius.
_MOST_PASSES = 8
# Passes: only the first so many go to a better exponent, which leaves the rest for closing.
_POLISHING_PASSES = _MOST_PASSES // 2

# A multiplier's distance from 1: nearer, the cycle is one of a family.
NEUTRAL = 1e-4
# The same: nearer, even the tight tolerance cannot tell the side.
_UNRESOLVED = 1e-8
# The same: nearer, the side is decided at the tight tolerance.
_DOUBTFUL = 1e-2
# A multiplier's size: the first pass is off the cycle, so a stable one can read this large.
_FIRST_GUIDE = 1.2
# A multiplier's size: smaller ones drown in the error of the derivative.
RESOLVED = 1e-2
# Added to 1 in Newton's step: keeps it from sliding along a family of cycles.
_NEUTRAL_SHIFT = 1e-3

# Of the amplitude: a neutral cycle closes this well, or it is a weakly damped spiral.
NEUTRAL_MISS = 1e-8
# Of a variable's own range, and of its scale: a larger miss is a drift, however slow.
_CREEP, _LEAST_CREEP = 1e-3, 1e-10
# Of the amplitude: the longest last step. On a spiral, however small, it is as large as the orbit.
_LAST_STEP = 1e-3
# Of the noise: near a multiplier of 1, Newton's step magnifies the stepper's error. A miss below
# the first is accepted with a step up to the second.
_FINE_MISS, _MAGNIFIED_STEP = 0.03, 100.0
# Of the noise: a miss this small shows no more without the tight tolerance.
_SMALL_MISS = 10.0
# Of the noise, and of Newton's last step: a return within their sum has closed the cycle early.
_EARLY_NOISE, _EARLY_STEP = 10.0, 5.0

# Times Newton's first step: the multipliers' error, until two passes can be compared.
_FIRST_ERROR = 100.0
# Of the exponent: where it is reported, a larger error is worth another pass.
_ROUGH = 1e-3


class Pass(IntEnum):
    FAILED = 0
    AGAIN = 1
    CLOSED = 2


class Cycle(Struct):
    is_split: bool  # the cycle that closes sooner is unstable: its period has just doubled
    has_drifted: bool  # so it is in no family of cycles, however weak the attraction

    # Of the shot under way.
    is_eager: bool  # takes the slightest fall for a slow death, not for a neutral cycle's drift
    passes: int
    is_shortened: bool
    orbit_closes: bool  # with no help from Newton
    correction: float  # Newton's last step, in units of the scales
    largest: float  # multiplier
    multiplier_error: float
    period: float  # of the last pass
    growth_seen: Vector  # of the dying, before they were left out


@kernel
def reset_cycle(cycle: Cycle) -> None:
    cycle.is_split = cycle.has_drifted = False


@kernel
def begin_attempt(cycle: Cycle, is_eager: bool) -> None:
    cycle.is_eager, cycle.passes, cycle.is_shortened, cycle.correction = is_eager, 0, False, 0.0


@kernel
def note_drift(cycle: Cycle) -> None:
    cycle.has_drifted = True


@kernel
def neutral_band(cycle: Cycle) -> float:
    return _UNRESOLVED if cycle.has_drifted else NEUTRAL


@kernel
def closing_distance(problem: Problem, section: Section, cycle: Cycle) -> float:
    return _EARLY_NOISE * noise(problem, section) + _EARLY_STEP * cycle.correction


@kernel
def multipliers(
    problem: Problem, section: Section, shot: Shot, cycle: Cycle
) -> tuple[float, float]:
    """The largest size of one that is not 1, and how near the nearest is to 1.

    All are left in the algebra.
    """
    algebra = problem.scratch.algebra
    set_free(problem, shot.dying, section.variable)
    restrict(problem, shot.derivative, 0.0)
    if not eigenvalues(algebra):
        return math.nan, math.inf
    largest, nearest = 0.0, math.inf
    for row in range(algebra.size):
        distance = np.hypot(algebra.real[row] - 1, algebra.imaginary[row])
        nearest = min(nearest, distance)
        if distance >= neutral_band(cycle):
            largest = max(largest, np.hypot(algebra.real[row], algebra.imaginary[row]))
    return largest, nearest


@kernel
def _miss(problem: Problem, section: Section, shot: Shot) -> float:
    miss = 0.0
    for i in range(problem.variables):
        if not shot.dying[i] and i != section.variable:
            miss = max(miss, abs(shot.change[i]))
    return miss


@kernel
def _creeps(problem: Problem, orbit: Orbit, shot: Shot) -> bool:
    """After Newton's step on a tight pass: whether a variable that nothing holds has missed by much
    of the little that it moved."""
    scratch = problem.scratch
    for row in range(scratch.algebra.size):
        i = scratch.free[row]
        miss, excursion = abs(shot.change[i]), width(shot.range, i) / orbit.scale[i]
        is_loose = abs(scratch.algebra.vector[row]) * _NEUTRAL_SHIFT > 0.5 * miss
        if is_loose and miss > max(_CREEP * excursion, _LEAST_CREEP):
            return True
    return False


@kernel
def _move_start(problem: Problem, orbit: Orbit, section: Section, shot: Shot) -> bool:
    """Take Newton's step; False if that leaves the neighbourhood of the orbit."""
    scratch = problem.scratch
    for row in range(scratch.algebra.size):
        i = scratch.free[row]
        shift_start(shot, i, scratch.algebra.vector[row] * orbit.scale[i])
        if not abs(shot.start[i] - shot.origin[i]) < _RADIUS * reach(section) * orbit.scale[i]:
            return False
    return True


@kernel
def _has_converged(miss: float, step: float, floor: float, amplitude: float) -> bool:
    if step > _LAST_STEP * amplitude:
        return False
    return step < floor or (miss < _FINE_MISS * floor and step < _MAGNIFIED_STEP * floor)


@kernel
def _note_step(problem: Problem, cycle: Cycle, largest: float, step: float) -> bool:
    """Take the multipliers' error from how they changed. Returns whether it is still too large."""
    error = _FIRST_ERROR * step
    if cycle.passes > 1:
        error = abs(largest - cycle.largest) * min(1.0, step / cycle.correction)
    cycle.largest, cycle.correction, cycle.multiplier_error = largest, step + TINY, error
    # Without forcing, the first exponent is 0 whatever the multipliers are.
    is_wanted = (problem.exponents > 1 or problem.is_forced) and cycle.passes < _POLISHING_PASSES
    return is_wanted and largest > RESOLVED and error > -_ROUGH * largest * np.log(largest) > 0


@kernel
def review_pass(
    problem: Problem,
    orbit: Orbit,
    section: Section,
    recurrence: Recurrence,
    shot: Shot,
    cycle: Cycle,
) -> Pass:
    """For AGAIN, the shot has been aimed anew."""
    cycle.passes += 1
    is_first, floor, band = cycle.passes == 1, noise(problem, section), neutral_band(cycle)
    removed = is_first and remove_dying(
        problem, orbit, section, shot, cycle.is_eager, cycle.growth_seen
    )
    if removed and is_still_fed(problem, orbit, shot):
        return Pass.FAILED
    largest, nearest_to_one = multipliers(problem, section, shot, cycle)
    miss = _miss(problem, section, shot)
    cycle.orbit_closes = miss < floor and (is_first or cycle.orbit_closes)

    # An unstable cycle is the fate of an orbit in an invariant plane, which cannot leave it.
    periods = (orbit.time - recurrence.periodic_since) / shot.period
    holds = largest < 1 - band or (cycle.orbit_closes and periods * np.log(largest) > OUTSTAYED)
    is_blurred = shot.blur > largest > 0.5
    is_doubtful = (nearest_to_one < _DOUBTFUL or is_blurred) and not shot.is_tight
    if not (holds or is_doubtful or (is_first and largest < _FIRST_GUIDE)):
        cycle.is_split |= cycle.is_shortened
        return Pass.FAILED

    is_neutral, amplitude = nearest_to_one < band, amplitude_of(problem, orbit, section, shot)
    if amplitude < smallest_amplitude(problem):
        return Pass.FAILED
    step = newton_correction(problem, section, shot, _NEUTRAL_SHIFT if is_neutral else 0.0)
    is_rough = _note_step(problem, cycle, largest, step)
    is_rough |= cycle.passes < _MOST_PASSES - 1 and is_too_coarse(problem, orbit, shot, step)
    is_rough |= period_may_shrink(problem, shot, math.nan if is_first else cycle.period)
    cycle.period = shot.period
    if is_neutral:
        swing = swing_of(problem, orbit, shot) if problem.is_unforced_map else amplitude
        cycle.has_drifted |= shot.is_tight and not is_first and _creeps(problem, orbit, shot)
        closes = shot.is_tight and not cycle.has_drifted and miss < NEUTRAL_MISS * swing
    else:
        closes = _has_converged(miss, step, floor, amplitude)
    # Only a later pass can see that the cycle closes sooner, or that the dying are not missed.
    is_final = not is_first or (shot.returns == 1 and not removed)

    if not (closes and is_final and holds) or is_doubtful or is_rough:
        if cycle.passes >= _MOST_PASSES:
            return Pass.FAILED
        # A step made of rounding error would leave a neutral cycle for its neighbour.
        if is_doubtful and miss < _SMALL_MISS * floor:
            tighten(shot)
            cycle.period = math.nan  # The same start again would prove nothing about it.
            return Pass.AGAIN
        return Pass.AGAIN if _move_start(problem, orbit, section, shot) else Pass.FAILED
    if shot.first_closed_after and not cycle.is_split:
        cycle.is_shortened, cycle.passes = True, 1
        shorten(shot)
        return Pass.AGAIN
    return Pass.CLOSED if declines_hold(problem, orbit, shot, cycle.growth_seen) else Pass.FAILED
