"""The study of one cell: of a model, or of a study file, a result or a slice of one."""

from typing import Any

import numpy as np
import xarray as xr

from sweep import checks
from sweep.dataset.assemble import study_of
from sweep.errors import SweepError
from sweep.models.indexed.arrays import is_array
from sweep.running.api import as_dataset, is_result, study_from
from sweep.study.axes import nearest
from sweep.study.grid import Grid
from sweep.study.study import Study


def _as_named(grid: Grid, given: dict[str, Any]) -> dict[str, Any]:
    """An entry is the same however it is spaced."""
    dims = {dim.replace(" ", ""): dim for dim in grid.dims}
    return {dims.get(str(name).replace(" ", ""), name): value for name, value in given.items()}


def _index(grid: Grid, dim: str, at: dict[str, Any]) -> int:
    length = grid.shape[grid.dims.index(dim)]
    is_counted = dim == "point" or dim in grid.stacks
    if dim not in at:
        if length == 1:
            return 0
        example = 0 if is_counted else grid.swept[dim][0]
        what = "the number of a member" if dim in grid.stacks else "a value"
        raise SweepError(f"Say which cell: give {what} for {dim}, as in --at {dim}={example:g}.")
    if is_counted:
        return checks.whole(
            at[dim], dim if dim == "point" else f"The member of {dim}", 0, length - 1
        )
    return nearest(grid.swept[dim], at[dim], dim)


def _nearest_cell(grid: Grid, at: dict[str, Any]) -> dict[str, float]:
    for name in at:
        checks.one_of(name, grid.dims, "axis of the result")
    cell = np.ravel_multi_index([_index(grid, dim, at) for dim in grid.dims], grid.shape)
    return {name: float(values[0]) for name, values in grid.columns(np.array([cell])).items()}


def one_cell(source: Any, params: Any, at: Any, **overrides: Any) -> tuple[Study, dict[str, int]]:
    """With the number of its member in each ensemble."""
    overrides["keep"] = "all"
    at = checks.table(at, "at", "{'p': 4.1}")
    params = checks.table(params, "params", "{'beta': 0.5}")
    source = as_dataset(source) if is_result(source) else source
    # The overrides wait: a start may fit only the arrays among the params.
    grid = (study_of(source) if is_result(source) else study_from(source)).grid
    if not grid.swept:
        return study_from(source, params=params | at, **overrides), {}
    params, at = _as_named(grid, params), _as_named(grid, at)
    arrays = {name: value for name, value in params.items() if is_array(value)}
    place = {k: v for k, v in params.items() if k in grid.dims and k not in arrays} | at
    if isinstance(source, xr.Dataset):
        # A slice keeps its place in its coordinates.
        kept = (dim for dim in grid.dims if dim in source.coords and dim not in arrays)
        place = {dim: source[dim].item() for dim in kept if source[dim].size == 1} | place
    rest = {name: value for name, value in params.items() if name not in grid.swept}
    study = study_from(source, params=rest | arrays, **overrides)
    cell = _nearest_cell(study.grid, place) if study.grid.swept else {}
    return study.at(cell), {name: int(cell[name]) for name in study.grid.stacks}
