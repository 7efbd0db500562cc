"""What any matrix of links must be, wherever it came from."""

from typing import Any

import numpy as np

from sweep import checks
from sweep.errors import SweepError


def checked(web: Any, subject: str) -> tuple[np.ndarray, list[Any] | None]:
    """Square matrices of finite weights that are not negative, and a DataFrame's names."""
    try:
        values = np.asarray(web)
        if values.dtype.kind not in "biufO":
            raise TypeError
        values = values.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise SweepError(
            f"{subject} is {checks.shown(web)}. Give a square matrix of real numbers; "
            "sweep.webs.read takes one from a file."
        ) from None
    if values.ndim < 2 or values.shape[-1] != values.shape[-2] or not values.shape[-1]:
        raise SweepError(
            f"{subject} has shape {values.shape}. Give a row and a column for every species, basal "
            "ones too. In a file, a list of links needs the header consumer,resource."
        )
    names = None
    if hasattr(web, "columns") and hasattr(web, "index"):
        names, columns = list(web.index), list(web.columns)
        if names != columns:
            values = values[:, _order(names, columns, subject)]
    if not (fine := np.isfinite(values) & (values >= 0)).all():
        *member, consumer, resource = place = np.unravel_index(fine.argmin(), values.shape)
        raise SweepError(
            f"{within(subject, member)} has {values[place]:g} in row {called(consumer, names)}, "
            f"column {called(resource, names)}{counting(names)}. Give a positive weight where the "
            "row's species eats the column's, and 0 elsewhere."
        )
    return values, names


def called(species: Any, names: list[Any] | None) -> str:
    return checks.shown(names[species]) if names else str(species + 1)


def counting(names: list[Any] | None) -> str:
    return "" if names else " (counted from 1)"


def within(subject: str, member: Any) -> str:
    return f"{subject}[{', '.join(map(str, member))}]" if len(member) else subject


def _order(names: list[Any], columns: list[Any], subject: str) -> list[int]:
    for name in names:
        if columns.count(name) != 1 or names.count(name) != 1:
            raise SweepError(
                f"{subject} has a row {checks.shown(name)}, but not one row and one column of that "
                "name. Give the rows and the columns the same names (in R, check.names=FALSE)."
            )
    return [columns.index(name) for name in names]
