"""Which cells a picture shows, and how one value for each is put on the axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from sweep import checks
from sweep.dataset.assemble import study_of
from sweep.errors import SweepError
from sweep.plotting.canvas import label, plain
from sweep.study.axes import nearest

_MOST_CELLS = 2048  # along an axis; a picture has no more pixels


def cell_dims(dataset: xr.Dataset) -> list[str]:
    marker = dataset.outcome if "outcome" in dataset else dataset.exists
    return [str(dim) for dim in marker.dims if dim != "equilibrium"]


def sliced(dataset: xr.Dataset, at: Mapping[str, float] | None) -> tuple[xr.Dataset, str]:
    """At most two axes, in order, and words for where the others stand: by default, the middle."""
    dims = cell_dims(dataset)
    chosen = {
        checks.one_of(name, dims, "axis"): nearest(dataset[name].values, value, name)
        for name, value in checks.table(at, "at", "{'beta': 0.5}").items()
    }
    free = [dim for dim in dims if dim not in chosen]
    free = [dim for dim in free if dataset.sizes[dim] > 1] or free[:1]
    if not free:
        raise SweepError("One cell makes no map. Look at it with `inspect`, or sweep an axis.")
    dataset = dataset.isel(
        {d: chosen.get(d, dataset.sizes[d] // 2) for d in dims if d not in free[:2]}
    )
    for dim in free[:2]:
        if dim != "point":
            step = -(-dataset.sizes[dim] // _MOST_CELLS)
            is_sorted = dataset.indexes[dim].is_monotonic_increasing
            dataset = (dataset if is_sorted else dataset.sortby(dim)).isel(
                {dim: slice(None, None, step)}
            )
    fixed = [dataset[dim] for dim in dims if dim not in free[:2]]
    return dataset, ", ".join(
        f"{plain(c.attrs.get('long_name', c.name))} = {c.item():.4g}" for c in fixed
    )


def places(dataset: xr.Dataset) -> list[xr.DataArray]:
    """The one or two coordinates to draw against."""
    dims = cell_dims(dataset)
    names = list(study_of(dataset).grid.swept)[:2] if dims == ["point"] else dims
    return [dataset[name] for name in names]


def _is_geometric(values: NDArray[Any]) -> bool:
    if values.size < 3 or values.min() <= 0:
        return False
    ratios = values[1:] / values[:-1]
    is_steady = np.allclose(ratios, ratios[0], rtol=1e-6) and values.max() > 3 * values.min()
    return bool(is_steady or np.median(values) < 0.02 * values.max())


def _edges(values: NDArray[Any]) -> NDArray[Any]:
    if _is_geometric(values):
        return np.exp(_edges(np.log(values / values[0]))) * values[0]
    if values.size == 1:
        return values + np.array([-0.5, 0.5]) * (abs(values[0]) or 1)
    padded = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
    return (padded[1:] + padded[:-1]) / 2


def name_axes(ax: Axes, coordinates: list[xr.DataArray]) -> None:
    for side, coordinate in zip("xy", coordinates, strict=False):
        scale = "log" if _is_geometric(coordinate.values) else "linear"
        ax.set(**{f"{side}label": label(coordinate.name, coordinate.attrs), f"{side}scale": scale})


def paint(ax: Axes, dataset: xr.Dataset, values: NDArray[Any], **style: Any) -> Any:
    """A mesh for a grid, a strip for one axis, dots for a table. The first axis runs across."""
    coordinates = places(dataset)
    name_axes(ax, coordinates)
    if len(coordinates) == 1:
        ax.set_yticks([])
    if cell_dims(dataset) == ["point"]:
        across, up = [*(c.values for c in coordinates), np.zeros(values.size)][:2]
        size = float(np.clip(4e4 / values.size, 2, 60))
        rim = 0.4 if size > 20 else 0
        return ax.scatter(across, up, size, values, edgecolors="0.3", linewidths=rim, **style)
    edges = [*(_edges(c.values) for c in coordinates), np.array([0, 1])][:2]
    mesh = ax.pcolormesh(*edges, np.atleast_2d(values.T), rasterized=True, **style)
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    return mesh
