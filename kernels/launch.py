"""The Python side of the kernels: lay out their memory, compile or load them, and call them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from . import options
from .bank import ABSOLUTE_DEPTH
from .roots import Finder, Roots, find_roots
from .simd.memory import allocate
from .steppers.rk45 import advance_rk45
from .steppers.taylor import advance_taylor
from .trace import Events, Samples, Tracer, trace_runs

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
    chaos_efoldings: float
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
