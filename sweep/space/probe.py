"""The rates of one case at seeded random states and parameters. What they show is no proof."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.models.expressions import TIME, Expr, evaluate
from sweep.models.jumps import Jump
from sweep.space.algebra import magnitude

SAMPLES = 192
# Of the size of the terms: a sum that is smaller has cancelled.
ROUNDING = 1e-11

Floats = NDArray[np.float64]


class Probe:
    """States are by variable and sample. Any multiple of `SAMPLES` can be evaluated."""

    def __init__(
        self,
        symbols: tuple[Expr, ...],
        rates: tuple[Expr, ...],
        start: tuple[float, ...],
        typical: dict[Expr, float],
        shares: frozenset[Expr],
        times: Floats,
        decades: float,
        jumps: tuple[Jump, ...] = (),
        is_discrete: bool = False,
    ) -> None:
        """Parameters range over `decades` on each side of their typical values."""
        self.symbols, self.rates, self.start, self.typical = (
            symbols,
            rates,
            np.array(start),
            typical,
        )
        self.jumps, self.is_discrete = jumps, is_discrete
        random = np.random.default_rng(0)
        self.values: dict[Expr, Any] = {TIME: random.choice(times, SAMPLES)}
        for symbol, value in typical.items():
            factor = 10 ** random.uniform(-decades, decades, SAMPLES)
            # An amplitude of 1 is often the most that makes sense.
            factor = np.minimum(factor, 1 / factor) if value == 1 and decades < 1 else factor
            # A share keeps to its side of 1.
            self.values[symbol] = (
                value**factor if symbol in shares and value > 0 else value * factor
            )
        self.sizes = np.where(self.start == 0, 1.0, np.abs(self.start))[:, None]
        self._spread = random.uniform(-1, 1, (len(symbols), SAMPLES))
        self._signs = random.choice([-1.0, 1.0], self._spread.shape)
        self.fractions = random.uniform(0, 1, SAMPLES)

    def states(self, is_positive: Any, decades: Any = 3.0) -> Floats:
        signs = np.where(np.reshape(is_positive, (-1, 1)), 1.0, self._signs)
        return np.asarray(signs * self.sizes * 10 ** (decades * self._spread))

    def known(self, states: Floats) -> dict[Expr, Any]:
        repeats = states.shape[1] // SAMPLES
        values = (
            self.values
            if repeats == 1
            else {s: np.tile(v, repeats) for s, v in self.values.items()}
        )
        return values | dict(zip(self.symbols, states, strict=True))

    def at(self, states: Floats, variables: Iterable[int] | None = None) -> Floats:
        """The rates of these variables, or of all."""
        known, zero = self.known(states), np.zeros(states.shape[1])
        chosen = self.rates if variables is None else [self.rates[i] for i in variables]
        return np.array([evaluate(rate, known) + zero for rate in chosen])

    def sum_at(self, states: Floats, variables: Iterable[int]) -> Floats:
        """The rate of a sum of variables: exactly 0 where only rounding is left."""
        known, variables = self.known(states), list(variables)
        with np.errstate(all="ignore"):
            total = self.at(states, variables).sum(axis=0)
            size = sum(magnitude(self.rates[i], known) for i in variables)
            return np.where(np.abs(total) <= ROUNDING * size, 0.0, total)
