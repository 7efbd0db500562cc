"""The switches before and after a step, and where in the step the first one changed sides."""

import math
from typing import Annotated

from ..arrays import PerLane
from ..bank import Bank
from ..limits import LANES, LAST_DIGIT, MAX_STAGES, MAX_VARIABLES, TINY
from ..machine import call, lowest_bit
from ..options import inlined, kernel
from ..simd.lanes import Lanes, floor, lane_bits, maximum, minimum, spread, where
from ..steppers.dense import Curve, fit
from ..structs import Array1, Array3, Struct
from .code import (
    ARGUMENT,
    SAME_TIME,
    SIDE,
    SLOPE,
    TURNING,
    WATCH,
    Answer,
    EventCode,
    ask,
    switch_row,
)

# Of the tolerance and the step: how far past its switch a reset may happen.
_SLACK = 0.25
# Last digits of the time: no step can aim better.
_ROUNDING = 4.0
# Rounds, each of which narrows the search sixteenfold: enough for the last digit.
_MOST_ROUNDS = 16
# The same, eightfold, towards a switch that was only approached. A briefer visit is not seen.
_HIDDEN_ROUNDS = 10
# Radians in one step: a sum of sines then turns at most once.
_MOST_TURN = 0.25
# Of a period: phases run from minus this. Nothing is likely to switch just there.
_CUT = 0.381966


class Watch(Struct):
    before: Answer
    after: Answer
    flow: Annotated[Array3[float], MAX_VARIABLES, MAX_STAGES, LANES]
    fractions: PerLane
    curves: Annotated[Array1[Curve], MAX_VARIABLES]


@inlined
def phase_of(time: Lanes, period: Lanes) -> Lanes:
    """Every whole period is exactly 0, or rounding would put a reset now before it, now after."""
    phase = time - period * floor(time / period + _CUT)
    return where(period > 0.0, where(abs(phase) <= SAME_TIME * time, 0.0, phase), time)


@inlined
def longest_for_conditions(code: EventCode, watch: Watch) -> Lanes:
    """No stepper knows of a sine that stands only in a condition."""
    return _MOST_TURN / (watch.before[switch_row(code, TURNING, 0), :] + TINY)


@inlined
def look(code: EventCode, watch: Watch, bank: Bank, answer: Answer) -> None:
    """In every lane, with the flow as the tangent: the slopes are then rates."""
    n, question = bank.variables, code.question
    if code.switches:
        call(bank.field, (bank.state, watch.flow, bank.constants, bank.time, 0, bank.occupied))
    for i in range(n):
        question[i, :] = bank.state[i, :]
        question[n + 1 + i, :] = watch.flow[i, 0, :]
    question[n, :] = phase_of(bank.time[:], bank.period[:])
    question[2 * n + 1, :] = 1.0
    call(code.address, (question, answer, bank.constants, question, WATCH))


@inlined
def switched(code: EventCode, watch: Watch, switch: int) -> int:
    """The lanes in which it changed sides."""
    row = switch_row(code, SIDE, switch)
    return lane_bits(abs(watch.after[row, :] - watch.before[row, :]) > 0.0)


@inlined
def approached(code: EventCode, watch: Watch, bank: Bank, switch: int) -> int:
    """The lanes in which it came near enough, and turned back, to have been crossed twice."""
    argument, slope = switch_row(code, ARGUMENT, switch), switch_row(code, SLOPE, switch)
    first, last = watch.before[argument, :], watch.after[argument, :]
    towards, away = watch.before[slope, :], watch.after[slope, :]
    reach = maximum(abs(towards), abs(away)) * bank.last_step[:]
    turned = (first * towards < 0.0) & (last * away > 0.0)
    return lane_bits(turned & (minimum(abs(first), abs(last)) < reach))


@kernel
def slack_of(bank: Bank, lane: int, step: float) -> float:
    exact = _SLACK * step / bank.inverse_tolerance[lane]
    return bank.slack[lane] * max(
        exact, _ROUNDING * LAST_DIGIT * (abs(bank.time[lane]) + bank.period[lane])
    )


@kernel
def ends_on_its_switches(code: EventCode, watch: Watch, bank: Bank, lane: int) -> bool:
    """For a step that was aimed: whether all that changed sides did so within the slack."""
    slack, found = slack_of(bank, lane, bank.last_step[lane]), False
    for switch in range(code.switches):
        if switched(code, watch, switch) >> lane & 1:
            past = watch.after[switch_row(code, ARGUMENT, switch), lane]
            speed = watch.after[switch_row(code, SLOPE, switch), lane]
            if not abs(past) <= slack * abs(speed):
                return False
            found = True
    return found


@kernel
def take_constants(code: EventCode, bank: Bank, lane: int) -> None:
    for j in range(code.constant_count):
        code.constants[j, :] = bank.constants[j, lane]


@kernel
def _sample(code: EventCode, watch: Watch, bank: Bank, lane: int, began: float) -> int:
    """Watch the step at `fractions`. Returns those at which a side is not the one before it."""
    fractions, changed = watch.fractions[:], 0
    times = began + fractions * bank.last_step[lane]
    for i in range(bank.variables):
        curve, value = watch.curves[i], spread(0.0)
        for power in range(curve.degree, -1, -1):
            value = value * (fractions * curve.unit) + curve.terms[power]
        code.question[i, :] = value
    code.question[bank.variables, :] = phase_of(times, spread(bank.period[lane]))
    ask(code, WATCH)
    for switch in range(code.switches):
        row = switch_row(code, SIDE, switch)
        changed |= lane_bits(abs(code.answer[row, :] - watch.before[row, lane]) > 0.0)
    return changed


@kernel
def _nearest_sample(code: EventCode, switch: int) -> int:
    distances, nearest = code.answer[switch_row(code, ARGUMENT, switch)], 0
    for sample in range(LANES):
        if abs(distances[sample]) < abs(distances[nearest]):
            nearest = sample
    return nearest


@kernel
def first_switch(
    code: EventCode, watch: Watch, bank: Bank, lane: int, began: float, hidden: int
) -> float:
    """The fraction of the last step just past it, or infinity. The lanes search side by side.

    `hidden` is a switch that was only approached, or -1.
    """
    take_constants(code, bank, lane)
    for i in range(bank.variables):
        fit(watch.curves[i], bank, i, lane)
    left, right, is_found, step = 0.0, 1.0, False, bank.last_step[lane]
    for turn in range(_MOST_ROUNDS + _HIDDEN_ROUNDS):
        gap = (right - left) / LANES
        for sample in range(LANES):
            watch.fractions[sample] = right - (LANES - 1 - sample) * gap
        changed = _sample(code, watch, bank, lane, began)
        if changed:
            right, is_found = watch.fractions[lowest_bit(changed)], True
            left = right - gap
            if 4 * gap * step < slack_of(bank, lane, right * step):
                break
        elif is_found or hidden < 0 or turn >= _HIDDEN_ROUNDS:
            break
        else:
            nearest = watch.fractions[_nearest_sample(code, hidden)]
            left, right = nearest - gap, min(nearest + gap, 1.0)
    return right if is_found else math.inf
