"""What there is to say about a variable, or a dimension, of a result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.results import Results

Arrays = dict[str, NDArray[Any]]  # by variable, with the cells in one row


@dataclass(frozen=True)
class Dimension:
    name: str
    labels: Callable[[Any], Sequence[Any] | NDArray[Any]]  # its coordinate, from the `Study`
    long_name: str = ""


class Judged(NamedTuple):
    """Some cells, as they come back from the kernels."""

    results: Results  # with a row for each start, and then the search's
    drift: NDArray[np.float64]
    initial: NDArray[np.float64]  # the starts, in the variables' own units
    is_population: NDArray[np.bool_]  # and so a logarithm, in these cells
    has_populations: bool  # the model has, in general
    leaders: Sequence[int]  # by variable: the first of its species, or -1
    outputs: NDArray[np.float64]  # by cell, start and output: mean, deviation, minimum, maximum


class FromVariables(NamedTuple):
    """`formula` is given the arrays of the variables `names`, in that order."""

    formula: Callable[..., NDArray[Any]]
    names: tuple[str, ...]


@dataclass(frozen=True)
class Variable:
    """Its `source` also decides what a file stored before it existed gives: a `FromVariables` is
    worked out from what the file has, and a variable that needs the kernels is `missing`.
    """

    name: str
    dims: tuple[Dimension, ...]  # after those of the cells
    long_name: str
    source: Callable[[Judged], NDArray[Any]] | FromVariables | None  # None: `refine` makes it
    _: KW_ONLY
    dtype: type = np.float64
    missing: Any = math.nan  # in a cell that has no value
    labels: type[IntEnum] | None = None
    is_inherited: bool = False  # a cell that `refine` fills in takes it from a neighbour
    time_power: int = 0  # of the model's unit of time, in its units
    only_if: Callable[[Any], bool] = lambda study: True  # which studies have it
    needs: str = ""  # the same in words
    # For a file without it, in place of a `source` that needs the kernels. It is given the study.
    if_absent: Callable[[Any], FromVariables] | None = None

    def source_if_absent(self, study: Any) -> Any:
        return self.if_absent(study) if self.if_absent else self.source

    def attributes(self, time_unit: str | None) -> dict[str, Any]:
        attributes: dict[str, Any] = {"long_name": self.long_name}
        if self.labels:
            attributes["flag_values"] = np.array(list(self.labels), np.int8)
            attributes["flag_meanings"] = " ".join(label.name.lower() for label in self.labels)
        if time_unit and self.time_power:
            attributes["units"] = time_unit if self.time_power > 0 else f"1/{time_unit}"
        return attributes
