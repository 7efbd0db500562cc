"""The cells of a study: crossed axes, a table of points, or both. They are numbered in C order."""

import dataclasses
import math
import os
import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.errors import SweepError, SweepWarning, closest
from sweep.models import display
from sweep.schema.variables import RESERVED
from sweep.study.axes import axis_values, finite_values
from sweep.study.stacks import Stack, members_name, side_names
from sweep.tables import read_table

MAX_CELLS = 1_000_000_000
MAX_AXES = 24

_LONGEST_NAME = 60
_NO_TEXT = re.compile(r"[\x00\ud800-\udfff]")


@dataclass(frozen=True, eq=False)
class Grid:
    swept: dict[str, NDArray[np.float64]]
    is_table: bool
    carried: dict[str, NDArray[Any]]  # a table's other columns
    beside: tuple[str, ...] = ()  # the axes that are crossed with a table
    stacks: dict[str, Stack] = field(default_factory=dict)  # `swept` has their members' numbers

    @property
    def axes(self) -> tuple[str, ...]:
        return self.beside if self.is_table else tuple(self.swept)

    @property
    def dims(self) -> tuple[str, ...]:
        return ("point",) * self.is_table + self.axes

    def dim_of(self, name: str) -> str:
        return name if name in self.axes else "point"

    @property
    def shape(self) -> tuple[int, ...]:
        lengths = {self.dim_of(name): len(values) for name, values in self.swept.items()}
        return tuple(lengths[dim] for dim in self.dims)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def columns(self, cells: NDArray[np.intp]) -> dict[str, NDArray[np.float64]]:
        if not self.swept:
            return {}
        indices = dict(zip(self.dims, np.unravel_index(cells, self.shape), strict=True))
        return {name: values[indices[self.dim_of(name)]] for name, values in self.swept.items()}

    def rows(self, first: int, end: int) -> "Grid":
        """A stretch of the first dimension, without the carried columns."""
        cut = [name for name in self.swept if self.dim_of(name) == self.dims[0]]
        swept = {name: v[first:end] if name in cut else v for name, v in self.swept.items()}
        return dataclasses.replace(self, swept=swept, carried={})

    def for_cells(self, cells: range) -> "Grid":
        """With only those members of its ensembles."""
        columns = self.columns(np.array(cells)) if self.stacks else {}
        stacks = {name: stack.only(columns[name]) for name, stack in self.stacks.items()}
        return dataclasses.replace(self, stacks=stacks)

    def arguments(self) -> dict[str, dict[str, Any]]:
        """The `points` and `axes` that make it again."""
        given: dict[str, Any] = {**self.swept, **self.stacks, **self.carried}
        axes = {name: given.pop(name) for name in self.axes}
        return (
            {"points": given} | ({"axes": axes} if axes else {})
            if self.is_table
            else {"axes": axes}
        )


def _check_not_reserved(name: str, reserved: Collection[str] = RESERVED) -> None:
    if name in reserved:
        raise SweepError(
            f"{name!r} cannot be swept under that name, which the result uses itself. Sweep "
            f'{name}_value instead, and tie them: {name} = "{name}_value" among the params.'
        )


def _crossed(axes: Any, known: Collection[str]) -> Grid:
    swept = {}
    for name, spec in checks.table(axes, "axes", "{'a': [0.1, 0.2]}").items():
        with checks.about(name):
            _check_not_reserved(checks.one_of(name, known, "axis"))
            swept[name] = axis_values(name, spec)
    return Grid(swept, False, {})


def _carried_name(header: str, taken: Collection[str]) -> str:
    """A name that netCDF accepts and that is still free."""
    name = re.sub(r"[/\x00-\x1f\x7f\ud800-\udfff]", "_", unicodedata.normalize("NFC", header))
    name = name.strip()
    # What is added below does not count, or a stored name would change again as it is read.
    if len(re.sub(r"^column_|(_column)+$", "", name)) > _LONGEST_NAME:
        name = name[:_LONGEST_NAME].strip()
    name = name if name[:1].isalnum() else f"column_{name}"
    while name in RESERVED or name in taken:
        name += "_column"
    if name != header:
        message = f"The column {header!r} is stored as {name!r}: its own name is not available."
        warnings.warn(message, SweepWarning, stacklevel=2)
    return name


def _carried_values(column: Any, what: str) -> NDArray[Any]:
    """Numbers or text, of a type that netCDF has."""
    items = checks.sequence(column, what, "['a', 'b']")
    try:
        values = np.asarray(items)
    except ValueError:
        values = np.empty(())
    if values.ndim != 1:
        raise SweepError(f"{what} holds lists. Give one number or one text for each row.")
    if values.dtype.kind in "iub" or values.dtype == np.float32:
        return values
    if values.dtype.kind == "f":
        return values.astype(np.float64)
    texts = np.strings.decode(values, errors="replace") if values.dtype.kind == "S" else values
    for row, text in enumerate((texts := texts.astype(str)).tolist()):
        if _NO_TEXT.search(text):
            raise SweepError(
                f"{what} has {checks.shown(text)} in row {row + 1}, which is not proper text. "
                "Correct it, or read the table again with its own encoding."
            )
    return texts


def _tabled(points: Any, known: Collection[str], taken: set[str]) -> Grid:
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
            values = _carried_values(column, f"The column {name!r}")
            carried[_carried_name(name, {*known, *carried, *columns} - {name} | taken)] = values
        lengths[name] = values.shape
    if not swept:
        raise SweepError(
            f"No column of the points names a parameter. Use: {display.listed([*known])}."
        )
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name}: {shape[0]}" for name, shape in lengths.items())
        raise SweepError(f"The columns of the points differ in length ({listed}). Make them equal.")
    return Grid(swept, True, carried)


def make_grid(axes: Any, points: Any, known: Collection[str], stacks: dict[str, Stack]) -> Grid:
    def numbered(table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        return {k: np.arange(stacks[k].count) if k in stacks else v for k, v in table.items()}

    of_stacks = {each for name in stacks for each in (members_name(name), *side_names(name))}
    with checks.about("axes"):
        grid = _crossed(numbered(axes), known)
    if points is not None:
        with checks.about("points"):
            table = _tabled(numbered(points), known, of_stacks)
            for name in {*table.swept, *table.carried} & grid.swept.keys():
                raise SweepError(f"{name!r} is both an axis and a column of the points. Keep one.")
        grid = Grid(table.swept | grid.swept, True, table.carried, grid.axes)
    for name in grid.swept:
        _check_not_reserved(name, of_stacks)
    if len(grid.dims) > MAX_AXES or grid.size > MAX_CELLS:
        with checks.about("axes"):
            raise SweepError(
                f"The grid has {' x '.join(map(str, grid.shape))} = {grid.size:,} cells; the limit "
                f"is {MAX_CELLS:,}, on {MAX_AXES} axes. Use fewer values, or Sobol samples."
            )
    return dataclasses.replace(grid, stacks=stacks)
