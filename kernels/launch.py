"""The Python side of the kernels: lay out their memory, compile or load them, and call them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from . import options
from .bank import ABSOLUTE_DEPTH, Bank
from .codes import Method
from .driver import RUNS, Backlog, Driver, StopFlag
from .events import stepping
from .events.preparing import EventList, prepare_code, prepare_stages
from .limits import IS_WIDE, MAX_DERIVATIVES
from .marks import Events
from .native.lapack import lapack_address
from .problem import Problem
from .roots import Finder, Roots, find_roots
from .steppers.contract import Stepper
from .steppers.registry import FOR_ANY_MODEL, FOR_MAPS, STEPPERS
from .structs import Struct, address_of, allocate, as_numpy
from .trace import Samples, Tracer, trace_orbits

# Of the scale: between outbreaks the infected fall far below any absolute tolerance, and must
# stay positive.
_DEEPEST_TROUGH = 1e-200

# In a forcing period: no series foretells a short season that is switched on and off.
_STEPS_FOR_A_SEASON = 64

_NUMBERS = (
    "visible",
    "circle_count",
    "simplex_count",
    "totals",
    "conserved",
    "has_ratios",
    "keeps_volume",
    "is_forced",
    "is_unforced_map",
    "field",
    "has_loops",
)
_LISTS = (
    "is_population",
    "is_amount",
    "is_passive",
    "is_fed",
    "is_follower",
    "may_run_out",
    "species",
    "is_stepwise",
)


@dataclass(frozen=True)
class System:
    """A compiled model: the addresses of its generated functions, and what `Problem` must know."""

    is_population: tuple[bool, ...]
    is_amount: tuple[bool, ...]
    can_vanish: tuple[bool, ...]  # an amount without an inflow
    is_passive: tuple[bool, ...]
    is_fed: tuple[bool, ...]
    is_fed_by_the_flow: tuple[bool, ...]  # the others are fed by jumps alone
    is_stepwise: tuple[bool, ...]
    is_follower: tuple[bool, ...]
    may_run_out: tuple[bool, ...]
    species: tuple[int, ...]
    bounds: tuple[tuple[int, ...], ...]  # the members of each
    visible: int
    circle_count: int
    simplex_count: int
    totals: int
    conserved: int
    constant_count: int
    has_ratios: bool
    can_switch: bool
    keeps_volume: bool
    is_forced: bool
    is_unforced_map: bool
    stepper: Stepper
    field: int
    is_wide: bool = False  # it needs the wide kernels
    has_loops: bool = False
    floors: tuple[float, ...] = ()  # by variable, if there are any
    jet: int = 0  # with its orders, if the stepper asks for one
    jet_orders: tuple[int, int] = (0, 0)
    jacobian: int = 0  # if the stepper is implicit
    image: int = 0  # if it is a map
    events: EventList | None = None
    # Compiles the same model for the stepper that stiff runs move to.
    when_stiff: Callable[[], "System"] | None = None

    def for_stiff_runs(self) -> "System | None":
        return self.when_stiff and replace(self.when_stiff(), floors=self.floors)


@dataclass(frozen=True)
class Budget:
    """The settings, under the names that they have in `Problem`."""

    exponents: int
    tolerance: float
    early_exit: bool
    chaos_efoldings: float
    max_time: float
    max_steps: float
    max_implicit_steps: float
    steps_set_horizon: bool
    stiff_steps: float


def _set_floors(owner: Problem | Bank, system: System) -> None:
    owner.has_floors = bool(system.floors)
    as_numpy(owner.floor)[: owner.variables] = system.floors or -np.inf


def prepare_problem(problem: Problem, system: System) -> None:
    problem.variables, problem.constant_count = len(system.is_population), system.constant_count
    problem.bound_count, problem.has_fed = len(system.bounds), any(system.is_fed)
    for name in _NUMBERS:
        setattr(problem, name, getattr(system, name))
    for name in _LISTS:
        as_numpy(getattr(problem, name))[: len(getattr(system, name))] = getattr(system, name)
    for bound, members in enumerate(system.bounds):
        as_numpy(problem.bounds)[bound, list(members)] = True
    _set_floors(problem, system)
    for i in range(problem.variables):
        problem.error_floor[i] = _DEEPEST_TROUGH if system.can_vanish[i] else 1.0
    problem.is_discrete, problem.has_jumps = bool(system.image), bool(system.image or system.events)
    if system.events:
        prepare_code(problem.events, system.events, system.constant_count)
    problem.method = Method[system.stepper.name.upper()]
    problem.has_explicit = not system.stepper.is_implicit
    problem.has_implicit = system.stepper.is_implicit or system.when_stiff is not None
    problem.scratch.algebra.dgeev = lapack_address()


def prepare_driver(driver: Driver) -> None:
    driver.spare_count = RUNS
    as_numpy(driver.spare)[:] = np.arange(RUNS)


def _with_events(bank: Bank, system: System, listed: EventList) -> Struct:
    events = allocate(stepping.Events)
    prepare_code(events.code, listed, system.constant_count)
    prepare_stages(events.firing.stages, system)
    events.advance, bank.advance = bank.advance, options.callback(stepping.advance)
    bank.events = address_of(events)
    return events


def prepare_bank(bank: Bank, system: System, tangents: int) -> list[Struct]:
    """Returns its workspaces, which the caller must keep for as long as the bank."""
    stepper, n = system.stepper, len(system.is_population)
    if stepper.is_implicit and n * (tangents + 2) * (n + 1) > MAX_DERIVATIVES:
        stepper = STEPPERS[FOR_ANY_MODEL]
    if IS_WIDE:
        stepper = FOR_MAPS if system.image else STEPPERS[stepper.name]
    workspace = allocate(stepper.workspace)
    bank.variables, bank.tangents = n, tangents
    bank.constant_count = system.constant_count
    bank.advance, bank.workspace = options.callback(stepper.advance), address_of(workspace)
    bank.interpolate = options.callback(stepper.interpolate)
    bank.can_switch = system.can_switch
    bank.steps_per_forcing = max(stepper.steps_per_forcing, _STEPS_FOR_A_SEASON * system.can_switch)
    bank.field, bank.jet, bank.jacobian = system.field, system.jet, system.jacobian
    is_fed = system.is_fed_by_the_flow
    as_numpy(bank.is_fed)[: bank.variables], bank.has_fed = is_fed, any(is_fed)
    if not bank.watches_turns:  # A shot lowers the dying past any floor.
        _set_floors(bank, system)
    bank.notes_turns = bank.watches_turns or bank.has_floors
    bank.jet_order, bank.jet_tangent_order = system.jet_orders
    for i, is_population in enumerate(system.is_population):
        bank.relative_error[i] = 1 / ABSOLUTE_DEPTH if is_population else 1.0
    if system.image:
        bank.image = system.image
        prepare_stages(workspace.stages, system)  # type: ignore[attr-defined]
    return [workspace, *([_with_events(bank, system, system.events)] if system.events else [])]


def trace(
    system: System,
    tolerance: float,
    max_steps: float,
    samples: Samples,
    events: Events,
    stop: StopFlag,
) -> None:
    """Fill the arrays of `samples` and `events`."""
    tracer, (orbits, _, tangents) = allocate(Tracer), samples.stretch.shape
    prepare_problem(tracer.problem, system)
    tracer.problem.tolerance, tracer.problem.max_steps = tolerance, max_steps
    prepare_driver(tracer.driver)
    first, stiff = tracer.driver.queues[0].bank, tracer.driver.queues[1].bank
    first.normalises = stiff.normalises = True
    workspaces = prepare_bank(first, system, tangents)
    backlog = Backlog(np.zeros(orbits, np.int64), np.array([orbits], np.int64), False)
    work = options.entry(trace_orbits, address_of(tracer), samples, events, backlog, stop)
    work()
    if tracer.driver.lacks_stepper and (implicit := system.for_stiff_runs()):
        workspaces += prepare_bank(stiff, implicit, tangents)
        tracer.driver.lacks_stepper = False
        work()


def equilibria(
    system: System,
    constants: NDArray[np.float64],
    guesses: NDArray[np.float64],
    faces: NDArray[np.int64],
    roots: Roots,
    stop: StopFlag,
) -> None:
    """Fill `roots`, from each guess on its face."""
    finder = allocate(Finder)
    prepare_problem(finder.problem, system)
    options.entry(find_roots, address_of(finder), constants, guesses, faces, roots, stop)()
