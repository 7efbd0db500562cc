"""The model as kernels see it, and its linearisation at one point."""

import math
from typing import Annotated, Any

from .bank import Flags, Matrix, PerLane, Vector
from .limits import ABSENT, LANES, MAX_CONSTANTS, MAX_VARIABLES, RK45_STAGES
from .linalg import Algebra
from .options import kernel
from .simd.machine import call
from .simd.memory import Array, Struct
from .steppers.dense import Curve

Constants = Annotated[Any, Array(float, (MAX_CONSTANTS,))]

# A jump enters a tangent as a difference over the tangent's length; this one is too short for it.
_PROBE_LENGTH = 2.0**-60

# A variable that starts at 0 has no size of its own yet, and borrows this much of the others'.
_BORROWED_SCALE = 1e-6

# Powers have no Taylor series at 0, so the first step from there must be too short to matter.
_STEP_FROM_ZERO = 1e-6


class Problem(Struct):
    variables: int
    constant_count: int
    is_population: Flags
    is_amount: Flags  # no population, but never negative
    error_floor: Vector  # errors are relative down to this share of a variable's scale
    has_ratios: bool  # some rate depends on the ratio of densities, however small they are
    is_forced: bool
    field: int

    exponents: int
    tolerance: float
    early_exit: bool
    chaos_efoldings: float
    max_time: float
    max_steps: float
    steps_set_horizon: bool  # there is no time limit but the time that max_steps reach
    stiff_steps: float

    # From `linearise`, with each variable in units of its scale.
    rate: Vector
    jacobian: Matrix

    # The variables that are solved for: `free[:algebra.size]`.
    free: Annotated[Any, Array(int, (MAX_VARIABLES,))]
    algebra: Algebra
    curve: Curve

    probe_time: PerLane
    probe_state: Annotated[Any, Array(float, (2 * MAX_VARIABLES, LANES))]
    probe_slope: Annotated[Any, Array(float, (3 * MAX_VARIABLES, RK45_STAGES, LANES))]
    probe_constants: Annotated[Any, Array(float, (MAX_CONSTANTS, LANES))]


@kernel
def linearise(problem: Problem, constants: Any, point: Any, scale: Any, time: float) -> None:
    """Fill `rate` and `jacobian`. Each lane carries one column."""
    n, state, slope = problem.variables, problem.probe_state, problem.probe_slope
    problem.probe_time[:] = time
    for j in range(problem.constant_count):
        problem.probe_constants[j, :] = constants[j]
    for first in range(0, n, LANES):
        columns = min(LANES, n - first)
        for i in range(n):
            state[i, :] = point[i]
            state[n + i, :] = 0.0
        for lane in range(columns):
            state[n + first + lane, lane] = scale[first + lane] * _PROBE_LENGTH
        call(problem.field, (state, slope, problem.probe_constants, problem.probe_time, 1))
        for i in range(n):
            inverse = 1.0 / scale[i]
            problem.rate[i] = slope[i, 0, 0] * inverse
            for lane in range(columns):
                problem.jacobian[i, first + lane] = slope[n + i, 0, lane] * inverse / _PROBE_LENGTH


@kernel
def fastest_rate(problem: Problem) -> float:
    """The size of the Jacobian, in a measure that the variables' units do not change."""
    square = 0.0
    for i in range(problem.variables):
        for j in range(i + 1):
            square = max(square, abs(problem.jacobian[i, j] * problem.jacobian[j, i]))
    return math.sqrt(square)


@kernel
def set_free(problem: Problem, excluded: Any, also_excluded: int) -> int:
    size = 0
    for i in range(problem.variables):
        if not excluded[i] and i != also_excluded:
            problem.free[size] = i
            size += 1
    problem.algebra.size = size
    return size


@kernel
def restrict(problem: Problem, matrix: Any, shift: float) -> None:
    """Put the free variables' block of `matrix`, less `shift` on the diagonal, in the algebra."""
    algebra, free = problem.algebra, problem.free
    for row in range(algebra.size):
        for column in range(algebra.size):
            algebra.matrix[row, column] = matrix[free[row], free[column]]
        algebra.matrix[row, row] -= shift


@kernel
def is_absent(problem: Problem, state: Any, i: int) -> bool:
    return bool(problem.is_population[i] and state[i] < 0.5 * ABSENT)


@kernel
def own_units(problem: Problem, value: float, i: int) -> float:
    return math.exp(value) if problem.is_population[i] else value


@kernel
def starting_scales(problem: Problem, state: Any, scale: Any) -> None:
    largest = 0.0
    for i in range(problem.variables):
        largest = max(largest, abs(own_units(problem, state[i], i)))
    borrowed = _BORROWED_SCALE * (largest if largest > 0 else 1.0)
    for i in range(problem.variables):
        scale[i] = 1.0 if problem.is_population[i] else abs(state[i]) or borrowed


@kernel
def first_step(problem: Problem, constants: Any, state: Any, scale: Any, time: float) -> float:
    linearise(problem, constants, state, scale, time)
    speed, share = fastest_rate(problem), 0.1
    for i in range(problem.variables):
        speed = max(speed, abs(problem.rate[i]))
        if problem.is_amount[i] and state[i] == 0:
            share = _STEP_FROM_ZERO
    return share / speed if 1e-100 < speed < math.inf else 1e-6
