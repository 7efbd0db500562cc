"""The model and the settings as kernels see them, and the model's linearisation at one point."""

import math
from typing import Annotated

import numpy as np

from .arrays import Constants, Counts, Flags, Floats, Matrix, Vector
from .events.code import EventCode
from .limits import ABSENT, IS_WIDE, LANES, MAX_VARIABLES
from .machine import call
from .options import inlined, kernel
from .scratch import PROBE_TANGENTS, Scratch
from .structs import Array2, Struct

# Of a variable's scale: a jump enters a tangent as a difference over the tangent's length, and
# this one is too short for it.
_PROBE_LENGTH = 2.0**-60

# Of the largest variable: one that starts at 0 has no size of its own yet, and borrows this.
_BORROWED_SCALE = 1e-6

# Per step: rounding is beside the next value, not the change, so no map counts as slower.
_SLOWEST_MAP = 1e-3

# Of the fastest time scale: the first step, which the stepper then corrects.
_FIRST_STEP = 0.1
# The same, for an amount at 0: powers have no Taylor series there, so it must not matter.
_STEP_FROM_ZERO = 1e-6
# Per unit of time: below this nothing moves, and the model shows no time scale.
_STANDSTILL = 1e-100
# In units of time: the first step then. Any will do that is short.
_BLIND_STEP = 1e-6


class Problem(Struct):
    """The same for every run. Kernels write only to `scratch` and `events`."""

    variables: int
    visible: int  # the model's own come first; then each circle's cosine and sine, and the rest
    constant_count: int
    is_population: Flags
    is_amount: Flags  # no population, but never negative
    is_passive: Flags  # no rate depends on it, so it takes no part in the label
    is_fed: Flags  # a population with a term that lacks its own factor
    is_follower: Flags  # one that lives on others alone
    may_run_out: Flags  # one that is extinct if it reaches 0
    species: Counts  # a number that the members of a group share; 0 for the others
    floor: Vector  # the log density below which its species is removed; -inf for none
    has_floors: bool
    circle_count: int
    simplex_count: int
    bound_count: int
    # By bound, the variables whose sum is at most 1. The simplices, where it is 1, come first.
    bounds: Annotated[Array2[bool], MAX_VARIABLES, MAX_VARIABLES]
    totals: int  # conserved sums
    conserved: int  # those, and the radii of pairs that only turn. Each gives a neutral direction
    error_floor: Vector  # errors are relative down to this share of a variable's scale
    has_ratios: bool  # some rate depends on the ratio of densities, however small they are
    keeps_volume: bool  # so nothing attracts
    is_forced: bool  # so returns are whole periods. Pulses force, and so do the steps of a map
    is_unforced_map: bool  # its steps alone force it, so it can have roots
    is_discrete: bool  # its rates are the changes in one step
    has_jumps: bool  # those of a map, or events
    is_stepwise: Flags  # only events change it
    field: int
    has_loops: bool  # in that code
    has_fed: bool

    exponents: int
    tolerance: float
    early_exit: bool
    chaos_efoldings: float
    max_time: float
    method: int  # the one that a run begins with
    has_explicit: bool  # a stepper of that kind may be used
    has_implicit: bool
    max_steps: float
    max_implicit_steps: float  # in its place, for a run that has turned implicit
    steps_set_horizon: bool  # there is no time limit but the time that max_steps reach
    stiff_steps: float

    scratch: Scratch
    events: EventCode


@inlined
def _load_probe(problem: Problem, constants: Constants, point: Floats, time: float) -> None:
    probe = problem.scratch.probe
    probe.time[:] = time
    for j in range(problem.constant_count):
        probe.constants[j, :] = constants[j]
    for i in range(problem.variables):
        probe.state[i, :] = point[i]


@kernel
def find_rates(
    problem: Problem, constants: Constants, point: Floats, scale: Vector, time: float
) -> None:
    """Fill `scratch.rate` alone."""
    probe = problem.scratch.probe
    _load_probe(problem, constants, point, time)
    call(problem.field, (probe.state, probe.slope, probe.constants, probe.time, 0, 1))
    for i in range(problem.variables):
        problem.scratch.rate[i] = probe.slope[i, 0, 0] * (1.0 / scale[i])


@kernel
def _columns_in_one_lane(problem: Problem, scale: Vector) -> None:
    """Code with loops takes its lanes in turn, and would work out the rates again for each."""
    n, scratch, probe = problem.variables, problem.scratch, problem.scratch.probe
    state, slope = probe.state, probe.slope
    for row in range(n, n * (PROBE_TANGENTS + 1)):
        state[row, 0] = 0.0
    for first in range(0, n, PROBE_TANGENTS):
        columns = min(PROBE_TANGENTS, n - first)
        for k in range(columns):
            state[n * (k + 1) + first + k, 0] = scale[first + k] * _PROBE_LENGTH
        call(problem.field, (state, slope, probe.constants, probe.time, columns, 1))
        for k in range(columns):
            state[n * (k + 1) + first + k, 0] = 0.0
        for i in range(n):
            inverse = 1.0 / scale[i]
            scratch.rate[i] = slope[i, 0, 0] * inverse
            for k in range(columns):
                change = slope[n * (k + 1) + i, 0, 0]
                scratch.jacobian[i, first + k] = change * inverse / _PROBE_LENGTH


@kernel
def linearise(
    problem: Problem, constants: Constants, point: Floats, scale: Vector, time: float
) -> None:
    """Fill `scratch.rate` and `scratch.jacobian`. Each lane carries one column."""
    n, scratch, probe = problem.variables, problem.scratch, problem.scratch.probe
    state, slope = probe.state, probe.slope
    _load_probe(problem, constants, point, time)
    if IS_WIDE and problem.has_loops:
        _columns_in_one_lane(problem, scale)
        return
    for first in range(0, n, LANES):
        columns = min(LANES, n - first)
        for i in range(n):
            state[n + i, :] = 0.0
        for lane in range(columns):
            state[n + first + lane, lane] = scale[first + lane] * _PROBE_LENGTH
        call(problem.field, (state, slope, probe.constants, probe.time, 1, (1 << columns) - 1))
        for i in range(n):
            inverse = 1.0 / scale[i]
            scratch.rate[i] = slope[i, 0, 0] * inverse
            for lane in range(columns):
                scratch.jacobian[i, first + lane] = slope[n + i, 0, lane] * inverse / _PROBE_LENGTH


@kernel
def fastest_rate(problem: Problem) -> float:
    """After `linearise`: the size of the Jacobian, in a measure that no unit of density changes."""
    jacobian, square = problem.scratch.jacobian, 0.0
    for i in range(problem.variables):
        for j in range(i + 1):
            square = max(square, abs(jacobian[i, j] * jacobian[j, i]))
    return max(np.sqrt(square), _SLOWEST_MAP) if problem.is_discrete else np.sqrt(square)


@kernel
def set_free(problem: Problem, excluded: Flags, also_excluded: int) -> int:
    """Choose the variables to solve for, and count them. `also_excluded` may be -1."""
    scratch, size = problem.scratch, 0
    for i in range(problem.variables):
        if not excluded[i] and i != also_excluded:
            scratch.free[size] = i
            size += 1
    scratch.algebra.size = size
    return size


@kernel
def restrict(problem: Problem, matrix: Matrix, shift: float) -> None:
    """Put the free variables' block of `matrix`, less `shift` on the diagonal, in the algebra."""
    algebra, free = problem.scratch.algebra, problem.scratch.free
    for row in range(algebra.size):
        for column in range(algebra.size):
            algebra.matrix[row, column] = matrix[free[row], free[column]]
        algebra.matrix[row, row] -= shift


@kernel
def constants_with_totals(problem: Problem) -> int:
    """After those of the generated code come, for each conserved total, its weights and value."""
    return problem.constant_count + problem.totals * (problem.variables + 1)


@kernel
def can_have_roots(problem: Problem) -> bool:
    return problem.is_unforced_map or not problem.is_forced


@kernel
def known_neutral(problem: Problem) -> int:
    """How many directions are neutral at every root: what is conserved, or only resets change."""
    count = problem.conserved
    for i in range(problem.variables if problem.events.resets else 0):
        count += problem.is_stepwise[i] and not problem.is_passive[i]
    return count


@kernel
def is_absent(problem: Problem, state: Floats, i: int) -> bool:
    return problem.is_population[i] and state[i] < 0.5 * ABSENT


@kernel
def own_units(problem: Problem, value: float, i: int) -> float:
    return np.exp(value) if problem.is_population[i] else value


@kernel
def set_totals(problem: Problem, constants: Constants, state: Floats) -> None:
    """Make the conserved totals those of `state`."""
    n = problem.variables
    for total in range(problem.totals):
        first = problem.constant_count + total * (n + 1)
        constants[first + n] = 0.0
        for i in range(n):
            constants[first + n] += constants[first + i] * own_units(problem, state[i], i)


@kernel
def starting_scales(problem: Problem, state: Floats, scale: Vector) -> None:
    largest = 0.0
    for i in range(problem.variables):
        if not problem.is_passive[i]:
            largest = max(largest, abs(own_units(problem, state[i], i)))
    borrowed = _BORROWED_SCALE * (largest if largest > 0 else 1.0)
    for i in range(problem.variables):
        scale[i] = 1.0 if problem.is_population[i] else abs(state[i]) or borrowed


@kernel
def first_step(
    problem: Problem, constants: Constants, state: Floats, scale: Vector, time: float
) -> float:
    if problem.is_discrete:
        return 1.0
    linearise(problem, constants, state, scale, time)
    speed, share = fastest_rate(problem), _FIRST_STEP
    for i in range(problem.variables):
        if not is_absent(problem, state, i) or not problem.is_fed[i]:
            speed = max(speed, abs(problem.scratch.rate[i]))
        if problem.is_amount[i] and state[i] == 0:
            share = _STEP_FROM_ZERO
    return share / speed if _STANDSTILL < speed < math.inf else _BLIND_STEP
