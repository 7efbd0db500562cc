"""A bank: lanes that step together, each with its own run, time and step size.

With n variables and k tangents, the rows of a bank are the state (populations as logarithms),
then each tangent, then the time integral of each variable in its own units: n (k + 2) in all.
An absent population has no density to integrate, and integrates its growth per head instead.

`steppers.contract` says who writes what.
"""

import math
from typing import Annotated

import numpy as np

from .arrays import (
    ConstantByLane,
    Constants,
    Counts,
    EventsByLane,
    Flags,
    PerLane,
    RowByLane,
    Rows,
    VariableByLane,
    Vector,
    count_unset,
)
from .limits import LANES, MAX_VARIABLES, TINY
from .machine import call
from .options import inlined, kernel
from .structs import Array2, Struct, pointer_to

# The error test on a log density is absolute down to this depth, where rounding takes over.
ABSOLUTE_DEPTH = 256.0

# Iterates of a map that a bank remembers, a power of 2.
HISTORY = 64


class Bank(Struct):
    variables: int
    tangents: int
    constant_count: int
    normalises: bool  # keeps the tangents orthogonal and of size 1, and counts their growth
    keeps_means: bool  # its integrals are wanted
    notes_turns: bool  # sets `turned_in`
    watches_turns: bool  # calls for attention where any variable has a maximum or a minimum

    # The stepper: addresses, and its `steps_per_forcing`.
    advance: int
    interpolate: int
    workspace: int
    steps_per_forcing: float
    events: int  # the address of what `events.stepping` keeps, if `advance` is that one's

    # The model's generated code: the field, and what else the stepper asks for.
    field: int
    jacobian: int
    image: int  # of a map: the next state, where the field gives the change
    jet: int
    jet_order: int
    jet_tangent_order: int

    # Bit i is about lane i.
    occupied: int
    attention: int
    crossed: int
    turned: int
    jumped: int  # at the end of the last step. The interpolant leads up to that jump
    emptied: int  # a jump made a species absent
    failed: int  # it gave a value that is not finite
    chatters: int  # resets follow each other without end
    is_owed: int  # it came into the lane with events still to happen at that instant
    turned_in: Counts  # by variable
    near_floor: Counts  # the same: it is below its floor, or may have dipped there

    relative_error: Vector  # how much of a variable's size counts towards its error bound
    is_fed: Flags  # as in `Problem`
    has_fed: bool
    floor: Vector  # as in `Problem`
    has_floors: bool
    can_switch: bool  # a rate may be flat, and then change steeply

    time: PerLane
    step: PerLane  # the size to try next; 0 in an empty lane
    longest_step: PerLane
    last_step: PerLane
    deadline: PerLane  # a time to land on exactly
    steps: PerLane  # attempts so far
    alarm: PerLane  # the count of attempts at which to call for attention
    knows_rate: PerLane  # 0 in a lane that was just loaded
    inverse_tolerance: PerLane
    aim: PerLane  # a time just past a switch, to land on
    slack: PerLane  # how far past, as a multiple of the usual
    last_reset: PerLane  # a time
    brief_resets: PerLane  # how often they have come again almost at once
    burst: EventsByLane  # the resets of that moment
    owed: EventsByLane
    period: PerLane  # of the conditions, if they are known to have one; else 0

    scale: VariableByLane  # a variable's typical size; 1 for a log density
    weight: VariableByLane  # 1 / scale in the norm of tangents; 0 for a dying species
    level: VariableByLane  # the section, crossed upwards; infinite for all variables but one
    low: VariableByLane
    high: VariableByLane
    doublings: VariableByLane  # by tangent

    state: RowByLane
    previous: RowByLane  # the state before the last step
    rate: RowByLane  # at `state`, for a stepper that carries it from one step to the next
    constants: ConstantByLane

    # Of a map: the states after the last steps, in a ring. All lanes move on in it together.
    latest: int
    history: Annotated[Array2[float], HISTORY * MAX_VARIABLES, LANES]


bank_at = pointer_to(Bank)


@kernel
def tangent_row(bank: Bank, tangent: int, variable: int) -> int:
    return bank.variables * (tangent + 1) + variable


@kernel
def integral_row(bank: Bank, variable: int) -> int:
    return tangent_row(bank, bank.tangents, variable)


@inlined
def call_model(bank: Bank, code: int, state: Array2[float], rates: object, time: PerLane) -> None:
    """`code` is the field or the Jacobian. It may leave out the lanes that are empty."""
    call(code, (state, rates, bank.constants, time, bank.tangents, bank.occupied))


@kernel
def load_lane(bank: Bank, lane: int, state: Rows, constants: Constants, tolerance: float) -> None:
    """Put a state and its tangents in an empty lane. The caller sets clocks, scales and watches."""
    rows = integral_row(bank, 0)
    for row in range(rows + bank.variables):
        bank.state[row, lane] = state[row] if row < rows else 0.0
        bank.rate[row, lane] = 0.0
    for j in range(bank.constant_count):
        bank.constants[j, lane] = constants[j]
    for tangent in range(bank.tangents):
        bank.doublings[tangent, lane] = 0.0
    bank.knows_rate[lane], bank.longest_step[lane] = 0.0, math.inf
    bank.inverse_tolerance[lane] = 1.0 / tolerance
    bank.aim[lane], bank.slack[lane], bank.last_reset[lane] = math.inf, 1.0, -math.inf
    bank.period[lane] = 0.0
    bank.occupied |= 1 << lane


@kernel
def owe_events(bank: Bank, lane: int, events: int) -> None:
    """They happen before the next step, if their conditions hold."""
    bank.owed[lane] = events
    bank.is_owed |= int(events != 0) << lane


@kernel
def empty_lane(bank: Bank, lane: int) -> None:
    bank.occupied &= ~(1 << lane)
    bank.step[lane] = 0.0


@kernel
def move_lane(bank: Bank, source: int, target: int) -> None:
    """Move a run between steps, exactly as it is."""
    clocks = (bank.time, bank.step, bank.longest_step, bank.deadline, bank.steps, bank.alarm)
    of_events = (bank.aim, bank.slack, bank.last_reset, bank.brief_resets, bank.period)
    for values in clocks + of_events + (bank.knows_rate, bank.inverse_tolerance):
        values[target] = values[source]
    for rows in (bank.scale, bank.weight, bank.level, bank.low, bank.high, bank.doublings):
        _move_rows(rows, bank.variables, source, target)
    _move_rows(bank.state, integral_row(bank, bank.variables), source, target)
    _move_rows(bank.rate, integral_row(bank, bank.variables), source, target)
    _move_rows(bank.constants, bank.constant_count, source, target)
    _move_rows(bank.history, HISTORY * bank.variables if bank.image else 0, source, target)
    bank.occupied |= 1 << target
    bank.burst[target], bank.owed[target] = bank.burst[source], bank.owed[source]
    bank.is_owed = bank.is_owed & ~(1 << source) | (bank.is_owed >> source & 1) << target
    empty_lane(bank, source)


@kernel
def _move_rows(rows: Array2[float], count: int, source: int, target: int) -> None:
    for row in range(count):
        rows[row, target] = rows[row, source]


@kernel
def log_length(bank: Bank, lane: int, tangent: int) -> float:
    """The logarithm of a tangent's length, its rescalings included."""
    square = TINY
    for i in range(bank.variables):
        square += (bank.state[tangent_row(bank, tangent, i), lane] * bank.weight[i, lane]) ** 2
    return 0.5 * np.log(square) + math.log(2.0) * bank.doublings[tangent, lane]


@kernel
def take_stretch(bank: Bank, lane: int, tangent: int, last_read: Vector) -> float:
    """The growth of a tangent's logarithm since `last_read`, which is brought up to date."""
    stretch = log_length(bank, lane, tangent) - last_read[tangent]
    bank.doublings[tangent, lane] = 0.0
    last_read[tangent] = log_length(bank, lane, tangent)
    return stretch


@kernel
def seed_tangents(state: Rows, n: int, tangents: int, scale: Vector, excluded: Flags) -> None:
    """Tangents in general position among the variables not excluded; those left over are 0."""
    room = count_unset(excluded, n)
    for tangent in range(tangents):
        for i in range(n):
            direction = math.sin(1.0 + 12.9898 * (i + 1) * (i + 2 + 7 * tangent) * (tangent + 1))
            is_used = tangent < room and not excluded[i]
            state[n * (tangent + 1) + i] = scale[i] * direction if is_used else 0.0
