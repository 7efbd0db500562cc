"""Maps and curves of a stored quantity."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, TwoSlopeNorm

from sweep import checks
from sweep.dataset.assemble import described, study_of
from sweep.dataset.basins import basin_fractions
from sweep.dataset.labels import meanings
from sweep.plotting.canvas import label, legend_beside, plain
from sweep.plotting.cells import cell_dims, name_axes, paint, places
from sweep.plotting.palette import LINES

BASIN_FRACTION = "basin_fraction"
_MISSING = "0.85"
_IN_OWN_UNITS = ("mean", "minimum", "maximum", "initial")
_SIGNED = ("lyapunov", "growth_rate")


def select(
    dataset: xr.Dataset, variable: str, start: int, species: str | None, exponent: int
) -> xr.DataArray:
    """One value for each cell, or one for each cell and species if none is named."""
    names = list(dataset.species.values)
    species = None if species is None else checks.one_of(species, names, "species")
    if variable == BASIN_FRACTION and species is None:
        return (
            basin_fractions(dataset)
            .max("basin")
            .assign_attrs(long_name="share of the starts in the largest basin")
        )
    if variable == BASIN_FRACTION:
        share = dataset.survives.sel(species=species).mean("start").where(dataset.attractors > 0)
        return share.assign_attrs(long_name=f"share of the starts from which {species} persists")
    array = dataset[variable]
    if variable == "loops":
        array = array.where(array > 0)
    for dim, index in (("start", start), ("exponent", exponent)):
        if dim in array.dims:
            array = array.isel({dim: checks.whole(index, dim, 0, array.sizes[dim] - 1)})
    if "exponent" in array.coords:
        array = array.assign_attrs(long_name=f"{array.long_name} {exponent + 1}")
    for other in [dim for dim in array.dims if dim not in (*cell_dims(dataset), "species")]:
        array = array.isel({other: 0})
        array = array.assign_attrs(long_name=f"{array[other].item()}: {array.long_name}")
    return array.sel(species=[species]) if species and "species" in array.dims else array


def _title(dataset: xr.Dataset, array: xr.DataArray) -> str:
    if array.sizes.get("species") != 1:
        return label(array.name, array.attrs)
    own = described(study_of(dataset).model, array.species.item())
    attributes = array.attrs | (own if array.name in _IN_OWN_UNITS else {})
    return label(array.name, attributes | {"long_name": f"{own['long_name']}: {array.long_name}"})


def _draw_curves(ax: Axes, dataset: xr.Dataset, array: xr.DataArray) -> None:
    [across] = places(dataset)
    name_axes(ax, [across])
    order = np.argsort(across.values)
    each = array.transpose("species", ...) if "species" in array.dims else [array]
    for index, one in enumerate(each):
        name = plain(one.species.item()) if "species" in one.coords else None
        ax.plot(
            across[order],
            one[order],
            ".",
            markersize=4,
            color=LINES[index % len(LINES)],
            label=name,
        )
    ax.set_ylabel(_title(dataset, array))
    if array.name in _SIGNED:
        ax.axhline(0, color="0.5", linewidth=0.6)
    if len(each) > 1:
        legend_beside(ax)


def _draw_labels(ax: Axes, dataset: xr.Dataset, values: Any, words: dict[int, str]) -> None:
    codes, numbers = np.unique(values, return_inverse=True)
    colours = [LINES[n % len(LINES)] for n in range(codes.size)]
    paint(
        ax,
        dataset,
        numbers.reshape(values.shape),
        cmap=ListedColormap(colours),
        vmin=-0.5,
        vmax=codes.size - 0.5,
    )
    for code, colour in zip(codes, colours, strict=True):
        ax.fill([], [], color=colour, label=plain(words.get(int(code), code)))
    legend_beside(ax)


def _colour_scale(name: Any, finite: Any) -> dict[str, Any]:
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    if name in _SIGNED:
        norm = TwoSlopeNorm(0, min(low, -1e-3 * high, -1e-300), max(high, -1e-3 * low, 1e-300))
        return {"cmap": colormaps["RdBu_r"].with_extremes(bad=_MISSING), "norm": norm}
    is_wide = low > 0 and high > 20 * low and name != BASIN_FRACTION
    return {
        "cmap": colormaps["viridis"].with_extremes(bad=_MISSING),
        "norm": LogNorm() if is_wide else None,
    }


def draw_quantity(ax: Axes, dataset: xr.Dataset, array: xr.DataArray) -> None:
    is_label = "flag_meanings" in array.attrs or array.dtype == bool
    if len(places(dataset)) == 1 and not is_label:
        _draw_curves(ax, dataset, array)
        return
    array = array.isel(species=[0]) if "species" in array.dims else array
    values = array.transpose(*cell_dims(dataset), ...).values
    values = values[..., 0] if "species" in array.dims else values
    if is_label:
        words = meanings(array) or {0: "no", 1: "yes"}
        title = _title(dataset, array)
        _draw_labels(ax, dataset, values, {n: m.replace("_", " ") for n, m in words.items()})
        ax.get_legend().set_title(title)  # type: ignore[union-attr]
        return
    values = np.where(np.isfinite(values), values, np.nan)
    scale = _colour_scale(array.name, values[np.isfinite(values)])
    bar = ax.figure.colorbar(
        paint(ax, dataset, values, **scale), ax=ax, label=_title(dataset, array)
    )
    if isinstance(norm := scale["norm"], TwoSlopeNorm):
        bar.set_ticks([float(norm.inverse(share)) for share in (0, 0.25, 0.5, 0.75, 1)])
        bar.ax.yaxis.set_major_formatter("{x:.2g}")
