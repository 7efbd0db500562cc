"""The stiff problems. Each has one attractor, a cycle, all over its window."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from benchmarks.cases import Floats

MOST_STEPS = 10**6  # for a peer in one cell: ten times what any needs that gets through

Cell = dict[str, float]

# From a cell, a state and a duration to the state at its end, which is NaN if the solver gave up.
Flow = Callable[[Cell, Floats, float], Floats]


@dataclass(frozen=True, eq=False)
class StiffCase:
    name: str
    equations: dict[str, str]
    parameters: Cell
    start: tuple[float, ...]
    window: dict[str, tuple[float, float]]
    slow: int  # the variable by whose fall the phase is read
    settling_time: float  # several of the longest periods
    small: float = 1e-8  # the peers' absolute tolerance, as a share of their relative one

    def at_stiffness(self, stiffness: float) -> "StiffCase":
        return dataclasses.replace(self, parameters=self.parameters | {"eps": 1 / stiffness})

    def axes(self, side: int) -> dict[str, Floats]:
        return {name: np.linspace(*span, side) for name, span in self.window.items()}

    def cells(self, side: int) -> list[Cell]:
        return [
            self.parameters | dict(zip(self.window, map(float, values), strict=True))
            for values in itertools.product(*self.axes(side).values())
        ]

    @functools.cached_property
    def expressions(self) -> list[sympy.Expr]:
        names = {name: sympy.Symbol(name) for name in (*self.equations, *self.parameters)}
        return [sympy.sympify(text, names) for text in self.equations.values()]

    def _function(self, body: Any) -> Callable[..., Any]:
        """Of the state and the parameters, in plain floats, which are faster than NumPy's."""
        arguments = [list(map(sympy.Symbol, names)) for names in (self.equations, self.parameters)]
        function: Callable[..., Any] = sympy.lambdify(arguments, body, "math", cse=True)
        return function

    @functools.cached_property
    def rates(self) -> Callable[..., Any]:
        return self._function(self.expressions)

    @functools.cached_property
    def jacobian(self) -> Callable[..., Any]:
        variables = list(map(sympy.Symbol, self.equations))
        return self._function(sympy.Matrix(self.expressions).jacobian(variables).tolist())


# Field and Noyes (1974), over the stoichiometric factor and the rate of the catalyst.
OREGONATOR = StiffCase(
    "oregonator",
    {
        "a": "77.27*(b - a*b + a - 8.375e-6*a^2)",
        "b": "(f*c - b - a*b)/77.27",
        "c": "w*(a - c)",
    },
    {"f": 1.0, "w": 0.161},
    (1.0, 2.0, 3.0),
    {"f": (0.6, 1.4), "w": (0.05, 0.25)},
    slow=2,
    settling_time=2500.0,
    small=1.0,
)
# A resource that renews itself 1/eps times as fast as its consumer and their predator live.
FOOD_CHAIN = StiffCase(
    "food chain",
    {
        "x": "x*(1 - x - y)/eps",
        "y": "y*(x - 0.2 - z/(b + y))",
        "z": "z*(y/(b + y) - d)",
    },
    {"eps": 1e-6, "b": 0.2, "d": 0.3},
    (0.5, 0.3, 0.2),
    {"b": (0.15, 0.3), "d": (0.2, 0.4)},
    slow=2,
    settling_time=600.0,
)
# Predators that switch between searching and handling 1/eps times as fast as they breed.
FAST_HANDLING = StiffCase(
    "fast-handling",
    {
        "N": "N*(1 - N/K) - N*S",
        "S": "(H - N*S)/eps + 0.5*H - m*S",
        "H": "(N*S - H)/eps - m*H",
    },
    {"eps": 1e-6, "K": 4.0, "m": 0.2},
    (1.0, 0.5, 0.5),
    {"K": (3.5, 5.0), "m": (0.15, 0.22)},
    slow=0,
    settling_time=600.0,
)
