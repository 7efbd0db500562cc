"""Maps as one would iterate them in Numba: a transient, an exponent, and a search for the period.

The tangent is rescaled, and its logarithm taken, only when it has grown or shrunk far.
"""

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

LONGEST_PERIOD = 256
# Distances within which an orbit may count as closed. The peer is given the best of them.
CLOSED = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8)

Floats = NDArray[np.float64]


@numba.njit(fastmath=True, inline="always")
def ricker(x: float, y: float, u: float, v: float, r: float, b: float) -> tuple[float, ...]:
    """The next state, and the next tangent."""
    growth = math.exp(r - x)
    return x * growth, 0.0, growth * (1 - x) * u, 0.0


@numba.njit(fastmath=True, inline="always")
def henon(x: float, y: float, u: float, v: float, a: float, b: float) -> tuple[float, ...]:
    return 1 - a * x * x + y, b * x, v - 2 * a * x * u, b * u


def iterator(step: Any) -> Any:
    @numba.njit(fastmath={"contract"})
    def iterate(cells: Floats, start: Floats, length: int) -> tuple[Floats, Floats]:
        """By cell: the exponent, or NaN; and the first return within each of `CLOSED`, or 0."""
        exponents, periods = np.empty(len(cells)), np.zeros((len(cells), len(CLOSED)))
        for cell in range(len(cells)):
            a, b, x, y = cells[cell, 0], cells[cell, 1], start[0], start[1]
            for _ in range(length):
                x, y, _, _ = step(x, y, 0.0, 0.0, a, b)
            u, v, stretch = 1.0, 0.0, 0.0
            for _ in range(length):
                x, y, u, v = step(x, y, u, v, a, b)
                size = abs(u) + abs(v) + 1e-300
                if size < 1e-50 or size > 1e50:
                    if not abs(x) < 1e60:
                        break
                    u, v, stretch = u / size, v / size, stretch + math.log(size)
            stretch += math.log(abs(u) + abs(v) + 1e-300)
            exponents[cell] = stretch / length if abs(x) < 1e60 else math.nan
            first, second, level = x, y, 0
            for lag in range(1, LONGEST_PERIOD + 1):
                x, y, _, _ = step(x, y, 0.0, 0.0, a, b)
                while level < len(CLOSED) and abs(x - first) + abs(y - second) < CLOSED[level]:
                    periods[cell, level], level = lag, level + 1
                if level == len(CLOSED):
                    break
        return exponents, periods

    return iterate
