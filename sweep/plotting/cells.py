"""Which cells a picture shows, and how one value for each is put on the axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from sweep import checks
from sweep.dataset.assemble import study_of
from sweep.dataset.describe import are_averaged
from sweep.errors import SweepError
from sweep.plotting.canvas import label, plain
from sweep.study.axes import nearest
from sweep.study.grid import Grid

_MOST_CELLS = 2048  # along an axis; a picture has no more pixels


def cell_dims(dataset: xr.Dataset) -> list[str]:
    if "outcome" not in dataset and "exists" not in dataset:
        return [dim for dim in study_of(dataset).grid.dims if dim in dataset.dims]
    marker = dataset.outcome if "outcome" in dataset else dataset.exists
    return [str(dim) for dim in marker.dims if dim != "equilibrium"]


def _columns(grid: Grid) -> list[str]:
    """Those of a table that have an order to draw along, as an ensemble's members have not."""
    return [name for name in grid.swept if grid.dim_of(name) == "point" and name not in grid.stacks]


def ensemble_dims(dataset: xr.Dataset, grid: Grid) -> list[str]:
    return [
        dim
        for dim in cell_dims(dataset)
        if dim in grid.stacks or (dim == "point" and not _columns(grid))
    ]


def _position(dataset: xr.Dataset, name: str, wanted: Any, is_member: bool) -> int:
    values = dataset[name].values
    if is_member and checks.number(wanted, f"The member of {name}") not in values:
        raise SweepError(
            f"{name} has no member {wanted:g} here. Choose from {values.min()} to {values.max()}."
        )
    return nearest(values, wanted, name)


def _place(coordinate: xr.DataArray, grid: Grid) -> str:
    if coordinate.name in grid.stacks:
        return f"member {coordinate.item()} of {plain(coordinate.name)}"
    return f"{plain(coordinate.attrs.get('long_name', coordinate.name))} = {coordinate.item():.4g}"


def sliced(
    dataset: xr.Dataset, grid: Grid, at: Mapping[str, float] | None
) -> tuple[xr.Dataset, str]:
    """At most two axes, in order, and words for where the others stand: by default, the middle.

    Ensembles stay as well, unless `at` names a member, or there are no outcomes to average.
    """
    dims, members = cell_dims(dataset), ensemble_dims(dataset, grid)
    for dim in dims:
        if not dataset.sizes[dim]:
            raise SweepError(f"This slice has no value of {dim}. Choose one that has some.")
    chosen = {
        checks.one_of(name, dims, "axis"): _position(dataset, name, value, name in members)
        for name, value in checks.table(at, "at", "{'beta': 0.5}").items()
    }
    unchosen = [dim for dim in dims if dim not in chosen]
    if not unchosen:
        raise SweepError("One cell makes no map. Look at it with `inspect`, or sweep an axis.")
    wide = [dim for dim in unchosen if dataset.sizes[dim] > 1]
    free, kept = [dim for dim in wide if dim not in members], [d for d in wide if d in members]
    if not free:
        free, kept = (kept or unchosen)[:1], []
    if "dynamics" not in dataset or "outcome" not in dataset or are_averaged(dataset.dynamics):
        kept = []
    if "point" in free[:2] and len(_columns(grid)) > 1:
        free = ["point"]  # Its columns take both sides of the picture.
    dataset = dataset.isel(
        {d: chosen.get(d, dataset.sizes[d] // 2) for d in dims if d not in (*free[:2], *kept)}
    )
    for dim in free[:2]:
        if dim != "point" and dim not in members:
            step = -(-dataset.sizes[dim] // _MOST_CELLS)
            is_sorted = dataset.indexes[dim].is_monotonic_increasing
            dataset = (dataset if is_sorted else dataset.sortby(dim)).isel(
                {dim: slice(None, None, step)}
            )
    fixed = [dataset[dim] for dim in dims if dim not in dataset.dims]
    return dataset, ", ".join(_place(coordinate, grid) for coordinate in fixed)


def places(dataset: xr.Dataset) -> list[xr.DataArray]:
    """The one or two coordinates to draw against."""
    dims = cell_dims(dataset)
    columns = (_columns(study_of(dataset).grid) or ["point"]) if "point" in dims else []
    names = [name for dim in dims for name in (columns if dim == "point" else [dim])]
    return [dataset[name] for name in names[:2]]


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
    if "point" in (dims := cell_dims(dataset)):
        spread = (c.transpose(*dims).values.ravel() for c in xr.broadcast(*coordinates))
        across, up, values = *[*spread, np.zeros(values.size)][:2], values.ravel()
        size = float(np.clip(4e4 / values.size, 2, 60))
        rim = 0.4 if size > 20 else 0
        return ax.scatter(across, up, size, values, edgecolors="0.3", linewidths=rim, **style)
    edges = [*(_edges(c.values) for c in coordinates), np.array([0, 1])][:2]
    mesh = ax.pcolormesh(*edges, np.atleast_2d(values.T), rasterized=True, **style)
    ax.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    return mesh
