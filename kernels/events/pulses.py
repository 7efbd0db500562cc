"""When each lane's pulses are due. That follows from its time alone."""

import math
from typing import Annotated

from ..bank import Bank
from ..limits import LANES, MAX_EVENTS
from ..machine import call, lowest_bit
from ..options import inlined
from ..simd.lanes import Lanes, floor, lane_bits, minimum, spread, where
from ..structs import Array2, Struct
from .code import SAME_TIME, SCHEDULE, Answer, EventCode

# Of the time between pulses: tells just before t = 0 from just after.
_NO_TIME = 1e-30


class Pulses(Struct):
    next: Annotated[Array2[float], MAX_EVENTS, LANES]
    schedule: Answer


@inlined
def read_schedule(code: EventCode, pulses: Pulses, bank: Bank) -> None:
    call(code.address, (code.question, pulses.schedule, bank.constants, code.question, SCHEDULE))


@inlined
def _margin(code: EventCode, pulses: Pulses, bank: Bank, event: int) -> Lanes:
    every, phase = pulses.schedule[event, :], pulses.schedule[code.count + event, :]
    return SAME_TIME * (abs(bank.time[:]) + abs(phase)) + _NO_TIME * every


@inlined
def plan_pulses(code: EventCode, pulses: Pulses, bank: Bank, side: float) -> Lanes:
    """The first after the present instant; or with a `side` of -1, from it on."""
    pending, first = code.pulses, spread(math.inf)
    while pending:
        event = lowest_bit(pending)
        pending &= pending - 1
        every, phase = pulses.schedule[event, :], pulses.schedule[code.count + event, :]
        since = bank.time[:] - phase + side * _margin(code, pulses, bank, event)
        pulse = where(every > 0.0, phase + every * (floor(since / every) + 1.0), math.inf)
        pulses.next[event, :] = pulse
        first = minimum(first, pulse)
    return first


@inlined
def lanes_due(code: EventCode, pulses: Pulses, bank: Bank, event: int) -> int:
    return lane_bits(pulses.next[event, :] <= bank.time[:] + _margin(code, pulses, bank, event))
