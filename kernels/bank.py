"""A bank: lanes that step together, each with its own run, time and step size.

With n variables and k tangents, the rows of a bank are the state (populations as logarithms),
then each tangent, then the time integral of each variable in its own units: n (k + 2) in all.
An absent population has no density to integrate, and integrates its growth per head instead.
"""

import math
from typing import Annotated, Any

from .limits import LANES, MAX_CONSTANTS, MAX_ORDER, MAX_ROWS, MAX_VARIABLES, RK45_STAGES
from .options import kernel
from .simd.memory import Array, Struct, pointer_to

PerLane = Annotated[Any, Array(float, (LANES,))]
VariableByLane = Annotated[Any, Array(float, (MAX_VARIABLES, LANES))]
RowByLane = Annotated[Any, Array(float, (MAX_ROWS, LANES))]
Vector = Annotated[Any, Array(float, (MAX_VARIABLES,))]
Flags = Annotated[Any, Array(bool, (MAX_VARIABLES,))]
Matrix = Annotated[Any, Array(float, (MAX_VARIABLES, MAX_VARIABLES))]

# The error test on a log density is absolute down to this depth, where rounding takes over.
ABSOLUTE_DEPTH = 256.0


class Bank(Struct):
    variables: int
    tangents: int
    order: int  # of the Taylor series; 0 for RK45
    tangent_order: int
    field: int  # the address of the generated vector field, or of its Taylor jet
    normalises: bool  # keeps the tangents orthogonal and of size 1, and counts their growth
    watches_turns: bool  # calls for attention where any variable has a maximum or a minimum
    relative_error: Vector  # how much of a variable's size counts towards its error bound

    # Bit i is about lane i.
    seated: int
    attention: int
    crossed: int
    turned: int

    time: PerLane
    step: PerLane  # the size to try next; 0 in an empty lane
    longest_step: PerLane
    last_step: PerLane
    deadline: PerLane  # a time to land on exactly
    steps: PerLane  # attempts so far
    pause: PerLane  # the count of attempts at which to call for attention
    primed: PerLane  # 0 until `rate` is known
    inverse_tolerance: PerLane

    scale: VariableByLane  # a variable's typical size; 1 for a log density
    weight: VariableByLane  # 1 / scale in the norm of tangents; 0 for a dying species
    level: VariableByLane  # the section, crossed upwards; infinite for all variables but one
    low: VariableByLane
    high: VariableByLane
    doublings: VariableByLane  # by tangent

    state: RowByLane
    previous: RowByLane  # the state before the last step
    rate: RowByLane
    trial: RowByLane
    stage_time: PerLane
    pace: PerLane  # the fastest rise of any exponential's argument, from the Taylor jet
    constants: Annotated[Any, Array(float, (MAX_CONSTANTS, LANES))]
    slope: Annotated[Any, Array(float, (MAX_ROWS, RK45_STAGES, LANES))]
    series: Annotated[Any, Array(float, (MAX_ROWS, MAX_ORDER + 1, LANES))]


bank_at = pointer_to(Bank)


@kernel
def tangent_row(bank: Bank, tangent: int, variable: int) -> int:
    return bank.variables * (tangent + 1) + variable


@kernel
def integral_row(bank: Bank, variable: int) -> int:
    return tangent_row(bank, bank.tangents, variable)


@kernel
def load_lane(bank: Bank, lane: int, state: Any, constants: Any, constant_count: int) -> None:
    """Put a state and its tangents in an empty lane. The caller sets the clocks."""
    rows = integral_row(bank, 0)
    for row in range(rows + bank.variables):
        bank.state[row, lane] = state[row] if row < rows else 0.0
        bank.rate[row, lane] = 0.0
    for j in range(constant_count):
        bank.constants[j, lane] = constants[j]
    for tangent in range(bank.tangents):
        bank.doublings[tangent, lane] = 0.0
    bank.primed[lane], bank.longest_step[lane] = 0.0, math.inf
    bank.seated |= 1 << lane


@kernel
def empty_lane(bank: Bank, lane: int) -> None:
    bank.seated &= ~(1 << lane)
    bank.step[lane] = 0.0


@kernel
def move_lane(bank: Bank, source: int, target: int, constant_count: int) -> None:
    """Move a run between steps, exactly as it is."""
    clocks = (bank.time, bank.step, bank.longest_step, bank.deadline, bank.steps, bank.pause)
    for values in clocks + (bank.primed, bank.inverse_tolerance):  # noqa: RUF005  (Numba has no *)
        values[target] = values[source]
    for rows in (bank.scale, bank.weight, bank.level, bank.low, bank.high, bank.doublings):
        _move_rows(rows, bank.variables, source, target)
    for rows in (bank.state, bank.rate):
        _move_rows(rows, integral_row(bank, bank.variables), source, target)
    _move_rows(bank.constants, constant_count, source, target)
    bank.seated |= 1 << target
    empty_lane(bank, source)


@kernel
def _move_rows(rows: Any, count: int, source: int, target: int) -> None:
    for row in range(count):
        rows[row, target] = rows[row, source]


@kernel
def log_length(bank: Bank, lane: int, tangent: int) -> float:
    """The logarithm of a tangent's length, its rescalings included."""
    square = 1e-300
    for i in range(bank.variables):
        square += (bank.state[tangent_row(bank, tangent, i), lane] * bank.weight[i, lane]) ** 2
    return float(0.5 * math.log(square) + math.log(2.0) * bank.doublings[tangent, lane])


@kernel
def seed_tangents(state: Any, n: int, tangents: int, scale: Any, excluded: Any) -> None:
    """Tangents in general position among the variables not excluded; those left over are 0."""
    room = n
    for i in range(n):
        room -= excluded[i]
    for tangent in range(tangents):
        for i in range(n):
            direction = math.sin(1.0 + 12.9898 * (i + 1) * (i + 2 + 7 * tangent) * (tangent + 1))
            is_used = tangent < room and not excluded[i]
            state[n * (tangent + 1) + i] = scale[i] * direction if is_used else 0.0
