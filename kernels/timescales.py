"""How a step compares with the model's own rates: too short to afford, or too long to trust."""

import math

import numpy as np

from .arrays import Constants, Flags, Floats, Vector
from .bank import Bank
from .newton import leading_rate
from .options import kernel
from .problem import Problem, is_absent, linearise, set_free

# E-foldings of the fastest decay in one explicit step: one chosen for accuracy would span fewer.
HELD_BY_DECAY = 1.0
# Steps, for each variable: an implicit run is looked at so often, at a fraction of their cost.
_STEPS_BETWEEN_LOOKS = 16
# Radians in one step: an implicit method damps a faster oscillation, even one that grows.
_DAMPED_TURN = 2.0
# E-foldings in one step: the same, for two growths at once. The stepper itself notices one.
_DAMPED_GROWTH = 25.0
# E-foldings in one step: a slower growth comes to little between two looks.
_LEAST_GROWTH = 1e-3


@kernel
def fastest_decay(
    problem: Problem, constants: Constants, state: Floats, scale: Vector, time: float, absent: Flags
) -> float:
    """The eigenvalues are left in the algebra. NaN if there are none."""
    linearise(problem, constants, state, scale, time)
    set_free(problem, absent, -1)
    if math.isnan(leading_rate(problem)):
        return math.nan
    algebra, fastest = problem.scratch.algebra, 0.0
    for row in range(algebra.size):
        fastest = max(fastest, -algebra.real[row])
    return fastest


@kernel
def decay_in_lane(problem: Problem, constants: Constants, bank: Bank, lane: int) -> float:
    """`fastest_decay` where the lane is now."""
    scratch = problem.scratch
    for i in range(problem.variables):
        scratch.point[i] = bank.state[i, lane]
        scratch.scale[i] = bank.scale[i, lane] / problem.error_floor[i]
        scratch.left_out[i] = problem.is_passive[i] or is_absent(problem, scratch.point, i)
    time = bank.time[lane]
    return fastest_decay(problem, constants, scratch.point, scratch.scale, time, scratch.left_out)


@kernel
def next_look(problem: Problem, steps: float) -> float:
    """The first count after `steps` at which an implicit run is to be looked at."""
    interval = _STEPS_BETWEEN_LOOKS * problem.variables
    return (np.floor(steps / interval) + 1) * interval


@kernel
def honest_step(problem: Problem, bank: Bank, lane: int) -> float:
    """After `decay_in_lane`: if its steps damp something that grows, one that would not.

    Otherwise infinity. Error control cannot see this while the motion is below the tolerance, as
    it is after a slow passage through a Hopf point.
    """
    algebra, longest = problem.scratch.algebra, math.inf
    step = min(bank.step[lane], bank.last_step[lane])
    for row in range(algebra.size):
        growth, turn = algebra.real[row] * step, abs(algebra.imaginary[row]) * step
        if growth > _DAMPED_GROWTH or (growth > _LEAST_GROWTH and turn > _DAMPED_TURN):
            longest = min(longest, 0.5 * step / np.hypot(growth, turn))
    return longest
