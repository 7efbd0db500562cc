"""What the two kinds of leap share: a slow drift along one line, by the implicit Euler method.

Beside a bifurcation such a drift can outlast any budget of steps. On a line an orbit can only stop
or go on, so the method's damping, which would falsify an oscillation, changes no fate. A leap
decides no label: it brings the orbit to where a rule can.
"""

import math

import numpy as np

from ...arrays import Floats, Vector
from ...floors import has_floor
from ...groups import effect_with_followers, is_fed_by
from ...linalg import solve
from ...options import kernel
from ...problem import Problem
from ..orbit import Orbit, lowest_lately

# Of its scale, or of a smaller amplitude: the furthest that a variable goes in one leap. The
# linearisation holds so far.
HOP = 0.05
# Of the drift: its change over one leap. So no leap passes a place where the drift stops.
MOST_CHANGE = 0.3
# Turns, or steps: a leap that saves fewer costs more than it saves.
FEWEST_SAVED = 12.0
# Of the time left: so the orbit is still seen, after a leap, before `max_time`.
_MOST_TIME = 0.5

# Of the largest drift: a leap further from its line still has fast motion in it.
_ASIDE = 0.5

# Change in any rate, for each e-folding of a population: with less it is lost in rounding, and
# gone if it also falls.
_GONE = 1e-12
# E-foldings: over such a hop, the effect of a population is still nearly linear.
_FAINT_HOP = 0.5

# Of the step budget: later there are no leaps. Bursts and intermittent chaos drift again and
# again, and each leap discards what was recorded of them.
_LEAPING_SHARE = 0.1
# Steps: times of extinction are integrated for so long, before leaps and forecasts take over.
EXACT_STEPS = 20_000


@kernel
def may_leap(problem: Problem, orbit: Orbit) -> bool:
    """A leap would not keep what is conserved, and could pass over a reset."""
    if problem.events.resets or (problem.has_floors and orbit.steps < EXACT_STEPS):
        return False
    return (
        problem.early_exit and not problem.conserved and orbit.steps < _LEAPING_SHARE * orbit.budget
    )


@kernel
def time_to_spare(problem: Problem, orbit: Orbit) -> float:
    return _MOST_TIME * (problem.max_time - orbit.time)


@kernel
def _own_hop(hop: float, effect: float, change: float) -> float:
    """A faint population may go as far as moves the others by `hop`; and any distance over which
    its effect stays small beside its own `change`."""
    unfelt = np.log(MOST_CHANGE * min(change, hop) / max(effect, _GONE))
    return max(hop, min(hop / effect, _FAINT_HOP), unfelt)


@kernel
def longest_span(
    problem: Problem, orbit: Orbit, drift: Vector, unit: float, unit_drift: float, hop: float
) -> tuple[float, float]:
    """After `linearise`: how soon a variable has made its hop, and the largest drift.

    Rates count as small or large over the time `unit`, in which the change is `unit_drift` times
    the drift. Marks those gone in `scratch.dying`.
    """
    span, largest, gone = math.inf, 0.0, problem.scratch.dying
    for j in range(problem.variables):
        effect = effect_with_followers(problem, j) * unit if problem.is_population[j] else math.inf
        gone[j] = orbit.absent[j] or (
            effect < _GONE and drift[j] < 0 and not problem.is_follower[j]
        )
    for j in range(problem.variables):
        effect = effect_with_followers(problem, j) * unit if problem.is_population[j] else math.inf
        gone[j] |= effect < _GONE and drift[j] < 0 and is_fed_by(problem, gone, j)
        if drift[j] < 0 and has_floor(problem, orbit.state, j):
            span = min(span, (lowest_lately(orbit, j) - problem.floor[j]) / -drift[j])
        if not gone[j]:
            own = _own_hop(hop, effect, abs(drift[j]) * unit_drift)
            # A jump may give no sign of a threshold before the population is past it.
            own = min(own, _FAINT_HOP) if problem.has_jumps and drift[j] > 0 else own
            span = min(span, own / abs(drift[j]))
            largest = max(largest, abs(drift[j]))
    return span, largest


@kernel
def follows_drift(problem: Problem, drift: Vector, span: float, largest: float) -> bool:
    """Solve for the leap, with the algebra's matrix set. False until fast motions have died out."""
    algebra, free = problem.scratch.algebra, problem.scratch.free
    for row in range(algebra.size):
        algebra.vector[row] = -drift[free[row]]
    solve(algebra)
    for row in range(algebra.size):
        if not abs(algebra.vector[row] / span - drift[free[row]]) < _ASIDE * largest:
            return False
    return True


@kernel
def _shared_drift(problem: Problem, drift: Vector, i: int) -> float:
    """Those that feed each other fall as one, or a long leap would tear their proportions apart."""
    slowest = drift[i]
    for j in range(problem.variables if problem.is_fed[i] else 0):
        is_tied = problem.is_follower[i] or 0 < problem.species[i] == problem.species[j]
        if is_tied and problem.scratch.dying[j] and problem.is_population[j] and drift[j] < 0:
            slowest = max(slowest, drift[j])
    return slowest


@kernel
def leap(problem: Problem, orbit: Orbit, start: Floats, drift: Vector, span: float) -> None:
    """Move the orbit from `start`, as `follows_drift` found. The caller adds the time."""
    scratch = problem.scratch
    for i in range(problem.variables):
        orbit.state[i] = start[i] + (
            span * _shared_drift(problem, drift, i) * orbit.scale[i] if scratch.dying[i] else 0.0
        )
    for row in range(scratch.algebra.size):
        i = scratch.free[row]
        orbit.state[i] += scratch.algebra.vector[row] * orbit.scale[i]
