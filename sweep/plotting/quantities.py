"""Maps and curves of a stored quantity."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.ticker import MaxNLocator

from sweep.dataset.assemble import described, study_of
from sweep.dataset.describe import species_count
from sweep.dataset.labels import meanings
from sweep.plotting.canvas import label, legend_beside, plain
from sweep.plotting.cells import cell_dims, name_axes, paint, places
from sweep.plotting.choosing import BASIN_FRACTION
from sweep.plotting.crowds import MOST_IN_LEGEND, draw_crowd
from sweep.plotting.palette import LINES

_MISSING = "0.85"
_NOT_KNOWN = 1000  # beyond the code of every label
_IN_OWN_UNITS = ("mean", "minimum", "maximum", "initial")
_SIGNED = ("lyapunov", "growth_rate")
_RICHNESS = ("richness", "richness_result")
# Where a gap could be taken for 0, the picture says what it is.
_GAPS = {
    **dict.fromkeys((*_RICHNESS, "survives"), "not known"),
    **dict.fromkeys((f"output_{n}" for n in ("mean", "std", "min", "max", "cv")), "no value"),
    "extinction_time": "no extinction seen",
}


def _title(dataset: xr.Dataset, array: xr.DataArray) -> str:
    if array.name in _RICHNESS:
        return f"species that survive, of {species_count(study_of(dataset).model)}"
    if array.sizes.get("species") != 1:
        return label(array.name, array.attrs)
    own = described(study_of(dataset).model, array.species.item())
    attributes = array.attrs | (own if array.name in _IN_OWN_UNITS else {})
    return label(array.name, attributes | {"long_name": f"{own['long_name']}: {array.long_name}"})


def _whole_ticks() -> MaxNLocator:
    return MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _mark_gaps(ax: Axes, across: xr.DataArray, array: xr.DataArray) -> None:
    gaps = across.values[array.isnull().values.ravel()]
    if gaps.size:
        # From top to bottom, as a mark at any one height would read as a value.
        style: dict[str, Any] = {"color": _MISSING, "linewidth": 3, "zorder": 0}
        words = _GAPS[str(array.name)]
        ax.vlines(gaps, 0, 1, transform=ax.get_xaxis_transform(), label=words, **style)
        legend_beside(ax)


def _draw_curves(ax: Axes, dataset: xr.Dataset, array: xr.DataArray) -> None:
    [across] = places(dataset)
    name_axes(ax, [across])
    order = np.argsort(across.values)
    each = array.transpose("species", ...) if "species" in array.dims else [array]
    ax.set_ylabel(_title(dataset, array))
    if len(each) > MOST_IN_LEGEND:
        values, names = array.transpose(..., "species").values[order], array.species.values
        dots: dict[str, Any] = {"linestyle": "", "marker": ".", "markersize": 4}
        draw_crowd(ax, across.values[order], values, values, lambda n: plain(names[n]), **dots)
    else:
        size = 8 if array.name in _RICHNESS else 4
        for index, one in enumerate(each):
            name = plain(one.species.item()) if "species" in one.coords else None
            colour = LINES[index % len(LINES)]
            ax.plot(across[order], one[order], ".", markersize=size, color=colour, label=name)
        if len(each) > 1:
            legend_beside(ax)
    if array.name in _SIGNED:
        ax.axhline(0, color="0.5", linewidth=0.6)
    if array.name in _RICHNESS:
        top = max(1.0, float(array.fillna(0).max()))
        ax.update_datalim([(float(across[0]), 0), (float(across[0]), top)])
        ax.autoscale_view()
        ax.yaxis.set_major_locator(_whole_ticks())
    if array.name in _GAPS and len(each) == 1:
        _mark_gaps(ax, across, array)


def _draw_labels(ax: Axes, dataset: xr.Dataset, values: Any, words: dict[int, str]) -> None:
    codes, numbers = np.unique(values, return_inverse=True)
    colours = [_MISSING if c == _NOT_KNOWN else LINES[n % len(LINES)] for n, c in enumerate(codes)]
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


def _colour_scale(name: Any, finite: Any, is_mean: bool) -> dict[str, Any]:
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    if name in _SIGNED:
        norm = TwoSlopeNorm(0, min(low, -1e-3 * high, -1e-300), max(high, -1e-3 * low, 1e-300))
        return {"cmap": colormaps["RdBu_r"].with_extremes(bad=_MISSING), "norm": norm}
    if name in _RICHNESS:
        low, high = np.floor(low), np.ceil(high)
        is_whole = not is_mean and (finite % 1 == 0).all()
        # A colour for each count; a mean lies between them.
        edges = np.arange(low - 0.5, high + 1)
        return {
            "cmap": colormaps["viridis"].resampled(512).with_extremes(bad=_MISSING),
            "norm": BoundaryNorm(edges, 512)
            if is_whole
            else Normalize(min(low, max(high - 1, 0)), max(high, 1)),
        }
    if name == "survives":
        return {"cmap": colormaps["viridis"].with_extremes(bad=_MISSING), "norm": Normalize(0, 1)}
    is_wide = low > 0 and high > 20 * low and name != BASIN_FRACTION
    return {
        "cmap": colormaps["viridis"].with_extremes(bad=_MISSING),
        "norm": LogNorm() if is_wide else None,
    }


def draw_quantity(
    ax: Axes, dataset: xr.Dataset, array: xr.DataArray, is_mean: bool = False
) -> None:
    is_label = "flag_meanings" in array.attrs or array.dtype == bool
    if len(places(dataset)) == 1 and not is_label:
        _draw_curves(ax, dataset, array)
        return
    array = array.isel(species=[0]) if "species" in array.dims else array
    values = array.transpose(*cell_dims(dataset), ...).values
    values = values[..., 0] if "species" in array.dims else values
    if is_label:
        words = meanings(array) or {0: "no", 1: "yes"}
        if values.dtype.kind == "f":
            values, words = np.nan_to_num(values, nan=_NOT_KNOWN), words | {_NOT_KNOWN: "not known"}
        title = _title(dataset, array)
        _draw_labels(ax, dataset, values, {n: m.replace("_", " ") for n, m in words.items()})
        ax.get_legend().set_title(title)  # type: ignore[union-attr]
        return
    values = np.where(np.isfinite(values), values, np.nan)
    scale = _colour_scale(array.name, values[np.isfinite(values)], is_mean)
    title = _title(dataset, array)
    if array.name in _GAPS and np.isnan(values).any():
        title += f"\ngrey: {_GAPS[str(array.name)]}"
        if "point" in dataset.dims:
            scale["plotnonfinite"] = True
    bar = ax.figure.colorbar(paint(ax, dataset, values, **scale), ax=ax, label=title)
    if array.name in _RICHNESS:
        bar.set_ticks(_whole_ticks())
        bar.minorticks_off()
    if array.name in _GAPS and np.isnan(values).all():
        bar.set_ticks([])
    if isinstance(norm := scale["norm"], TwoSlopeNorm):
        bar.set_ticks([float(norm.inverse(share)) for share in (0, 0.25, 0.5, 0.75, 1)])
        bar.ax.yaxis.set_major_formatter("{x:.2g}")
