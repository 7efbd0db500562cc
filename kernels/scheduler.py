"""Keeps the lanes full: runs wait for the bank that their stage needs, and a full bank steps.

Lanes of one bank must carry the same number of tangents, so there are three banks. With as many
runs under way as there are lanes, one of them is full until the cells run out.
"""

from typing import Annotated, Any

from kernels.bank import Bank, empty_lane, move_lane
from kernels.cells import Cells, Results, begin_cell, begin_next_start, finish_start, has_next_start
from kernels.judge.attend import attend
from kernels.judge.run import Action, Run, Stage
from kernels.judge.seating import seat
from kernels.limits import LANES
from kernels.options import kernel
from kernels.problem import Problem
from kernels.simd.machine import FLUSH_SUBNORMALS, call, lowest_bit, swap_float_mode
from kernels.simd.memory import Array, Struct, pointer_to

EXPLORING_BANK, MEASURING_BANK, SHOOTING_BANK = range(3)
BANKS = 3
RUNS = BANKS * LANES


class Station(Struct):
    """A bank, who is in its lanes, and who waits for one."""

    occupied: int
    waiting_count: int
    run_in: Annotated[Any, Array(int, (LANES,))]
    waiting: Annotated[Any, Array(int, (RUNS,))]
    bank: Bank


class Engine(Struct):
    stepper: int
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
def _fullest_station(engine: Engine) -> Station:
    """Seat those who wait, and choose. Measuring is long, so it waits for company if it can."""
    best, best_score = 0, 0.0
    for number in range(BANKS):
        station = engine.stations[number]
        while station.waiting_count and station.occupied < LANES:
            station.waiting_count -= 1
            lane, index = lowest_bit(~station.bank.seated), station.waiting[station.waiting_count]
            station.run_in[lane] = index
            station.occupied += 1
            seat(engine.problem, engine.runs[index], station.bank, lane)
        is_patient = number == MEASURING_BANK and station.occupied < LANES
        score = station.occupied / LANES if is_patient else station.occupied
        if score > best_score:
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


def sweep_cells(address: int, cells: Cells, results: Results, stop: Any) -> None:
    """Judge every start of every cell, unless another thread sets `stop[0]`."""
    engine, float_mode = engine_at(address), swap_float_mode(FLUSH_SUBNORMALS)
    problem, cell_count = engine.problem, cells.initial.shape[0]
    next_cell = min(RUNS, cell_count)
    for index in range(next_cell):
        begin_cell(problem, engine.runs[index], cells, index)
        begin_next_start(problem, engine.runs[index], cells)
        _enqueue(engine, index)

    while not stop[0]:
        station = _fullest_station(engine)
        if not station.occupied:
            break
        if next_cell == cell_count:
            _close_ranks(engine, station)
        call(engine.stepper, (station.bank,))
        pending = station.bank.attention
        while pending:
            lane = lowest_bit(pending)
            pending &= pending - 1
            index = station.run_in[lane]
            run = engine.runs[index]
            action = attend(problem, run, station.bank, lane)
            if action == Action.STAY:
                continue
            empty_lane(station.bank, lane)
            station.occupied -= 1
            if action == Action.FINISH:
                finish_start(problem, run, cells, results)
                if not has_next_start(problem, run):
                    if next_cell == cell_count:
                        continue
                    begin_cell(problem, run, cells, next_cell)
                    next_cell += 1
                begin_next_start(problem, run, cells)
            _enqueue(engine, index)
    swap_float_mode(float_mode)
