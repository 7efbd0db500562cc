"""`plot`: the usual picture for whatever the package returns."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from sweep import checks
from sweep.analysis.inspection import Inspection
from sweep.errors import SweepError
from sweep.plotting import choosing, orbits
from sweep.plotting.canvas import MAP_SIZE, shown_figure
from sweep.plotting.cells import cell_dims
from sweep.plotting.curves import draw_bifurcations
from sweep.plotting.results import curves_of, draw
from sweep.running.api import as_dataset, is_result

INSPECTION_SIZE = (11.0, 6.0)


def add_curves(ax: Axes, dataset: xr.Dataset) -> None:
    draw_bifurcations(ax, curves_of(dataset), cell_dims(dataset))


def plot(
    result: Any,
    variable: str | None = None,
    *,
    at: Mapping[str, float] | None = None,
    start: int = 0,
    species: str | None = None,
    exponent: int = 0,
    of: str | None = None,
    curves: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw a result, its file, equilibria, a trajectory, an orbit diagram or an inspection.

    Args:
        variable: For a result: "outcome", another variable, "basin_fraction", an output's name
            for its time average, or "output_cv" for its coefficient of variation. Default:
            "outcome"; above five species, richness beside dynamics; for an ensemble, richness.
            For equilibria: "stable" (default) or "exists". For a trajectory: "state" (default)
            or "log10_density".
        at: Where to slice the axes beyond the first two. Default: their middles. An ensemble is
            averaged over, unless this names a member.
        start, species, exponent: Which one to show, for a variable that has them.
        of: Which output, for "output_mean" and its like. Default: the first.
        curves: Add the bifurcation curves on which a stable equilibrium appears or goes.
        ax: Where to draw. Orbit diagrams and inspections have several panels, and replace it.
            The panels of a community or an ensemble share its room.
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

    choice = choosing.Choice(start, species, exponent, of)
    return draw(
        lambda size: ax or shown_figure(size).add_subplot(), source, variable, at, choice, curves
    )
