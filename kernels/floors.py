"""Extinction thresholds: where in a step a species falls below its floor, and its removal.

A floor is a log density. For a species of several variables, it is their total that counts.
"""

import math

import numpy as np

from .arrays import Floats
from .bank import Bank
from .limits import ABSENT
from .options import kernel
from .problem import Problem, is_absent
from .steppers.dense import AFTER_JUMP, fit, has_jumped, turning_point, value_at

# Halvings of the step: the time is then far more exact than the orbit.
_HALVINGS = 36


@kernel
def has_floor(problem: Problem, state: Floats, i: int) -> bool:
    """Whether it can still fall below one."""
    return problem.floor[i] > -math.inf and not is_absent(problem, state, i)


@kernel
def _is_member(problem: Problem, i: int, j: int) -> bool:
    return i == j or 0 < problem.species[i] == problem.species[j]


@kernel
def height(problem: Problem, levels: Floats, i: int) -> float:
    """The e-foldings by which the species of variable i lies above its floor."""
    if not problem.species[i]:
        return levels[i] - problem.floor[i]
    total = -math.inf
    for j in range(problem.variables):
        if _is_member(problem, i, j):
            total = np.logaddexp(total, levels[j])
    return total - problem.floor[i]


@kernel
def _is_below(problem: Problem, bank: Bank, lane: int, i: int, fraction: float) -> bool:
    levels, curve = problem.scratch.guess, problem.scratch.curve
    for j in range(problem.variables):
        if _is_member(problem, i, j):
            levels[j] = value_at(curve, bank, j, lane, fraction)
    return height(problem, levels, i) < 0


@kernel
def _fall_of(problem: Problem, bank: Bank, lane: int, i: int) -> float:
    above, below = 0.0, 1.0
    if not _is_below(problem, bank, lane, i, below):
        if not bank.turned_in[i] >> lane & 1:
            return math.inf
        fit(problem.scratch.curve, bank, i, lane)
        below = turning_point(problem.scratch.curve)
        if not _is_below(problem, bank, lane, i, below):
            return math.inf
    for _ in range(_HALVINGS):
        middle = 0.5 * (above + below)
        if _is_below(problem, bank, lane, i, middle):
            below = middle
        else:
            above = middle
    return below


@kernel
def first_fall(problem: Problem, bank: Bank, lane: int) -> float:
    """The fraction of the last step at which a species was first below its floor; or infinity."""
    first = math.inf
    for i in range(problem.variables):
        has_moved = bank.state[i, lane] != bank.previous[i, lane]
        if bank.near_floor[i] >> lane & 1 and has_moved:
            first = min(first, _fall_of(problem, bank, lane, i))
            if has_jumped(bank, lane) and _is_below(problem, bank, lane, i, AFTER_JUMP):
                first = min(first, AFTER_JUMP)
    return first


@kernel
def removed_the_fallen(problem: Problem, state: Floats, times: Floats, time: float) -> bool:
    """Make absent every species below its floor, and put `time` in its `times`."""
    fallen, found = problem.scratch.left_out, False
    for i in range(problem.variables):
        fallen[i] = has_floor(problem, state, i) and height(problem, state, i) < 0
    for i in range(problem.variables):
        if fallen[i]:
            state[i], times[i], found = ABSENT, time, True
    return found
