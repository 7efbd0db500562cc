"""New netCDF files: a study's coordinates, the frame of its result, and any small dataset.

A run does without xarray, which with pandas and dask takes longer to import than a small map does
to compute.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import deflate
from sweep.dataset.assemble import CHUNK_CELLS, coordinates_of, study_attributes
from sweep.dataset.library import netcdf_file, write_xarray
from sweep.dataset.names import (
    coordinates_attribute,
    name_attribute,
    stored_name,
    with_stored_names,
)
from sweep.dataset.tiles import Shape, tile_sides
from sweep.dataset.variables import cell_bytes, cell_shape, dims_in, name_in, variables_of
from sweep.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

# Of one variable. To read any one cell is to inflate its whole chunk.
_CHUNK_BYTES = 2**21


def write_plain(dataset: xr.Dataset, path: Path) -> None:
    write_xarray(with_stored_names(dataset), path)


def _new_variable(
    file: Any, name: str, dims: Any, dtype: Any, attributes: Mapping[str, Any], **storage: Any
) -> Any:
    kind = np.dtype(dtype).kind
    stored_as = {"U": str, "b": np.int8}.get(kind, dtype)
    made = file.createVariable(stored_name(name), stored_as, [*map(stored_name, dims)], **storage)
    made.setncatts({**attributes, **name_attribute(name)})
    made.setncatts({"dtype": "bool"} if kind == "b" else {})  # as xarray marks it
    return made


def _put_coordinates(file: Any, study: Study, attributes: Mapping[str, Any]) -> None:
    coordinates = coordinates_of(study)
    auxiliary = (name for name, each in coordinates.items() if each.dims != (name,))
    file.setncatts({**attributes, **coordinates_attribute(auxiliary)})
    lengths = {
        stored_name(dim): length
        for each in coordinates.values()
        for dim, length in zip(each.dims, each.values.shape, strict=True)
    }
    for dim, length in lengths.items():
        file.createDimension(dim, length)
    for name, (dims, values, its_attributes) in coordinates.items():
        target = _new_variable(file, name, dims, values.dtype, its_attributes)
        target[:] = values.astype(object) if values.dtype.kind == "U" else values


def write_skeleton(study: Study, path: Path, **more: Any) -> dict[str, Any]:
    """The coordinates and attributes of a study, with `more` attributes. Returns all of those."""
    attributes = study_attributes(study) | more
    with netcdf_file(path, "w") as file:
        _put_coordinates(file, study, attributes)
    return attributes


def chunk_sides(study: Study) -> Shape:
    """Along the grid's axes. They are the same for every variable."""
    widest = max(cell_bytes(study, variable) for variable in variables_of(study))
    return tile_sides(study.grid.shape, min(CHUNK_CELLS, _CHUNK_BYTES // widest))


def write_frame(study: Study, path: Path, attributes: Mapping[str, Any]) -> None:
    """A result that lacks only the chunks of its variables."""
    sides = chunk_sides(study)
    with netcdf_file(path, "w") as file:
        _put_coordinates(file, study, study_attributes(study) | dict(attributes))
        for variable in variables_of(study):
            chunked = {
                "chunksizes": sides + cell_shape(study, variable),
                "compression": "zlib",
                "complevel": deflate.LEVEL,
                "shuffle": False,  # It would hide that the starts of a cell agree.
            }
            _new_variable(
                file,
                name_in(study, variable.name),
                study.grid.dims + dims_in(study, variable),
                variable.dtype,
                variable.attributes(study.model.units.get("t")),
                # A fill value would turn labels into floats on reading.
                fill_value=math.nan if variable.dtype is np.float64 else False,
                **(chunked if sides else {}),
            )
