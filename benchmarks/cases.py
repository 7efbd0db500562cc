"""The three benchmark problems, written by hand so that peers get their cheapest form.

Food webs are in log densities; `x` is always the densities, or the state itself for Lorenz.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sweep
from sweep.kernels.bank import seed_tangents

Floats = NDArray[np.float64]

# From parameters by cell and a horizon to a row for each cell: the final state as integrated, and
# then, if there are tangents, the logarithm of the first one's growth. That is NaN if not known.
Solver = Callable[[Floats, float], Floats]


def _tritrophic(x: Any, p: Any) -> Any:
    first, second = p[0] / (1.0 + p[0] * x[0]), p[1] / (1.0 + p[1] * x[1])
    return (
        1.0 - x[0] - 0.94 * (x[1] * first),
        0.799 * (x[0] * first) - 0.4 - 0.11 * (x[2] * second),
        0.0495 * (x[1] * second) - 0.01,
    )


def _tritrophic_tangent(x: Any, p: Any, v: Any) -> Any:
    first, second = p[0] / (1.0 + p[0] * x[0]), p[1] / (1.0 + p[1] * x[1])
    fed, full = (x[0] * first) * v[0], (x[1] * second) * v[1]
    return (
        -x[0] * v[0] - 0.94 * ((x[1] * first) * (v[1] - fed)),
        0.799 * ((x[0] * first) * (v[0] - fed)) - 0.11 * ((x[2] * second) * (v[2] - full)),
        0.0495 * ((x[1] * second) * (v[1] - full)),
    )


def _omnivory(x: Any, p: Any) -> Any:
    return (
        1.0 - x[0] - x[1] - x[2],
        -0.2 + 2.5 * x[0] - p[0] * x[2],
        -0.24 + 0.25 * x[0] + p[1] * x[1],
    )


def _omnivory_tangent(x: Any, p: Any, v: Any) -> Any:
    a, b, c = x[0] * v[0], x[1] * v[1], x[2] * v[2]
    return -a - b - c, 2.5 * a - p[0] * c, 0.25 * a + p[1] * b


def _lorenz(x: Any, p: Any) -> Any:
    return p[0] * (x[1] - x[0]), x[0] * (p[1] - x[2]) - x[1], x[0] * x[1] - 8 / 3 * x[2]


def _lorenz_tangent(x: Any, p: Any, v: Any) -> Any:
    return (
        p[0] * (v[1] - v[0]),
        v[0] * (p[1] - x[2]) - x[0] * v[2] - v[1],
        v[0] * x[1] + x[0] * v[1] - 8 / 3 * v[2],
    )


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    model: Any
    window: dict[str, tuple[float, float]]
    start: tuple[float, float, float]
    horizon: float
    error_time: float  # before chaos has magnified every error alike
    rates: Callable[..., Any]
    tangent: Callable[..., Any]
    is_logarithmic: bool = True
    # Peers' tangents start this short: they then never need rescaling, nor limit the step.
    tangent_length: float = 1e-20

    def cells(self, side: int) -> Floats:
        axes = [np.linspace(low, high, side) for low, high in self.window.values()]
        return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])

    @functools.cached_property
    def _scale(self) -> Floats:
        return np.ones(3) if self.is_logarithmic else np.abs(np.array(self.start, float))

    @functools.cached_property
    def _start_with_tangents(self) -> Floats:
        """The tangents point as ours do, so that all solvers have the same growth to find."""
        rows: Any = np.zeros(12)
        seed: Callable[..., None] = seed_tangents
        seed(rows, 3, 3, self._scale, [False] * 3)
        state = np.log(self.start) if self.is_logarithmic else np.array(self.start, float)
        return np.concatenate([state, self.tangent_length * rows[3:]])

    def initial(self, tangents: int) -> Floats:
        return self._start_with_tangents[: 3 * (tangents + 1)].copy()

    def outcome(self, ends: Floats) -> Floats:
        """What a `Solver` returns, from the final state and tangents of each cell."""
        if ends.shape[1] == 3:
            return ends
        first, last = (
            np.hypot.reduce(rows[..., 3:6] / self._scale, axis=-1)
            for rows in (self.initial(1), ends)
        )
        with np.errstate(all="ignore"):  # Far beyond `error_time` it may have left the doubles.
            return np.column_stack([ends[:, :3], np.log(last / first)])

    def field(self, y: Any, p: Any, exp: Callable[[Any], Any]) -> list[Any]:
        x = [exp(y[i]) if self.is_logarithmic else y[i] for i in range(3)]
        tangents = (self.tangent(x, p, y[first : first + 3]) for first in range(3, len(y), 3))
        return [*self.rates(x, p), *(rate for tangent in tangents for rate in tangent)]


def all_cases() -> dict[str, Case]:
    lorenz = sweep.Model(
        {"x": "sigma*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}, {"sigma": 10, "rho": 28}
    )
    start = (0.5, 0.3, 0.2)
    cases = (
        Case(
            "tritrophic",
            "tritrophic",
            {"p": (0.5, 8), "q": (0.1, 4)},
            start,
            2000,
            200,
            _tritrophic,
            _tritrophic_tangent,
        ),
        Case(
            "omnivory",
            "omnivory",
            {"beta": (0.04, 0.4), "delta": (0.1, 2)},
            start,
            2000,
            200,
            _omnivory,
            _omnivory_tangent,
        ),
        Case(
            "lorenz",
            lorenz,
            {"sigma": (8, 14), "rho": (26, 40)},
            (5, 5, 20),
            100,
            3,
            _lorenz,
            _lorenz_tangent,
            False,
            1e-80,
        ),
    )
    return {case.name: case for case in cases}
