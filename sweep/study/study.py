"""`Study`: everything that decides a result, checked before any work starts."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.expressions import Expr, evaluate
from sweep.models.files import ModelLike, load_model
from sweep.models.model import Model
from sweep.space.space import general_space
from sweep.study.grid import Grid, crossed, tabled
from sweep.study.settings import Settings, make_settings
from sweep.study.starts import Starts, make_starts
from sweep.study.ties import checked_params, names_in_ties, ordered_ties, tie_symbol

Columns = dict[str, NDArray[np.float64]]

_CELLS_CHECKED = 4096

# For what the search finds: a cell with few starts can afford more.
_LEAST_ROOM, _USUAL_ROWS = 4, 9


def start_name(variable: str) -> str:
    return f"initial_{variable}"


@dataclass(frozen=True, eq=False)
class Study:
    model: Model
    grid: Grid
    params: dict[str, float | str]
    ties: dict[str, Expr]
    starts: Starts
    settings: Settings
    left_to_default: frozenset[str]  # the settings that the user did not give

    def values(self, cells: NDArray[np.intp]) -> Columns:
        """Every parameter, axis and set start, for each of these cells."""
        fixed = {
            k: v for k, v in {**self.model.parameters, **self.params}.items() if k not in self.ties
        }
        values = {name: np.full(cells.size, value) for name, value in fixed.items()}
        values |= self.grid.columns(cells)
        names = _tie_names(self.model, self.grid, self.params)
        for name, tie in self.ties.items():
            known = {tie_symbol(i): values[n] for i, n in enumerate(names) if n in values}
            values[name] = np.broadcast_to(evaluate(tie, known), cells.shape)
        return values

    def spread_cells(self) -> NDArray[np.intp]:
        """Those on which input is checked: spread over the grid, the first and last too."""
        return np.unique(np.linspace(0, self.grid.size - 1, _CELLS_CHECKED).round().astype(np.intp))

    @property
    def has_drift(self) -> bool:
        space = general_space(self.model)
        return bool(space.passive or space.angles)

    @property
    def search_room(self) -> int:
        """How many attractors the search of a cell can add."""
        most = max(_LEAST_ROOM, _USUAL_ROWS - len(self.starts.states), len(self.model.variables))
        return most if self.settings.search else 0

    def states(self, values: Columns, count: int) -> NDArray[np.float64]:
        """The starts, by cell, start and variable."""
        states = np.repeat(self.starts.states[None], count, axis=0)
        for index, variable in enumerate(self.model.variables):
            if start_name(variable) in values.keys() - self.model.parameters.keys():
                states[:, :, index] = values[start_name(variable)][:, None]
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
        params: dict[str, float | str] = {
            name: float(values[name][0])
            for name in (*self.params, *cell)
            if name in _settable(self.model)
        }
        single = dataclasses.replace(self, grid=Grid({}, False, {}), params=params, ties={})
        return single.with_settings(refine=False)

    def with_settings(self, **changes: Any) -> "Study":
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, **changes))


def _settable(model: Model) -> list[str]:
    return [*model.parameters, *map(start_name, model.variables)]


def _tie_names(model: Model, grid: Grid, params: dict[str, float | str]) -> list[str]:
    return list(dict.fromkeys([*model.parameters, *grid.swept, *params]))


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
        general_space(model)
    checked = make_settings(settings, len(model.variables))
    settable = _settable(model)
    with about("params"):
        params = checked_params(params, settable)
    if points is not None and axes:
        raise SweepError("Both axes and points are given. Give one of them.")
    sweepable = list(dict.fromkeys([*settable, *names_in_ties(params)]))
    with about("axes" if points is None else "points"):
        grid = crossed(axes, sweepable) if points is None else tabled(points, sweepable)
    with about("params"):
        for name in params.keys() & grid.swept.keys():
            with about(name):
                raise SweepError(f"{name!r} is both swept and set. Remove one of the two.")
        ties = ordered_ties(params, _tie_names(model, grid, params))
    if checked.refine and (grid.is_table or not grid.swept):
        raise SweepError("refine needs axes, since it compares neighbouring cells. Turn it off.")
    sets_start = {*grid.swept, *params} & set(settable[len(model.parameters) :])
    with about("initial"):
        is_swept = bool(sets_start - model.parameters.keys())
        starts = make_starts(model, initial, initial_ranges, checked.seed, is_swept)
    if settings.get("search") is None:
        checked = dataclasses.replace(checked, search=initial is None and not is_swept)
    left_to_default = frozenset(key for key in vars(checked) if settings.get(key) is None)
    study = Study(model, grid, params, ties, starts, checked, left_to_default)
    _check_cells(study)
    return study
