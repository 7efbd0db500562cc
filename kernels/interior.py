"""The start beside an equilibrium at which every species is present."""

import math

from .arrays import Constants, Floats, Vector, copy
from .newton import leading_rate, search
from .options import kernel
from .problem import Problem, is_absent, linearise, set_free, starting_scales
from .region import is_inside, move_inside

# Of each variable's size: far enough to leave an unstable point soon, and inside most basins.
_BESIDE = 0.005
# E-foldings of every density: the guesses for Newton's method, from the first start.
_GUESS_SHIFTS = (0.0, 1.5, -1.5)


@kernel
def _is_feasible(problem: Problem, point: Vector, scale: Vector) -> bool:
    lowest = math.inf
    for i in range(problem.variables):
        if problem.is_amount[i]:
            lowest = min(lowest, point[i])
    return lowest > 0 and is_inside(problem, point, scale)


@kernel
def found_interior_start(problem: Problem, constants: Constants, first_start: Floats) -> bool:
    """Leave it in `scratch.guess`, beside a stable equilibrium if possible."""
    n, scratch, was_found = problem.variables, problem.scratch, False
    point, scale = scratch.point, scratch.scale
    for shift in _GUESS_SHIFTS:
        copy(first_start, point, n)
        for i in range(n):
            scratch.dying[i] = is_absent(problem, first_start, i) or problem.is_passive[i]
            if problem.is_population[i]:
                point[i] += shift
        starting_scales(problem, point, scale)
        set_free(problem, scratch.dying, -1)
        if search(problem, constants, point, scale) and _is_feasible(problem, point, scale):
            for i in range(n):
                size = point[i] if problem.is_amount[i] else scale[i]
                nudge = 0.0 if problem.is_passive[i] else _BESIDE * size * math.cos(2.0 * i)
                scratch.guess[i] = point[i] + nudge
            move_inside(problem, scratch.guess, _BESIDE)
            linearise(problem, constants, point, scale, 0.0)
            if leading_rate(problem) < 0:
                return True
            was_found = True
    return was_found
