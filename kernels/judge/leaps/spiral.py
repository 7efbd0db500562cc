"""Leaps over many turns of an orbit that nearly closes: its change in one turn is the drift."""

import math
from enum import IntEnum

import numpy as np

from ...events.conditions import add_effects_of_jumps
from ...linalg import eigenvalues
from ...options import kernel
from ...problem import Problem, linearise, restrict, set_free
from ..evidence.section import Section
from ..evidence.shot import Shot, amplitude_of, pass_tolerance
from ..orbit import Orbit
from ..rules.cycle import NEUTRAL_MISS
from .common import (
    FEWEST_SAVED,
    HOP,
    MOST_CHANGE,
    follows_drift,
    leap,
    longest_span,
    may_leap,
    time_to_spare,
)

# A multiplier's size: all but one must be smaller, so that the drift is along one line.
_FAST = 0.9
# A multiplier's size: smaller ones count as this, so that a leap is given some time to settle.
_INSTANT = 1e-3
# Times the tolerance, for each return: a smaller drift may be the stepper's error.
_CLEAR_DRIFT = 300.0
# Of the scales: a larger drift is no neutral cycle's miss, however deep its dips.
_LEAST_DRIFT = 1e-8
# A multiplier's distance from 1: nearer, it needs the tight tolerance.
_ROUGH_RATE = 1e-3
# Turns: keeps a leap finite where nothing else limits it.
_MOST_TURNS = 1e9


class Drift(IntEnum):
    NONE = 0
    UNCLEAR = 1  # a pass at the tight tolerance would tell
    LEAPT = 2


@kernel
def _slow_and_fast(problem: Problem, section: Section, shot: Shot) -> tuple[float, float]:
    """The one slow multiplier less 1, or NaN; and the size of the largest other."""
    algebra, slow, slow_count, fast = problem.scratch.algebra, math.nan, 0, _INSTANT
    set_free(problem, problem.scratch.dying, section.variable)
    restrict(problem, shot.derivative, 0.0)
    if eigenvalues(algebra):
        for row in range(algebra.size):
            size = np.hypot(algebra.real[row], algebra.imaginary[row])
            if size < _FAST:
                fast = max(fast, size)
            else:
                slow, slow_count = algebra.real[row] - 1, slow_count + 1
    return slow if slow_count == 1 else math.nan, fast


@kernel
def review_spiral(
    problem: Problem, orbit: Orbit, section: Section, shot: Shot
) -> tuple[Drift, float]:
    """After a pass from the orbit itself. With LEAPT come the turns until it has settled again."""
    if not may_leap(problem, orbit):
        return Drift.NONE, 0.0
    amplitude = amplitude_of(problem, orbit, section, shot)
    hop = HOP * min(1.0, amplitude)
    linearise(problem, orbit.constants, shot.range.high, orbit.scale, 0.0)
    add_effects_of_jumps(problem, orbit.constants, shot.range.high, orbit.scale, shot.period)
    turns, drift = longest_span(problem, orbit, shot.change, shot.period, 1.0, hop)
    slow, fast = _slow_and_fast(problem, section, shot)
    # A stable cycle within one hop is for Newton's method.
    if math.isnan(slow) or drift < -slow * hop:
        return Drift.NONE, 0.0
    spare = time_to_spare(problem, orbit) / shot.period
    turns = np.floor(min(turns, MOST_CHANGE / abs(slow), spare, _MOST_TURNS))
    settling = np.log(turns) / -np.log(fast)
    if not turns > FEWEST_SAVED + max(settling, 0.0):
        return Drift.NONE, 0.0

    error = _CLEAR_DRIFT * pass_tolerance(problem, shot) * shot.returns * max(1.0, amplitude)
    is_clear = drift > max(error, min(NEUTRAL_MISS * amplitude, _LEAST_DRIFT))
    if not (shot.is_tight or (is_clear and abs(slow) > _ROUGH_RATE)):
        return Drift.UNCLEAR, 0.0
    restrict(problem, shot.derivative, 1.0 + 1.0 / turns)
    if not (is_clear and follows_drift(problem, shot.change, turns, drift)):
        return Drift.NONE, 0.0
    leap(problem, orbit, shot.origin, shot.change, turns)
    orbit.time += turns * shot.period
    if problem.is_forced:
        orbit.time = np.floor(orbit.time / orbit.forcing_period + 0.5) * orbit.forcing_period
    return Drift.LEAPT, settling
