"""Checks of single values, with messages that say what was expected."""

import contextlib
import math
import numbers
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from sweep.errors import SweepError, suggest


def shown(value: object) -> str:
    text = repr(
        value.item() if isinstance(value, numbers.Number) and hasattr(value, "item") else value
    )
    return text if len(text) <= 60 else text[:57] + "..."


def number(value: Any, what: str) -> float:
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise SweepError(f"{what} is {shown(value)}. Give a number, without quotes.")
    with contextlib.suppress(OverflowError):
        if math.isfinite(value):
            return float(value)
    raise SweepError(f"{what} is not a finite number (NaN or infinite). Give an ordinary number.")


def positive(value: Any, what: str) -> float:
    result = number(value, what)
    if result <= 0:
        raise SweepError(f"{what} is {shown(value)}. Give a number above 0.")
    return result


def whole(value: Any, what: str, least: int = 1, most: float = math.inf) -> int:
    result = number(value, what)
    if not (result.is_integer() and least <= result <= most):
        span = f"from {least} to {most:,.0f}" if most < math.inf else f"of at least {least}"
        raise SweepError(f"{what} is {shown(value)}. Give a whole number {span}.")
    return int(value)


def flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool) and getattr(value, "dtype", None) != "bool":
        raise SweepError(f"{what} is {shown(value)}. Give true or false, without quotes.")
    return bool(value)


def text(value: Any, what: str) -> str:
    if not isinstance(value, str):
        raise SweepError(f"{what} is {shown(value)}. Give text, in quotes.")
    return value


def table(value: Any, what: str, example: str) -> dict[str, Any]:
    """A mapping from names. None is the empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise SweepError(
            f"{what} is {shown(value)}. Give names with their values, as in {example}."
        )
    return dict(value)


def sequence(value: Any, what: str, example: str) -> list[Any]:
    is_scalar = getattr(value, "shape", None) == ()
    if is_scalar or isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise SweepError(f"{what} is {shown(value)}. Give a list, as in {example}.")
    return list(value)


def one_of(name: Any, known: Collection[str], kind: str) -> str:
    if not isinstance(name, str) or name not in known:
        raise SweepError(f"Unknown {kind} {shown(name)}. {suggest(name, known)}")
    return name


@contextlib.contextmanager
def about(*keys: str) -> Iterator[None]:
    """Tag errors with the key that they concern, so that a file's reader can name the line."""
    try:
        yield
    except SweepError as error:
        error.keys = (*keys, *error.keys)
        raise
