"""What resets ask of every verdict: that none of them lies between the orbit and its end."""

from enum import IntEnum

from ...arrays import Flags, Floats, copy
from ...events.conditions import events_holding, resets_around, resets_holding
from ...options import kernel
from ...problem import Problem
from ..orbit import Orbit
from .dying import REMOVAL

# Times the orbit's distance from a root: it may swing out so far on its way there.
_OVERSHOOT = 4.0
# Times the tolerance: the stepper's error could carry an orbit so far past a root.
_STRAYING = 100.0


class Clearance(IntEnum):
    CLEAR = 0
    NOT_YET = 1
    NONE = 2  # the root lies on the edge of a condition


@kernel
def clearance_of_root(
    problem: Problem, orbit: Orbit, root: Floats, dying: Flags, distance: float
) -> Clearance:
    """Whether the orbit, at this `distance`, will get there without another reset."""
    if not problem.events.resets:
        return Clearance.CLEAR
    constants, least = orbit.constants, _STRAYING * problem.tolerance
    holding = resets_holding(problem, constants, orbit.state, 0.0)
    somewhere, everywhere = resets_around(problem, constants, root, orbit.scale, least, dying)
    if somewhere & ~everywhere & ~holding:
        return Clearance.NONE
    if distance > least:
        radius = _OVERSHOOT * distance
        somewhere, everywhere = resets_around(problem, constants, root, orbit.scale, radius, dying)
    is_clear = somewhere == holding and (everywhere == holding or distance <= least)
    return Clearance.CLEAR if is_clear else Clearance.NOT_YET


@kernel
def no_reset_between(problem: Problem, orbit: Orbit, one: Floats, other: Floats) -> bool:
    before = resets_holding(problem, orbit.constants, one, 0.0)
    return resets_holding(problem, orbit.constants, other, 0.0) == before


@kernel
def _is_unnoticed(problem: Problem, orbit: Orbit, lowered: Floats) -> bool:
    now = events_holding(problem, orbit.constants, orbit.state, orbit.time)
    return events_holding(problem, orbit.constants, lowered, orbit.time) == now


@kernel
def deaths_go_unnoticed(problem: Problem, orbit: Orbit, dying: Flags) -> bool:
    """An event may restock a population once it is rare enough. Uses `scratch.guess`."""
    lowered = problem.scratch.guess
    for i in range(problem.variables):
        lowered[i] = orbit.state[i] - REMOVAL * (dying[i] and problem.is_population[i])
    return _is_unnoticed(problem, orbit, lowered)


@kernel
def death_goes_unnoticed(problem: Problem, orbit: Orbit, i: int) -> bool:
    """The same, for one population."""
    copy(orbit.state, problem.scratch.guess, problem.variables)
    problem.scratch.guess[i] -= REMOVAL
    return _is_unnoticed(problem, orbit, problem.scratch.guess)
