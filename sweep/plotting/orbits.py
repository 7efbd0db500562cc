"""Time series, phase portraits, orbit diagrams, and the page that `inspect` draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import NDArray

from sweep import checks
from sweep.analysis.equilibria import stability_words
from sweep.analysis.inspection import Inspection
from sweep.dataset.assemble import described, study_of
from sweep.dataset.describe import is_community
from sweep.dataset.variables import name_in
from sweep.kernels.codes import Dynamics
from sweep.models.expressions import evaluate
from sweep.models.files import load_model
from sweep.plotting.canvas import label, plain
from sweep.plotting.cells import name_axes
from sweep.plotting.crowds import MOST_IN_LEGEND, draw_crowd, largest
from sweep.plotting.palette import LINES

_DASHES = ("-", "--", "-.", ":")
_DEEP_DIP = 4.0  # decades: deeper dips are drawn on a logarithmic scale
_DECADES_IN_A_CROWD = 12.0
_LEGEND_LINES = 16  # fit beside all the time series of an inspection
_FEW_ITERATES = 200  # of a map: each can be seen
_NEAR = 3.0  # times the orbits' largest value
_MARKS = {"stable": "black", "unstable": "white", "singular": "0.6"}


def species_label(dataset: xr.Dataset, name: str) -> str:
    return label(name, described(study_of(dataset).model, name))


def dips_deeply(orbit: xr.Dataset) -> bool:
    logs = orbit.log10_density
    depth = (logs.max("time") - logs.where(np.isfinite(logs)).min("time")).where(
        logs[-1] > logs.min("time")
    )
    jumps = study_of(orbit).model.jumps
    is_emptied = [any(jump.values[i] == 0 for jump in jumps) for i in range(depth.size)]
    return bool(logs[0].notnull().all() and ((depth > _DEEP_DIP) & ~np.array(is_emptied)).any())


def _is_crowded(dataset: xr.Dataset) -> bool:
    return dataset.sizes["species"] > MOST_IN_LEGEND or is_community(study_of(dataset).model)


def _late(orbit: xr.Dataset) -> NDArray[Any]:
    """The second half: by then the dying no longer rank among the abundant."""
    return np.abs(orbit.state.transpose("time", "species").values[orbit.sizes["time"] // 2 :])


def _draw_many(
    ax: Axes, orbit: xr.Dataset, values: xr.DataArray, logarithmic: bool, room: int
) -> None:
    model, names = study_of(orbit).model, values.species.values
    lines = values.transpose("time", "species").values
    draw_crowd(
        ax,
        orbit.time.values,
        lines,
        _late(orbit.sel(species=names)),
        lambda n: label(names[n], described(model, names[n])),
        room,
        linewidth=1.1,
    )
    if logarithmic and lines.size:
        # The dying fall without end, and would press all the others into one line.
        top = lines[np.isfinite(lines)].max()
        if ax.get_ylim()[0] < top - _DECADES_IN_A_CROWD:
            ax.set_ylim(top - _DECADES_IN_A_CROWD, top + 0.5)


def draw_series(
    ax: Axes, orbit: xr.Dataset, logarithmic: bool = False, room: int = MOST_IN_LEGEND
) -> None:
    values = orbit.log10_density if logarithmic else orbit.state
    shown = list(orbit.species.values[np.isfinite(values).any("time").values])
    if is_crowded := _is_crowded(orbit):
        _draw_many(ax, orbit, values.sel(species=shown), logarithmic, room)
    for index, name in enumerate([] if is_crowded else shown):
        style: dict[str, Any] = {
            "color": LINES[index % len(LINES)],
            "linestyle": _DASHES[index % 3],
            "linewidth": 1.1,
        }
        if study_of(orbit).model.discrete and orbit.sizes["time"] <= _FEW_ITERATES:
            style |= {"marker": "o", "markersize": 3}
        ax.plot(orbit.time, values.sel(species=name), label=species_label(orbit, name), **style)
    has_units = "units" in orbit.time.attrs
    is_density = set(shown) <= set(study_of(orbit).model.populations)
    ax.set_xlabel(label("t", orbit.time.attrs) if has_units else "time")
    ax.set_ylabel("log₁₀ density" if logarithmic else "density" if is_density else "value")
    ax.margins(x=0)
    if not is_crowded:
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(shown),
            frameon=False,
            fontsize=9,
            borderaxespad=0,
        )


def portrait_axes(figure: Any, place: Any, dimensions: int) -> Axes:
    ax = figure.add_subplot(place, projection="3d" if dimensions >= 3 else None)
    if dimensions >= 3:
        ax.set_box_aspect(None, zoom=0.88)
        ax.view_init(elev=24, azim=-128)  # Food webs often lie near a plane of x + y.
        ax.locator_params(nbins=4)
    return ax


def draw_portrait(ax: Any, orbit: xr.Dataset, species: Sequence[str], **style: Any) -> None:
    """Two or three variables against each other."""
    if study_of(orbit).model.discrete:  # Nothing lies between two iterates.
        size = 1.5 if orbit.sizes["time"] > _FEW_ITERATES else 4
        style |= {"linestyle": "none", "marker": "o", "markersize": size, "markeredgewidth": 0}
    ax.plot(
        *orbit.state.sel(species=list(species)).values.T,
        **{"linewidth": 0.8, "color": LINES[0]} | style,
    )
    ax.set(
        **{f"{side}label": species_label(orbit, n) for side, n in zip("xyz", species, strict=False)}
    )


def mark_equilibria(ax: Any, found: xr.Dataset, species: Sequence[str]) -> None:
    """Those near the orbits already drawn: a distant one would shrink them to a dot."""
    states = found.state.sel(species=list(species)).values
    drawn = np.hstack(
        [line.get_data_3d() if ax.name == "3d" else line.get_data() for line in ax.lines]
    )
    is_near = (np.abs(states) <= _NEAR * np.nanmax(np.abs(drawn), initial=0)).all(axis=1)
    for words, face in _MARKS.items():
        chosen = states[is_near & (stability_words(found) == words)]
        if chosen.size:
            style = {"markerfacecolor": face, "markeredgecolor": "black", "markersize": 5}
            ax.plot(*chosen.T, "o", label=f"{words} equilibrium", zorder=5, **style)


def portrait_legend(ax: Axes) -> None:
    ax.legend(fontsize=8, frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 0.99))


def draw_directions(ax: Axes, model: str, params: dict[str, float], plane: dict[str, Any]) -> None:
    """The direction of the vector field on a plane of two variables, with the others at 0."""
    loaded, grids = load_model(model), np.meshgrid(*plane.values())
    values = dict.fromkeys(loaded.variables, 0.0) | dict(zip(plane, grids, strict=True))
    values |= {**loaded.parameters, **params}
    symbols = loaded.variable_symbols | loaded.parameter_symbols
    known = {symbols[name]: value for name, value in values.items()}
    across, up = (evaluate(loaded.rates[loaded.variables.index(name)], known) for name in plane)
    length = np.hypot(across, up)
    ax.quiver(*grids, across / length, up / length, color="0.7", angles="xy", width=0.004)


def draw_orbit_diagram(figure: Any, diagram: xr.Dataset, species: str | None = None) -> Axes:
    """The events above, the largest exponent beneath. Returns the upper axes."""
    name = checks.one_of(species or diagram.attrs["shown"], list(diagram.species.values), "species")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    across = diagram[diagram.lyapunov.dims[1]]
    crowded = int(diagram.state.notnull().sum()) > 5000
    for index, direction in enumerate(diagram.direction.values):
        one, colour = (
            diagram.sel(direction=direction),
            LINES[index] if direction != "fresh" else "black",
        )
        values = one.state.sel(species=name)
        size = (0.7 if crowded else 3) * (2 if direction == "up" else 1)
        dots: dict[str, Any] = {
            "color": colour,
            "markersize": size,
            "markeredgewidth": 0,
            "rasterized": True,
        }
        above.plot(across.broadcast_like(values).values.ravel(), values.values.ravel(), "o", **dots)
        above.plot([], [], "o", color=colour, label=f"going {direction}")
        below.plot(across, one.lyapunov, color=colour, linewidth=0.8)
    if diagram.sizes["direction"] > 1:
        above.legend(frameon=False)
    events = plain(diagram.attrs["events"])
    above.set_ylabel(
        events
        if events in (f"maxima of {name}", f"iterates of {name}")
        else f"{species_label(diagram, name)}, {events}"
    )
    name_axes(below, [across])
    below.axhline(0, color="0.6", linewidth=0.5, zorder=0)
    below.set_ylabel("largest exponent")
    below.set_xlim(float(across.min()), float(across.max()) if across.size > 1 else None)
    if (top := float(diagram.lyapunov.fillna(0).max())) > 0:
        # Decay is often much faster than chaos, and would flatten it.
        below.set_ylim(max(below.get_ylim()[0], -top), 1.1 * top)
    return above


def _fate_words(inspection: Inspection, start: int) -> str:
    one, study = inspection.result.isel(start=start), study_of(inspection.result)
    richness = float(one.get(name_in(study, "richness"), np.nan))
    if one.dynamics == Dynamics.UNDETERMINED and richness > 0 and is_community(study.model):
        return f"dynamics undetermined, richness {richness:g}"
    return inspection.fate(start)


def _in_portrait(inspection: Inspection) -> list[str]:
    """Of many species the first three may well be dead, so the most abundant are taken."""
    names = inspection.result.species.values
    if not _is_crowded(inspection.result):
        return list(names[:3])
    return list(names[largest(np.vstack([*map(_late, inspection.attractors.values())]), 3)])


def draw_inspection(figure: Any, inspection: Inspection) -> Axes:
    """A time series for each attractor; the phase portrait; the exponent's convergence."""
    left, right = figure.add_gridspec(1, 2, width_ratios=(3, 2))
    rows, (top, bottom) = (
        left.subgridspec(len(inspection.orbits), 1),
        right.subgridspec(2, 1, height_ratios=(2, 1)),
    )
    species = _in_portrait(inspection)
    portrait = portrait_axes(figure, top, len(species)) if len(species) > 1 else None
    exponents = figure.add_subplot(bottom)
    for index, (start, orbit) in enumerate(inspection.orbits.items()):
        ax, colour = figure.add_subplot(rows[index]), LINES[index]
        draw_series(
            ax,
            orbit,
            dips_deeply(orbit),
            min(MOST_IN_LEGEND, _LEGEND_LINES // len(inspection.orbits)),
        )
        ax.set_title(
            plain(f"start {start}: {_fate_words(inspection, start)}"), loc="left", fontsize=10
        )
        if portrait:
            draw_portrait(portrait, orbit, species, color=colour, alpha=0.25)
            draw_portrait(
                portrait,
                inspection.attractors[start],
                species,
                color=colour,
                label=f"start {start}",
            )
        running = inspection.convergence[start]
        running = running[running.size // 50 :]
        exponents.plot(running.time, running, color=colour, linewidth=0.8)
        exponents.axhline(inspection.result.lyapunov[start, 0], color=colour, linestyle=":")
    exponents.set(xlabel="time", ylabel="largest exponent")
    exponents.set_title("running estimate; dotted: reported", fontsize=9)
    if portrait:
        if inspection.equilibria is not None:
            mark_equilibria(portrait, inspection.equilibria, species)
        portrait_legend(portrait)
    return ax
