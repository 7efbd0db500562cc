"""Dormand-Prince 5(4) as one would write it in Numba: one cell at a time, everything inlined."""

import functools
import math
from typing import Any

import numba
import numpy as np

from benchmarks.cases import Case, Solver
from sweep.kernels.steppers.tableau import A1, A2, A3, A4, A5, B, E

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

    # Without Numba's runtime, or each call would count references to its arrays.
    @jit(forceinline=True, _nrt=False)
    def field(y: Any, p: Any, slope: Any) -> None:
        x = densities(y)
        slope[0], slope[1], slope[2] = rates(x, p)
        for i in range(3, size, 3):
            slope[i], slope[i + 1], slope[i + 2] = tangent(x, p, (y[i], y[i + 1], y[i + 2]))

    @jit(forceinline=True, _nrt=False)
    def combine(y: Any, h: float, weights: Any, k: Any, trial: Any) -> None:
        for i in range(size):
            total = 0.0
            for j in range(len(weights)):
                total += weights[j] * k[j, i]
            trial[i] = y[i] + h * total

    @jit(_nrt=False)
    def solve(y: Any, p: Any, k: Any, trial: Any, horizon: float, tolerance: float) -> None:
        t, h = 0.0, 0.01
        field(y, p, k[0])
        while t < horizon:
            h = min(h, horizon - t)
            combine(y, h, A1, k, trial)
            field(trial, p, k[1])
            combine(y, h, A2, k, trial)
            field(trial, p, k[2])
            combine(y, h, A3, k, trial)
            field(trial, p, k[3])
            combine(y, h, A4, k, trial)
            field(trial, p, k[4])
            combine(y, h, A5, k, trial)
            field(trial, p, k[5])
            combine(y, h, B, k, trial)
            field(trial, p, k[6])
            square = 1e-20
            for i in range(3):
                error = 0.0
                for j in range(7):
                    error += E[j] * k[j, i]
                square += (h * error / (tolerance * (1 + relative * abs(y[i])))) ** 2 / 3
            if square <= 1:
                t += h
                for i in range(size):
                    y[i], k[0, i] = trial[i], k[6, i]
            h *= min(5.0, max(0.2, 0.9 * square**-0.1))

    @jit
    def solve_all(cells: Any, start: Any, horizon: float, tolerance: float) -> Any:
        ends, k, trial = np.empty((len(cells), size)), np.empty((7, size)), np.empty(size)
        for cell in range(len(cells)):
            y = start.copy()
            solve(y, (cells[cell, 0], cells[cell, 1]), k, trial, horizon, tolerance)
            for i in range(size):
                ends[cell, i] = y[i]
        return ends

    return solve_all


def solver(case: Case, tangents: int, tolerance: float) -> Solver:
    solve = _compiled(case, tangents)
    start = case.initial(tangents)
    return lambda cells, horizon: case.outcome(solve(cells, start, float(horizon), tolerance))
