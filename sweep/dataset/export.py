"""A result as a tidy CSV: one row for each cell and start, with labels in words."""

import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep import atomic
from sweep.dataset.assemble import loaded_together
from sweep.dataset.describe import are_averaged, knows_survivors, unsliced
from sweep.dataset.labels import in_words, meanings
from sweep.dataset.tiles import tile_sides, tiles
from sweep.dataset.variables import is_of_search

_ROWS_AT_ONCE = 100_000
_SPECIES_AT_ONCE = 500_000  # times rows; each species has about ten columns
_NOT_KNOWN = "(not known)"  # An empty list would say that all die.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_text(value: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula; the apostrophe keeps it text."""
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
        else value
    )


def _columns(part: xr.Dataset, rows: xr.DataArray) -> Iterator[tuple[str, Any]]:
    def flat(array: xr.DataArray) -> Any:
        return array.variable.set_dims(dict(rows.sizes)).transpose(*rows.dims).values.ravel()

    cell_coordinates = [n for n in part.coords if set(part[n].dims) <= set(part.outcome.dims)]
    starts = ["start"] * ("start" in rows.dims)
    for name in [*sorted(cell_coordinates, key=lambda n: n != "point"), *starts, *part.data_vars]:
        array = part[name]
        if name in part.data_vars and is_of_search(array):
            continue
        if are_averaged(array) and (meanings(array) or name == "attractor"):
            continue  # The mean of two codes is the code of something else.
        inner = [dim for dim in array.dims if dim not in rows.dims]
        for labels in itertools.product(*(part[dim].values for dim in inner)):
            chosen = dict(zip(inner, labels, strict=True))
            values, known = flat(array.sel(chosen)), meanings(array)
            # Exponents are counted from 1 in print.
            ends = [f"_{at + 1 if dim == 'exponent' else at}" for dim, at in chosen.items()]
            yield "".join([str(name), *ends]), in_words(values, known) if known else values
    if {"survives", "dynamics"} <= set(part) and not are_averaged(part.survives):
        names, survives = part.species.values, part.survives.transpose(*rows.dims, "species").values
        sets, number = np.unique(survives.reshape(-1, names.size), axis=0, return_inverse=True)
        listed = np.array([" ".join(names[chosen]) for chosen in sets])[number.ravel()]
        yield "survivors", np.where(flat(knows_survivors(part)), listed, _NOT_KNOWN)


def _table(part: xr.Dataset) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    rows = part.outcome.broadcast_like(part.start) if "start" in part.dims else part.outcome
    for name, values in _columns(part, rows.transpose(*part.outcome.dims, ...)):
        # A swept start is both an axis and a column of `initial`.
        if name in columns and np.array_equal(columns[name], values):
            continue
        while name in columns:
            name += "_result"
        if values.dtype.kind in "UO":
            values = pd.Series(values).map(_as_text)
        columns[name] = np.where(values, "TRUE", "FALSE") if values.dtype == bool else values
    return pd.DataFrame(columns).rename(columns=_as_text)


def _bands(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """Whole chunks along the first axis, so that a lazy run integrates each of them once."""
    if not (chunks := dataset.outcome.chunks):
        yield dataset
        return
    for first, end in itertools.pairwise(itertools.accumulate(chunks[0], initial=0)):
        band = dataset.isel({dataset.outcome.dims[0]: slice(first, end)})
        yield loaded_together(band, [*map(str, band.data_vars)])


def _tables(dataset: xr.Dataset) -> Iterator[pd.DataFrame]:
    rows = min(_ROWS_AT_ONCE, _SPECIES_AT_ONCE // dataset.sizes.get("species", 1))
    for band in _bands(dataset):
        dims, shape = band.outcome.dims, band.outcome.shape
        for tile in tiles(shape, tile_sides(shape, rows // dataset.sizes.get("start", 1))):
            yield _table(band.isel(dict(zip(dims, tile.box, strict=True))).compute())


def write_csv(dataset: xr.Dataset, output: str | os.PathLike[str], overwrite: bool) -> Path:
    path = atomic.unused(output, overwrite)
    with (
        atomic.replacing(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        for table in _tables(unsliced(dataset)):
            table.to_csv(file, header=file.tell() == 0, index=False, lineterminator="\n")
    return path
