"""The Python side of a sweep: lots of cells that share one engine.

A few cells take a thousand times as long as the rest. Left to finish alone they would idle most
lanes, so the next lot is let in beside them.
"""

from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import options
from .cells import Cells, Results
from .launch import Budget, System, prepare_bank, prepare_problem, stepper_address
from .scheduler import MEASURING_BANK, RUNS, SHOOTING_BANK, Backlog, Engine, sweep_cells
from .simd.memory import allocate

Owner = TypeVar("Owner")
Table = TypeVar("Table", Cells, Results)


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


def _rows(table: Table, rows: Any) -> Table:
    parts: Any = table
    return type(table)(*[part[rows] if np.ndim(part) else part for part in parts])


def _joined(old: Table, kept: Any, new: Table) -> Table:
    pairs: Any = zip(_rows(old, kept), new, strict=True)
    parts: Any = [np.concatenate([a, b]) if np.ndim(b) else b for a, b in pairs]
    return type(new)(*parts)


def _prepare_engine(engine: Any, system: System, budget: Budget) -> None:
    engine["stepper"] = stepper_address(system)
    engine["spare"], engine["spare_count"] = np.arange(RUNS), RUNS
    prepare_problem(engine["problem"], system)
    for name, value in vars(budget).items():
        engine["problem"][name] = value
    on_section = max(1, len(system.is_population) - (not system.is_forced))
    tangents = {MEASURING_BANK: budget.exponents, SHOOTING_BANK: on_section}
    for number, bank in enumerate(engine["stations"]["bank"]):
        prepare_bank(bank, system, tangents.get(number, 0), normalises=number == MEASURING_BANK)
        bank["watches_turns"] = number == SHOOTING_BANK


class Pool(Generic[Owner]):
    """Judges every start of every cell. All lots must have the same number of starts."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._engine, self._address = allocate(Engine)
        _prepare_engine(self._engine, system, budget)
        self._exponents = budget.exponents
        self._owners: dict[int, Owner] = {}  # by lot, until it is handed back
        self._lot = self._unfinished = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self._owners)

    def add(self, cells: Cells, owner: Owner) -> None:
        count, starts, variables = cells.initial.shape
        results = _empty_results(count, starts, variables, self._exponents)
        lots = np.array(list(self._owners), np.int64)
        kept = np.flatnonzero(np.isin(self._lot, lots))
        self._cells: Cells = _joined(self._cells, kept, cells) if self else cells
        self._results: Results = _joined(self._results, kept, results) if self else results
        # What was handed back has made room, so all that points at a cell or a lot moves up.
        engine = self._engine
        engine["runs"]["cell"] = np.searchsorted(kept, engine["runs"]["cell"])
        engine["next_cell"] = np.searchsorted(kept, engine["next_cell"])
        self._lot = np.append(np.searchsorted(lots, self._lot[kept]), np.full(count, lots.size))
        self._unfinished = np.append(self._unfinished[lots], count)
        self._owners = dict(enumerate([*self._owners.values(), owner]))

    def advance(
        self, can_grow: bool, stop: NDArray[np.int64]
    ) -> list[tuple[Owner, Cells, Results]]:
        """Work, and hand back finished lots, with their interior starts filled in.

        There are none if `stop[0]` was set, or if `can_grow` and the lanes want more cells.
        """
        backlog = Backlog(self._lot, self._unfinished, can_grow)
        options.entry(sweep_cells, self._address, self._cells, self._results, backlog, stop)()
        finished = []
        for lot in [lot for lot in self._owners if not self._unfinished[lot]]:
            rows, owner = np.flatnonzero(self._lot == lot), self._owners.pop(lot)
            finished.append((owner, _rows(self._cells, rows), _rows(self._results, rows)))
        return finished
