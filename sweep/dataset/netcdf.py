"""Reads results from disk, with clear errors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from sweep.dataset import migration
from sweep.dataset.assemble import CHUNK_CELLS, LAZY_BYTES
from sweep.dataset.completion import with_added_variables
from sweep.dataset.labels import counts_in_words, words_by_code
from sweep.dataset.library import netcdf_file, open_xarray
from sweep.dataset.names import with_own_names
from sweep.dataset.tiles import Shape, tile_sides, tiles
from sweep.errors import SweepError

if TYPE_CHECKING:
    import xarray as xr


def _reading_sides(shape: Shape, stored_chunk: Shape | None) -> Shape:
    """About `CHUNK_CELLS`, in whole chunks of the file: each is then inflated once."""
    unit = stored_chunk or (1,) * len(shape)
    counts = tuple(math.ceil(length / side) for length, side in zip(shape, unit, strict=True))
    together = tile_sides(counts, CHUNK_CELLS // math.prod(unit))
    return tuple(count * side for count, side in zip(together, unit, strict=True))


def _pieces(stored: Any) -> Iterator[NDArray[Any]]:
    """A stored variable, a little at a time."""
    stored.set_auto_maskandscale(False)
    chunk = tuple(given) if isinstance(given := stored.chunking(), list) else None
    for tile in tiles(stored.shape, _reading_sides(stored.shape, chunk)):
        yield stored[(*tile.box, ...)]


def stored_counts(path: Path, name: str) -> dict[str, int]:
    """`counted`, for a variable in a file of today's format; empty if it was not kept."""
    with netcdf_file(path) as file:
        if name not in file.variables:
            return {}
        return counts_in_words(_pieces(file[name]), words_by_code(file[name].__dict__))


def open_file(path: Path) -> xr.Dataset:
    """In the format that it was stored in. Opened, not read; the caller closes it."""
    try:
        dataset = open_xarray(path)
    except (OSError, ValueError, RuntimeError, AttributeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SweepError(f"Cannot read {path} as a result ({reason}). Check the name.") from None
    number = dataset.attrs.get("format_version", 0)
    is_ours = migration.is_format(number)
    if is_ours and number <= migration.current_format() and "study" in dataset.attrs:
        return with_own_names(dataset)
    dataset.close()
    if is_ours:
        migration.refuse_newer(int(number), path)
    raise SweepError(f"{path} is a netCDF file, but not a result of sweep. Check the name.")


def read(path: Path) -> xr.Dataset:
    """In today's format, with today's variables: in memory if it is small, else dask-backed."""
    dataset = opened = open_file(path)
    if dataset.nbytes <= LAZY_BYTES or "outcome" not in dataset:
        try:
            with dataset:
                dataset = dataset.load()
        except (OSError, RuntimeError) as error:
            raise SweepError(f"{path} is damaged ({error}). Copy it or run it again.") from None
    else:
        outcome = dataset.outcome
        sides = _reading_sides(outcome.shape, outcome.encoding.get("chunksizes"))
        dataset = dataset.chunk(dict(zip(outcome.dims, sides, strict=True)))
    result = with_added_variables(migration.upgraded(dataset, path))
    if result.chunks:
        result.set_close(opened.close)
    return result
