"""The events of one instant in one lane, and how its tangents cross them.

A neighbouring orbit meets a switch a little later or earlier. Its tangent is slid along the flow to
that moment, carried through the jumps, and slid back along the new flow. This is the product with
the saltation matrix, which is never formed. The lanes hold the tangents, sixteen at a time.
"""

import math
from typing import Annotated

from ..arrays import PerLane, Vector
from ..bank import Bank, integral_row, tangent_row
from ..limits import ABSENT, LANES, LAST_DIGIT, MAX_EVENTS, MAX_STAGES, MAX_VARIABLES
from ..machine import call, lowest_bit
from ..options import kernel
from ..simd.lanes import spread
from ..structs import Array2, Array3, Struct
from .code import JUMP, SIDE, SLOPE, WATCH, EventCode, Question, ask, pose, switch_row, truths
from .watching import Watch, phase_of, slack_of, take_constants
from .zeros import Stages, keeps_its_tangent, mended

# Events at one instant: any more set each other off for ever.
_LONGEST_CASCADE = 1000
# Times the slack, and then again: how far before the end of the step its switch is looked for.
_FURTHER_BACK = 4.0
# Enough to get from the last digit to the whole step.
_MOST_LOOKS_BACK = 27


class Firing(Struct):
    stages: Stages
    slowness: float  # the inverse of the speed at which the switch is met
    incoming: Vector  # the flow there
    delay: PerLane  # of each tangent's orbit
    state: Vector  # before the instant
    before: Vector  # and after one jump
    after: Vector
    growth: Vector  # of absent populations, over the instant
    present: Question  # while an event reads an earlier state
    triggered: Annotated[Array3[float], MAX_EVENTS, 2 * (MAX_VARIABLES + 1), LANES]
    flow: Annotated[Array3[float], MAX_VARIABLES, MAX_STAGES, LANES]


@kernel
def _copy_question(code: EventCode, source: Array2[float], target: Array2[float]) -> None:
    for row in range(2 * code.variables + 2):
        target[row, :] = source[row, :]


@kernel
def _note_triggers(code: EventCode, firing: Firing, events: int) -> None:
    events &= code.sees_trigger
    while events:
        _copy_question(code, code.question, firing.triggered[lowest_bit(events)])
        events &= events - 1


@kernel
def _jump(code: EventCode, firing: Firing, event: int) -> None:
    n, question, answer, changes = code.variables, code.question, code.answer, code.changes[event]
    if code.sees_trigger >> event & 1:
        _copy_question(code, question, firing.present)
        _copy_question(code, firing.triggered[event], question)
    ask(code, JUMP + event)
    if code.sees_trigger >> event & 1:
        _copy_question(code, firing.present, question)
    for i in range(n):
        firing.before[i] = question[i, 0]
        firing.after[i] = answer[i, 0] if changes[i] else question[i, 0]
    for i in range(n):
        if changes[i] and keeps_its_tangent(firing.stages, firing.before, firing.after, i):
            question[i, :] = mended(firing.stages, firing.before, firing.after, i)
            firing.growth[i] += answer[2 * n + i, 0]
        elif changes[i]:
            question[i, :] = answer[i, :]
            question[n + 1 + i, :] = answer[n + i, :]


@kernel
def _cascade(code: EventCode, firing: Firing, queue: int, holding: int) -> bool:
    """The first in the queue goes next. False if there is no end."""
    _note_triggers(code, firing, queue)
    for _ in range(_LONGEST_CASCADE):
        _jump(code, firing, lowest_bit(queue))
        queue &= queue - 1
        if code.resets or code.persistent & queue != queue:
            ask(code, WATCH)
            now = truths(code, code.answer, 0)
            _note_triggers(code, firing, now & ~holding & code.resets)
            queue = (queue | now & ~holding & code.resets) & (now | code.persistent)
            holding = now
        if not queue:
            return True
    return False


@kernel
def _find_incoming(
    code: EventCode, firing: Firing, watch: Watch, bank: Bank, lane: int, switch: int
) -> None:
    """Just short of the switch, since a rate may change on the same one."""
    n, question, step = code.variables, code.question, bank.last_step[lane]
    side, back = switch_row(code, SIDE, switch), max(LAST_DIGIT, slack_of(bank, lane, step) / step)
    for _ in range(_MOST_LOOKS_BACK):
        back = min(1.0, _FURTHER_BACK * back)
        for i in range(n):
            firing.before[i] = bank.previous[i, lane] + (1 - back) * (
                firing.state[i] - bank.previous[i, lane]
            )
        pose(code, firing.before, 0.0)
        question[n, :] = phase_of(spread(bank.time[lane] - back * step), spread(bank.period[lane]))
        ask(code, WATCH)
        if code.answer[side, 0] == watch.before[side, lane] or not back < 1:
            break
    call(bank.field, (question, firing.flow, code.constants, question[n], 0, 1))
    for i in range(n):
        firing.incoming[i] = firing.flow[i, 0, 0] if firing.state[i] > 0.5 * ABSENT else 0.0
        question[n + 1 + i, :] = firing.incoming[i]
    question[2 * n + 1, :] = 1.0
    ask(code, WATCH)
    speed = code.answer[switch_row(code, SLOPE, switch), 0]
    firing.slowness = 1.0 / speed if abs(speed) > 0 else 0.0


@kernel
def _slide_to_switch(code: EventCode, firing: Firing, switch: int) -> None:
    n = code.variables
    ask(code, WATCH)
    delay = code.answer[switch_row(code, SLOPE, switch), :] * -firing.slowness
    for i in range(n):
        code.question[n + 1 + i, :] += delay * firing.incoming[i]
    code.question[2 * n + 1, :] = firing.delay[:] = delay


@kernel
def _slide_back(code: EventCode, firing: Firing, bank: Bank) -> None:
    n, question = code.variables, code.question
    call(bank.field, (question, firing.flow, code.constants, question[n], 0, 1))
    for i in range(n):
        if question[i, 0] > 0.5 * ABSENT:
            question[n + 1 + i, :] -= firing.delay[:] * firing.flow[i, 0, 0]


@kernel
def _keep(code: EventCode, firing: Firing, bank: Bank, lane: int) -> None:
    bit = 1 << lane
    for i in range(bank.variables):
        value = bank.state[i, lane] = code.question[i, 0]
        bank.low[i, lane] = min(bank.low[i, lane], value)
        bank.high[i, lane] = max(bank.high[i, lane], value)
        if firing.state[i] < 0.5 * ABSENT and bank.tangents:
            bank.state[integral_row(bank, i), lane] += firing.growth[i]
        if value < 0.5 * ABSENT < firing.state[i] and firing.stages.is_population[i]:
            bank.emptied |= bit
        if not abs(value) < math.inf:
            bank.failed |= bit
        if bank.has_floors and 0.5 * ABSENT < value < bank.floor[i]:
            bank.near_floor[i] |= bit
    bank.jumped |= bit


@kernel
def fire(
    code: EventCode, firing: Firing, watch: Watch, bank: Bank, lane: int, queue: int, switch: int
) -> None:
    """With `watch.after` for the lane as it is. `switch` set them off, or is -1 if time did."""
    n, holding = bank.variables, truths(code, watch.after, lane)
    take_constants(code, bank, lane)
    for i in range(n):
        firing.state[i] = bank.state[i, lane]
    if bank.tangents and switch >= 0:
        _find_incoming(code, firing, watch, bank, lane, switch)
    for first in range(0, max(bank.tangents, 1), LANES):
        count = min(LANES, bank.tangents - first)
        pose(code, firing.state, 0.0)
        code.question[n, :] = phase_of(spread(bank.time[lane]), spread(bank.period[lane]))
        for i in range(n):
            firing.growth[i] = 0.0
            for k in range(count):
                code.question[n + 1 + i, k] = bank.state[tangent_row(bank, first + k, i), lane]
        if count and switch >= 0:
            _slide_to_switch(code, firing, switch)
        if not _cascade(code, firing, queue, holding):
            bank.chatters |= 1 << lane
            bank.failed |= 1 << lane
        if count and switch >= 0:
            _slide_back(code, firing, bank)
        for i in range(n):
            for k in range(count):
                value = code.question[n + 1 + i, k] if bank.weight[i, lane] > 0 else 0.0
                bank.state[tangent_row(bank, first + k, i), lane] = value
    _keep(code, firing, bank, lane)
