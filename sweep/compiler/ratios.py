"""f(x)/x for a function that passes through 0: by its series there, and by division elsewhere."""

import functools
import math
from collections.abc import Callable

import sympy

from sweep.compiler.tape import Node

_NEAR_ZERO = 0.1
_TERMS = 17  # the first that is left out is below rounding


def _odd(term: Callable[[int], float]) -> Callable[[int], float]:
    return lambda k: 0.0 if k % 2 else term(k)


_COEFFICIENTS: dict[str, Callable[[int], float]] = {
    "expm1": lambda k: 1 / math.factorial(k + 1),
    "log1p": lambda k: (-1) ** k / (k + 1),
    "sin": _odd(lambda k: (-1) ** (k // 2) / math.factorial(k + 1)),
    "sinh": _odd(lambda k: 1 / math.factorial(k + 1)),
    "atan": _odd(lambda k: (-1) ** (k // 2) / (k + 1)),
    "tanh": _odd(
        lambda k: (
            float(sympy.bernoulli(k + 2)) * (4 ** (k + 2) - 2 ** (k + 2)) / math.factorial(k + 2)
        )
    ),
}


def over_argument(name: str, x: Node, function: Callable[[str], Node]) -> Node:
    """`function` applies the one of a given name to x."""
    plain, apply = name.removesuffix("_ratio"), x.tape.apply
    terms = (x.tape.node(_COEFFICIENTS[plain](k)) for k in reversed(range(_TERMS)))
    series = functools.reduce(lambda total, term: total * x + term, terms)
    # Both sides are the same function, so the choice can hold for a whole step.
    is_near = apply("frozen", apply("step", _NEAR_ZERO**2 - x * x))
    return apply("where", is_near, series, function(plain) / x)
