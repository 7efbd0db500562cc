"""`Study`: everything that decides a result, checked before any work starts."""

import dataclasses
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.expressions import Expr, evaluate
from sweep.models.files import ModelLike, load_model
from sweep.models.indexed.columns import ArrayColumn
from sweep.models.indexed.scope import entry_name
from sweep.models.model import Model
from sweep.models.ties import numbers_of, start_name, ties_that_matter
from sweep.space.space import general_space, leaders_of
from sweep.study.arrays import (
    Entries,
    entries_among,
    entry_names,
    with_array,
    with_arrays,
    with_entries,
)
from sweep.study.grid import Grid, make_grid
from sweep.study.settings import Settings, make_settings
from sweep.study.starts import MANY_VARIABLES, Starts, make_starts
from sweep.study.ties import checked_params, names_in_ties, ordered_ties, tie_symbol
from sweep.webs import trophic_levels

Columns = dict[str, NDArray[np.float64]]

_CELLS_CHECKED, _LARGE_CELLS_CHECKED = 4096, 16

# For what the search finds: a cell with few starts can afford more.
_LEAST_ROOM, _USUAL_ROWS = 4, 9


@dataclass(frozen=True, eq=False)
class Study:
    model: Model
    grid: Grid
    params: dict[str, float | str]
    ties: dict[str, Expr]
    starts: Starts
    settings: Settings
    left_to_default: frozenset[str]  # the settings that the user did not give
    entries: Entries = dataclasses.field(default_factory=dict)  # those that are swept or set

    def values(self, cells: NDArray[np.intp]) -> Columns:
        """Every parameter, axis and set start, for each of these cells. Of an ensemble, it is
        the member's number; other arrays are left out."""
        given = numbers_of(self.model) | self.params
        fixed = {name: value for name, value in given.items() if name not in self.ties}
        values = {name: np.full(cells.size, value) for name, value in fixed.items()}
        values |= self.grid.columns(cells)
        names = _tie_names(self.model, self.grid, self.params)
        for name, tie in self.ties.items():
            known = {tie_symbol(i): values[n] for i, n in enumerate(names) if n in values}
            values[name] = np.broadcast_to(evaluate(tie, known), cells.shape)
        return values

    def _array_column(self, name: str, named: Columns, count: int) -> ArrayColumn:
        if name in self.model.webs:
            web = self._array_column(self.model.webs[name], named, count)
            return dataclasses.replace(web, derive=trophic_levels)
        entries = {at: named[key] for key, (array, at) in self.entries.items() if array == name}
        if (stack := self.grid.stacks.get(name)) is None:
            return ArrayColumn(self.model.arrays[name][None], np.zeros(count, np.intp), entries)
        return ArrayColumn(stack.arrays, stack.places(named[name]), entries)

    def by_symbol(self, named: Columns, count: int) -> dict[Expr, Any]:
        """The parameters, from what `values` gave for `count` cells."""
        model, symbols = self.model, self.model.parameter_symbols
        values: dict[Expr, Any] = {
            symbols[k]: np.asarray(named[k], float) for k in numbers_of(model)
        }
        for name, symbol in model.array_symbols.items():
            column = self._array_column(name, named, count)
            if model.templates:
                values[symbol] = column
                continue
            whole = np.moveaxis(column.whole(), 0, -1)
            values |= {
                symbols[entry_name(name, at)]: whole[at] for at in np.ndindex(whole.shape[:-1])
            }
        return values

    @property
    def is_large(self) -> bool:
        """Whether a cell is a whole community, and so dear in time and memory."""
        return bool(self.model.templates) or len(self.model.variables) > MANY_VARIABLES

    @property
    def leaders(self) -> list[int]:
        return leaders_of(self.model, general_space(self.model))

    def spread_cells(self) -> NDArray[np.intp]:
        """Those on which input is checked: spread over the grid, the first and last too."""
        count = _LARGE_CELLS_CHECKED if self.is_large else _CELLS_CHECKED
        return np.unique(np.linspace(0, self.grid.size - 1, count).round().astype(np.intp))

    @property
    def has_drift(self) -> bool:
        space = general_space(self.model)
        return bool(space.passive or space.angles)

    @property
    def search_room(self) -> int:
        """How many attractors the search of a cell can add."""
        variables = 0 if self.is_large else len(self.model.variables)
        most = max(_LEAST_ROOM, _USUAL_ROWS - len(self.starts.states), variables)
        return most if self.settings.search else 0

    def states(self, values: Columns, count: int) -> NDArray[np.float64]:
        """The starts, by cell, start and variable."""
        states = np.repeat(self.starts.states[None], count, axis=0)
        for name, members in _start_names(self.model).items():
            if name in values and name not in self.model.parameters:
                states[:, :, members] = values[name][:, None, None]
        return states

    def with_grid(self, grid: Grid) -> "Study":
        return dataclasses.replace(self, grid=grid)

    def with_starts(self, states: NDArray[np.float64]) -> "Study":
        return dataclasses.replace(self, starts=Starts(states))

    def at(self, cell: dict[str, float]) -> "Study":
        """The study of the one cell that has these values on the axes."""
        values = self.with_grid(
            Grid({k: np.array([v]) for k, v in cell.items()}, False, {})
        ).values(np.arange(1))
        model, settable = self.model, {*_settable(self.model), *self.entries} - {*self.grid.stacks}
        params: dict[str, float | str] = {
            name: float(values[name][0]) for name in (*self.params, *cell) if name in settable
        }
        for name, stack in self.grid.stacks.items():
            model = with_array(model, name, stack.arrays[stack.places(values[name])[0]])
        single = dataclasses.replace(
            self, model=model, grid=Grid({}, False, {}), params=params, ties={}
        )
        return single.with_settings(refine=False)

    def with_settings(self, **changes: Any) -> "Study":
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, **changes))


def _start_names(model: Model) -> dict[str, slice]:
    """With the variables that each sets: a whole family's come first."""
    families = model.layout.families if model.layout else []
    names = {start_name(f.name): slice(f.first, f.members.stop) for f in families}
    return names | {start_name(name): slice(i, i + 1) for i, name in enumerate(model.variables)}


def _settable(model: Model) -> list[str]:
    return [*model.parameters, *_start_names(model)]


def _tie_names(model: Model, grid: Grid, params: dict[str, float | str]) -> list[str]:
    return list(
        dict.fromkeys(
            [*numbers_of(model), *(n for n in grid.swept if n not in grid.stacks), *params]
        )
    )


def place_of(study: Study, values: Columns, index: int) -> str:
    where = ", ".join(f"{name} = {values[name][index]:g}" for name in study.grid.swept)
    return f" at {where}" if where else ""


def _check_cells(study: Study) -> None:
    """Try the ties and the starts."""
    grid, model = study.grid, study.model
    values = study.values(study.spread_cells())
    for name in study.ties:
        if (bad := np.flatnonzero(~np.isfinite(values[name]))).size:
            with about("params", name):
                raise SweepError(
                    f"{name} = {study.params[name]} has no finite value"
                    f"{place_of(study, values, bad[0])}. Change the tie or the axes."
                )
    lowest = {name: np.array([column.min()]) for name, column in (values | grid.swept).items()}
    model.check_start(study.states(lowest, 1)[0].min(axis=0))


def make_study(
    model: ModelLike,
    *,
    axes: Any = None,
    points: Any = None,
    params: Any = None,
    initial: Any = None,
    initial_ranges: Any = None,
    **settings: Any,
) -> Study:
    with about("model"):
        model = load_model(model)
    with about("params"):
        params = checks.table(params, "params", "{'beta': 0.5}")
    model, params, stacks = with_arrays(model, params, axes=axes, points=points)
    keys = [key for table in (params, axes, points) if hasattr(table, "keys") for key in table]
    entries = entries_among(model, keys)
    settable = [*_settable(model), *entries]
    with about("params"):
        params = checked_params(params, settable)
    in_files = entry_names(model) if isinstance(points, str | os.PathLike) else []
    grid = make_grid(
        axes, points, dict.fromkeys([*settable, *names_in_ties(params), *in_files]), stacks
    )
    for name in grid.swept.keys() & model.arrays.keys() - stacks.keys():
        raise SweepError(f"{name} is an array. Name a column after one entry, as in {name}[1].")
    entries = entries_among(model, [*params, *grid.swept])
    model = with_entries(model, entries, [*params, *grid.swept])
    if model.ties:
        params |= ties_that_matter(model, model.ties, {*params, *grid.swept}, initial is not None)
    with about("model"):
        general_space(model)
    checked = make_settings(settings, model)
    with about("params"):
        for name in params.keys() & grid.swept.keys():
            with about(name):
                raise SweepError(f"{name!r} is both swept and set. Remove one of the two.")
        ties = ordered_ties(params, _tie_names(model, grid, params))
    if checked.refine and (grid.is_table or stacks or not grid.swept):
        raise SweepError(
            "refine needs axes of numbers, since it compares neighbouring cells. Turn it off."
        )
    sets_start = {*grid.swept, *params} & _start_names(model).keys() - model.parameters.keys()
    # With a threshold, a species that starts rare is lost, and every such loss is an attractor.
    is_single = bool(sets_start) or checked.extinction_threshold is not None
    with about("initial"):
        starts = make_starts(model, initial, initial_ranges, checked.seed, is_single)
    if settings.get("search") is None:
        checked = dataclasses.replace(checked, search=initial is None and not is_single)
    left_to_default = frozenset(key for key in vars(checked) if settings.get(key) is None)
    study = Study(model, grid, params, ties, starts, checked, left_to_default, entries)
    _check_cells(study)
    return study
