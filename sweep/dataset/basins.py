"""Basins of attraction: their shares within a cell, and their layout on a map of starts."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.dataset.assemble import loaded_together
from sweep.dataset.describe import check_labels, unsliced
from sweep.errors import SweepError

_SAME_PLACE = 0.1  # of a variable's range over the map


def basin_fractions(dataset: xr.Dataset) -> xr.DataArray:
    """The share of a cell's starts that reached each attractor, along the dimension `basin`.

    Basins are numbered as `attractor` is. Undetermined starts belong to none.
    """
    if not {"attractor", "attractors"} <= set(dataset):
        raise SweepError("This is only part of a result. Keep `attractor` and `attractors`.")
    check_labels(dataset.attractor)
    dataset = unsliced(loaded_together(dataset, {"attractor", "attractors"}))
    basins = np.arange(max(1, int(dataset.attractors.max())))
    reached = dataset.attractor == xr.DataArray(basins, coords={"basin": basins})
    fractions = reached.mean("start").where(dataset.attractors > 0)
    return fractions.rename("basin_fraction").assign_attrs(long_name="share of the starts")


def places(means: NDArray[np.float64], spread: NDArray[np.float64], most: int) -> NDArray[np.intp]:
    """Group cells by where their attractor lies; one group if there would be more than `most`."""
    groups = np.full(len(means), -1)
    for group in range(most):
        if (free := np.flatnonzero(groups < 0)).size:
            is_near = (np.abs(means[free] - means[free[0]]) <= _SAME_PLACE * spread).all(axis=1)
            groups[free[is_near]] = group
    return groups if groups.min() >= 0 else np.zeros_like(groups)
