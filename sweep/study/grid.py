"""The cells of a study: crossed axes, or a table of points. Cells are numbered in C order."""

import math
import os
import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.errors import SweepError, SweepWarning, closest
from sweep.schema.variables import RESERVED
from sweep.study.axes import axis_values, finite_values
from sweep.tables import read_table

MAX_CELLS = 1_000_000_000
MAX_AXES = 24


@dataclass(frozen=True, eq=False)
class Grid:
    swept: dict[str, NDArray[np.float64]]
    is_table: bool
    carried: dict[str, NDArray[Any]]  # a table's other columns

    @property
    def dims(self) -> tuple[str, ...]:
        return ("point",) if self.is_table else tuple(self.swept)

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = tuple(len(values) for values in self.swept.values())
        return lengths[:1] if self.is_table else lengths

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def columns(self, cells: NDArray[np.intp]) -> dict[str, NDArray[np.float64]]:
        if self.is_table or not self.swept:
            return {name: values[cells] for name, values in self.swept.items()}
        indices = np.unravel_index(cells, self.shape)
        return {name: self.swept[name][i] for name, i in zip(self.swept, indices, strict=True)}

    def rows(self, first: int, end: int) -> "Grid":
        """A stretch of the first dimension, without the carried columns."""
        cut = list(self.swept) if self.is_table else list(self.swept)[:1]
        swept = {name: v[first:end] if name in cut else v for name, v in self.swept.items()}
        return Grid(swept, self.is_table, {})


def _check_not_reserved(name: str) -> None:
    if name in RESERVED:
        raise SweepError(
            f"{name!r} cannot be swept under that name, which the result uses itself. Sweep "
            f'{name}_value instead, and tie them: {name} = "{name}_value" among the params.'
        )


def crossed(axes: Any, known: Collection[str]) -> Grid:
    swept = {}
    for name, spec in checks.table(axes, "axes", "{'a': [0.1, 0.2]}").items():
        with checks.about(name):
            _check_not_reserved(checks.one_of(name, known, "axis"))
            swept[name] = axis_values(name, spec)
    grid = Grid(swept, False, {})
    if len(swept) > MAX_AXES or grid.size > MAX_CELLS:
        raise SweepError(
            f"The grid has {' x '.join(map(str, grid.shape))} = {grid.size:,} cells; the limit is "
            f"{MAX_CELLS:,}, on {MAX_AXES} axes. Use fewer values, or Sobol samples."
        )
    return grid


def _carried_name(header: str, taken: Collection[str]) -> str:
    """A name that netCDF accepts and that is still free."""
    name = (
        re.sub(r"[/\x00-\x1f\x7f]", "_", unicodedata.normalize("NFC", header)).strip()[:60].strip()
    )
    name = name if name[:1].isalnum() else f"column_{name}"
    while name in RESERVED or name in taken:
        name += "_column"
    if name != header:
        message = f"The column {header!r} is stored as {name!r}: its own name is not available."
        warnings.warn(message, SweepWarning, stacklevel=2)
    return name


def tabled(points: Any, known: Collection[str]) -> Grid:
    if isinstance(points, str | os.PathLike):
        points = read_table(points, known)
    elif hasattr(points, "columns"):
        if len(set(map(str, points.columns))) < len(points.columns):
            raise SweepError("The points have two columns of one name. Rename one.")
        points = {str(name): points[name] for name in points.columns}
    columns: Mapping[str, Any] = checks.table(points, "points", "{'a': [0.1, 0.2]}")
    swept: dict[str, NDArray[np.float64]] = {}
    carried: dict[str, NDArray[Any]] = {}
    lengths = {}
    for name, column in columns.items():
        if name in known:
            _check_not_reserved(name)
            values = swept[name] = finite_values(column, f"The column {name!r}")
        else:
            if match := closest(name, known):
                message = (
                    f"The column {name!r} is carried along, not swept. Did you mean {match!r}?"
                )
                warnings.warn(message, SweepWarning, stacklevel=2)
            values = np.asarray(checks.sequence(column, f"The column {name!r}", "['a', 'b']"))
            values = values if values.dtype.kind in "iufb" else values.astype(str)
            carried[_carried_name(name, {*known, *carried, *columns} - {name})] = values
        lengths[name] = values.shape
    if not swept:
        raise SweepError(f"No column of the points names a parameter. Use: {', '.join(known)}.")
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name}: {shape[0]}" for name, shape in lengths.items())
        raise SweepError(f"The columns of the points differ in length ({listed}). Make them equal.")
    return Grid(swept, True, carried)
