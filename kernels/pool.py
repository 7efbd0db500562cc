"""The Python side of a sweep: requests for cells, which share one engine.

A few cells take a thousand times as long as the rest. Left to finish alone they would idle most
lanes, so the next request is let in beside them.
"""

from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import options
from .cells import (
    BANKS_OF_A_STEPPER,
    EXPLORING_BANK,
    MEASURING_BANK,
    SHOOTING_BANK,
    Cells,
    Engine,
    sweep_cells,
)
from .driver import Backlog, StopFlag
from .launch import Budget, System, prepare_bank, prepare_driver, prepare_problem
from .results import Results, empty_results
from .structs import Struct, address_of, allocate, as_numpy

Owner = TypeVar("Owner")
Table = TypeVar("Table", Cells, Results)


def is_compiled() -> bool:
    return options.is_cached(sweep_cells)


def _rows(table: Table, rows: NDArray[np.intp]) -> Table:
    """They are in order. Consecutive ones are not copied."""
    parts: Any = table
    is_range = rows.size and rows[-1] - rows[0] + 1 == rows.size
    chosen = slice(rows[0], rows[-1] + 1) if is_range else rows
    return type(table)(*[part[chosen] if np.ndim(part) else part for part in parts])


def _joined(old: Table, kept: NDArray[np.intp], new: Table) -> Table:
    pairs: Any = zip(_rows(old, kept), new, strict=True)
    parts: Any = [np.concatenate([a, b]) if np.ndim(b) else b for a, b in pairs]
    return type(new)(*parts)


def _prepare_banks(engine: Engine, system: System, first: int) -> list[Struct]:
    """Those of one stepper, from the bank `first` on. Returns their workspaces."""
    queues = [engine.driver.queues[first + number] for number in range(BANKS_OF_A_STEPPER)]
    queues[MEASURING_BANK].waits_until_full = queues[MEASURING_BANK].bank.normalises = True
    queues[SHOOTING_BANK].bank.watches_turns = True
    queues[MEASURING_BANK].bank.keeps_means = queues[SHOOTING_BANK].bank.keeps_means = True
    tangents = {
        EXPLORING_BANK: 0,
        MEASURING_BANK: engine.problem.exponents,
        SHOOTING_BANK: max(1, len(system.is_population) - (not system.is_forced)),
    }
    prepared = (prepare_bank(queues[k].bank, system, count) for k, count in tangents.items())
    return [workspace for workspaces in prepared for workspace in workspaces]


def _prepare_engine(engine: Engine, system: System, budget: Budget) -> None:
    prepare_problem(engine.problem, system)
    for name, value in vars(budget).items():
        setattr(engine.problem, name, value)
    prepare_driver(engine.driver)


class Pool(Generic[Owner]):
    """Judges every start of every cell. All requests must have the same number of starts.

    Results have `room` more rows, for what the search finds, and `exponents` columns.
    """

    def __init__(
        self,
        system: System,
        budget: Budget,
        exponents: int,
        room: int,
        guesses: NDArray[np.float64],
    ) -> None:
        self._engine = allocate(Engine)
        _prepare_engine(self._engine, system, budget)
        self._workspaces = _prepare_banks(self._engine, system, 0)
        self._system = system
        self._exponents, self._room = exponents, room
        self._engine.guesses.count = len(guesses)
        as_numpy(self._engine.guesses.states)[: len(guesses), : guesses.shape[1]] = guesses
        self._owners: dict[int, Owner] = {}  # by request, until it is handed back
        self._request = self._unfinished = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self._owners)

    def add(self, cells: Cells, owner: Owner) -> None:
        count, _, variables = cells.initial.shape
        results = empty_results(
            count, cells.starts + self._room, variables, self._exponents, bool(self._system.floors)
        )
        requests = np.array(list(self._owners), np.int64)
        kept = np.flatnonzero(np.isin(self._request, requests))
        self._cells: Cells = _joined(self._cells, kept, cells) if self else cells
        self._results: Results = _joined(self._results, kept, results) if self else results
        # What was handed back has made room, so all that points at a cell or a request moves up.
        driver = self._engine.driver
        cell_of = as_numpy(driver.cell_of)
        cell_of[:] = np.searchsorted(kept, cell_of)
        driver.next_cell = int(np.searchsorted(kept, driver.next_cell))
        renumbered = np.searchsorted(requests, self._request[kept])
        self._request = np.append(renumbered, np.full(count, requests.size))
        self._unfinished = np.append(self._unfinished[requests], count)
        self._owners = dict(enumerate([*self._owners.values(), owner]))

    def advance(self, can_grow: bool, stop: StopFlag) -> list[tuple[Owner, Cells, Results]]:
        """Work, and hand back finished requests, with their interior starts filled in.

        There are none if `stop[0]` was set, or if `can_grow` and the lanes want more cells.
        """
        backlog = Backlog(self._request, self._unfinished, can_grow)
        address = address_of(self._engine)
        work = options.entry(sweep_cells, address, self._cells, self._results, backlog, stop)
        work()
        if self._engine.driver.lacks_stepper and (implicit := self._system.for_stiff_runs()):
            self._workspaces += _prepare_banks(self._engine, implicit, BANKS_OF_A_STEPPER)
            self._engine.driver.lacks_stepper = False
            work()
        finished = []
        for request in [request for request in self._owners if not self._unfinished[request]]:
            rows, owner = np.flatnonzero(self._request == request), self._owners.pop(request)
            finished.append((owner, _rows(self._cells, rows), _rows(self._results, rows)))
        return finished
