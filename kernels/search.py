"""The search for stable equilibria that a cell's starts have missed. The judge confirms each."""

from typing import Annotated

from .arrays import Constants, Floats, Vector, copy
from .codes import Dynamics
from .events.conditions import resets_holding
from .groups import growth_when_rare
from .judge.rules.attractors import Attractors
from .judge.rules.dying import REMOVAL
from .limits import MAX_GUESSES, MAX_VARIABLES
from .newton import NEUTRAL_RATE, balance_stages, leading_rate, search
from .options import kernel
from .problem import Problem, fastest_rate, is_absent, linearise, set_free, starting_scales
from .region import is_inside
from .structs import Array2, Struct

# Of the scales: a root this near a known equilibrium is that one.
_SAME_ROOT = 1e-4
# E-foldings below the first start: where a population that the root lacks is started.
_RARE = 20.0


class Guesses(Struct):
    """For Newton's method. The populations that a guess lacks are at ABSENT."""

    count: int
    states: Annotated[Array2[float], MAX_GUESSES, MAX_VARIABLES]


@kernel
def _is_known(problem: Problem, attractors: Attractors, point: Vector, scale: Vector) -> bool:
    for index in range(attractors.count):
        known = attractors.found[index]
        is_same = known.dynamics == Dynamics.EQUILIBRIUM
        for i in range(problem.variables):
            if is_absent(problem, point, i):
                is_same &= not known.survives[i]
            elif not problem.is_passive[i]:
                is_same &= abs(known.low[i] - point[i]) < _SAME_ROOT * scale[i]
        if is_same:
            return True
    return False


@kernel
def _is_stable(problem: Problem, constants: Constants, first_start: Floats) -> bool:
    """For the root in `scratch.point`, with `scratch.dying` marking what it lacks."""
    scratch = problem.scratch
    copy(scratch.point, scratch.guess, problem.variables)
    for i in range(problem.variables):
        if is_absent(problem, scratch.point, i) and not is_absent(problem, first_start, i):
            scratch.guess[i] = first_start[i] - REMOVAL
    linearise(problem, constants, scratch.guess, scratch.scale, 0.0)
    for i in range(problem.variables):
        is_rare = is_absent(problem, scratch.point, i) and not is_absent(problem, first_start, i)
        if is_rare and not growth_when_rare(problem, scratch.dying, i) < 0:
            return False
    set_free(problem, scratch.dying, -1)
    neutral, lasting = NEUTRAL_RATE * fastest_rate(problem), 0
    if not leading_rate(problem) <= neutral:
        return False
    for row in range(scratch.algebra.size):
        lasting += scratch.algebra.real[row] >= -neutral
    return lasting <= problem.totals


@kernel
def found_new_root(
    problem: Problem, constants: Constants, guess: Floats, first_start: Floats, known: Attractors
) -> bool:
    """Whether `guess` leads to a stable one, inside the region. A start on it is left in
    `scratch.point`. What the first start lacks stays absent."""
    scratch = problem.scratch
    point, scale = scratch.point, scratch.scale
    for i in range(problem.variables):
        scratch.dying[i] = is_absent(problem, guess, i) or problem.is_passive[i]
        point[i] = first_start[i] if problem.is_passive[i] else guess[i]
        if is_absent(problem, first_start, i) and i < problem.visible and not scratch.dying[i]:
            return False
    starting_scales(problem, point, scale)
    set_free(problem, scratch.dying, -1)
    balance_stages(problem, constants, point, scale)
    if not (search(problem, constants, point, scale) and is_inside(problem, point, scale)):
        return False
    for row in range(scratch.algebra.size if problem.is_discrete else 0):
        if not abs(scratch.rate[scratch.free[row]]) < _SAME_ROOT:  # Newton knows of no `mod`.
            return False
    if _is_known(problem, known, point, scale) or not _is_stable(problem, constants, first_start):
        return False
    for i in range(problem.variables):
        if is_absent(problem, point, i):
            point[i] = first_start[i] - _RARE
    # Beyond a reset that the first start has still to meet, no orbit of the model comes.
    beyond = resets_holding(problem, constants, point, 0.0)
    return not beyond & ~resets_holding(problem, constants, first_start, 0.0)
