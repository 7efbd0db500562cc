"""NumPy's functions in terms of the notation, and what all symbols have in common."""

import functools
import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from sweep.models.functions import PRIMITIVES
from sweep.models.tracing import failures
from sweep.models.tracing.terms import Term, number, operation, refuse

_SAME = "exp expm1 log log2 log10 sqrt sin cos tan sinh cosh tanh floor sign negative where"
# By the name of the ufunc.
_KINDS = {name: name for name in _SAME.split()} | {
    **{f"arc{name[1:]}": name for name in PRIMITIVES if name[0] == "a" and name != "abs"},
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/", "remainder": "mod"},
    **{"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="},
    **{"equal": "==", "not_equal": "!=", "power": "^", "float_power": "^"},
    **{"maximum": "max", "fmax": "max", "minimum": "min", "fmin": "min"},
    **{"absolute": "abs", "fabs": "abs", "bitwise_and": "*", "bitwise_or": "max"},
}
# The others, through those.
_FORMULAS: dict[str, Callable[..., Any]] = {
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "cbrt": lambda a: np.sign(a) * abs(a) ** (1 / 3),
    "exp2": lambda a: 2**a,
    "log1p": lambda a: np.log(1 + a),
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    "expit": lambda a: 1 / (1 + np.exp(-a)),
    "logit": lambda a: np.log(a / (1 - a)),
    "hypot": lambda a, b: np.sqrt(a**2 + b**2),
    "arcsinh": lambda a: np.log(a + np.sqrt(a**2 + 1)),
    "arctanh": lambda a: np.log((1 + a) / (1 - a)) / 2,
    "ceil": lambda a: -np.floor(-a),
    "trunc": lambda a: np.sign(a) * np.floor(abs(a)),
    "floor_divide": lambda a, b: np.floor(a / b),
    "fmod": lambda a, b: a - b * np.trunc(a / b),
    "heaviside": lambda a, at_zero: (a > 0) + at_zero * (a == 0),
    "clip": lambda a, low, high: np.minimum(np.maximum(a, low), high),
    "deg2rad": lambda a: a * (math.pi / 180),
    "radians": lambda a: a * (math.pi / 180),
    "invert": lambda a: 1 - a,
    "logical_not": lambda a: a == 0,
    "logical_and": lambda a, b: (a != 0) * (b != 0),
    "logical_or": lambda a, b: np.maximum(a != 0, b != 0),
}


class Symbolic(NDArrayOperatorsMixin):
    """It has no value, so whatever asks for one is refused."""

    __pandas_priority__ = 5000  # A table on the left then leaves the operation to it.
    term: Term

    def _refuse(self, problem: str) -> NoReturn:
        if not self.term.varies:  # Entry by entry, this is a plain number.
            raise failures.NotWhole
        refuse(problem)

    def __bool__(self) -> bool:
        self._refuse(failures.BRANCH)

    def __float__(self) -> float:
        self._refuse(failures.FLOAT)

    def __index__(self) -> int:
        self._refuse(failures.INTEGER)

    def __round__(self, digits: int = 0) -> int:
        self._refuse(failures.INTEGER)

    def __format__(self, spec: str) -> str:
        return "<symbol>"  # so that a print does no harm


def applied(name: str, operands: list[Any], wrap: Callable[[Term], Any]) -> Any:
    """The ufunc `name` on symbols. `wrap` makes a symbol of a term."""
    if name in _FORMULAS:
        return _FORMULAS[name](*operands)
    if name not in _KINDS:
        refuse(f"equations have no function {name}. {failures.UNKNOWN}")
    kind, terms = _KINDS[name], [operand.term for operand in operands]
    if all(term.kind == "number" for term in terms):
        return wrap(number(getattr(np, name)(*_numbers(name, terms))))
    if kind in ("min", "max"):  # An infinite bound is no bound.
        unbounded = number(math.inf if kind == "min" else -math.inf)
        if unbounded in terms:
            return wrap(terms[terms[0] is unbounded])
    return wrap(operation(kind, *terms))


def _numbers(name: str, terms: list[Term]) -> list[Any]:
    return [(bool if name.startswith("bitwise") else float)(term.data) for term in terms]


def _clip(a: Any, a_min: Any = None, a_max: Any = None, **named: Any) -> Any:
    low, high = named.pop("min", a_min), named.pop("max", a_max)
    out = named.pop("out", None)
    a = a if low is None else np.maximum(a, low)
    return np.minimum(a, math.inf if high is None else high, out=out)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    cases = reversed([*zip(condlist, choicelist, strict=True)])
    return functools.reduce(lambda rest, case: np.where(case[0], case[1], rest), cases, default)


def _interp(x: Any, xp: Any, fp: Any) -> Any:
    ramps = (
        (fp[k + 1] - fp[k]) / (xp[k + 1] - xp[k]) * (np.clip(x, xp[k], xp[k + 1]) - xp[k])
        for k in range(len(xp) - 1)
    )
    return sum(ramps, fp[0])


def _mean(a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    total = np.sum(a, axis=axis, keepdims=keepdims)
    return total / (np.size(a) // np.size(total))


def _norm(x: Any, *, axis: Any = None, keepdims: bool = False) -> Any:
    return np.sqrt(np.sum(x**2, axis=axis, keepdims=keepdims))


# Functions whose own code needs numbers.
COMPOSED: dict[Any, Callable[..., Any]] = {
    np.clip: _clip,
    np.select: _select,
    np.interp: _interp,
    np.mean: _mean,
    np.linalg.norm: _norm,
}
