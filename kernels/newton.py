"""Newton's method for equilibria of the free variables."""

import math
from typing import Any

from .linalg import eigenvalues, solve
from .options import kernel
from .problem import Problem, fastest_rate, linearise, restrict

# Shifts the Jacobian off singularity, so that a conserved quantity does not stop the method.
# Relative to the fastest rate; slower rates than this count as neutral.
NEUTRAL_RATE = 1e-8

CONVERGED_STEP = 1e-7

_SEARCH_STEPS = 40
_LARGEST_FALL, _LARGEST_RISE = -0.95, 19.0
_MOST_FALLS = 8


@kernel
def newton_step(problem: Problem, shift: float) -> float:
    """After `linearise`: leave the step in `algebra.vector`, and return its size."""
    algebra = problem.algebra
    restrict(problem, problem.jacobian, shift + 1e-300)
    for row in range(algebra.size):
        algebra.vector[row] = -problem.rate[problem.free[row]]
    return solve(algebra)


@kernel
def search(problem: Problem, constants: Any, point: Any, scale: Any) -> bool:
    """Move `point` to an equilibrium from far away, if one can be found.

    Populations step in density, not in its logarithm: rates per head are nearly linear in it.
    """
    algebra, falls = problem.algebra, 0
    for _ in range(_SEARCH_STEPS):
        linearise(problem, constants, point, scale, 0.0)
        size = newton_step(problem, 1e-14 * fastest_rate(problem))
        if size == math.inf:
            return False
        fell = False
        for row in range(algebra.size):
            i, change = problem.free[row], algebra.vector[row]
            if problem.is_population[i]:
                fell |= change < _LARGEST_FALL
                point[i] += math.log1p(min(max(change, _LARGEST_FALL), _LARGEST_RISE))
            else:
                point[i] += change * scale[i]
                scale[i] = max(scale[i], abs(point[i]))
        falls += fell
        if falls > _MOST_FALLS:
            return False
        if size < 1e-10:
            return True
    return False


@kernel
def leading_rate(problem: Problem) -> float:
    """After `linearise`: find the free block's eigenvalues, and return the largest real part."""
    algebra = problem.algebra
    restrict(problem, problem.jacobian, 0.0)
    if not eigenvalues(algebra):
        return math.nan
    leading = -math.inf
    for row in range(algebra.size):
        leading = max(leading, algebra.real[row])
    return leading
