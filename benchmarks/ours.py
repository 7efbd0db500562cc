"""This package's steppers, to a fixed horizon and without the judge."""

import functools

import numpy as np

from benchmarks.cases import Case, Floats, Solver
from sweep.running.batches import Batch, batches_of
from sweep.running.jobs import new_stop_flag
from sweep.running.tracing import trace
from sweep.study.grid import Grid
from sweep.study.study import make_study


def solver(case: Case, tangents: int, tolerance: float, method: str) -> Solver:
    study = make_study(case.model, initial=case.start, method=method, tolerance=tolerance)

    @functools.lru_cache(maxsize=1)
    def prepared(table: bytes) -> tuple[Batch, Floats]:
        """Not repeated for the same cells: as with the peers, only the integration is timed."""
        cells = np.frombuffer(table).reshape(-1, len(case.window))
        grid = Grid(dict(zip(case.window, cells.T, strict=True)), True, {})
        [batch] = batches_of(study.with_grid(grid), np.arange(len(cells)))
        return batch, batch.integrated(batch.states)[:, 0]

    def solve(cells: Floats, horizon: float) -> Floats:
        batch, starts = prepared(cells.tobytes())
        times = np.tile([0.0, horizon], (len(cells), 1))
        path = trace(batch, starts, times, new_stop_flag(), tangents=tangents)
        growth = path.stretch[:, -1, :1] - path.stretch[:, 0, :1]
        return np.column_stack([path.states[:, -1], growth])

    return solve
