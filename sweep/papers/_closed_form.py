"""What the papers' closed forms share: their calling convention and a little numerics."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Labels = NDArray[np.str_]
Result = TypeVar("Result")

# Enough to shrink a bracket inside (0, 1) to the spacing of doubles.
HALVINGS = 56


class State(NamedTuple):
    """The three densities. All three are NaN where the state does not exist."""

    x: Floats
    y: Floats
    z: Floats


def closed_form(
    model: type,
    *,
    unused: Collection[str] = (),
    defaults: Mapping[str, float] | None = None,
    exact: bool = False,
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Turn `formula(web)` into a function of keyword-only, broadcast parameters.

    `model` is a dataclass whose fields are the parameters; the formula receives an instance.
    Those in `unused` may be left out, and affect only the shape of the result. Keywords that
    the formula declares after `web` are passed on. With `exact`, Fractions stay Fractions.

    The papers assume positive parameters. Where one is not, the formula sees NaN for all of
    them, so that numbers come out as NaN, conditions as False and labels as "".
    """
    names = [field.name for field in dataclasses.fields(model)]
    used = [name for name in names if name not in unused]
    optional = {**dict.fromkeys(unused, np.nan), **(defaults or {})}
    keywords = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=optional.get(name, inspect.Parameter.empty),
        )
        for name in names
    ]

    def decorate(formula: Callable[..., Result]) -> Callable[..., Result]:
        _, *options = inspect.signature(formula).parameters.values()
        signature = inspect.Signature([*keywords, *options])

        @functools.wraps(formula)
        def function(**given: Any) -> Result:
            _check_names(formula.__name__, signature, given)
            values = {name: given.pop(name, optional.get(name)) for name in names}
            arrays = _as_arrays(formula.__name__, values, exact=exact)
            with np.errstate(all="ignore"):
                valid = all_positive(*(arrays[name] for name in used))
                web = model(**{name: np.where(valid, arrays[name], np.nan) for name in names})
                return formula(web, **given)

        function.__signature__ = signature  # type: ignore[attr-defined]
        return function

    return decorate


def _check_names(function: str, signature: inspect.Signature, given: Collection[str]) -> None:
    known = signature.parameters
    if unknown := [name for name in given if name not in known]:
        raise TypeError(
            f"{function}() has no parameter {unknown[0]!r}. It takes: {', '.join(known)}."
        )
    required = [name for name, keyword in known.items() if keyword.default is keyword.empty]
    if missing := [name for name in required if name not in given]:
        raise TypeError(f"{function}() needs a value for {', '.join(missing)}.")


def _as_arrays(function: str, values: Mapping[str, Any], *, exact: bool) -> dict[str, Any]:
    exact = exact and any(
        isinstance(element, Fraction)
        for array in map(np.asarray, values.values())
        if array.dtype == object
        for element in array.flat
    )
    arrays = []
    for name, value in values.items():
        try:
            arrays.append(_as_fractions(value) if exact else np.asarray(value, dtype=float))
        except (TypeError, ValueError):
            raise TypeError(
                f"{function}() needs a number or an array of numbers for {name}, not {value!r}."
            ) from None
    return dict(zip(values, np.broadcast_arrays(*arrays), strict=True))


def _as_fractions(value: Any) -> NDArray[np.object_]:
    # Integers are converted too, because the quotient of two of them would be a float.
    array = np.asarray(value, dtype=object)
    elements = [each if isinstance(each, float) else Fraction(each) for each in array.flat]
    return np.array(elements, dtype=object).reshape(array.shape)


def all_positive(*values: Any) -> Flags:
    """Where every one of the values is positive and finite."""
    return functools.reduce(np.logical_and, ((value > 0) & (value < np.inf) for value in values))


def only_where(exists: Any, value: Any) -> Floats:
    """`value` where it exists and NaN elsewhere; a scalar if both are scalars."""
    return np.where(exists, value, np.nan)[()]


def positive_state(**densities: Any) -> State:
    """The state with these densities and the others zero, where all of these are positive."""
    exists = all_positive(*densities.values())
    return State(*(only_where(exists, densities.get(species, 0.0)) for species in State._fields))


def first_that_holds(conditions: Mapping[str, Any]) -> Labels:
    """In each cell, the first label whose condition holds, or "" if none does."""
    return np.select([np.asarray(holds) for holds in conditions.values()], list(conditions), "")


def translate(labels: Labels, meanings: Mapping[str, str]) -> Labels:
    """Replace each label by its meaning, or by "" if it has none."""
    return np.select([labels == label for label in meanings], list(meanings.values()), "")


def is_stable(jacobian: Sequence[Sequence[Any]]) -> Flags:
    """Routh-Hurwitz: where all eigenvalues of a 3 × 3 matrix of arrays have negative real part."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = jacobian
    trace = xx + yy + zz
    minors = (xx * yy - xy * yx) + (xx * zz - xz * zx) + (yy * zz - yz * zy)
    determinant = xx * (yy * zz - yz * zy) - xy * (yx * zz - yz * zx) + xz * (yx * zy - yy * zx)
    return (trace < 0) & (determinant < 0) & (trace * minors < determinant)


def bisect(holds: Callable[[Floats], Flags], inside: Any, outside: Any) -> Floats:
    """The point between `inside`, where a condition holds, and `outside`, where it does not.

    The two ends may come in either order, and the condition is not evaluated at them.
    """
    for _ in range(HALVINGS):
        middle = (inside + outside) / 2
        is_inside = holds(middle)
        inside = np.where(is_inside, middle, inside)
        outside = np.where(is_inside, outside, middle)
    return (inside + outside) / 2
