"""The part of the state space in which a start may lie: signs, and sums of frequencies."""

import math

import numpy as np

from .arrays import Floats
from .options import kernel
from .problem import Problem, own_units

# Of a sum of frequencies: Newton's method meets it far better than this.
_ON_THE_FACE = 1e-7


@kernel
def _total(problem: Problem, point: Floats, bound: int) -> float:
    total = 0.0
    for i in range(problem.variables):
        if problem.bounds[bound, i]:
            total += own_units(problem, point[i], i)
    return total


@kernel
def is_inside(problem: Problem, point: Floats, scale: Floats) -> bool:
    for i in range(problem.variables):
        if problem.is_amount[i] and point[i] < -_ON_THE_FACE * scale[i]:
            return False
    for bound in range(problem.bound_count):
        lowest = 1 - _ON_THE_FACE if bound < problem.simplex_count else -math.inf
        if not lowest <= _total(problem, point, bound) <= 1 + _ON_THE_FACE:
            return False
    for circle in range(problem.circle_count):
        first = problem.visible + 2 * circle
        if not abs(np.hypot(point[first], point[first + 1]) - 1) < _ON_THE_FACE:
            return False
    return True


@kernel
def move_inside(problem: Problem, point: Floats, margin: float) -> None:
    """Scale frequencies onto their simplex, or to `margin` below their bound."""
    for bound in range(problem.bound_count - 1, -1, -1):
        total = _total(problem, point, bound)
        factor = 1 / total if bound < problem.simplex_count else min(1.0, (1 - margin) / total)
        for i in range(problem.variables):
            if problem.bounds[bound, i]:
                is_logarithm = problem.is_population[i]
                point[i] = point[i] + np.log(factor) if is_logarithm else point[i] * factor
