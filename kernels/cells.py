"""The driver's client for a sweep: each cell's starts in turn, judged and written out."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .bank import Bank
from .codes import Dynamics
from .driver import DONE, RUNS, STAY, Backlog, Destination, Driver, StopFlag, drive
from .interior import found_interior_start
from .judge.attend import attend
from .judge.lane import enter_lane
from .judge.rules.attractors import attractor_number, chaos_has_rival, reset_attractors
from .judge.run import Action, Run, Stage, reset_run
from .judge.schedules.allowance import RIVAL_PATIENCE, note_giving_up, reset_allowance
from .options import inlined, kernel
from .problem import Problem
from .results import Results, store
from .structs import Array1, Struct, pointer_to

EXPLORING_BANK, MEASURING_BANK, SHOOTING_BANK = range(3)
_BANK_BY_STAGE = (EXPLORING_BANK, MEASURING_BANK, SHOOTING_BANK, MEASURING_BANK)


class Cells(NamedTuple):
    constants: NDArray[np.float64]  # cell, constant
    forcing_period: NDArray[np.float64]  # cell
    initial: NDArray[np.float64]  # cell, start, variable: as integrated
    interior_start: int  # the last start, to be moved beside the interior equilibrium; or -1


class OpenCell(Struct):
    start: int
    starts: int
    run: Run


class Engine(Struct):
    problem: Problem
    driver: Driver
    open_cells: Annotated[Array1[OpenCell], RUNS]


engine_at = pointer_to(Engine)


class Sweep(NamedTuple):
    engine: Engine
    cells: Cells
    results: Results


@kernel
def _destination(run: Run) -> Destination:
    """Runs whose measuring is paused go last, and the longest pause first: they end together."""
    left = run.pause.ends - run.orbit.steps if run.stage == Stage.EXPLORING else 0.0
    return _BANK_BY_STAGE[run.stage], 1.0 / (2.0 + left) if left > 0 else 0.0


@kernel
def _from_first_start(problem: Problem, current: OpenCell, patience: float) -> None:
    current.start = 0
    reset_allowance(problem, current.run.allowance, patience)
    reset_attractors(current.run.attractors)


@kernel
def _begin_start(problem: Problem, current: OpenCell, cells: Cells, cell: int) -> Destination:
    state = problem.scratch.point
    for i in range(problem.variables):
        state[i] = cells.initial[cell, current.start, i]
    reset_run(problem, current.run, state)
    return _destination(current.run)


@kernel
def _finish_start(
    problem: Problem, current: OpenCell, cells: Cells, results: Results, cell: int
) -> None:
    run, interior = current.run, cells.interior_start
    attractor = attractor_number(problem, run.attractors, run.verdict)
    store(problem, run, attractor, results, cell, current.start)
    if run.verdict.dynamics == Dynamics.UNDETERMINED:
        note_giving_up(problem, run.allowance)
    if current.start > 0:
        return
    current.starts = cells.initial.shape[1]
    if interior > 0 and found_interior_start(problem, run.orbit.constants, run.orbit.initial):
        for i in range(problem.variables):
            cells.initial[cell, interior, i] = problem.scratch.guess[i]
    elif interior > 0:
        # That start, the last, is then the first one again.
        store(problem, run, attractor, results, cell, interior)
        current.starts -= 1


@kernel
def _has_next_start(problem: Problem, current: OpenCell) -> bool:
    current.start += 1
    if current.start < current.starts:
        return True
    is_first_round = current.run.allowance.patience == 1
    if is_first_round and problem.early_exit and chaos_has_rival(current.run.attractors):
        _from_first_start(problem, current, RIVAL_PATIENCE)
        return True
    return False


@inlined
def _begin(sweep: Sweep, index: int, cell: int) -> Destination:
    problem, current = sweep.engine.problem, sweep.engine.open_cells[index]
    current.run.orbit.forcing_period = sweep.cells.forcing_period[cell]
    for j in range(problem.constant_count):
        current.run.orbit.constants[j] = sweep.cells.constants[cell, j]
    _from_first_start(problem, current, 1.0)
    return _begin_start(problem, current, sweep.cells, cell)


@inlined
def _enter(sweep: Sweep, index: int, bank: Bank, lane: int) -> None:
    enter_lane(sweep.engine.problem, sweep.engine.open_cells[index].run, bank, lane)


@inlined
def _serve(sweep: Sweep, index: int, bank: Bank, lane: int) -> Destination:
    problem, current = sweep.engine.problem, sweep.engine.open_cells[index]
    action = attend(problem, current.run, bank, lane)
    if action == Action.STAY:
        return STAY, 0.0
    if action == Action.MOVE:
        return _destination(current.run)
    cell = sweep.engine.driver.cell_of[index]
    _finish_start(problem, current, sweep.cells, sweep.results, cell)
    if _has_next_start(problem, current):
        return _begin_start(problem, current, sweep.cells, cell)
    return DONE, 0.0


def sweep_cells(
    address: int, cells: Cells, results: Results, backlog: Backlog, stop: StopFlag
) -> None:
    engine = engine_at(address)
    drive(engine.driver, backlog, stop, Sweep(engine, cells, results), _begin, _enter, _serve)
