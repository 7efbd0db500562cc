"""The maxima and minima in one pass round a cycle, and the loops that they make."""

from typing import Annotated

from ...arrays import Counts
from ...bank import Bank
from ...limits import MAX_VARIABLES
from ...options import kernel
from ...problem import Problem
from ...steppers.dense import before_jump, evaluate, fit, turning_point
from ...structs import Array2, Struct
from ..orbit import Orbit, width
from .section import Section, reach
from .shot import Shot, note_extreme

# Turns kept for a variable: one that has more is not counted.
MAX_TURNS = 1024

# Of the variable's range: a smaller wiggle is not a loop.
_PROMINENCE = 0.05
# Of the reach: a variable that moves less may only follow the others' error.
_OSCILLATES = 1e-3


class Turns(Struct):
    count: Counts
    # The first spare column takes those that do not fit; the rest keep rows off one cache set.
    values: Annotated[Array2[float], MAX_VARIABLES, MAX_TURNS + 8]


@kernel
def reset_turns(problem: Problem, turns: Turns) -> None:
    for i in range(problem.variables):
        turns.count[i] = 0


@kernel
def add_turn(turns: Turns, i: int, value: float) -> None:
    turns.values[i, min(turns.count[i], MAX_TURNS)] = value
    turns.count[i] += 1


@kernel
def note_turns(
    problem: Problem, shot: Shot, turns: Turns, bank: Bank, lane: int, until: float
) -> None:
    """Those in the last step, up to the fraction `until`."""
    curve = problem.scratch.curve
    for i in range(problem.variables):
        if bank.turned_in[i] >> lane & 1 and (problem.is_passive[i] or not shot.dying[i]):
            fit(curve, bank, i, lane)
            fraction = turning_point(curve)
            if fraction <= until:
                value = evaluate(curve, fraction)[0]
                note_extreme(shot, i, value)
                add_turn(turns, i, value)


@kernel
def note_jump(problem: Problem, turns: Turns, bank: Bank, lane: int) -> None:
    """Either of its ends may be a turn. Those that are not do no harm."""
    for i in range(problem.variables):
        add_turn(turns, i, before_jump(problem.scratch.curve, bank, i, lane))
        add_turn(turns, i, bank.state[i, lane])


@kernel
def _peaks(turns: Turns, i: int, threshold: float) -> int:
    values, count, top = turns.values[i], turns.count[i], 0
    for turn in range(count):
        if values[turn] > values[top]:
            top = turn
    peaks, direction, extreme = 0, -1.0, values[top]
    for turn in range(top + 1, top + count + 1):
        value = values[turn % count]
        if (value - extreme) * direction > 0:
            extreme = value
        elif abs(value - extreme) > threshold:
            peaks += direction < 0
            direction, extreme = -direction, value
    return peaks


@kernel
def count_loops(problem: Problem, orbit: Orbit, section: Section, shot: Shot, turns: Turns) -> int:
    """The fewest clear peaks of any oscillating survivor: fast ripples ride on slow loops."""
    fewest = MAX_TURNS
    for i in range(problem.variables):
        span = width(shot.range, i)
        oscillates = span > _OSCILLATES * reach(section) * orbit.scale[i]
        if oscillates and not shot.dying[i] and 2 <= turns.count[i] <= MAX_TURNS:
            fewest = min(fewest, max(1, _peaks(turns, i, _PROMINENCE * span)))
    return shot.returns if problem.is_forced or fewest == MAX_TURNS else fewest
