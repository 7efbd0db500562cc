"""`Jump`: a pulse, a reset or the step of a map, as expressions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy

from sweep.models.expressions import TIME, Expr, evaluate, function_name
from sweep.models.syntax import Source

ALWAYS = sympy.Integer(1)

# Times their size at the start: where the other variables are tried.
_TRIALS = np.array([1e-3, 0.37, 1.37, 29.0])


class Jump(NamedTuple):
    """A *pulse* has `every`, and happens at `phase` and whole multiples of that from it, if its
    condition holds then. A *reset* has none, and happens as its condition becomes true."""

    values: tuple[Expr, ...]  # of every variable afterwards
    condition: Expr = ALWAYS
    every: Expr | None = None
    phase: Expr = sympy.Integer(0)
    at_start: bool = False  # it can happen at the very beginning
    sees_trigger: bool = False
    persistent: bool = True

    @property
    def is_reset(self) -> bool:
        return self.every is None

    def mapped(self, change: Callable[[Expr], Expr]) -> "Jump":
        return self._replace(
            values=tuple(map(change, self.values)), condition=change(self.condition)
        )

    def changes(self, symbols: Sequence[Expr]) -> dict[int, Expr]:
        pairs = enumerate(zip(symbols, self.values, strict=True))
        return {i: value for i, (symbol, value) in pairs if value != symbol}


def expressions_of(jumps: Sequence[Jump], symbols: Sequence[Expr]) -> Iterator[Expr]:
    """The conditions, and by how much each variable changes."""
    for jump in jumps:
        yield jump.condition
        yield from (value - symbols[i] for i, value in jump.changes(symbols).items())


def from_nothing(value: Expr, symbol: Expr, known: Mapping[Expr, float]) -> np.ndarray:
    """What a variable at 0 becomes, at a few states. `known` has the other symbols' sizes."""
    trials = {s: size * _TRIALS if s.name.startswith("x") else size for s, size in known.items()}
    return np.asarray(evaluate(value, trials | {symbol: 0.0, TIME: 1 + _TRIALS}))


def check_condition(condition: Expr, source: Source, flowing: Sequence[Expr]) -> None:
    """`flowing` are the variables that change between events."""
    calls = {function_name(part) for part in condition.atoms(sympy.Function)}
    if not (condition.is_Number or calls & {"step", "floor", "where"}):
        source.fail(0, f"this is no condition. Compare it with something: {source.text} > 0.")
    factors = sympy.Mul.make_args(condition)
    for factor in factors:
        is_equality = function_name(factor) == "step" and factor.func(-factor.args[0]) in factors
        if is_equality and factor.has(*flowing):
            source.fail(0, "a moving variable is equal to a value only in passing. Use >= or <=.")
