"""Dormand-Prince 5(4) as one would write it in Numba: one cell at a time, everything inlined."""

import functools
import math
from typing import Any

import numba
import numpy as np

from benchmarks.cases import Case, Solver
from kernels.steppers import tableau

_A = np.zeros((7, 7))
for _stage, _row in enumerate(
    (tableau.A1, tableau.A2, tableau.A3, tableau.A4, tableau.A5, tableau.B), 1
):
    _A[_stage, :_stage] = _row
_E = np.array(tableau.E)

jit = functools.partial(numba.njit, fastmath=True, error_model="numpy")


def compiled_parts(case: Case) -> tuple[Any, Any, Any]:
    is_logarithmic = case.is_logarithmic

    def densities(y: Any) -> Any:
        if is_logarithmic:
            return (
                math.exp(min(y[0], 100.0)),
                math.exp(min(y[1], 100.0)),
                math.exp(min(y[2], 100.0)),
            )
        return y[0], y[1], y[2]

    inline = jit(inline="always")
    return inline(densities), inline(case.rates), inline(case.tangent)


@functools.cache
def _compiled(case: Case, tangents: int) -> Any:
    densities, rates, tangent = compiled_parts(case)
    size, relative = 3 * (tangents + 1), 0.0 if case.is_logarithmic else 1.0

    @jit(inline="always")
    def field(y: Any, p: Any, k: Any, stage: int) -> None:
        x = densities(y)
        k[stage, 0], k[stage, 1], k[stage, 2] = rates(x, p)
        for i in range(3, size, 3):
            k[stage, i], k[stage, i + 1], k[stage, i + 2] = tangent(
                x, p, (y[i], y[i + 1], y[i + 2])
            )

    @jit
    def solve(cells: Any, start: Any, horizon: float, tolerance: float) -> Any:
        ends, k, trial = np.empty((len(cells), 3)), np.empty((7, size)), np.empty(size)
        for cell in range(len(cells)):
            y, p, t, h = start.copy(), (cells[cell, 0], cells[cell, 1]), 0.0, 0.01
            field(y, p, k, 0)
            while t < horizon:
                h = min(h, horizon - t)
                for stage in range(1, 7):
                    for i in range(size):
                        total = 0.0
                        for j in range(stage):
                            total += _A[stage, j] * k[j, i]
                        trial[i] = y[i] + h * total
                    field(trial, p, k, stage)
                square = 1e-20
                for i in range(3):
                    error = 0.0
                    for j in range(7):
                        error += _E[j] * k[j, i]
                    square += (h * error / (tolerance * (1 + relative * abs(y[i])))) ** 2 / 3
                if square <= 1:
                    t += h
                    for i in range(size):
                        y[i], k[0, i] = trial[i], k[6, i]
                h *= min(5.0, max(0.2, 0.9 * square**-0.1))
            ends[cell] = y[:3]
        return ends

    return solve


def solver(case: Case, tangents: int, tolerance: float) -> Solver:
    solve = _compiled(case, tangents)
    return lambda cells, horizon: solve(cells, case.initial(tangents), float(horizon), tolerance)
