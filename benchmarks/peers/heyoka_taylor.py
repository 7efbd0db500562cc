"""heyoka's batch Taylor integrator, with fast math, AVX-512 allowed, and its best batch size."""

import functools
from typing import Any

import heyoka
import numpy as np

from benchmarks.cases import Case, Floats, Solver
from benchmarks.timing import fastest

_BATCH_SIZES = (4, 8, 16)
# heyoka always compiles for the host. At this size alone its vectors and its exponential are
# AVX2's, though it keeps AVX-512's 32 registers.
_AVX2_BATCH = 4


def integrator(case: Case, tangents: int, tolerance: float, batch: int) -> Any:
    variables = heyoka.make_vars(*(f"y{i}" for i in range(3 * (tangents + 1))))
    system = list(zip(variables, case.field(variables, heyoka.par, heyoka.exp), strict=True))
    state = np.zeros((len(system), batch))
    return heyoka.taylor_adaptive_batch(
        system, state, tol=tolerance, fast_math=True, force_avx512=True
    )


def _solver(case: Case, tangents: int, tolerance: float, batch: int) -> Solver:
    taylor, start = integrator(case, tangents, tolerance, batch), case.initial(tangents)[:, None]

    def solve(cells: Floats, horizon: float) -> Floats:
        ends = []
        for group in cells.reshape(-1, batch, 2):
            taylor.set_time(0.0)
            taylor.state[:], taylor.pars[:] = start, group.T
            taylor.propagate_until(float(horizon))
            ends.append(taylor.state[:6].T.copy())
        return case.outcome(np.concatenate(ends))

    return solve


@functools.cache
def best_batch(case: Case) -> int:
    cells = np.repeat(case.cells(2), max(_BATCH_SIZES), axis=0)
    jobs = {
        b: functools.partial(_solver(case, 1, 1e-8, b), cells, case.horizon) for b in _BATCH_SIZES
    }
    seconds = fastest(jobs, 7)
    return min(seconds, key=seconds.__getitem__)


def solver(case: Case, tangents: int, tolerance: float) -> Solver:
    return _solver(case, tangents, tolerance, best_batch(case))


def avx2_solver(case: Case, tangents: int, tolerance: float) -> Solver:
    return _solver(case, tangents, tolerance, _AVX2_BATCH)
