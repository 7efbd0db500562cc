"""A shot: passes round a supposed cycle, with a tangent for each variable on the section."""

import math

import numpy as np

from ...arrays import Flags, Matrix, Rows, Vector
from ...bank import Bank, integral_row, tangent_row
from ...linalg import solve
from ...options import kernel
from ...problem import Problem, restrict, set_free
from ...steppers.dense import evaluate, fit, time_at, value_at
from ...structs import Struct
from ..orbit import Orbit, Range, empty, widen, width
from .section import Section, locate_return, shot_tolerance, slot_of

# A tolerance: a neutral cycle must close at it, or it could be a spiral with very weak damping.
_TIGHT_TOLERANCE = 1e-12
# Repeats: a return whose time goes into the period this nearly a whole number of times may be
# the true period.
_DIVIDES = 0.05
# Times the tolerance: the error of a tangent, beside its length.
_TANGENT_ERROR = 100.0


class Shot(Struct):
    # The aim.
    period: float  # as expected; after a pass, as measured
    returns: int  # in one period
    is_tight: bool
    origin: Vector  # where the orbit itself met the section
    dying: Flags  # left out of the cycle
    start: Rows

    # While a pass is under way.
    returns_made: int
    first_closed_at: float
    first_closed_after: int  # returns; 0 unless the pass closed before its end
    range: Range

    # After it, in units of the scales but for the mean.
    change: Vector
    flow: Vector
    mean: Vector
    derivative: Matrix  # of the return map
    blur: float  # its error, which is large where the section lies in a relaxation cycle's jump


@kernel
def reset_shot(problem: Problem, orbit: Orbit, section: Section, shot: Shot, lag: int) -> None:
    """Aim from the latest return, at a cycle of `lag` returns."""
    now = slot_of(section, 0)
    shot.period = section.times[now] - section.times[slot_of(section, lag)]
    shot.returns, shot.is_tight = lag, False
    for i in range(problem.variables):
        shot.origin[i] = shot.start[i] = section.points[i, now]
        shot.dying[i] = orbit.absent[i]


@kernel
def tighten(shot: Shot) -> None:
    shot.is_tight = True


@kernel
def shorten(shot: Shot) -> None:
    """Aim at the first return that closed."""
    shot.period, shot.returns = shot.first_closed_at, shot.first_closed_after


@kernel
def leave_out(shot: Shot, i: int) -> None:
    shot.dying[i] = True


@kernel
def shift_start(shot: Shot, i: int, change: float) -> None:
    shot.start[i] += change


@kernel
def pass_tolerance(problem: Problem, shot: Shot) -> float:
    return min(shot_tolerance(problem), _TIGHT_TOLERANCE if shot.is_tight else math.inf)


@kernel
def begin_pass(problem: Problem, orbit: Orbit, section: Section, shot: Shot) -> None:
    n = problem.variables
    shot.returns_made = shot.first_closed_after = 0
    empty(shot.range, n)
    for j in range(n):
        displaced = j + (0 <= section.variable <= j)
        for i in range(n):
            shot.start[n * (j + 1) + i] = orbit.scale[i] * (i == displaced)


@kernel
def note_extreme(shot: Shot, i: int, value: float) -> None:
    widen(shot.range, i, value, value)


@kernel
def note_return(
    problem: Problem,
    orbit: Orbit,
    section: Section,
    shot: Shot,
    bank: Bank,
    lane: int,
    closed: float,
) -> float:
    """If this return ends the pass, where it lies in the last step; else infinity.

    An earlier one within the distance `closed` of the start is noted. Uses `scratch.point`.
    """
    point = problem.scratch.point
    fraction = locate_return(problem, section, bank, lane, point)
    time, miss = time_at(bank, lane, fraction), 0.0
    for i in range(problem.variables):
        shot.change[i] = (point[i] - shot.start[i]) / orbit.scale[i]
        if not shot.dying[i]:
            miss = max(miss, abs(shot.change[i]))
    shot.returns_made += 1
    if shot.returns_made == shot.returns:
        shot.period = time
        return fraction
    # By time, not by the count of returns: a step can pass over a loop that grazes the section.
    times = np.floor(shot.period / time + 0.5)
    divides = times > 1 and abs(shot.period / time - times) < _DIVIDES
    if shot.first_closed_after == 0 and divides and miss < closed:
        shot.first_closed_at, shot.first_closed_after = time, shot.returns_made
    return math.inf


@kernel
def close_pass(
    problem: Problem,
    orbit: Orbit,
    section: Section,
    shot: Shot,
    bank: Bank,
    lane: int,
    fraction: float,
) -> None:
    """Fill the means, and the derivative of the return map."""
    n, curve, variable = problem.variables, problem.scratch.curve, section.variable
    longest = 0.0
    for i in range(n):
        widen(shot.range, i, bank.low[i, lane], bank.high[i, lane])
        shot.mean[i] = value_at(curve, bank, integral_row(bank, i), lane, fraction) / shot.period
        fit(curve, bank, i, lane)
        shot.flow[i] = evaluate(curve, min(fraction, 1.0))[1] / orbit.scale[i]
        for j in range(n):
            # Nothing is displaced off the section, so that column needs no tangent.
            row = tangent_row(bank, j - (0 <= variable < j), i)
            tangent = 0.0 if j == variable else value_at(curve, bank, row, lane, fraction)
            shot.derivative[i, j] = tangent / orbit.scale[i]
            longest = max(longest, abs(shot.derivative[i, j]) * (not shot.dying[i]))
    shot.blur = _TANGENT_ERROR * pass_tolerance(problem, shot) * longest
    if not problem.is_forced:
        # A displaced orbit meets the section earlier or later: slide it along the flow.
        for j in range(n):
            delay = shot.derivative[variable, j] / shot.flow[variable]
            for i in range(n):
                shot.derivative[i, j] -= shot.flow[i] * delay


@kernel
def newton_correction(problem: Problem, section: Section, shot: Shot, shift: float) -> float:
    """Newton's step on the section, left in `algebra.vector`; returns its size."""
    scratch, size = problem.scratch, set_free(problem, shot.dying, section.variable)
    restrict(problem, shot.derivative, 1.0 + shift)
    for row in range(size):
        scratch.algebra.vector[row] = -shot.change[scratch.free[row]]
    return solve(scratch.algebra)


@kernel
def amplitude_of(problem: Problem, orbit: Orbit, section: Section, shot: Shot) -> float:
    """The range of the section's variable in this pass, in units of its scale."""
    i = section.variable
    return 1.0 if problem.is_forced else width(shot.range, i) / orbit.scale[i]
