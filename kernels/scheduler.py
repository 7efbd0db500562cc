"""Keeps the lanes full: runs wait for the bank that their stage needs, and a full bank steps.

Lanes of one bank must carry the same number of tangents, so there are three banks. Cells are
begun as the first bank needs them, so one bank is full until the cells run out.
"""

import math
from typing import Annotated, Any, NamedTuple

from .bank import Bank, empty_lane, move_lane
from .cells import Cells, Results, begin_cell, begin_next_start, finish_start, has_next_start
from .judge.attend import attend
from .judge.run import Action, Run, Stage
from .judge.seating import seat
from .limits import LANES
from .options import kernel
from .problem import Problem
from .simd.machine import FLUSH_SUBNORMALS, call, lowest_bit, swap_float_mode
from .simd.memory import Array, Struct, pointer_to

EXPLORING_BANK, MEASURING_BANK, SHOOTING_BANK = range(3)
BANKS = 3

# Far more than there are lanes, so that long runs can wait until the short ones are out of the way.
RUNS = 8 * LANES


class Backlog(NamedTuple):
    """Cells come in lots, which are numbered from the oldest and finished in about that order."""

    lot: Any  # by cell
    unfinished: Any  # by lot: how many of its cells
    can_grow: bool  # the caller has more cells to give


class Station(Struct):
    """A bank, who is in its lanes, and who waits for one."""

    occupied: int
    waiting_count: int
    run_in: Annotated[Any, Array(int, (LANES,))]
    waiting: Annotated[Any, Array(int, (RUNS,))]
    bank: Bank


class Engine(Struct):
    stepper: int
    next_cell: int
    spare_count: int
    spare: Annotated[Any, Array(int, (RUNS,))]  # the runs that have no cell
    problem: Problem
    stations: Annotated[Any, Array(Station, (BANKS,))]
    runs: Annotated[Any, Array(Run, (RUNS,))]


engine_at = pointer_to(Engine)


@kernel
def _enqueue(engine: Engine, index: int) -> None:
    stage = engine.runs[index].stage
    station = engine.stations[MEASURING_BANK if stage == Stage.CIRCLING else stage]
    station.waiting[station.waiting_count] = index
    station.waiting_count += 1


@kernel
def _rank(run: Run, backlog: Backlog) -> float:
    """Within a lot, coasting goes last and the longest coast first: then they end together."""
    left = run.record.resumes - run.orbit.steps if run.stage == Stage.EXPLORING else 0.0
    return float(backlog.lot[run.cell] + (1.0 / (2.0 + left) if left > 0 else 0.0))


@kernel
def _first_in_line(engine: Engine, station: Station, backlog: Backlog) -> tuple[int, float]:
    first, lowest = -1, math.inf
    for place in range(station.waiting_count):
        rank = _rank(engine.runs[station.waiting[place]], backlog)
        if rank < lowest:
            first, lowest = place, rank
    return first, lowest


@kernel
def _admit(engine: Engine, cells: Cells) -> None:
    engine.spare_count -= 1
    index = engine.spare[engine.spare_count]
    begin_cell(engine.problem, engine.runs[index], cells, engine.next_cell)
    begin_next_start(engine.problem, engine.runs[index], cells)
    engine.next_cell += 1
    _enqueue(engine, index)


@kernel
def _fill(engine: Engine, number: int, cells: Cells, backlog: Backlog) -> None:
    station = engine.stations[number]
    while station.occupied < LANES:
        place, rank = _first_in_line(engine, station, backlog)
        may_admit = number == EXPLORING_BANK and engine.spare_count > 0
        if (
            may_admit
            and engine.next_cell < backlog.lot.size
            and backlog.lot[engine.next_cell] < rank
        ):
            _admit(engine, cells)
            continue
        if place < 0:
            break
        lane, index = lowest_bit(~station.bank.seated), station.waiting[place]
        station.waiting_count -= 1
        station.waiting[place] = station.waiting[station.waiting_count]
        station.run_in[lane] = index
        station.occupied += 1
        seat(engine.problem, engine.runs[index], station.bank, lane)


@kernel
def _fullest_station(engine: Engine, cells: Cells, backlog: Backlog) -> Station:
    """Seat those who wait, and choose. Measuring is long, so it waits for company if it can."""
    best, best_score = 0, 0.0
    for number in range(BANKS):
        _fill(engine, number, cells, backlog)
        occupied = engine.stations[number].occupied
        score = occupied / LANES if number == MEASURING_BANK and occupied < LANES else occupied
        if score >= best_score:
            best, best_score = number, score
    return engine.stations[best]


@kernel
def _close_ranks(engine: Engine, station: Station) -> None:
    """Pack the last runs into the first lanes: the Taylor jet skips a vector that is empty."""
    while station.bank.seated >> station.occupied:
        stragglers = station.bank.seated >> station.occupied
        source, target = station.occupied + lowest_bit(stragglers), lowest_bit(~station.bank.seated)
        move_lane(station.bank, source, target, engine.problem.constant_count)
        station.run_in[target] = station.run_in[source]


@kernel
def _serve(engine: Engine, station: Station, lane: int, cells: Cells, results: Results) -> int:
    """Attend to a lane. Returns its cell if that is now finished, or else -1."""
    problem, index = engine.problem, station.run_in[lane]
    run = engine.runs[index]
    action = attend(problem, run, station.bank, lane)
    if action == Action.STAY:
        return -1
    empty_lane(station.bank, lane)
    station.occupied -= 1
    if action == Action.FINISH:
        finish_start(problem, run, cells, results)
        if not has_next_start(problem, run):
            engine.spare[engine.spare_count] = index
            engine.spare_count += 1
            return int(run.cell)
        begin_next_start(problem, run, cells)
    _enqueue(engine, index)
    return -1


def sweep_cells(address: int, cells: Cells, results: Results, backlog: Backlog, stop: Any) -> None:
    """Work until a lot is finished, more cells would help, or another thread sets `stop[0]`."""
    engine, float_mode = engine_at(address), swap_float_mode(FLUSH_SUBNORMALS)
    has_news = False
    while not (stop[0] or has_news):
        station = _fullest_station(engine, cells, backlog)
        if station.occupied < LANES:
            if not station.occupied or backlog.can_grow:
                break
            _close_ranks(engine, station)
        call(engine.stepper, (station.bank,))
        pending = station.bank.attention
        while pending:
            cell = _serve(engine, station, lowest_bit(pending), cells, results)
            pending &= pending - 1
            if cell >= 0:
                backlog.unfinished[backlog.lot[cell]] -= 1
                has_news |= backlog.unfinished[backlog.lot[cell]] == 0
    swap_float_mode(float_mode)
