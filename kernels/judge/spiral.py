"""Leaps over many turns of an orbit that nearly closes: its change in one turn is the drift."""

import math

from ..linalg import copy, eigenvalues
from ..options import kernel
from ..problem import Problem, linearise, restrict, set_free
from .cycle import NEUTRAL_MISS, Pass, pass_tolerance
from .leap import (
    FEWEST_SAVED,
    HOP,
    MOST_CHANGE,
    follows_drift,
    leap,
    longest_span,
    may_leap,
)
from .run import Run
from .section import set_section
from .shot import amplitude_of

_FIRST_SHOTS = 2  # are left to Newton's method, which finds most cycles with them
_FAST = 0.9  # all multipliers but one must be smaller
_CLEAR_DRIFT = 300.0  # times the tolerance
_ROUGH_RATE = 1e-3  # a multiplier this close to 1 needs the tight tolerance
_MOST_TURNS = 1e9


@kernel
def _slow_and_fast(problem: Problem, run: Run) -> tuple[float, float]:
    """The one slow multiplier less 1, or NaN; and the size of the largest other."""
    algebra, slow, slow_count, fast = problem.algebra, math.nan, 0, 1e-3
    set_free(problem, run.dying, run.section.variable)
    restrict(problem, run.shot.derivative, 0.0)
    if eigenvalues(algebra):
        for row in range(algebra.size):
            size = math.hypot(algebra.real[row], algebra.imaginary[row])
            if size < _FAST:
                fast = max(fast, size)
            else:
                slow, slow_count = algebra.real[row] - 1, slow_count + 1
    return slow if slow_count == 1 else math.nan, fast


@kernel
def _leap_turns(problem: Problem, run: Run, turns: float) -> None:
    shot, orbit, section = run.shot, run.orbit, run.section
    copy(shot.origin, orbit.state, problem.variables)
    leap(problem, run, shot.change, turns)
    orbit.time += turns * shot.period
    if problem.is_forced:
        orbit.time = math.floor(orbit.time / run.forcing_period + 0.5) * run.forcing_period
        set_section(section, -1, 0.0)
    else:
        i, section.amplitude = section.variable, amplitude_of(problem, run)
        set_section(section, i, 0.5 * (shot.range.low[i] + shot.range.high[i]))
    run.has_spiralled, run.resting_since, run.missed_steps = True, orbit.time, 0.0


@kernel
def review_spiral(problem: Problem, run: Run) -> Pass:
    """After a pass: LEAPT, AGAIN for a more exact one, or FAILED if this is no slow drift."""
    shot = run.shot
    if shot.passes or run.shots <= _FIRST_SHOTS or not may_leap(problem, run):
        return Pass.FAILED
    amplitude = amplitude_of(problem, run)
    hop = HOP * min(1.0, amplitude)
    linearise(problem, run.constants, shot.range.high, run.scale, 0.0)
    turns, drift = longest_span(problem, run, shot.change, shot.period, hop)
    slow, fast = _slow_and_fast(problem, run)
    # A stable cycle within one hop is for Newton's method.
    if math.isnan(slow) or drift < -slow * hop:
        return Pass.FAILED
    left = (problem.max_time - run.orbit.time) / shot.period
    turns = float(math.floor(min(turns, MOST_CHANGE / abs(slow), 0.5 * left, _MOST_TURNS)))
    settling = math.log(turns) / -math.log(fast)  # turns, until it is on the line again
    if not turns > FEWEST_SAVED + max(settling, 0.0):
        return Pass.FAILED

    error = _CLEAR_DRIFT * pass_tolerance(problem, run) * shot.returns * max(1.0, amplitude)
    is_clear = drift > max(error, NEUTRAL_MISS * amplitude)
    if not (shot.is_tight or (is_clear and abs(slow) > _ROUGH_RATE)):
        shot.is_tight = True
        return Pass.AGAIN
    restrict(problem, shot.derivative, 1.0 + 1.0 / turns)
    if not (is_clear and follows_drift(problem, shot.change, turns, drift)):
        return Pass.FAILED
    _leap_turns(problem, run, turns)
    run.next_shot = run.orbit.steps + settling * shot.pass_steps
    return Pass.LEAPT
