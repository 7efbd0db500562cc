"""A section that follows the orbit, and the latest returns to it.

The section is a level of one variable, crossed upwards. Maxima would need no level, but a
variable on a plateau has maxima made of rounding error. Under forcing, a return is a whole period.
"""

import math
from typing import Annotated

from ...arrays import Floats, Vector
from ...bank import Bank
from ...limits import MAX_VARIABLES
from ...options import kernel
from ...problem import Problem, find_rates
from ...steppers.dense import AFTER_JUMP, before_jump, crossing, fit, value_at
from ...structs import Array2, Struct
from ..orbit import Orbit, Range, width

# Returns remembered, a power of 2: the longest cycle that can be found has half as many.
MAX_RETURNS = 2048

# A tolerance: however rough the orbit, a cycle must close at this one. With a wider allowance for
# error, chaos would pass for periodic.
_LOOSEST_SHOT = 1e-8
# Times the tolerance: a smaller oscillation may be the ripple of the stepper's own error.
_RIPPLE = 300.0
# Of the reach: returns this close are one point, to the digits that a period is wanted.
_SAME_RETURN = 1e-5
# Times the tolerance: the error that the steps of one loop add up to.
_LOOP_ERROR = 30.0

# Of the variable's range: a level nearer its end may be missed by the next loop.
_MARGIN = 0.1
# Of the variable's range: how far from the middle a grazed section is moved, at most.
_SIDESTEP = 0.25
# Of the scale: an oscillation this small counts half, and beyond it steadiness counts, not size.
_AMPLE = 0.05

# Returns: after so many, the longest wait for one is known, and one can be overdue.
_FAMILIAR = 16
# Times that wait: room for the uneven loops of chaos.
_PATIENCE = 6.0


class Section(Struct):
    variable: int  # -1: none
    level: float
    amplitude: float  # of that variable, in units of its scale
    count: int
    last_steps: float  # at the latest return
    longest_wait: float  # between two returns, in steps
    overdue: float  # the count of steps by which the next return should have come
    times: Annotated[Floats, MAX_RETURNS]
    # The spare columns keep the rows off each other's cache sets.
    points: Annotated[Array2[float], MAX_VARIABLES, MAX_RETURNS + 8]


@kernel
def reset_section(section: Section) -> None:
    section.amplitude, section.longest_wait = 1.0, 0.0
    set_section(section, -1, 0.0)


@kernel
def set_section(section: Section, variable: int, level: float) -> None:
    section.variable, section.level = variable, level
    section.count, section.overdue = 0, math.inf


@kernel
def set_amplitude(section: Section, amplitude: float) -> None:
    section.amplitude = amplitude


@kernel
def wait_longer(section: Section) -> None:
    section.longest_wait *= 2


@kernel
def smallest_amplitude(problem: Problem) -> float:
    return _RIPPLE * problem.tolerance


@kernel
def shot_tolerance(problem: Problem) -> float:
    return min(problem.tolerance, _LOOSEST_SHOT)


@kernel
def reach(section: Section) -> float:
    """The unit for distances on the section: small cycles need proportionally small ones."""
    return min(1.0, section.amplitude)


@kernel
def noise(problem: Problem, section: Section) -> float:
    """The distance below which two returns are the same point."""
    error = _LOOP_ERROR * shot_tolerance(problem) * max(1.0, section.amplitude)
    return max(_SAME_RETURN * reach(section), error)


@kernel
def straddles(extent: Range, i: int, level: float) -> bool:
    return _MARGIN < (level - extent.low[i]) / width(extent, i) < 1 - _MARGIN


@kernel
def _section_among_resets(
    problem: Problem, orbit: Orbit, section: Section, is_grazed: bool
) -> tuple[int, float]:
    """The present one while it is being crossed; else one just ahead of the orbit.

    Only there is it sure that the flow crosses the level, and not just a jump.
    """
    is_crossed = section.count > 0 and section.last_steps > 0.5 * orbit.steps
    if is_crossed and not is_grazed:
        return section.variable, section.level
    find_rates(problem, orbit.constants, orbit.state, orbit.scale, orbit.time)
    best, best_score, best_level = -1, 0.0, 0.0
    for i in range(problem.variables):
        span, scale = width(orbit.recent, i), orbit.scale[i]
        ahead = _SIDESTEP * max(-span, min(problem.scratch.rate[i] * scale * orbit.step, span))
        if span < smallest_amplitude(problem) * scale or orbit.absent[i] or not abs(ahead) > 0:
            continue
        # One that only falls has left what it covered earlier.
        low = max(orbit.recent.low[i], orbit.earlier.low[i])
        high = min(orbit.recent.high[i], orbit.earlier.high[i])
        level = orbit.state[i] + ahead
        score = min(level - low, high - level) / (span + _AMPLE * scale)
        if score > best_score:
            best, best_score, best_level = i, score, level
    return best, best_level


@kernel
def choose_section(
    problem: Problem, orbit: Orbit, section: Section, is_grazed: bool, seed: int
) -> tuple[int, float]:
    """The present variable and level while the orbit straddles it; else the steadiest one's.

    A section that the orbit may graze gives way to one at a height that `seed` picks.
    """
    if problem.events.resets and not problem.is_forced:
        return _section_among_resets(problem, orbit, section, is_grazed)
    recent, earlier = orbit.recent, orbit.earlier
    best, best_score, level = -1, 0.0, 0.0
    height = 0.5 + (_SIDESTEP * math.sin(seed) if is_grazed else 0.0)
    for i in range(0 if problem.is_forced else problem.variables):
        span = width(recent, i)
        if span < smallest_amplitude(problem) * orbit.scale[i] or problem.is_passive[i]:
            continue
        if i == section.variable and straddles(recent, i, section.level) and not is_grazed:
            return i, section.level
        low, high = max(recent.low[i], earlier.low[i]), min(recent.high[i], earlier.high[i])
        union = max(recent.high[i], earlier.high[i]) - min(recent.low[i], earlier.low[i])
        overlap = (high - low) / orbit.scale[i]
        score = (high - low) / union * overlap / (overlap + _AMPLE)
        if overlap > 0 and score > best_score:
            best, best_score, level = i, score, low + height * (high - low)
    return best, level


@kernel
def locate_return(
    problem: Problem, section: Section, bank: Bank, lane: int, point: Vector
) -> float:
    """Put the lane's return in `point`; the result is where it lies in the last step."""
    variable, curve = section.variable, problem.scratch.curve
    fraction = AFTER_JUMP if problem.has_jumps else 1.0
    if not problem.is_forced:
        end = before_jump(curve, bank, variable, lane)
        fit(curve, bank, variable, lane)
        fraction = crossing(curve, section.level, end)
    for i in range(problem.variables):
        point[i] = section.level if i == variable else value_at(curve, bank, i, lane, fraction)
    return fraction


@kernel
def add_return(
    problem: Problem, section: Section, point: Vector, time: float, steps: float
) -> None:
    section.count += 1
    slot = slot_of(section, 0)
    section.times[slot] = time
    for i in range(problem.variables):
        section.points[i, slot] = point[i]
    if section.count > 1:
        section.longest_wait = max(section.longest_wait, steps - section.last_steps)
    section.last_steps = steps
    if section.count >= _FAMILIAR and not problem.is_forced:
        section.overdue = steps + _PATIENCE * section.longest_wait


@kernel
def add_iterates(section: Section, count: int, time: float, steps: float) -> None:
    """So many returns, one unit of time apart. The caller fills in their points."""
    section.count, section.last_steps = section.count + count, steps
    for ago in range(count):
        section.times[slot_of(section, ago)] = time - ago


@kernel
def slot_of(section: Section, ago: int) -> int:
    return (section.count - 1 - ago) & (MAX_RETURNS - 1)


@kernel
def longest_lag(section: Section) -> int:
    """The longest that fits twice into the returns remembered."""
    return (min(section.count, MAX_RETURNS) - 1) // 2
