"""Maxima and crossings that a jump makes, for orbit diagrams."""

from ..arrays import Constants
from ..bank import Bank
from ..options import kernel
from ..problem import Problem, find_rates
from ..steppers.dense import AFTER_JUMP, evaluate, fit


@kernel
def peak_at_jump(problem: Problem, constants: Constants, bank: Bank, lane: int, i: int) -> float:
    """The fraction of the step at which variable i has one there, or -1."""
    scratch = problem.scratch
    fit(scratch.curve, bank, i, lane)
    before, slope, _ = evaluate(scratch.curve, 1.0)
    for j in range(problem.variables):
        scratch.point[j], scratch.scale[j] = bank.state[j, lane], 1.0
    find_rates(problem, constants, scratch.point, scratch.scale, bank.time[lane])
    rise, goes_on_rising = bank.state[i, lane] - before, scratch.rate[i] > 0
    if abs(rise) * bank.inverse_tolerance[lane] <= bank.scale[i, lane]:
        return 1.0 if slope > 0 > scratch.rate[i] else -1.0
    if rise < 0:
        return 1.0 if slope > 0 else -1.0
    return -1.0 if goes_on_rising else AFTER_JUMP
