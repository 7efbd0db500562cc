"""Formulas as trees in the operations of a `Model`, with numbers folded and size bounded."""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import SweepError
from sweep.models.expressions import MAX_DEPTH, MAX_SIZE
from sweep.models.functions import PRIMITIVES

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_FOLDS: dict[str, Callable[..., Any]] = {
    **PRIMITIVES,
    **COMPARISONS,
    "+": lambda *terms: functools.reduce(operator.add, terms),
    "*": lambda *factors: functools.reduce(operator.mul, factors),
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "not": lambda truth: 1 - truth,
}
_NEUTRAL = {"+": 0.0, "*": 1.0}
_MOST_WORK = 25 * MAX_SIZE


class Formula(NamedTuple):
    kind: str  # number, name, rateOf, or a key of _FOLDS
    arguments: tuple["Formula", ...] = ()
    value: float = 0.0
    key: str = ""  # of a name: an id; reaction.id for a local one; id:word for an added one
    size: int = 1
    depth: int = 0

    @property
    def is_number(self) -> bool:
        return self.kind == "number"

    def parts(self) -> Iterator["Formula"]:
        waiting = [self]
        while waiting:
            yield (part := waiting.pop())
            waiting += reversed(part.arguments)

    def names(self) -> list[str]:
        """The keys that it names, in order."""
        return [*dict.fromkeys(part.key for part in self.parts() if part.kind == "name")]


def number(value: float) -> Formula:
    return Formula("number", value=float(value))


def name(key: str) -> Formula:
    return Formula("name", key=key)


ZERO, ONE, UNDEFINED, TIME = number(0), number(1), number(math.nan), name(".time")


class Budget:
    """Bounds the time spent on a whole file, whose functions can multiply its size."""

    def __init__(self) -> None:
        self._left = _MOST_WORK

    def spend(self, operations: int) -> None:
        self._left -= operations
        if self._left < 0:
            raise SweepError(
                f"written out, the formulas pass the limit of {MAX_SIZE:,} operations. "
                "Use a smaller model."
            )


def apply(kind: str, *arguments: Formula) -> Formula:
    if kind in _NEUTRAL:
        flat = (p for each in arguments for p in (each.arguments if each.kind == kind else [each]))
        neutral = number(_NEUTRAL[kind])
        arguments = tuple(part for part in flat if part != neutral)
        if len(arguments) < 2:
            return arguments[0] if arguments else neutral
    first = arguments[0]
    if all(each.is_number for each in arguments):
        with np.errstate(all="ignore"):
            values = [np.float64(each.value) for each in arguments]
            return ZERO if kind == "rateOf" else number(_FOLDS[kind](*values))
    if kind == "where" and first.is_number:
        return arguments[1 if first.value else 2]
    if kind in ("/", "^") and arguments[1] == ONE:
        return first
    if kind == "/" and arguments[1] == ZERO:  # which a `Model` refuses even in an untaken piece
        return apply("*", first, number(math.inf))
    if kind in ("negative", "not") and first.kind == kind:
        return first.arguments[0]
    size, depth = 1 + sum(a.size for a in arguments), 1 + max(a.depth for a in arguments)
    if size > MAX_SIZE or depth > MAX_DEPTH:
        raise SweepError(
            f"written out, a formula passes the limit of {MAX_SIZE:,} operations, "
            f"{MAX_DEPTH} deep. Simplify it."
        )
    return Formula(kind, arguments, size=size, depth=depth)


def balanced(combine: Callable[[Formula, Formula], Formula], parts: Sequence[Formula]) -> Formula:
    """All `parts` joined in pairs, as shallowly as can be."""
    if (half := len(parts) // 2) == 0:
        return parts[0]
    return combine(balanced(combine, parts[:half]), balanced(combine, parts[half:]))


def rewritten(formula: Formula, rule: Callable[[Formula], Formula | None]) -> Formula:
    """With each outermost part for which `rule` has a replacement replaced."""
    if (replacement := rule(formula)) is not None:
        return replacement
    if not formula.arguments:
        return formula
    return apply(formula.kind, *[rewritten(each, rule) for each in formula.arguments])


def substituted(formula: Formula, values: Mapping[str, Formula]) -> Formula:
    return rewritten(formula, lambda part: values.get(part.key))


def divided(formula: Formula, divisor: Formula) -> Formula:
    """Term by term, and cancelled where the divisor is a factor, as a compartment often is."""
    if formula in (divisor, ZERO):
        return ONE if formula == divisor else ZERO
    if formula.kind in ("+", "negative"):
        return apply(formula.kind, *[divided(each, divisor) for each in formula.arguments])
    if formula.kind == "/" and divisor in formula.arguments[0].arguments:
        above, below = formula.arguments
        return apply("/", divided(above, divisor), below)
    if formula.kind == "*" and divisor in formula.arguments:
        at = formula.arguments.index(divisor)
        return apply("*", *formula.arguments[:at], *formula.arguments[at + 1 :])
    return apply("/", formula, divisor)
