"""The number of the stored format, and the steps from each older format to the next.

A new variable, label code or setting needs no step. A change to what is already stored does.
Files are upgraded as they are read, and never rewritten.
"""

from __future__ import annotations

import json
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sweep.errors import SweepError
from sweep.schema.declaration import Arrays

if TYPE_CHECKING:
    import xarray as xr


def _unchanged(stored: Any) -> Any:
    return stored


@dataclass(frozen=True)
class Step:
    """From one format to the next."""

    record: Callable[[dict[str, Any]], dict[str, Any]] = _unchanged  # the study, as parsed JSON
    # Any file with a study: a result, an analysis, or the `study.nc` of an unfinished run.
    dataset: Callable[[xr.Dataset], xr.Dataset] = _unchanged
    block: Callable[[Arrays], Arrays] = _unchanged


# The first leads from format 1 to format 2.
STEPS: list[Step] = []


class NewerFormat(SweepError):
    """Not damage: the file is to be kept, and read by a later version."""


def current_format() -> int:
    return 1 + len(STEPS)


def is_format(number: Any) -> bool:
    return isinstance(number, numbers.Real) and float(number) >= 1 and float(number).is_integer()


def refuse_newer(number: int, what: object) -> None:
    if number > current_format():
        raise NewerFormat(f"{what} has format {number}, from a newer foodweb-sweep. Upgrade.")


def steps_from(number: int, what: object) -> list[Step]:
    refuse_newer(number, what)
    return STEPS[number - 1 :]


def upgraded(dataset: xr.Dataset, what: object = "This dataset") -> xr.Dataset:
    number: Any = dataset.attrs.get("format_version")
    if not (is_format(number) and (steps := steps_from(int(number), what))):
        return dataset
    newer = dataset.copy()
    try:
        for step in steps:
            text = json.dumps(step.record(json.loads(newer.attrs["study"])), ensure_ascii=False)
            newer = step.dataset(newer.assign_attrs(study=text))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise SweepError(f"{what} is damaged ({error}). Run it again.") from None
    return newer.assign_attrs(format_version=current_format())
