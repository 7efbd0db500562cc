"""Stiffness: a fast decay, not the motion, sets the step, while the orbit goes round slowly.

Such a run moves to the implicit stepper if there is one, and back when that no longer pays.
"""

import math

from ...bank import Bank
from ...options import kernel
from ...problem import Problem
from ...structs import Struct
from ...timescales import HELD_BY_DECAY, decay_in_lane, fastest_decay, honest_step
from ..orbit import Orbit

# Steps for each return: an orbit that goes round in fewer can be afforded, stiff or not.
_SLOW_LOOP = 2000
# E-foldings of the fastest decay in one step: with more, it is a cause of the slowness.
_STABILITY_LIMITED = 0.3
# Steps for each return: with more, the implicit stepper is likely to be cheaper.
_WORTH_A_CHANGE = 400.0
# The same, where the cell's first start ended implicit: the others are likely to as well.
_WHEN_EXPECTED = 40.0
# E-foldings of the fastest decay in a mean implicit step: explicit steps can span as many.
_EXPLICIT_SPAN = 3.0
# E-foldings in one step: the high terms of even the least density then count.
_PLUNGE = 1e6
# Returns, or steps: a shorter window may lie within one jump of a relaxation cycle.
_WHOLE_LOOPS, _LONG_WINDOW = 2, 20_000
# Variables: beyond so many, an implicit step grows dearer beside an explicit one, in proportion.
_CHEAP_TO_SOLVE = 32.0
# Times the time before it: a window that ends so late is more than all the past.
_RACING = 2.0


class Stiffness(Struct):
    steps: float  # explicit ones, in the windows that were stiff
    is_implicit: bool
    was_implicit: bool  # at any time
    worth_a_change: float  # in steps for each return. It doubles whenever a change did not pay
    changed_at: float  # the count of steps at which it last turned implicit
    longest_step: float  # for the implicit stepper
    efoldings: float  # of the fastest decay, in this window's implicit steps
    looked_at: float  # the time up to which those are counted


@kernel
def _dearness(problem: Problem) -> float:
    return max(1.0, problem.variables / _CHEAP_TO_SOLVE)


@kernel
def reset_stiffness(problem: Problem, stiffness: Stiffness) -> None:
    stiffness.steps = stiffness.efoldings = stiffness.looked_at = stiffness.changed_at = 0.0
    stiffness.is_implicit = stiffness.was_implicit = not problem.has_explicit
    stiffness.worth_a_change, stiffness.longest_step = _WORTH_A_CHANGE, math.inf


@kernel
def expect_stiffness(stiffness: Stiffness) -> None:
    stiffness.worth_a_change = _WHEN_EXPECTED


@kernel
def limit_steps(stiffness: Stiffness, longest: float) -> None:
    stiffness.longest_step = longest


@kernel
def look_at_lane(
    problem: Problem, orbit: Orbit, stiffness: Stiffness, bank: Bank, lane: int, is_orbit: bool
) -> float:
    """For an implicit run. Returns `honest_step`. Passes and laps have clocks of their own."""
    decay = decay_in_lane(problem, orbit.constants, bank, lane)
    if math.isnan(decay):
        return math.inf
    if is_orbit:
        stiffness.efoldings += decay * (bank.time[lane] - stiffness.looked_at)
        stiffness.looked_at = bank.time[lane]
    return honest_step(problem, bank, lane)


@kernel
def _review_implicit(problem: Problem, stiffness: Stiffness, steps: float, returns: int) -> None:
    is_whole = returns >= _WHOLE_LOOPS or steps >= _LONG_WINDOW
    pays = stiffness.efoldings >= _EXPLICIT_SPAN * _dearness(problem) ** 2 * steps
    if problem.has_explicit and is_whole and not pays:
        stiffness.is_implicit = False
        stiffness.worth_a_change = 2 * max(stiffness.worth_a_change, _WORTH_A_CHANGE)
    stiffness.efoldings = 0.0


@kernel
def _plunges(problem: Problem, orbit: Orbit) -> bool:
    """After `linearise`: whether a population falls so fast that its series sets the step."""
    fall = 0.0
    for i in range(problem.variables):
        if problem.is_population[i] and not orbit.absent[i]:
            fall = max(fall, -problem.scratch.rate[i] * orbit.step)
    return fall > _PLUNGE


@kernel
def note_stiffness(problem: Problem, orbit: Orbit, stiffness: Stiffness) -> None:
    steps, returns = orbit.steps - orbit.window.steps, orbit.returns - orbit.window.returns
    if stiffness.is_implicit:
        _review_implicit(problem, stiffness, steps, returns)
        return
    worth_a_change = stiffness.worth_a_change * math.sqrt(_dearness(problem))
    if steps < (worth_a_change if problem.has_implicit else _SLOW_LOOP) * (1 + returns):
        return
    span = orbit.step * fastest_decay(
        problem, orbit.constants, orbit.state, orbit.scale, orbit.time, orbit.absent
    )
    if problem.has_implicit and (span > HELD_BY_DECAY or _plunges(problem, orbit)):
        stiffness.is_implicit = stiffness.was_implicit = True
        stiffness.looked_at, stiffness.changed_at = orbit.time, orbit.steps
    elif not problem.has_implicit and span > _STABILITY_LIMITED:
        stiffness.steps += steps


@kernel
def outruns_its_windows(orbit: Orbit, stiffness: Stiffness) -> bool:
    """Implicit steps can grow without limit, and one long window would hide all that happens."""
    is_new = orbit.steps == stiffness.changed_at
    return stiffness.is_implicit and (is_new or orbit.time > _RACING * orbit.window.time)
