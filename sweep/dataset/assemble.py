"""A Dataset from blocks of cells: its coordinates and attributes, and its arrays."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.dataset import migration, provenance
from sweep.dataset.variables import blank, cell_shape, dims_in, name_in, variables_of
from sweep.errors import SweepError
from sweep.models.indexed.layout import by_family
from sweep.models.model import Model
from sweep.schema.declaration import Arrays, Variable
from sweep.schema.variables import FILLED
from sweep.study import record
from sweep.study.grid import Grid
from sweep.study.stacks import members_name
from sweep.study.study import Study, start_name
from sweep.version import __version__

if TYPE_CHECKING:
    import xarray as xr

# A result larger than this comes back lazily, in chunks of about `CHUNK_CELLS`.
LAZY_BYTES = 256 * 2**20
CHUNK_CELLS = 2**17


def described(model: Model, name: str) -> dict[str, str]:
    """The attributes of a variable, a parameter or a swept start."""
    variable = next(
        (v for v in (*model.variables, *by_family(model.equations)) if start_name(v) == name), None
    )
    own = name if variable is None or name in model.parameters else variable
    long_name = model.display_names.get(own, own)
    attributes = {"long_name": long_name if own == name else f"initial {long_name}"}
    return attributes | ({"units": model.units[own]} if own in model.units else {})


def grid_coordinates(study: Study) -> dict[str, Any]:
    grid, model = study.grid, study.model
    coordinates: dict[str, Any] = {"point": np.arange(grid.shape[0])} if grid.is_table else {}
    for name, values in grid.swept.items():
        coordinates[name] = (grid.dim_of(name), values, described(model, name))
    for name, stack in grid.stacks.items():
        dim, sides = grid.dim_of(name), (f"{name}_row", f"{name}_column")[: stack.arrays.ndim - 1]
        coordinates[name] = (dim, stack.numbers, {"long_name": f"member of the ensemble of {name}"})
        coordinates[members_name(name)] = ((dim, *sides), stack.arrays, described(model, name))
    coordinates |= {name: ("point", values) for name, values in grid.carried.items()}
    return coordinates | {"species": list(model.variables)}


def coordinate_values(grid: Grid) -> dict[str, Any]:
    """What the record of a study leaves to the coordinates."""
    return grid.swept | grid.carried | {members_name(k): s.arrays for k, s in grid.stacks.items()}


def study_attributes(study: Study) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.11",
        "title": study.model.name,
        "format_version": migration.current_format(),
        **provenance.attributes([__version__], record.default_settings()),
        "study": record.to_json(study),
    }


def inner_coordinates(study: Study) -> dict[str, Any]:
    """Those of the dimensions within a cell."""
    dims = (dim for variable in variables_of(study) for dim in variable.dims)
    return {name_in(study, dim.name): dim.labels(study) for dim in dict.fromkeys(dims)}


def coordinates_of(study: Study) -> dict[str, Any]:
    return grid_coordinates(study) | inner_coordinates(study)


def skeleton(study: Study, data: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Coordinates and attributes, around these variables or none."""
    import xarray as xr

    return xr.Dataset(data, coordinates_of(study), study_attributes(study))


def study_of(dataset: xr.Dataset) -> Study:
    """The study that made `dataset`: the whole of it, even if `dataset` is a slice."""
    if not isinstance(dataset.attrs.get("study"), str):
        raise SweepError("This dataset has no `study` attribute. Use one that sweep.run made.")
    dataset = migration.upgraded(dataset)
    try:
        return record.from_record(dataset.attrs["study"], dataset.coords)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise SweepError(f"The study in this result is damaged ({error}). Run it again.") from None


def with_data(study: Study, arrays: Mapping[str, Any]) -> xr.Dataset:
    """`arrays` have the grid's shape, or the cells in one row."""
    grid, time_unit = study.grid, study.model.units.get("t")
    data = {}
    for variable in variables_of(study):
        values = arrays[variable.name].reshape(grid.shape + cell_shape(study, variable))
        dims = grid.dims + dims_in(study, variable)
        data[name_in(study, variable.name)] = (dims, values, variable.attributes(time_unit))
    return skeleton(study, data)


def expanded(study: Study, variable: Variable, block: Arrays) -> NDArray[Any]:
    """One variable for every cell of a block.

    A refined block holds its computed cells alone, and says in `source` whose labels each cell has.
    """
    if "source" not in block or variable is FILLED:
        return block[variable.name]
    if variable.is_inherited:
        return block[variable.name][block["source"]]
    values, computed = blank(study, variable, block["source"].size), ~block[FILLED.name]
    values[computed] = block[variable.name][block["source"][computed]]
    return values


def lazily(study: Study, block_size: int, fetch: Callable[[int, str], Arrays | None]) -> xr.Dataset:
    """A dask-backed result. `fetch(block, name)` gives at least that variable, or None."""
    import dask.array as da

    shape = study.grid.shape or (1,)
    row = math.prod(shape[1:])
    rows = da.core.normalize_chunks(max(1, CHUNK_CELLS // row), shape[:1])[0]

    def lazy(variable: Variable) -> Any:
        trailing = shape[1:] + cell_shape(study, variable)

        def read(block_info: Any) -> NDArray[Any]:
            first, end = (row * index for index in block_info[None]["array-location"][0])
            values = blank(study, variable, end - first)
            for number in range(first // block_size, (end - 1) // block_size + 1):
                if (block := fetch(number, variable.name)) is not None:
                    begin = number * block_size
                    part = expanded(study, variable, block)[max(first - begin, 0) : end - begin]
                    values[max(begin - first, 0) :][: len(part)] = part
            return values.reshape(-1, *trailing)

        meta: NDArray[Any] = np.empty((0,) * (1 + len(trailing)), variable.dtype)
        name = f"{variable.name}-{uuid.uuid4().hex}"
        return da.map_blocks(read, chunks=(rows, *((n,) for n in trailing)), meta=meta, name=name)

    return with_data(study, {variable.name: lazy(variable) for variable in variables_of(study)})
