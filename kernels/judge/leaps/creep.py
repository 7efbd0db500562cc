"""Leaps of an orbit that creeps without turning, while a fast decay keeps its steps short."""

import math

import numpy as np

from ...newton import STEADYING_SHIFT, leading_rate
from ...options import kernel
from ...problem import Problem, fastest_rate, linearise, restrict, set_free
from ...structs import Struct
from ..orbit import Orbit, widen
from ..rules.equilibrium_root import RADIUS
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

# Steps: most starts settle within them, and need no leap.
_FIRST_STEPS = 200
# Variables: among more, one rate is seldom far slower than all the rest, and to find out is dear.
# The implicit stepper then takes over from leaps.
_FEW_VARIABLES = 32
# Leaps: a relaxation cycle creeps in every loop, and must be seen whole.
_MOST_LEAPS = 160
# E-foldings of every fast motion, over a leap: it is then gone, as the method assumes.
_SETTLED = 10.0
# Of the scales: this near an equilibrium, Newton's method takes over.
_ARRIVED = 0.1 * RADIUS
# Of the fastest rate: a leap must not end where the orbit would pass for neutrally at rest.
_SLOWEST = 100 * STEADYING_SHIFT


class Creep(Struct):
    leaps: int


@kernel
def reset_creep(creep: Creep) -> None:
    creep.leaps = 0


@kernel
def _slow_and_fast(problem: Problem) -> tuple[float, float]:
    """The size of the smallest eigenvalue, and the slowest decay among the others."""
    algebra, slowest, slow, fast = problem.scratch.algebra, 0, math.inf, math.inf
    set_free(problem, problem.scratch.dying, -1)
    if math.isnan(leading_rate(problem)):
        return math.inf, 0.0
    for row in range(algebra.size):
        size = np.hypot(algebra.real[row], algebra.imaginary[row])
        if size < slow:
            slowest, slow = row, size
    for row in range(algebra.size):
        if row != slowest:
            fast = min(fast, -algebra.real[row])
    return slow, fast


@kernel
def _leapt(problem: Problem, orbit: Orbit) -> bool:
    linearise(problem, orbit.constants, orbit.state, orbit.scale, orbit.time)
    rate, speed = problem.scratch.rate, fastest_rate(problem)
    span, drift = longest_span(problem, orbit, rate, 1.0 / speed, 1.0 / speed, HOP)
    if not (span > FEWEST_SAVED * orbit.step and drift > _ARRIVED * _SLOWEST * speed):
        return False
    slow, fast = _slow_and_fast(problem)
    if drift < _ARRIVED * slow or max(drift, slow) < _SLOWEST * speed:
        return False
    span = min(span, MOST_CHANGE / slow, time_to_spare(problem, orbit))
    if not (span > FEWEST_SAVED * orbit.step and span * fast > _SETTLED):
        return False
    restrict(problem, problem.scratch.jacobian, 1.0 / span)
    if not follows_drift(problem, rate, span, drift):
        return False
    for i in range(problem.variables):
        widen(orbit.window.range, i, orbit.state[i], orbit.state[i])
    leap(problem, orbit, orbit.state, rate, span)
    orbit.time += span
    return True


@kernel
def crept_on(problem: Problem, orbit: Orbit, creep: Creep) -> bool:
    """Leap for as long as the orbit creeps. Returns whether it did."""
    if problem.is_forced or orbit.steps < _FIRST_STEPS or not may_leap(problem, orbit):
        return False
    if problem.has_implicit and problem.variables > _FEW_VARIABLES:
        return False
    before = creep.leaps
    while creep.leaps < _MOST_LEAPS and _leapt(problem, orbit):
        creep.leaps += 1
    return creep.leaps > before
