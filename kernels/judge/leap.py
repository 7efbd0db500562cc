"""What the two kinds of leap share: a slow drift along one line, by the implicit Euler method.

Beside a bifurcation such a drift can outlast any budget of steps. On a line an orbit can only stop
or go on, so the method's damping, which would falsify an oscillation, changes no fate. A leap
decides no label: it brings the orbit to where a rule can.
"""

import math
from typing import Any

from ..codes import Status
from ..linalg import solve
from ..options import kernel
from ..problem import Problem
from .run import Run, Stage

# The furthest that a variable goes in one leap, in units of its scale or of a smaller amplitude.
HOP = 0.05
# In the drift, over one leap. So no leap passes a place where the drift stops.
MOST_CHANGE = 0.3
# A leap must save at least so many turns, or steps.
FEWEST_SAVED = 12.0

_ASIDE = 0.5  # how far a leap may be from the line of the drift

# By what its density does to any rate, a population is faint, or gone if it also falls.
_FAINT, _GONE = 1e-2, 1e-12
_FAINT_HOP = 0.5  # e-foldings

# Of the step budget. Bursts and intermittent chaos drift again and again, and each leap discards
# what was recorded of them.
_LEAPING_SHARE = 0.1


@kernel
def may_leap(problem: Problem, run: Run) -> bool:
    is_early = run.orbit.steps < _LEAPING_SHARE * problem.max_steps
    return bool(is_early and problem.early_exit and run.status == Status.NOT_COMPUTED)


@kernel
def longest_span(
    problem: Problem, run: Run, drift: Any, unit: float, hop: float
) -> tuple[float, float]:
    """After `linearise`: how soon a variable has made its hop, and the largest drift.

    Rates count as small or large over the time `unit`. Marks those gone in `run.dying`.
    """
    span, largest = math.inf, 0.0
    for j in range(problem.variables):
        effect = 0.0 if problem.is_population[j] else math.inf
        for i in range(problem.variables):
            effect = max(effect, abs(problem.jacobian[i, j]) * unit)
        run.dying[j] = run.absent[j] or (effect < _GONE and drift[j] < 0)
        if not run.dying[j]:
            span = min(span, (_FAINT_HOP if effect < _FAINT else hop) / abs(drift[j]))
            largest = max(largest, abs(drift[j]))
    return span, largest


@kernel
def follows_drift(problem: Problem, drift: Any, span: float, largest: float) -> bool:
    """Solve for the leap, with the algebra's matrix set. False until fast motions have died out."""
    algebra = problem.algebra
    for row in range(algebra.size):
        algebra.vector[row] = -drift[problem.free[row]]
    solve(algebra)
    for row in range(algebra.size):
        if not abs(algebra.vector[row] / span - drift[problem.free[row]]) < _ASIDE * largest:
            return False
    return True


@kernel
def leap(problem: Problem, run: Run, drift: Any, span: float) -> None:
    """Move the orbit as `follows_drift` found, and forget its statistics. The caller adds time."""
    state = run.orbit.state
    for i in range(problem.variables):
        state[i] += span * drift[i] if run.dying[i] else 0.0
    for row in range(problem.algebra.size):
        state[problem.free[row]] += problem.algebra.vector[row] * run.scale[problem.free[row]]
    run.section.periodic_since = math.inf
    run.window.returns, run.returns = run.window.returns - run.returns, 0
    run.record.count, run.record.is_paused, run.record.resumes = 0, False, 0.0
    run.stage = run.orbit_stage = Stage.EXPLORING
