"""`plot`: the usual picture for whatever the package returns."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from sweep import checks
from sweep.analysis.bifurcations import bifurcations_of
from sweep.analysis.inspection import Inspection
from sweep.dataset.assemble import study_of
from sweep.dataset.variables import is_of_search
from sweep.errors import SweepError
from sweep.plotting import orbits, quantities, regions
from sweep.plotting.canvas import MAP_SIZE, plain, shown_figure
from sweep.plotting.cells import cell_dims, sliced
from sweep.plotting.curves import draw_bifurcations
from sweep.running.api import as_dataset, is_result
from sweep.study.grid import Grid

INSPECTION_SIZE = (11.0, 6.0)
_CURVE_CELLS = 96  # along an axis; bisection gives the accuracy


def add_curves(ax: Axes, dataset: xr.Dataset) -> None:
    study, names = study_of(dataset), cell_dims(dataset)
    if study.grid.is_table:
        raise SweepError("Bifurcation curves need axes, not a table of points. Leave them out.")
    swept = {name: dataset[name].values.ravel() for name in study.grid.swept}
    swept = {
        n: v[sorted({*range(0, v.size, -(-v.size // _CURVE_CELLS)), v.size - 1})]
        for n, v in swept.items()
    }
    table = bifurcations_of(study.with_grid(Grid(swept, False, {})))
    draw_bifurcations(ax, table[table.changes_stability.astype(bool)], names)


def plot(
    result: Any,
    variable: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
    start: int = 0,
    species: str | None = None,
    exponent: int = 0,
    curves: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a result, its file, equilibria, a trajectory, an orbit diagram or an inspection.

    Args:
        variable: For a result: "outcome" (default), another variable, or "basin_fraction".
            For equilibria: "stable" (default) or "exists". For a trajectory: "state" (default)
            or "log10_density".
        at: Where to slice the axes beyond the first two. Default: their middles.
        start, species, exponent: Which one to show, for a variable that has them.
        curves: Add the bifurcation curves on which a stable equilibrium appears or goes.
        ax: Where to draw. Orbit diagrams and inspections have several panels, and replace it.
    """
    if not (is_result(result) or isinstance(result, Inspection)):
        raise SweepError(f"Cannot plot {checks.shown(result)}. Give a result, or its .nc file.")
    source: Any = result if isinstance(result, Inspection) else as_dataset(result)
    if isinstance(source, Inspection) or "event" in source.dims:
        size = INSPECTION_SIZE if isinstance(source, Inspection) else MAP_SIZE
        figure = shown_figure(size) if ax is None else ax.figure
        figure.clear()
        if isinstance(source, Inspection):
            return orbits.draw_inspection(figure, source)
        return orbits.draw_orbit_diagram(figure, source, species)
    if "log10_density" in source:
        name = checks.one_of(variable or "state", ("state", "log10_density"), "variable")
        ax = ax or shown_figure().add_subplot()
        orbits.draw_series(ax, source, name != "state")
        return ax

    title = plain(study_of(source).model.name)
    dataset, place = sliced(source, at)
    known = (
        ["stable", "exists"]
        if "exists" in dataset
        else [
            *(str(v) for v in dataset.data_vars if not is_of_search(dataset[v])),
            quantities.BASIN_FRACTION,
        ]
    )
    name = checks.one_of(
        variable or ("stable" if "exists" in dataset else "outcome"), known, "variable"
    )
    array = None
    if name not in ("outcome", "stable", "exists"):
        array = quantities.select(dataset, name, start, species, exponent)
    ax = ax or shown_figure().add_subplot()
    if array is not None:
        quantities.draw_quantity(ax, dataset, array)
    elif name == "outcome":
        regions.draw_outcomes(ax, dataset)
    else:
        regions.draw_equilibria(ax, dataset, name)
    ax.set_title(f"{title}, at {place}" if place else title, fontsize=10)
    if curves:
        add_curves(ax, dataset)
    return ax
