"""Results on disk: written block by block, and read with clear errors.

Writing a run does without xarray, which with pandas and dask takes longer to import than a small
map does to compute.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.dataset import migration
from sweep.dataset.assemble import (
    CHUNK_CELLS,
    LAZY_BYTES,
    coordinates_of,
    expanded,
    skeleton,
    study_attributes,
)
from sweep.dataset.completion import with_added_variables
from sweep.dataset.labels import counts_in_words, words_by_code
from sweep.dataset.library import netcdf_file, open_xarray, write_xarray
from sweep.dataset.variables import cell_shape, dims_in, name_in, variables_of
from sweep.errors import SweepError
from sweep.schema.declaration import Arrays
from sweep.study.study import Study

if TYPE_CHECKING:
    import xarray as xr


_CELLS_IN_A_WRITE = 2**13


def write_plain(dataset: xr.Dataset, path: Path) -> None:
    write_xarray(dataset, path)


def write_skeleton(study: Study, path: Path, **more: Any) -> dict[str, Any]:
    """What `write_plain` makes of `skeleton`, with `more` attributes. Returns all of those."""
    attributes = study_attributes(study) | more
    # Columns may be of any type, and xarray knows how to store each.
    if study.grid.carried or study.grid.stacks or study.grid.beside:
        write_plain(skeleton(study).assign_attrs(attributes), path)
        return attributes
    with netcdf_file(path, "w") as file:
        file.setncatts(attributes)
        if study.grid.is_table:
            file.setncattr("coordinates", " ".join(sorted(study.grid.swept)))
        for name, given in coordinates_of(study).items():
            dim, labels, its_attributes = given if isinstance(given, tuple) else (name, given, {})
            values = np.asarray(labels)
            if dim not in file.dimensions:
                file.createDimension(dim, values.size)
            is_text = values.dtype.kind == "U"
            target = file.createVariable(name, str if is_text else values.dtype, (dim,))
            target.setncatts(its_attributes)
            target[:] = values.astype(object) if is_text else values
    return attributes


def slabs(first: int, end: int, shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """The few boxes that hold the cells from `first` to `end`, in order."""
    if len(shape) <= 1:
        yield (slice(first, end),)[: len(shape)]
        return
    row = math.prod(shape[1:])
    while first < end:
        index, offset = divmod(first, row)
        if whole_rows := (0 if offset else (end - first) // row):
            yield (slice(index, index + whole_rows), *(slice(0, length) for length in shape[1:]))
            first += whole_rows * row
        else:
            count = min(end - first, row - offset)
            for rest in slabs(offset, offset + count, shape[1:]):
                yield (slice(index, index + 1), *rest)
            first += count


def _stretches(blocks: Iterable[tuple[range, Arrays]]) -> Iterator[tuple[range, list[Arrays]]]:
    """Small blocks are joined: a write costs much, whatever its size."""
    joined, held = range(0), list[Arrays]()
    for cells, block in blocks:
        joined = range(joined.start if held else cells.start, cells.stop)
        held.append(block)
        if len(joined) >= _CELLS_IN_A_WRITE:  # before another large block is read
            yield joined, held
            held = []
    if held:
        yield joined, held


def write_blocks(study: Study, blocks: Iterable[tuple[range, Arrays]], path: Path) -> None:
    """Stream the blocks, in order, into a new file; few cells are in memory at a time."""
    grid = study.grid
    write_skeleton(study, path)
    with netcdf_file(path, "a") as file:
        file.set_fill_off()
        stored: dict[str, Any] = {}
        for variable in variables_of(study):
            is_flag = variable.dtype is np.bool_
            # A fill value would turn labels into floats on reading.
            fill: Any = math.nan if variable.dtype is np.float64 else False
            kind: Any = np.int8 if is_flag else variable.dtype
            name, dims = name_in(study, variable.name), grid.dims + dims_in(study, variable)
            target = file.createVariable(name, kind, dims, fill_value=fill)
            target.set_auto_maskandscale(False)
            target.setncatts(variable.attributes(study.model.units.get("t")))
            target.setncatts({"dtype": "bool"} if is_flag else {})  # as xarray marks it
            stored[variable.name] = target
        for cells, held in _stretches(blocks):
            boxes = list(slabs(cells.start, cells.stop, grid.shape))
            for variable in variables_of(study):
                pieces, target = [expanded(study, variable, b) for b in held], stored[variable.name]
                values = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
                for box in boxes:
                    shape = tuple(side.stop - side.start for side in box)
                    part, values = np.split(values, [math.prod(shape)])
                    part = part.reshape(shape + cell_shape(study, variable))
                    target[(*box, ...)] = part.astype(target.dtype, copy=False)


def add_attributes(path: Path, attributes: dict[str, Any]) -> None:
    with netcdf_file(path, "a") as file:
        file.setncatts(attributes)


def _pieces(stored: Any) -> Iterator[NDArray[Any]]:
    """A stored variable, a little at a time."""
    stored.set_auto_maskandscale(False)
    for first in range(0, stored.size, CHUNK_CELLS):
        end = min(first + CHUNK_CELLS, stored.size)
        yield from (stored[(*box, ...)] for box in slabs(first, end, stored.shape))


def stored_counts(path: Path, name: str) -> dict[str, int]:
    """`counted`, for a variable in a file of today's format."""
    with netcdf_file(path) as file:
        return counts_in_words(_pieces(file[name]), words_by_code(file[name].__dict__))


def open_file(path: Path) -> xr.Dataset:
    """In the format that it was stored in. Opened, not read; the caller closes it."""
    try:
        dataset = open_xarray(path)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SweepError(f"Cannot read {path} as a result ({reason}). Check the name.") from None
    number = dataset.attrs.get("format_version", 0)
    is_ours = migration.is_format(number)
    if is_ours and number <= migration.current_format() and "study" in dataset.attrs:
        return dataset
    dataset.close()
    if is_ours:
        migration.refuse_newer(int(number), path)
    raise SweepError(f"{path} is a netCDF file, but not a result of sweep. Check the name.")


def read(path: Path) -> xr.Dataset:
    """In today's format, with today's variables: in memory if it is small, else dask-backed."""
    dataset = open_file(path)
    if dataset.nbytes <= LAZY_BYTES or "outcome" not in dataset:
        with dataset:
            dataset = dataset.load()
    else:
        chunks, room = {}, CHUNK_CELLS
        for dim in reversed(dataset.outcome.dims):
            chunks[dim] = max(1, min(room, dataset.sizes[dim]))
            room //= chunks[dim]
        dataset = dataset.chunk(chunks)
    return with_added_variables(migration.upgraded(dataset, path))
