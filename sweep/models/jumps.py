"""`Jump`: a pulse, a reset or the step of a map, as expressions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import TIME, Expr, evaluate, function_name
from sweep.models.syntax import Source

ALWAYS = sympy.Integer(1)

# Of the other variables: how many states are tried, and over how many decades on each side.
_TRIALS, _DECADES = 256, 12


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

    def increments(self, symbols: Sequence[Expr]) -> tuple[Expr, ...]:
        """What it adds to each variable. Those of a map's step are its rates."""
        return tuple(value - symbol for value, symbol in zip(self.values, symbols, strict=True))

    def changes(self, symbols: Sequence[Expr]) -> dict[int, Expr]:
        pairs = enumerate(zip(symbols, self.values, strict=True))
        return {i: value for i, (symbol, value) in pairs if value != symbol}


def expressions_of(jumps: Sequence[Jump], symbols: Sequence[Expr]) -> Iterator[Expr]:
    """The conditions, and by how much each variable changes."""
    for jump in jumps:
        yield jump.condition
        yield from (value - symbols[i] for i, value in jump.changes(symbols).items())


def from_nothing(
    value: Expr, symbol: Expr, starts: Mapping[Expr, float], parameters: Mapping[Expr, Any]
) -> NDArray[np.float64]:
    """What a variable at 0 becomes, at states far around the start. Where that hangs on a
    comparison, which no trial is sure to meet, it counts as positive."""
    left = value.xreplace({symbol: sympy.Integer(0)})
    switches = (f for f in left.atoms(sympy.Function) if function_name(f) in ("step", "floor"))
    if left.has(sympy.nan, sympy.zoo) or any(f.has(TIME, *starts) for f in switches):
        return np.ones(1)
    random, known = np.random.default_rng(0), dict(parameters)
    for other, start in {**starts, TIME: 1.0}.items():
        signs = random.choice([-1, 1], _TRIALS) if start < 0 else 1
        decades = random.uniform(-1, 1, _TRIALS) ** 3 * _DECADES
        known[other] = signs * (abs(start) or 1.0) * 10**decades
    return np.nan_to_num(np.atleast_1d(evaluate(left, known)))


def check_condition(condition: Expr, source: Source) -> None:
    calls = {function_name(part) for part in condition.atoms(sympy.Function)}
    if not (condition.is_Number or calls & {"step", "floor", "where"}):
        source.fail(0, f"this is no condition. Compare it with something: {source.text} > 0.")


def check_equalities(condition: Expr, source: Source, flowing: Sequence[Expr]) -> None:
    """Of a reset. `flowing` are the variables that change between events."""
    factors = sympy.Mul.make_args(condition)
    for factor in factors:
        is_equality = function_name(factor) == "step" and factor.func(-factor.args[0]) in factors
        # Integration stops at a single time, and so does meet t == 5.
        recurs = any(part.has(TIME) for part in factor.atoms(sympy.Function) - {factor})
        if is_equality and (recurs or factor.has(*flowing)):
            source.fail(0, "what moves is equal to a value only in passing. Use >= or <=.")
