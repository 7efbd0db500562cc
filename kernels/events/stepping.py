"""`advance` for a model with events: the bank's own stepper, one attempt at a time.

A step lands on each pulse. One that passes a switch is taken back, and taken again to end just
past it, so a reset has the accuracy of the step and not of its interpolant. A lane's state is
always that after the events of its time, so a run can leave its lane after any attempt.
"""

import math

from ..arrays import PerLane, VariableByLane
from ..bank import Bank, bank_at, integral_row
from ..limits import LOG_DENSITY_CLAMP, TINY
from ..machine import call, lowest_bit
from ..options import inlined, kernel
from ..simd.lanes import Lanes, lane_bits, maximum, minimum, spread, where
from ..structs import Struct, pointer_to
from .chatter import note_resets
from .code import SLOPE, TURNING, EventCode, switch_row, truths
from .firing import Firing, fire
from .pulses import Pulses, lanes_due, plan_pulses, read_schedule
from .watching import (
    Watch,
    approached,
    ends_on_its_switches,
    first_switch,
    longest_for_conditions,
    look,
    slack_of,
    switched,
)

# Times the slack, after each aim that fell short.
_MORE_SLACK = 2.0
# E-foldings: of a density in one step, for its mean; and below its peak, where that is not felt.
_MOST_CHANGE, _TOO_LOW_TO_COUNT = 0.7, 20.0


class Events(Struct):
    advance: int  # the stepper's own

    # As they were before the attempt.
    time: PerLane
    step: PerLane
    longest_step: PerLane
    deadline: PerLane
    alarm: PerLane
    low: VariableByLane
    high: VariableByLane
    doublings: VariableByLane

    pulses: Pulses
    watch: Watch
    firing: Firing
    code: EventCode


events_at = pointer_to(Events)


@inlined
def _longest_for_means(events: Events, bank: Bank) -> Lanes:
    """No stepper controls the error of an integral, and between jumps a logarithm may be a line."""
    flow, longest = events.watch.flow, spread(math.inf)
    call(bank.field, (bank.state, flow, bank.constants, bank.time, 0, bank.occupied))
    for i in range(bank.variables):
        if events.firing.stages.is_population[i]:
            value = bank.state[i, :]
            change = maximum(bank.high[i, :] - value - _TOO_LOW_TO_COUNT, _MOST_CHANGE)
            step = change / (abs(flow[i, 0, :]) + TINY)
            longest = where((value > -LOG_DENSITY_CLAMP) & (step < longest), step, longest)
    return longest


@inlined
def _attempt(events: Events, bank: Bank) -> None:
    for i in range(bank.variables if events.code.switches else 0):
        events.low[i, :], events.high[i, :] = bank.low[i, :], bank.high[i, :]
        events.doublings[i, :] = bank.doublings[i, :]
    events.time[:], events.step[:] = bank.time[:], bank.step[:]
    events.deadline[:], events.alarm[:] = bank.deadline[:], bank.alarm[:]
    pulse = plan_pulses(events.code, events.pulses, bank, 1.0)
    bank.deadline[:] = minimum(minimum(bank.deadline[:], bank.aim[:]), pulse)
    bank.alarm[:] = 0.0
    events.longest_step[:] = bank.longest_step[:]
    if events.code.switches:
        longest = longest_for_conditions(events.code, events.watch)
        bank.longest_step[:] = where(longest < bank.longest_step[:], longest, bank.longest_step[:])
    if bank.keeps_means:
        bank.longest_step[:] = minimum(bank.longest_step[:], _longest_for_means(events, bank))
    call(events.advance, (bank,))
    bank.longest_step[:] = events.longest_step[:]
    bank.deadline[:], bank.alarm[:] = events.deadline[:], events.alarm[:]
    # A variable may come back up by a jump alone, so a section counts in both directions.
    for i in range(bank.variables):
        level = bank.level[i, :]
        bank.crossed |= lane_bits((bank.previous[i, :] > level) & (bank.state[i, :] <= level))


@kernel
def _forget_rates(bank: Bank, lane: int) -> None:
    for row in range(integral_row(bank, bank.variables) if bank.tangents else bank.variables):
        bank.rate[row, lane] = 0.0
    bank.knows_rate[lane] = 0.0


@kernel
def _take_back(events: Events, bank: Bank, lane: int) -> None:
    for row in range(integral_row(bank, bank.variables) if bank.tangents else bank.variables):
        bank.state[row, lane] = bank.previous[row, lane]
    for i in range(bank.variables):
        bank.low[i, lane], bank.high[i, lane] = events.low[i, lane], events.high[i, lane]
        bank.doublings[i, lane] = events.doublings[i, lane]
        bank.near_floor[i] &= ~(1 << lane)
    bank.time[lane], bank.step[lane] = events.time[lane], events.step[lane]
    bank.crossed &= ~(1 << lane)
    bank.turned &= ~(1 << lane)
    _forget_rates(bank, lane)


@kernel
def _passed_a_switch(events: Events, bank: Bank, lane: int) -> bool:
    """By more than the slack. The step has then been taken back, and the next one aimed."""
    code, watch, began, step = events.code, events.watch, events.time[lane], bank.last_step[lane]
    if bank.time[lane] >= bank.aim[lane] and ends_on_its_switches(code, watch, bank, lane):
        return False
    fraction = first_switch(code, watch, bank, lane, began, -1)
    for switch in range(code.switches):
        if approached(code, watch, bank, switch) >> lane & 1:
            fraction = min(fraction, first_switch(code, watch, bank, lane, began, switch))
    slack = slack_of(bank, lane, fraction * step)
    if not (1.0 - fraction) * step > slack:
        return False
    _take_back(events, bank, lane)
    bank.aim[lane] = began + (fraction * step + 0.5 * slack)
    return True


@kernel
def _moving_switch(events: Events, lane: int) -> int:
    """The innermost that changed sides: those round it only follow."""
    code, watch = events.code, events.watch
    for switch in range(code.switches):
        row = switch_row(code, SLOPE, switch)
        moves = abs(watch.before[row, lane]) > 0 or abs(watch.after[row, lane]) > 0
        if switched(code, watch, switch) >> lane & 1 and moves:
            return switch
    return -1


@kernel
def _fire_those_due(events: Events, bank: Bank, lane: int, held: int, allowed: int) -> None:
    """`held` are the events whose conditions were true before."""
    code, due = events.code, events.code.resets & ~held
    for event in range(code.count):
        if code.pulses >> event & 1:
            due |= (lanes_due(code, events.pulses, bank, event) >> lane & 1) << event
    due &= truths(code, events.watch.after, lane) & allowed
    if not due:
        return
    switch = _moving_switch(events, lane) if due & code.resets else -1
    fire(code, events.firing, events.watch, bank, lane, due, switch)
    _forget_rates(bank, lane)
    if due & code.resets:
        note_resets(bank, lane, due & code.resets)


@kernel
def _fire_those_owed(events: Events, bank: Bank) -> None:
    """No step leads to these: they come with the start, or with the removal of a species."""
    code, pending = events.code, bank.is_owed & bank.occupied
    look(code, events.watch, bank, events.watch.before)
    look(code, events.watch, bank, events.watch.after)
    plan_pulses(code, events.pulses, bank, -1.0)
    while pending:
        lane = lowest_bit(pending)
        _fire_those_due(events, bank, lane, 0, bank.owed[lane])
        pending &= pending - 1
    bank.is_owed = bank.jumped = 0


@inlined
def _after_attempt(events: Events, bank: Bank) -> int:
    """Returns the lanes that may no longer be where `watch.after` saw them."""
    code, watch, suspect, pulsed, pending = events.code, events.watch, 0, 0, events.code.pulses
    while pending:
        pulsed |= lanes_due(code, events.pulses, bank, lowest_bit(pending))
        pending &= pending - 1
    if code.switches or pulsed & bank.occupied:
        look(code, watch, bank, watch.after)
    for switch in range(code.switches):
        suspect |= switched(code, watch, switch) | approached(code, watch, bank, switch)
    arrived = lane_bits(bank.time[:] >= bank.aim[:])
    pending = touched = (suspect | pulsed | arrived) & bank.occupied
    while pending:
        lane = lowest_bit(pending)
        pending &= pending - 1
        if not (suspect >> lane & 1 and _passed_a_switch(events, bank, lane)):
            # A slow variable can fall short for ever, by its last digit.
            fell_short = (arrived & ~suspect) >> lane & 1
            bank.slack[lane] = _MORE_SLACK * bank.slack[lane] if fell_short else 1.0
            bank.aim[lane] = math.inf
            _fire_those_due(events, bank, lane, truths(code, watch.before, lane), -1)
    return touched


@inlined
def _needs_attention(bank: Bank) -> bool:
    lanes = lane_bits((bank.time[:] >= bank.deadline[:]) | (bank.steps[:] >= bank.alarm[:]))
    lanes |= bank.crossed | bank.turned | bank.emptied | bank.failed | bank.chatters
    for i in range(bank.variables if bank.has_floors else 0):
        lanes |= bank.near_floor[i]
    bank.attention = (lanes | (bank.jumped if bank.watches_turns else 0)) & bank.occupied
    return bank.attention != 0


def advance(address: int) -> None:
    bank = bank_at(address)
    events = events_at(bank.events)
    code, watch, is_stale = events.code, events.watch, True
    read_schedule(code, events.pulses, bank)
    bank.emptied = bank.failed = bank.chatters = 0
    if bank.is_owed:
        _fire_those_owed(events, bank)
    while True:
        bank.jumped = 0
        if is_stale and code.resets:
            look(code, watch, bank, watch.before)
        elif code.resets:
            for row in range(switch_row(code, TURNING, 1)):
                watch.before[row, :] = watch.after[row, :]
        _attempt(events, bank)
        is_stale = _after_attempt(events, bank) != 0 or not code.switches
        if _needs_attention(bank):
            return
