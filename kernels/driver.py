"""The one loop that steps: runs wait for the bank that they need, and the fullest bank steps.

Lanes of one bank must have the same stepper and number of tangents, so there are several. Cells are
begun as the first bank needs them, so one bank is full until the cells run out.

What a run is for is up to the client, which gives three kernels. `run` is an index below RUNS.

    begin(client, run, cell) -> Destination
    enter(client, run, bank, lane)                  loads the lane
    serve(client, run, bank, lane) -> Destination   when the lane calls for attention
"""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .bank import Bank, empty_lane, move_lane
from .limits import IS_WIDE, LANES
from .machine import FLUSH_SUBNORMALS, call, lowest_bit, swap_float_mode
from .options import inlined, kernel
from .structs import Array1, Struct

BANKS = 6

# Far more than there are lanes, so that long runs can wait until the short ones are out of the way.
# A wide run takes megabytes, and its empty lanes cost little.
RUNS = (3 if IS_WIDE else 8) * LANES

# The number of a bank, or one of the two below; and a place in its queue, from 0 to below 1.
Destination = tuple[int, float]
STAY, DONE = -1, -2

Client = TypeVar("Client")
Begin = Callable[[Client, int, int], Destination]
Enter = Callable[[Client, int, Bank, int], None]
Serve = Callable[[Client, int, Bank, int], Destination]
StopFlag = NDArray[np.int64]  # another thread sets its one entry


class Backlog(NamedTuple):
    """Cells come in requests, numbered from the oldest and finished in about that order."""

    request: NDArray[np.int64]  # by cell
    unfinished: NDArray[np.int64]  # by request: how many of its cells
    can_grow: bool  # the caller has more cells to give


class Queue(Struct):
    """A bank, who is in its lanes, and who waits for one."""

    waits_until_full: bool  # its runs are long, so it steps with empty lanes only as a last resort
    in_lanes: int
    waiting_count: int
    run_in: Annotated[Array1[int], LANES]
    waiting: Annotated[Array1[int], RUNS]  # the first in line is last
    bank: Bank


class Driver(Struct):
    next_cell: int
    lacks_stepper: bool  # a run needs a bank whose stepper has not been compiled yet
    spare_count: int
    spare: Annotated[Array1[int], RUNS]  # the runs that have no cell
    cell_of: Annotated[Array1[int], RUNS]
    place_of: Annotated[Array1[float], RUNS]
    queues: Annotated[Array1[Queue], BANKS]


@kernel
def _rank(driver: Driver, run: int, backlog: Backlog) -> float:
    return float(backlog.request[driver.cell_of[run]] + driver.place_of[run])


@kernel
def _enqueue(driver: Driver, run: int, destination: Destination, backlog: Backlog) -> None:
    number, driver.place_of[run] = destination
    queue, rank = driver.queues[number], _rank(driver, run, backlog)
    place = queue.waiting_count
    while place > 0 and _rank(driver, queue.waiting[place - 1], backlog) <= rank:
        queue.waiting[place] = queue.waiting[place - 1]
        place -= 1
    queue.waiting[place] = run
    queue.waiting_count += 1
    driver.lacks_stepper |= queue.bank.advance == 0


@inlined
def _fill(
    driver: Driver,
    number: int,
    backlog: Backlog,
    client: Client,
    begin: Begin[Client],
    enter: Enter[Client],
) -> None:
    queue = driver.queues[number]
    while queue.in_lanes < LANES and queue.bank.advance:
        first = queue.waiting[queue.waiting_count - 1] if queue.waiting_count else -1
        rank = _rank(driver, first, backlog) if first >= 0 else math.inf
        cell = driver.next_cell
        may_begin = number == 0 and driver.spare_count > 0 and cell < backlog.request.size
        if may_begin and backlog.request[cell] < rank:
            driver.spare_count -= 1
            run = driver.spare[driver.spare_count]
            driver.cell_of[run], driver.next_cell = cell, cell + 1
            _enqueue(driver, run, begin(client, run, cell), backlog)
        elif first >= 0:
            lane = lowest_bit(~queue.bank.occupied)
            queue.waiting_count -= 1
            queue.run_in[lane] = first
            queue.in_lanes += 1
            enter(client, first, queue.bank, lane)
        else:
            break


@kernel
def _fullest(driver: Driver) -> Queue:
    best, best_score = 0, 0.0
    for number in range(BANKS):
        queue = driver.queues[number]
        would_wait = queue.waits_until_full and queue.in_lanes < LANES
        score = queue.in_lanes / LANES if would_wait else queue.in_lanes
        if score >= best_score:
            best, best_score = number, score
    return driver.queues[best]


@kernel
def _pack(queue: Queue) -> None:
    """Move the last runs into the first lanes: generated code may skip a vector that is empty."""
    bank = queue.bank
    while bank.occupied >> queue.in_lanes:
        source = queue.in_lanes + lowest_bit(bank.occupied >> queue.in_lanes)
        target = lowest_bit(~bank.occupied)
        move_lane(bank, source, target)
        queue.run_in[target] = queue.run_in[source]


@kernel
def _leave(
    driver: Driver, queue: Queue, lane: int, destination: Destination, backlog: Backlog
) -> bool:
    """Returns whether that finished a request."""
    run = queue.run_in[lane]
    empty_lane(queue.bank, lane)
    queue.in_lanes -= 1
    if destination[0] != DONE:
        _enqueue(driver, run, destination, backlog)
        return False
    driver.spare[driver.spare_count] = run
    driver.spare_count += 1
    request = backlog.request[driver.cell_of[run]]
    backlog.unfinished[request] -= 1
    return bool(backlog.unfinished[request] == 0)


@kernel
def drive(
    driver: Driver,
    backlog: Backlog,
    stop: StopFlag,
    client: Client,
    begin: Begin[Client],
    enter: Enter[Client],
    serve: Serve[Client],
) -> None:
    """Work until a request is finished, more cells would help, a stepper lacks, or `stop`."""
    float_mode, has_news = swap_float_mode(FLUSH_SUBNORMALS), False
    while not (stop[0] or has_news):
        for number in range(BANKS):
            _fill(driver, number, backlog, client, begin, enter)
        if driver.lacks_stepper:
            break
        queue = _fullest(driver)
        if queue.in_lanes < LANES:
            if not queue.in_lanes or backlog.can_grow:
                break
            _pack(queue)
        occupied = queue.bank.occupied
        while queue.bank.occupied == occupied and not stop[0]:
            call(queue.bank.advance, (queue.bank,))
            pending = queue.bank.attention
            while pending:
                lane = lowest_bit(pending)
                pending &= pending - 1
                destination = serve(client, queue.run_in[lane], queue.bank, lane)
                if destination[0] != STAY:
                    has_news |= _leave(driver, queue, lane, destination, backlog)
    swap_float_mode(float_mode)
