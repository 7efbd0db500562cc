"""The Python side of the kernels: lay out their memory, compile or load them, and call them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from kernels import options
from kernels.bank import ABSOLUTE_DEPTH
from kernels.cells import Cells, Results
from kernels.roots import Finder, Roots, find_roots
from kernels.scheduler import MEASURING_BANK, SHOOTING_BANK, Engine, sweep_cells
from kernels.simd.memory import allocate
from kernels.steppers.rk45 import advance_rk45
from kernels.steppers.taylor import advance_taylor
from kernels.trace import Events, Samples, Tracer, trace_runs

# Between outbreaks the infected fall far below any absolute tolerance, and must stay positive.
_DEEPEST_TROUGH = 1e-200


@dataclass(frozen=True)
class System:
    """A compiled model: the addresses of its generated functions, and what kernels must know."""

    is_population: tuple[bool, ...]
    is_amount: tuple[bool, ...]
    can_vanish: tuple[bool, ...]
    constant_count: int
    has_ratios: bool
    is_forced: bool
    field: int
    jet: int = 0  # with the orders, for the Taylor method
    order: int = 0
    tangent_order: int = 0


@dataclass(frozen=True)
class Budget:
    exponents: int
    tolerance: float
    early_exit: bool
    max_time: float
    max_steps: float
    steps_set_horizon: bool
    stiff_steps: float


def stepper_address(system: System) -> int:
    return options.callback(advance_taylor if system.order else advance_rk45)


def prepare_problem(problem: Any, system: System) -> None:
    n = len(system.is_population)
    problem["variables"] = n
    problem["is_population"][:n], problem["is_amount"][:n] = system.is_population, system.is_amount
    problem["error_floor"][:n] = np.where(system.can_vanish, _DEEPEST_TROUGH, 1.0)
    for name in ("constant_count", "has_ratios", "is_forced", "field"):
        problem[name] = getattr(system, name)
    problem["algebra"]["dgeev"] = get_cython_function_address("scipy.linalg.cython_lapack", "dgeev")


def prepare_bank(bank: Any, system: System, tangents: int, *, normalises: bool) -> None:
    n = len(system.is_population)
    bank["variables"], bank["tangents"], bank["normalises"] = n, tangents, normalises
    bank["order"], bank["tangent_order"] = system.order, system.tangent_order
    bank["field"] = system.jet or system.field
    bank["relative_error"][:n] = np.where(system.is_population, 1 / ABSOLUTE_DEPTH, 1.0)


def _empty_results(cells: int, starts: int, variables: int, exponents: int) -> Results:
    def make(dtype: type, *trailing: int) -> NDArray[Any]:
        return np.zeros((cells, starts, *trailing), dtype)

    return Results(
        **{name: make(np.int8) for name in ("dynamics", "status", "attractor")},
        **{name: make(float) for name in ("period", "time", "point_time")},
        **{name: make(float, variables) for name in ("growth", "mean", "low", "high", "point")},
        **{name: make(float, exponents) for name in ("exponent", "exponent_error")},
        loops=make(np.int16),
        steps=make(np.int64),
        survives=make(np.bool_, variables),
    )


def sweep(system: System, budget: Budget, cells: Cells, stop: NDArray[np.int64]) -> Results:
    """Judge every start of every cell. Setting `stop[0]` ends it early, with results unfinished."""
    engine, address = allocate(Engine)
    engine["stepper"] = stepper_address(system)
    prepare_problem(engine["problem"], system)
    for name, value in vars(budget).items():
        engine["problem"][name] = value
    n = len(system.is_population)
    for number, station in enumerate(engine["stations"]):
        tangents = {MEASURING_BANK: budget.exponents, SHOOTING_BANK: n}.get(number, 0)
        prepare_bank(station["bank"], system, tangents, normalises=number == MEASURING_BANK)
        station["bank"]["watches_turns"] = number == SHOOTING_BANK
    results = _empty_results(len(cells.initial), cells.initial.shape[1], n, budget.exponents)
    options.entry(sweep_cells, address, cells, results, stop)()
    return results


def trace(
    system: System, tolerance: float, max_steps: float, samples: Samples, events: Events, stop: Any
) -> None:
    """Fill the arrays of `samples` and `events`."""
    tracer, address = allocate(Tracer)
    tracer["stepper"] = stepper_address(system)
    prepare_problem(tracer["problem"], system)
    tracer["problem"]["tolerance"], tracer["problem"]["max_steps"] = tolerance, max_steps
    prepare_bank(tracer["bank"], system, samples.stretch.shape[-1], normalises=True)
    options.entry(trace_runs, address, samples, events, stop)()


def equilibria(
    system: System, constants: Any, guesses: Any, faces: Any, roots: Roots, stop: Any
) -> None:
    """Fill `roots`, from each guess on its face."""
    finder, address = allocate(Finder)
    prepare_problem(finder["problem"], system)
    options.entry(find_roots, address, constants, guesses, faces, roots, stop)()
