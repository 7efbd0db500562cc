"""The points of an orbit diagram: peaks, crossings of a level, or the states after jumps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Constants
from .bank import Bank
from .options import kernel
from .problem import Problem, find_rates
from .steppers.dense import (
    AFTER_JUMP,
    before_jump,
    crossing,
    evaluate,
    fit,
    has_jumped,
    turning_point,
)

# Values of `Events.direction`; +1 and -1 are crossings upwards and downwards.
MAXIMA, JUMPS = 0, 2


class Events(NamedTuple):
    variable: int
    direction: int
    level: NDArray[np.float64]  # orbit
    states: NDArray[np.float64]  # orbit, event, variable; an orbit ends with its last, if any


@kernel
def _peak_at_jump(problem: Problem, constants: Constants, bank: Bank, lane: int, i: int) -> float:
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


@kernel
def event_in_last_step(
    problem: Problem, constants: Constants, events: Events, orbit: int, bank: Bank, lane: int
) -> float:
    """Where in the step it happened, or -1. `constants` are the lane's, if it has jumped."""
    i, curve, jumped = events.variable, problem.scratch.curve, has_jumped(bank, lane)
    if events.direction == JUMPS:
        return AFTER_JUMP if jumped else -1.0
    before, now = bank.previous[i, lane], before_jump(curve, bank, i, lane)
    if before == now and not jumped:  # a rejected step
        return -1.0
    fit(curve, bank, i, lane)
    if events.direction == MAXIMA:
        if curve.terms[1] > 0 >= evaluate(curve, 1.0)[1]:
            return turning_point(curve)
        return _peak_at_jump(problem, constants, bank, lane, i) if jumped else -1.0
    level, direction = events.level[orbit], events.direction
    if (before - level) * direction < 0 <= (now - level) * direction:
        return crossing(curve, level, now)
    leaps_across = (now - level) * direction < 0 <= (bank.state[i, lane] - level) * direction
    return AFTER_JUMP if leaps_across else -1.0
