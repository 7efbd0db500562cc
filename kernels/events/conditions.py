"""What the rules ask about events: would a reset notice this state, and what do the jumps feel?"""

from ..arrays import Constants, Flags, Floats, Vector
from ..limits import LANES
from ..options import kernel
from ..problem import Problem
from .code import JUMP, WATCH, EventCode, ask, pose, truths


@kernel
def _pose_with_constants(code: EventCode, constants: Constants, state: Floats, time: float) -> None:
    for j in range(code.constant_count):
        code.constants[j, :] = constants[j]
    pose(code, state, time)


@kernel
def events_holding(problem: Problem, constants: Constants, state: Floats, time: float) -> int:
    """Those whose conditions are true there."""
    code = problem.events
    if not code.count:
        return 0
    _pose_with_constants(code, constants, state, time)
    ask(code, WATCH)
    return truths(code, code.answer, 0)


@kernel
def resets_holding(problem: Problem, constants: Constants, state: Floats, time: float) -> int:
    resets = problem.events.resets
    return events_holding(problem, constants, state, time) & resets if resets else 0


@kernel
def resets_around(
    problem: Problem,
    constants: Constants,
    centre: Floats,
    scale: Vector,
    radius: float,
    kept: Flags,
) -> tuple[int, int]:
    """Those that hold somewhere, and those that hold everywhere, within `radius` of the scales.

    The `kept` variables stay as they are, and so do those that only events change.
    """
    code = problem.events
    somewhere = everywhere = resets_holding(problem, constants, centre, 0.0)
    for i in range(problem.variables):
        if not (kept[i] or problem.is_stepwise[i]):
            # The corners of the box lie within the diamond that these points span.
            reach = problem.variables * radius * scale[i]
            code.question[i, 0], code.question[i, 1] = centre[i] - reach, centre[i] + reach
            ask(code, WATCH)
            for side in range(2):
                holding = truths(code, code.answer, side) & code.resets
                somewhere, everywhere = somewhere | holding, everywhere & holding
            code.question[i, :] = centre[i]
    return somewhere, everywhere


@kernel
def add_effects_of_jumps(
    problem: Problem, constants: Constants, point: Floats, scale: Vector, interval: float
) -> None:
    """After `linearise`: add their derivatives, as if each were spread over the `interval`.

    A population may matter to others at the moment of breeding alone.
    """
    code, n = problem.events, problem.variables
    for first in range(0, n if code.count else 0, LANES):
        _pose_with_constants(code, constants, point, 0.0)
        columns = min(LANES, n - first)
        for lane in range(columns):
            code.question[n + 1 + first + lane, lane] = scale[first + lane]
        for event in range(code.count):
            ask(code, JUMP + event)
            for i in range(n):
                for lane in range(columns if code.changes[event, i] else 0):
                    effect = code.answer[n + i, lane] / scale[i] - (i == first + lane)
                    if effect == effect:
                        problem.scratch.jacobian[i, first + lane] += effect / interval
