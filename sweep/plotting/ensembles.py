"""An ensemble: the mean over its members, and next to it the share that reached no attractor."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sweep.dataset.labels import meanings
from sweep.kernels.codes import Dynamics
from sweep.plotting import panels
from sweep.plotting.canvas import legend_beside, plain
from sweep.plotting.cells import cell_dims, name_axes, paint, places
from sweep.plotting.choosing import of_start
from sweep.plotting.community import draw_community
from sweep.plotting.palette import LINES, OF_DYNAMICS
from sweep.plotting.quantities import draw_quantity

_LACKING = {"richness": "not known", "survives": "not known", "extinction_time": "with none"}
_SHARES = {Dynamics.UNDETERMINED: "o", Dynamics.DIVERGED: "^", Dynamics.NOT_COMPUTED: "s"}


def _commonest(labels: xr.DataArray, dims: list[str]) -> xr.DataArray:
    codes = np.unique(labels)
    counts = xr.concat([(labels == code).sum(dims) for code in codes], "_code")
    return labels.isel(dict.fromkeys(dims, 0), drop=True).copy(data=codes[counts.argmax("_code")])


def _left_out(array: xr.DataArray, dynamics: xr.DataArray) -> str:
    lacks = array.isnull()
    reasons = {
        "diverged": dynamics == Dynamics.DIVERGED,
        "not computed": dynamics == Dynamics.NOT_COMPUTED,
    }
    counts = {words: int((lacks & applies).sum()) for words, applies in reasons.items()}
    counts[_LACKING.get(str(array.name), "with no value")] = int(lacks.sum()) - sum(counts.values())
    listed = ", ".join(f"{count:,} {words}" for words, count in counts.items() if count)
    gap = "\n" if ", " in listed else " "
    return f"left out of {array.size:,} runs:{gap}{listed}" if listed else "no run left out"


def _shares(dynamics: xr.DataArray, dims: list[str]) -> dict[Dynamics, xr.DataArray]:
    shares = {kind: (dynamics == kind).mean(dims) for kind in _SHARES}
    return {kind: s for kind, s in shares.items() if kind == Dynamics.UNDETERMINED or s.any()}


def _words(kind: Dynamics) -> str:
    return kind.name.lower().replace("_", " ")


def _map_shares(ax: Axes, cells: xr.Dataset, shares: dict[Dynamics, xr.DataArray]) -> list[Axes]:
    others = panels.split(ax, len(shares), is_stacked=False)
    for panel, (kind, share) in zip(others, shares.items(), strict=True):
        values = share.transpose(*cell_dims(cells)).values
        mesh = paint(panel, cells, values, cmap="Oranges", vmin=0, vmax=1)
        panel.set_title(_words(kind), fontsize=10)
    ax.figure.colorbar(mesh, ax=panel, label="share of the members", format=PercentFormatter(1))
    return others


def _curve_shares(ax: Axes, cells: xr.Dataset, shares: dict[Dynamics, xr.DataArray]) -> list[Axes]:
    [panel], [across] = panels.split(ax, 1, is_stacked=True), places(cells)
    order = np.argsort(across.values)
    for kind, share in shares.items():
        colour = "0.6" if kind == Dynamics.NOT_COMPUTED else OF_DYNAMICS[kind]
        style = {"marker": _SHARES[kind], "markersize": 3, "linewidth": 0.8, "color": colour}
        panel.plot(across[order], share[order], label=_words(kind), **style)  # type: ignore[arg-type]
    name_axes(panel, [across])
    panel.set(ylim=(-0.08, 1.08), ylabel="share")
    panel.yaxis.set_major_formatter(PercentFormatter(1))
    legend_beside(panel)
    return [panel]


def _draw_range(ax: Axes, cells: xr.Dataset, array: xr.DataArray, dims: list[str]) -> None:
    [across] = places(cells)
    order = np.argsort(across.values)
    low, high = (array.reduce(f.reduce, dims).values.ravel()[order] for f in (np.fmin, np.fmax))
    ax.vlines(across[order], low, high, color=LINES[0], alpha=0.3, label="range of the members")
    mean = array.mean(dims).values.ravel()[order]
    ax.plot(across[order], mean, "o-", color=LINES[0], markersize=4, linewidth=0.8, label="mean")
    legend_beside(ax)


def _draw_members(ax: Axes, dataset: xr.Dataset, array: xr.DataArray, start: int) -> list[Axes]:
    """With no other axis there is room for each member."""
    [other] = draw_community(ax, dataset, array, start)
    other.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not meanings(array) and array.notnull().any():
        mean = float(array.mean())
        ax.axhline(mean, color="black", linewidth=1, label=f"mean, {mean:.3g}")
        legend_beside(ax)
    return [other]


def draw_ensemble(
    ax: Axes, dataset: xr.Dataset, array: xr.DataArray, dims: list[str], start: int
) -> tuple[list[Axes], str]:
    """Returns the panels that it adds, and words for the title."""
    count = math.prod(dataset.sizes[dim] for dim in dims)
    whose = " and ".join("the table" if dim == "point" else plain(dim) for dim in dims)
    members = f"{count:,} members of {whose}"
    dynamics = of_start(dataset.dynamics, start)
    array = array.isel(species=[0]) if "species" in array.dims else array
    if meanings(array):
        centre, words = _commonest(array, dims), f"the commonest among {members}"
    else:
        # What a diverging orbit had reached when it was stopped would swamp the rest.
        has_none = dynamics.isin([Dynamics.DIVERGED, Dynamics.NOT_COMPUTED])
        array = array.where(np.isfinite(array) & ~has_none).assign_attrs(array.attrs)
        centre = array.mean(dims, keep_attrs=True)
        words = f"mean over {members}\n{_left_out(array, dynamics)}"
        if array.name == "survives":
            centre.attrs["long_name"] = "share of the members in which it persists"
    if cell_dims(dataset) == dims:
        others = _draw_members(ax, dataset, array, start)
        return others, members if meanings(array) else words

    cells = dataset.isel(dict.fromkeys(dims, 0))
    is_stacked = len(places(cells)) == 1
    others = (_curve_shares if is_stacked else _map_shares)(ax, cells, _shares(dynamics, dims))
    draw_quantity(ax, cells, centre, is_mean=True)
    if is_stacked and not meanings(array):
        _draw_range(ax, cells, array, dims)
    panels.label_once(ax, others, is_stacked)
    return others, words
