"""The generated code of a model's events, and how to ask it.

It reads one state with its time, and one tangent of both. A *switch* is a comparison, or a `floor`,
in the condition of a reset: no condition changes unless the side of some switch does.
"""

from typing import Annotated

from ..arrays import ConstantByLane, Floats
from ..limits import LANES, MAX_EVENTS, MAX_SWITCHES, MAX_VARIABLES
from ..machine import call
from ..options import inlined, kernel
from ..structs import Array2, Struct

# What can be asked, and the rows of the answer:
#   WATCH         each event's condition; each switch's side; its argument; that one's tangent;
#                 and the largest tangent of a sine's or a cosine's argument
#   SCHEDULE      for each event, the time between its pulses; then its phase
#   JUMP + event  each variable afterwards; its tangent; its change, as integrated
WATCH, SCHEDULE, JUMP = range(3)
SIDE, ARGUMENT, SLOPE, TURNING = range(4)

# Of the time: two that differ by less are one instant, reckoned in two ways.
SAME_TIME = 2e-13

Question = Annotated[Array2[float], 2 * (MAX_VARIABLES + 1), LANES]
Answer = Annotated[Array2[float], MAX_EVENTS + 3 * max(MAX_SWITCHES, MAX_VARIABLES) + 1, LANES]


class EventCode(Struct):
    address: int
    variables: int
    constant_count: int
    count: int
    switches: int

    # Bit k is about event k.
    resets: int
    pulses: int
    at_start: int
    sees_trigger: int
    persistent: int
    changes: Annotated[Array2[bool], MAX_EVENTS, MAX_VARIABLES]

    # For one run at a time, whose lanes hold several of its states or tangents.
    question: Question
    answer: Answer
    constants: ConstantByLane


@inlined
def switch_row(code: EventCode, part: int, switch: int) -> int:
    return code.count + part * code.switches + switch


@inlined
def ask(code: EventCode, what: int) -> None:
    call(code.address, (code.question, code.answer, code.constants, code.question, what))


@kernel
def pose(code: EventCode, state: Floats, time: float) -> None:
    """The same state in every lane, with no tangent."""
    n = code.variables
    for i in range(n + 1):
        code.question[i, :] = state[i] if i < n else time
        code.question[n + 1 + i, :] = 0.0


@kernel
def truths(code: EventCode, answer: Answer, lane: int) -> int:
    """After WATCH: the events whose conditions hold."""
    bits = 0
    for event in range(code.count):
        bits |= int(abs(answer[event, lane]) > 0.0) << event
    return bits
