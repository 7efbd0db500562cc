"""A population that reaches 0 in finite time, or leaves it. Its logarithm has a pole there."""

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


@kernel
def ran_out(
    problem: Problem, constants: Constants, state: Floats, scale: Vector, time: float
) -> bool:
    """Make absent those that have, and return whether there were any."""
    scratch, is_linearised, found = problem.scratch, False, False
    for i in range(problem.variables):
        if problem.may_run_out[i] and not is_absent(problem, state, i):
            if not is_linearised:
                linearise(problem, constants, state, scale, time)
                is_linearised = True
            fall = -scratch.rate[i]
            steepens = scratch.jacobian[i, i] > _STEEPENS * fall
            if fall > _OVERFLOWING or (fall * time > _PLUNGE and steepens):
                state[i], found = ABSENT, True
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
