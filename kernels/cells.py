"""The driver's client for a sweep: each cell's starts in turn, and then its search."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Vector, copy
from .bank import Bank
from .codes import Dynamics
from .driver import DONE, RUNS, STAY, Backlog, Destination, Driver, StopFlag, drive
from .interior import found_interior_start
from .judge.attend import attend
from .judge.extinctions import awaits_a_fall
from .judge.following import add_attractor
from .judge.lane import enter_lane
from .judge.measuring import review_record
from .judge.rules.attractors import (
    begin_search,
    has_chaos,
    is_another_leaf,
    reset_attractors,
)
from .judge.rules.stiffness import expect_stiffness
from .judge.run import Action, Run, Stage, has_ended, reset_run
from .judge.schedules.allowance import (
    RIVAL_PATIENCE,
    expect_a_rival,
    limit_search,
    note_giving_up,
    reset_allowance,
    stop_being_rough,
)
from .options import inlined, kernel
from .problem import Problem, constants_with_totals
from .results import Results, store
from .search import Guesses, found_new_root
from .structs import Array1, Struct, pointer_to

# The banks of the first stepper. Those of the one for stiff runs follow, in the same order.
EXPLORING_BANK, MEASURING_BANK, SHOOTING_BANK, BANKS_OF_A_STEPPER = range(4)
_BANK_BY_STAGE = (EXPLORING_BANK, MEASURING_BANK, SHOOTING_BANK, MEASURING_BANK)

# One that the judge does not confirm is found again from many guesses.
_MOST_ROOTS = 40
# Twice what chaos usually takes.
_DEAR_STEPS = 100_000


class Cells(NamedTuple):
    constants: NDArray[np.float64]  # cell, constant
    forcing_period: NDArray[np.float64]  # cell
    pace: NDArray[np.float64]  # cell
    initial: NDArray[np.float64]  # cell, start, variable: as integrated; NaN for none
    starts: int  # the cell's own. The rest are the search's
    interior_start: int  # the last of those, to be moved beside the interior equilibrium; or -1


class OpenCell(Struct):
    start: int
    starts: int
    most_steps: float  # of any of them
    is_stiff: bool  # the first one ended so
    guess: int
    roots: int  # on which the search has begun a start
    found: int  # attractors that only the search has reached
    first_start: Vector
    run: Run


class Engine(Struct):
    problem: Problem
    guesses: Guesses
    driver: Driver
    open_cells: Annotated[Array1[OpenCell], RUNS]


engine_at = pointer_to(Engine)


class Sweep(NamedTuple):
    engine: Engine
    cells: Cells
    results: Results


@kernel
def _destination(problem: Problem, current: OpenCell) -> Destination:
    """Runs whose measuring is paused go last, and the longest pause first: they end together.

    A cell so dear that it would outlast them all never waits.
    """
    run = current.run
    left = run.pause.ends - run.orbit.steps if run.stage == Stage.EXPLORING else 0.0
    if max(run.pause.ends, current.most_steps) > _DEAR_STEPS:
        left = 0.0
    has_changed = problem.has_explicit and run.stiffness.is_implicit
    bank = _BANK_BY_STAGE[run.stage] + BANKS_OF_A_STEPPER * has_changed
    return bank, 1.0 / (2.0 + left) if left > 0 else 0.0


@kernel
def _from_first_start(problem: Problem, current: OpenCell, patience: float) -> None:
    current.start = current.guess = current.found = current.roots = 0
    current.most_steps = 0.0
    reset_allowance(problem, current.run.allowance, patience)
    reset_attractors(current.run.attractors)


@kernel
def _begin_start(problem: Problem, current: OpenCell, cells: Cells, cell: int) -> None:
    state = problem.scratch.point
    for i in range(problem.variables):
        state[i] = cells.initial[cell, current.start, i]
    reset_run(problem, current.run, state)
    if current.start > 0 and current.is_stiff:
        expect_stiffness(current.run.stiffness)


@kernel
def _finish_start(
    problem: Problem, current: OpenCell, cells: Cells, results: Results, cell: int
) -> None:
    run, interior = current.run, cells.interior_start
    attractor = add_attractor(problem, run)
    store(problem, run, attractor, results, cell, current.start)
    current.most_steps = max(current.most_steps, run.orbit.steps)
    if run.verdict.dynamics == Dynamics.UNDETERMINED:
        note_giving_up(problem, run.allowance)
    if current.start > 0:
        return
    current.starts, current.is_stiff = cells.starts, run.stiffness.is_implicit
    copy(run.orbit.initial, current.first_start, problem.variables)
    if interior > 0 and found_interior_start(problem, run.orbit.constants, run.orbit.initial):
        for i in range(problem.variables):
            cells.initial[cell, interior, i] = problem.scratch.guess[i]
    elif interior > 0:
        # That start, the last, is then the first one again.
        store(problem, run, attractor, results, cell, interior)
        current.starts -= 1


@kernel
def _finish_search(
    problem: Problem, current: OpenCell, cells: Cells, results: Results, cell: int
) -> None:
    """Only a new attractor is kept. A start that nobody chose shows nothing by diverging."""
    run = current.run
    known, dynamics = run.attractors.count, run.verdict.dynamics
    if dynamics == Dynamics.UNDETERMINED:
        note_giving_up(problem, run.allowance)
    elif dynamics == Dynamics.DIVERGED or is_another_leaf(problem, run.attractors, run.verdict):
        return
    elif dynamics == Dynamics.HETEROCLINIC and run.allowance.rough_steps > 0:
        # That label alone rests on the way there, and rough steps can fake deepening dips.
        stop_being_rough(run.allowance)
        current.start = max(current.start - 1, cells.starts - 1)
    elif not (has_ended(run) and problem.early_exit):
        attractor = add_attractor(problem, run)
        if attractor == known:
            store(problem, run, attractor, results, cell, cells.starts + current.found)
            current.found += 1


@kernel
def _began_search(engine: Engine, current: OpenCell, cells: Cells, cell: int) -> bool:
    """On each new stable root, and then from each of the spread starts."""
    problem, run, guesses = engine.problem, current.run, engine.guesses
    if not run.attractors.is_searching:
        begin_search(run.attractors)
        limit_search(problem, run.allowance, current.most_steps)
        current.start = cells.starts - 1
    while current.guess < guesses.count and current.roots < _MOST_ROOTS:
        guess, first = guesses.states[current.guess], current.first_start
        current.guess += 1
        if found_new_root(problem, run.orbit.constants, guess, first, run.attractors):
            current.roots += 1
            reset_run(problem, run, problem.scratch.point)
            return True
    while current.start + 1 < cells.initial.shape[1]:
        current.start += 1
        if not math.isnan(cells.initial[cell, current.start, 0]):
            _begin_start(problem, current, cells, cell)
            return True
    return False


@kernel
def _is_chaos_beside_a_root(engine: Engine, run: Run) -> bool:
    """For the cell's first chaos. Even without a search, a stable root makes the wait longer."""
    problem, guesses = engine.problem, engine.guesses
    is_first = run.verdict.dynamics == Dynamics.CHAOS and not has_chaos(run.attractors)
    if not (is_first and problem.early_exit and run.allowance.patience == 1):
        return False
    for index in range(guesses.count):
        guess, start = guesses.states[index], run.orbit.initial
        if found_new_root(problem, run.orbit.constants, guess, start, run.attractors):
            return True
    return False


@kernel
def _chaos_has_rival(problem: Problem, run: Run) -> bool:
    return problem.early_exit and has_chaos(run.attractors) and run.attractors.count > 1


@kernel
def _began_another(sweep: Sweep, current: OpenCell, cell: int) -> bool:
    problem, cells, run = sweep.engine.problem, sweep.cells, current.run
    room = sweep.results.dynamics.shape[1] - cells.starts
    if run.attractors.count > 0 and not has_chaos(run.attractors):
        expect_a_rival(run.allowance)
    if not run.attractors.is_searching and current.start + 1 < current.starts:
        current.start += 1
    elif current.found < room and _began_search(sweep.engine, current, cells, cell):
        return True
    elif run.allowance.patience == 1 and _chaos_has_rival(problem, run):
        for row in range(cells.starts, cells.starts + room):
            sweep.results.dynamics[cell, row] = Dynamics.NOT_COMPUTED.value
        _from_first_start(problem, current, RIVAL_PATIENCE)
    else:
        return False
    _begin_start(problem, current, cells, cell)
    return True


@inlined
def _begin(sweep: Sweep, index: int, cell: int) -> Destination:
    problem, current = sweep.engine.problem, sweep.engine.open_cells[index]
    current.run.orbit.forcing_period = sweep.cells.forcing_period[cell]
    current.run.orbit.pace = sweep.cells.pace[cell]
    for j in range(constants_with_totals(problem)):
        current.run.orbit.constants[j] = sweep.cells.constants[cell, j]
    _from_first_start(problem, current, 1.0)
    _begin_start(problem, current, sweep.cells, cell)
    return _destination(problem, current)


@inlined
def _enter(sweep: Sweep, index: int, bank: Bank, lane: int) -> None:
    enter_lane(sweep.engine.problem, sweep.engine.open_cells[index].run, bank, lane)


@inlined
def _serve(sweep: Sweep, index: int, bank: Bank, lane: int) -> Destination:
    problem, current = sweep.engine.problem, sweep.engine.open_cells[index]
    action = attend(problem, current.run, bank, lane)
    if action == Action.STAY:
        return STAY, 0.0
    if action == Action.FINISH and _is_chaos_beside_a_root(sweep.engine, current.run):
        expect_a_rival(current.run.allowance)
        action = review_record(problem, current.run)
    if action != Action.FINISH or (problem.has_floors and awaits_a_fall(problem, current.run)):
        return _destination(problem, current)
    cell = sweep.engine.driver.cell_of[index]
    if current.run.attractors.is_searching:
        _finish_search(problem, current, sweep.cells, sweep.results, cell)
    else:
        _finish_start(problem, current, sweep.cells, sweep.results, cell)
    return _destination(problem, current) if _began_another(sweep, current, cell) else (DONE, 0.0)


def sweep_cells(
    address: int, cells: Cells, results: Results, backlog: Backlog, stop: StopFlag
) -> None:
    engine = engine_at(address)
    drive(engine.driver, backlog, stop, Sweep(engine, cells, results), _begin, _enter, _serve)
