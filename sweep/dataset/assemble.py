"""A Dataset from blocks of cells: its coordinates and attributes, and its arrays."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.dataset import migration, provenance
from sweep.dataset.names import with_own_names
from sweep.dataset.tiles import tile_at, tile_sides
from sweep.dataset.variables import blank, cell_shape, dims_in, name_in, variables_of
from sweep.errors import SweepError
from sweep.models.indexed.layout import by_family
from sweep.models.model import Model
from sweep.models.ties import start_name
from sweep.plan import Plan
from sweep.schema.declaration import Arrays, Variable
from sweep.schema.variables import FILLED, SPECIES
from sweep.study import record
from sweep.study.grid import Grid
from sweep.study.stacks import members_name, side_names
from sweep.study.study import Study
from sweep.version import __version__

if TYPE_CHECKING:
    import xarray as xr

# A result larger than this comes back lazily, in chunks of about `CHUNK_CELLS`.
LAZY_BYTES = 256 * 2**20
CHUNK_CELLS = 2**17


class Coordinate(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, str]


def along(dim: str, values: Any, long_name: str) -> Coordinate:
    return Coordinate((dim,), np.asarray(values), {"long_name": long_name})


def described(model: Model, name: str) -> dict[str, str]:
    """The attributes of a variable, a parameter or a swept start."""
    variable = next(
        (v for v in (*model.variables, *by_family(model.equations)) if start_name(v) == name), None
    )
    own = name if variable is None or name in model.parameters else variable
    long_name = model.display_names.get(own, own)
    attributes = {"long_name": long_name if own == name else f"initial {long_name}"}
    return attributes | ({"units": model.units[own]} if own in model.units else {})


def grid_coordinates(study: Study) -> dict[str, Coordinate]:
    grid, model, coordinates = study.grid, study.model, {}
    if grid.is_table:
        coordinates["point"] = along("point", np.arange(grid.shape[0]), "row of the table, from 0")
    for name, values in grid.swept.items():
        coordinates[name] = Coordinate((grid.dim_of(name),), values, described(model, name))
    for name, stack in grid.stacks.items():
        dims = (grid.dim_of(name), *side_names(name)[: stack.arrays.ndim - 1])
        coordinates[name] = along(dims[0], stack.numbers, f"member of the ensemble of {name}")
        coordinates[members_name(name)] = Coordinate(dims, stack.arrays, described(model, name))
    coordinates |= {name: along("point", values, name) for name, values in grid.carried.items()}
    return coordinates | {SPECIES.name: along(SPECIES.name, model.variables, SPECIES.long_name)}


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


def inner_coordinates(study: Study) -> dict[str, Coordinate]:
    """Those of the dimensions within a cell."""
    dims = {name_in(study, dim.name): dim for each in variables_of(study) for dim in each.dims}
    return {name: along(name, dim.labels(study), dim.long_name) for name, dim in dims.items()}


def coordinates_of(study: Study) -> dict[str, Coordinate]:
    return grid_coordinates(study) | inner_coordinates(study)


def skeleton(study: Study, data: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Coordinates and attributes, around these variables or none."""
    import xarray as xr

    return xr.Dataset(data, coordinates_of(study), study_attributes(study))


def study_of(dataset: xr.Dataset) -> Study:
    """The study that made `dataset`: the whole of it, even if `dataset` is a slice."""
    if not isinstance(dataset.attrs.get("study"), str):
        raise SweepError("This dataset has no `study` attribute. Use one that sweep.run made.")
    dataset = migration.upgraded(with_own_names(dataset))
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


def expanded(
    study: Study, variable: Variable, block: Arrays, cells: slice = slice(None)
) -> NDArray[Any]:
    """One variable for these cells of a block.

    A refined block holds its computed cells alone, and says in `source` whose labels each cell has.
    """
    if "source" not in block or variable is FILLED:
        return block[variable.name][cells]
    source = block["source"][cells]
    if variable.is_inherited:
        return block[variable.name][source]
    values, computed = blank(study, variable, source.size), ~block[FILLED.name][cells]
    values[computed] = block[variable.name][source[computed]]
    return values


def lazily(study: Study, plan: Plan, fetch: Callable[[int, str], Arrays | None]) -> xr.Dataset:
    """A dask-backed result. `fetch(block, name)` gives at least that variable, or None."""
    import dask.array as da

    shape = study.grid.shape or (1,)
    sides = tile_sides(shape, CHUNK_CELLS)
    chunks = da.core.normalize_chunks(sides, shape)

    def lazy(variable: Variable) -> Any:
        inner = cell_shape(study, variable)

        def read(block_id: tuple[int, ...]) -> NDArray[Any]:
            tile, pieces = tile_at(shape, sides, block_id[: len(shape)]), []
            for number, cells in plan.pieces_of(tile.cells):
                block = fetch(number, variable.name)
                pieces.append(
                    blank(study, variable, cells.stop - cells.start)
                    if block is None
                    else expanded(study, variable, block, cells)
                )
            return np.concatenate(pieces).reshape(tile.shape + inner)

        meta: NDArray[Any] = np.empty((0,) * len(shape + inner), variable.dtype)
        name = f"{variable.name}-{uuid.uuid4().hex}"
        return da.map_blocks(read, chunks=(*chunks, *((n,) for n in inner)), meta=meta, name=name)

    return with_data(study, {variable.name: lazy(variable) for variable in variables_of(study)})


def loaded_together(dataset: xr.Dataset, names: Collection[str]) -> xr.Dataset:
    """With these in memory, if they fit. One by one, a lazy run would integrate anew for each."""
    lazy = dataset[[n for n in dataset.data_vars if n in names and dataset[n].chunks is not None]]
    if not lazy or lazy.nbytes > LAZY_BYTES:
        return dataset
    return dataset.assign({name: array.variable for name, array in lazy.compute().items()})
