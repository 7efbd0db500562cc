"""The arrays that many structs hold, and their types as arguments."""

from typing import Annotated

from .limits import LANES, MAX_CONSTANTS, MAX_ROWS, MAX_VARIABLES
from .options import kernel
from .structs import Array1, Array2

Floats = Array1[float]  # of any length

Vector = Annotated[Floats, MAX_VARIABLES]
Flags = Annotated[Array1[bool], MAX_VARIABLES]
Counts = Annotated[Array1[int], MAX_VARIABLES]
Matrix = Annotated[Array2[float], MAX_VARIABLES, MAX_VARIABLES]
Constants = Annotated[Floats, MAX_CONSTANTS + MAX_VARIABLES * (MAX_VARIABLES + 1)]  # and totals
Rows = Annotated[Floats, MAX_ROWS]  # a state, and then each of its tangents

PerLane = Annotated[Floats, LANES]
EventsByLane = Annotated[Array1[int], LANES]  # a set of them for each
VariableByLane = Annotated[Array2[float], MAX_VARIABLES, LANES]
RowByLane = Annotated[Array2[float], MAX_ROWS, LANES]
ConstantByLane = Annotated[Array2[float], MAX_CONSTANTS, LANES]


@kernel
def copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@kernel
def count_unset(flags: Flags, n: int) -> int:
    count = n
    for i in range(n):
        count -= flags[i]
    return count
