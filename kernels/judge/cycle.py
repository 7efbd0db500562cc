"""Cycle: Newton's method on the return map closes the orbit, and its multipliers are stable."""

import math
from enum import IntEnum

from ..codes import Dynamics
from ..linalg import eigenvalues, solve
from ..options import kernel
from ..problem import Problem, restrict, set_free
from .dying import REMOVAL, decline_confirmed, ratios_settled
from .equilibrium import OUTSTAYED
from .run import Run
from .section import noise, reach, shot_tolerance, smallest_amplitude
from .shot import amplitude_of, count_loops
from .verdict import add_dying, add_exponent, add_survivor, begin_verdict

# A neutral cycle must close at this tolerance, or it could be a spiral with very weak damping.
_TIGHT_TOLERANCE = 1e-12

_RADIUS = 0.1  # how far the cycle may be from the orbit, relative to its amplitude
_MOST_PASSES = 8
_NEUTRAL = 1e-4  # a multiplier this close to 1
_UNRESOLVED = 1e-6  # this close, even the tight tolerance cannot tell the side
_DOUBTFUL = 1e-2  # this close, the side of 1 is decided at the tight tolerance
_SHARE_OF_AMPLITUDE = 1e-3
_NEUTRAL_SHIFT = 1e-3
NEUTRAL_MISS = 1e-8
_INFLUENCE = 0.05  # of a dying population on one period of the others
_RESOLVED = 1e-2  # smaller multipliers drown in the error of the derivative


class Pass(IntEnum):
    FAILED = 0
    AGAIN = 1
    CLOSED = 2
    LEAPT = 3


@kernel
def pass_tolerance(problem: Problem, run: Run) -> float:
    return min(shot_tolerance(problem), _TIGHT_TOLERANCE if run.shot.is_tight else math.inf)


@kernel
def _neutral_band(run: Run) -> float:
    """An orbit that was seen to drift is in no family of cycles, however weak the attraction."""
    return _UNRESOLVED if run.has_spiralled else _NEUTRAL


@kernel
def _correction(problem: Problem, run: Run, shift: float) -> float:
    """Newton's step on the section, left in `algebra.vector`; returns its size."""
    shot = run.shot
    size = set_free(problem, shot.dying, run.section.variable)
    restrict(problem, shot.derivative, 1.0 + shift)
    for row in range(size):
        problem.algebra.vector[row] = -shot.change[problem.free[row]]
    return solve(problem.algebra)


@kernel
def _remove_dying(problem: Problem, run: Run) -> bool:
    """Take out the populations that fall, hardly matter, and that Newton cannot bring to rest.

    This is a guess, which the next pass tests. Returns whether there were any.
    """
    shot, n, removed = run.shot, problem.variables, False
    # The slightest fall is a slow death or a neutral cycle's drift; attempts try each in turn.
    least_fall = 10 * shot_tolerance(problem) if run.shots % 2 == 0 else noise(problem, run)
    _correction(problem, run, 1e-9)
    depth = 0.0
    for row in range(problem.algebra.size):
        j = problem.free[row]
        influence = 0.0
        for i in range(n):
            if not run.absent[i]:
                influence = max(influence, abs(shot.derivative[i, j] - (i == j)))
        is_adrift = not abs(problem.algebra.vector[row]) < _RADIUS
        falls = problem.is_population[j] and shot.change[j] < -least_fall
        # In a ratio-dependent model the dying can matter to each other at any density.
        is_gone = falls and shot.range.high[j] < run.all_time.high[j] - 30
        if is_gone or (falls and is_adrift and influence < _INFLUENCE):
            shot.dying[j], shot.growth_seen[j] = True, shot.change[j] / shot.period
            removed = True
            depth = max(depth, shot.range.high[j] - shot.range.low[j])
    for j in range(n):
        if shot.dying[j]:
            shot.start.state[j] -= REMOVAL + depth
    return removed


@kernel
def _multipliers(problem: Problem, run: Run) -> tuple[float, float]:
    """The largest size of a multiplier that is not 1, and how near the nearest is to 1."""
    algebra = problem.algebra
    set_free(problem, run.shot.dying, run.section.variable)
    restrict(problem, run.shot.derivative, 0.0)
    if not eigenvalues(algebra):
        return math.nan, math.inf
    largest, nearest = 0.0, math.inf
    for row in range(algebra.size):
        distance = math.hypot(algebra.real[row] - 1, algebra.imaginary[row])
        nearest = min(nearest, distance)
        if distance >= _neutral_band(run):
            largest = max(largest, math.hypot(algebra.real[row], algebra.imaginary[row]))
    return largest, nearest


@kernel
def _declines_hold(problem: Problem, run: Run) -> bool:
    shot = run.shot
    for i in range(problem.variables):
        if shot.dying[i] and not run.absent[i]:
            growth, floor = shot.change[i] / shot.period, 10 * shot_tolerance(problem) / shot.period
            if not decline_confirmed(shot.growth_seen[i], growth, floor):
                return False
    return ratios_settled(problem, run, shot.dying, shot.growth_seen)


@kernel
def _move_start(problem: Problem, run: Run) -> bool:
    """Take Newton's step; False if that leaves the neighbourhood of the orbit."""
    shot = run.shot
    for row in range(problem.algebra.size):
        i = problem.free[row]
        shot.start.state[i] += problem.algebra.vector[row] * run.scale[i]
        if not abs(shot.start.state[i] - shot.origin[i]) < _RADIUS * reach(run) * run.scale[i]:
            return False
    return True


@kernel
def _closes(problem: Problem, run: Run, miss: float, size: float, is_neutral: bool) -> bool:
    shot, floor, amplitude = run.shot, noise(problem, run), amplitude_of(problem, run)
    if is_neutral:
        return shot.is_tight and not run.has_spiralled and miss < NEUTRAL_MISS * amplitude
    # On a spiral, however small, Newton's step is as large as the orbit.
    if size > _SHARE_OF_AMPLITUDE * amplitude:
        return False
    # Near a multiplier of 1, Newton's step magnifies the integration's own error.
    return size < floor or (miss < 0.03 * floor and size < 100 * floor)


@kernel
def _has_outstayed(run: Run, largest: float) -> bool:
    """An unstable cycle is the fate of an orbit in an invariant plane, which cannot leave it."""
    periods = (run.orbit.time - run.section.periodic_since) / run.shot.period
    return run.shot.orbit_closes and periods * math.log(largest) > OUTSTAYED


@kernel
def review_pass(problem: Problem, run: Run) -> Pass:
    shot, floor = run.shot, noise(problem, run)
    shot.passes += 1
    is_first = shot.passes == 1
    removed = is_first and _remove_dying(problem, run)
    largest, nearest_to_one = _multipliers(problem, run)
    miss = 0.0
    for row in range(problem.algebra.size):
        miss = max(miss, abs(shot.change[problem.free[row]]))
    shot.orbit_closes = miss < floor and (is_first or shot.orbit_closes)

    is_stable = largest < 1 - _neutral_band(run) or _has_outstayed(run, largest)
    is_doubtful = nearest_to_one < _DOUBTFUL and not shot.is_tight
    # The first pass is off the cycle, and its multipliers are only a guide.
    if not (is_stable or is_doubtful or (is_first and largest < 1.2)):
        run.section.is_split |= shot.is_reduced
        return Pass.FAILED
    is_neutral = nearest_to_one < _neutral_band(run)
    size = _correction(problem, run, _NEUTRAL_SHIFT if is_neutral else 0.0)

    # The multipliers' error, from how they changed with the last step.
    change = (
        100 * size if is_first else abs(largest - shot.largest) * min(1.0, size / shot.correction)
    )
    shot.largest, shot.correction, shot.multiplier_error = largest, size + 1e-300, change
    is_wanted = (problem.exponents > 1 or problem.is_forced) and shot.passes < _MOST_PASSES // 2
    is_rough = (
        is_wanted and largest > _RESOLVED and change > -1e-3 * largest * math.log(largest) > 0
    )
    # Only a later pass can see that the cycle closes sooner, or that the dying are not missed.
    is_final = not is_first or (shot.returns == 1 and not removed)
    is_final &= is_stable and not (is_doubtful or is_rough)

    if not (is_final and _closes(problem, run, miss, size, is_neutral)):
        # A step made of rounding error would leave a neutral cycle for its neighbour.
        tightens = is_doubtful and miss < 10 * floor
        shot.is_tight |= tightens
        goes_on = shot.passes < _MOST_PASSES and (tightens or _move_start(problem, run))
        return Pass.AGAIN if goes_on else Pass.FAILED
    if shot.first_closed_after and not run.section.is_split:
        shot.is_reduced, shot.passes = True, 1
        shot.period, shot.returns = shot.first_closed_at, shot.first_closed_after
        return Pass.AGAIN
    return Pass.CLOSED if _declines_hold(problem, run) else Pass.FAILED


@kernel
def rate_error(problem: Problem, run: Run) -> float:
    """The error of an exponent that is measured over one period."""
    shot = run.shot
    return (10 * shot.correction + shot.multiplier_error + 1e4 * problem.tolerance) / shot.period


@kernel
def report_cycle(problem: Problem, run: Run) -> bool:
    """Write the verdict. False if it still lacks exponents that were asked for."""
    shot, verdict, algebra = run.shot, run.verdict, problem.algebra
    error, survivors, amplitude = rate_error(problem, run), 0, 0.0
    begin_verdict(problem, verdict, Dynamics.CYCLE.value, shot.start.state, 0.0)
    for i in range(problem.variables):
        low, high = shot.range.low[i], shot.range.high[i]
        if shot.dying[i]:
            growth = shot.mean[i] if run.absent[i] else shot.change[i] / shot.period
            add_dying(verdict, i, growth, error)
        else:
            add_survivor(problem, verdict, i, shot.mean[i], low, high)
            survivors += 1
            amplitude = max(amplitude, (high - low) / run.scale[i])
    if problem.is_forced and amplitude < max(smallest_amplitude(problem), 10 * shot.correction):
        verdict.dynamics = Dynamics.EQUILIBRIUM
    else:
        verdict.period, verdict.loops = shot.period, count_loops(problem, run)

    shot.resolved = 0
    if not problem.is_forced:
        add_exponent(verdict, 0.0, 0.0)
        shot.resolved = 1
    verdict.is_neutral = _multipliers(problem, run)[1] < _neutral_band(run)
    for row in range(algebra.size):
        size = math.hypot(algebra.real[row], algebra.imaginary[row])
        if size > _RESOLVED:
            is_one = verdict.is_neutral and abs(size - 1) < _NEUTRAL
            add_exponent(verdict, 0.0 if is_one else math.log(size) / shot.period, error / size)
            shot.resolved += 1
    return shot.resolved >= min(problem.exponents, survivors)
