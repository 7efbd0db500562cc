"""Algorithm 1 of Yang, Zhang and Cheng (2016), on random samples of its grid.

The grid has 9e17 points, which no computer has enumerated. About one in three million refutes
the paper's conjecture, so a small sample would wrongly confirm it.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from sweep import checks
from sweep.kernels import options
from sweep.kernels.driver import StopFlag
from sweep.running.blocks import Plan
from sweep.running.execute import make_execution
from sweep.running.executors import interruptibly, on_threads

__all__ = ["Search", "search"]

NAMES = ("rx", "ry", "rz", "a", "b", "c", "d", "e", "f")
_BLOCK = 2**20
_NO_EQUILIBRIUM, _STABLE, _UNSTABLE = range(3)


@dataclass(frozen=True)
class Search:
    samples: int
    with_equilibrium: int
    counterexamples: list[dict[str, Fraction]]


def _condition_3(tenths: Any, verdicts: Any) -> None:
    for row in range(tenths.shape[1]):
        rx, ry, rz = tenths[0, row] / 10, tenths[1, row] / 10, tenths[2, row] / 10
        a, b, c = tenths[3, row] / 10, tenths[4, row] / 10, tenths[5, row] / 10
        d, e, f = tenths[6, row] / 10, tenths[7, row] / 10, tenths[8, row] / 10
        # The numerators of (3.2) are multiples of 1/100, so half of that tells them from 0.
        x, y = b * f + c * e - b + c - e - f, a * f - c * d - a - c + d + f
        z = a * e + b * d + a + b - d + e
        determinant = x + y + z
        exists = min(x, y) > 0.005
        x, y, z = rx * x, ry * y, rz * z
        linear = (a + b) * x * y + (d + f) * x * z + (b * f + c * e) * y * z
        is_stable = (x + b * y + f * z) * linear > determinant * x * y * z
        verdicts[row] = (_STABLE if is_stable else _UNSTABLE) if exists else _NO_EQUILIBRIUM


def search(samples: int = 40_000_000, *, seed: int = 0, workers: int | None = None) -> Search:
    """Look for grid points at which the interior equilibrium exists and is unstable."""
    plan = Plan(checks.whole(samples, "samples", most=1e11), _BLOCK)
    seed, threads = checks.whole(seed, "seed", least=0), make_execution(workers).workers
    existing, found = [0] * len(plan.blocks), [np.empty((0, 9), np.uint8)] * len(plan.blocks)

    def work(block: int, stop: StopFlag) -> None:
        random, count = np.random.default_rng([seed, block]), len(plan.cells_of(block))
        tenths = np.stack(
            [random.integers(11 if n == "b" else 1, 101, count, np.uint8) for n in NAMES]
        )
        verdicts = np.empty(count, np.int8)
        options.entry(_condition_3, tenths, verdicts)()
        existing[block], found[block] = (
            int(np.count_nonzero(verdicts)),
            tenths.T[verdicts == _UNSTABLE],
        )

    interruptibly(
        lambda stop: options.entry(_condition_3, np.empty((9, 2), np.uint8), np.empty(2, np.int8))
    )
    on_threads(work, plan.blocks, threads)
    points = [
        {n: Fraction(int(v), 10) for n, v in zip(NAMES, row, strict=True)}
        for row in np.concatenate(found)
    ]
    return Search(plan.cells, sum(existing), points)
