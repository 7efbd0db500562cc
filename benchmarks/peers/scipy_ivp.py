"""SciPy's `solve_ivp`."""

import math

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.cases import Case, Floats, Solver


def _exp(value: float) -> float:
    return math.exp(min(value, 100.0))  # A trial stage can overflow.


def solver(case: Case, tangents: int, tolerance: float, method: str = "RK45") -> Solver:
    relative = 3e-14 if case.is_logarithmic else tolerance

    def one(p: list[float], horizon: float) -> Floats:
        path = solve_ivp(
            lambda t, y: case.field(y.tolist(), p, _exp),
            (0, horizon),
            case.initial(tangents),
            method,
            [horizon],
            atol=tolerance,
            rtol=relative,
        )
        return np.asarray(path.y[:, -1])

    return lambda cells, horizon: case.outcome(np.array([one(p, horizon) for p in cells.tolist()]))
