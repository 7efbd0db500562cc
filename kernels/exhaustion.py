"""A population that reaches 0 in finite time, or leaves it. Its logarithm has a pole there."""

import math

from .arrays import Constants, Floats, Vector
from .limits import ABSENT
from .options import kernel
from .problem import Problem, is_absent, linearise

# E-foldings in the time so far, at the present rate: the pole is a billionth of that time away.
_PLUNGE = 1e9
# Of that rate: how much it steepens with each e-folding. A plain decay, however fast, does not.
_STEEPENS = 0.01
# Per unit of time: beyond this rate its derivative can overflow.
_OVERFLOWING = 1e100
# Log densities: so low that any inflow shows; and low enough to begin from.
_DEEP, _TRACE = 500.0, -40.0


@kernel
def _plunges(problem: Problem, i: int, time: float) -> bool:
    """After `linearise`."""
    fall = -problem.scratch.rate[i]
    steepens = problem.scratch.jacobian[i, i] > _STEEPENS * fall
    return fall > _OVERFLOWING or (fall * time > _PLUNGE and steepens)


@kernel
def turns_negative(
    problem: Problem, constants: Constants, state: Floats, scale: Vector, time: float
) -> bool:
    """Whether one that was only guessed to keep its sign is on its way through 0."""
    is_linearised = False
    for i in range(problem.variables):
        if problem.is_fed[i] and not problem.may_run_out[i]:
            if not is_linearised:
                linearise(problem, constants, state, scale, time)
                is_linearised = True
            if _plunges(problem, i, time):
                return True
    return False


@kernel
def ran_out(
    problem: Problem, constants: Constants, state: Floats, scale: Vector, time: float
) -> bool:
    """Make absent those that have, and return whether there were any."""
    is_linearised, found = False, False
    for i in range(problem.variables):
        if problem.may_run_out[i] and not is_absent(problem, state, i):
            if not is_linearised:
                linearise(problem, constants, state, scale, time)
                is_linearised = True
            if _plunges(problem, i, time):
                state[i], found = ABSENT, True
    return found


@kernel
def came_back(
    problem: Problem, constants: Constants, state: Floats, scale: Vector, time: float
) -> bool:
    """Give a trace to those at 0 whose inflow now exceeds what is taken. True if there were any."""
    found = False
    for i in range(problem.variables):
        is_for_good = problem.floor[i] > -math.inf
        if problem.may_run_out[i] and is_absent(problem, state, i) and not is_for_good:
            state[i] = -_DEEP
            linearise(problem, constants, state, scale, time)
            is_fed = problem.scratch.rate[i] > _OVERFLOWING
            state[i], found = _TRACE if is_fed else ABSENT, found or is_fed
    return found


@kernel
def is_refilling(
    problem: Problem, constants: Constants, state: Floats, scale: Vector, time: float
) -> bool:
    """Whether an inflow has just reached an all but empty stage. Its logarithm then climbs for many
    steps in no time at all, which is no failure."""
    linearise(problem, constants, state, scale, time)
    for i in range(problem.variables):
        rise = problem.scratch.rate[i]
        if (
            problem.is_fed[i]
            and rise * time > _PLUNGE
            and problem.scratch.jacobian[i, i] < -0.5 * rise
        ):
            return True
    return False
