"""This package's steppers, to a fixed horizon and without the judge."""

import numpy as np

from benchmarks.cases import Case, Floats, Solver
from sweep.running.batches import batches_of
from sweep.running.jobs import new_stop_flag
from sweep.running.tracing import trace
from sweep.study.grid import Grid
from sweep.study.study import make_study


def solver(case: Case, tangents: int, tolerance: float, method: str) -> Solver:
    study = make_study(case.model, initial=case.start, method=method, tolerance=tolerance)

    def solve(cells: Floats, horizon: float) -> Floats:
        table = study.with_grid(Grid(dict(zip(case.window, cells.T, strict=True)), True, {}))
        [batch] = batches_of(table, np.arange(len(cells)))
        times = np.tile([0.0, horizon], (len(cells), 1))
        path = trace(
            batch, batch.integrated(batch.states)[:, 0], times, new_stop_flag(), tangents=tangents
        )
        return np.asarray(path.states[:, -1])

    return solve
