"""The functions that equations may call."""

from collections.abc import Callable
from typing import Any

import numpy as np

# What remains after parsing, each with its NumPy form.
PRIMITIVES: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "abs": np.abs,
    "floor": np.floor,
    "min": np.minimum,
    "max": np.maximum,
    "step": lambda x: np.heaviside(x, 1.0),
    "where": lambda condition, a, b: np.where(condition != 0, a, b),
}


def _over_argument(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: np.where(x == 0, 1.0, function(x) / x)


# f(x)/x, with its limit at 0. Equations cannot call these; they arise when a factor is cancelled.
RATIOS = {
    f"{name}_ratio": _over_argument(function)
    for name, function in (PRIMITIVES | {"log1p": np.log1p}).items()
    if name in ("expm1", "log1p", "sin", "sinh", "tanh", "atan")
}

ARITY = dict.fromkeys(PRIMITIVES, 1) | {"atan2": 2, "min": 2, "max": 2, "where": 3}

# The others, and the comparisons, in terms of those: the arguments and the formula.
DERIVED = {
    "sqrt": ("a", "a^0.5"),
    "pow": ("a b", "a^b"),
    "log10": ("a", "log(a)/log(10)"),
    "log2": ("a", "log(a)/log(2)"),
    "sign": ("a", "step(a) - step(-a)"),
    "mod": ("a b", "a - b*floor(a/b)"),
    ">=": ("a b", "step(a - b)"),
    "<=": ("a b", "step(b - a)"),
    ">": ("a b", "1 - step(b - a)"),
    "<": ("a b", "1 - step(a - b)"),
    "==": ("a b", "step(a - b)*step(b - a)"),
    "!=": ("a b", "1 - step(a - b)*step(b - a)"),
}

ALIASES = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "heaviside": "step",
    "heav": "step",
}

NAMES = sorted(name for name in (*PRIMITIVES, *DERIVED, *ALIASES) if name.isidentifier())
