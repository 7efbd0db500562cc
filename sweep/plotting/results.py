"""Which picture a result gets: regions, a quantity, a community or an ensemble."""

import warnings
from collections.abc import Callable, Mapping

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from sweep import checks
from sweep.analysis.bifurcations import bifurcations_of
from sweep.dataset.assemble import loaded_together, study_of
from sweep.dataset.describe import (
    are_averaged,
    check_labels,
    is_community,
    knows_survivors,
    unsliced,
)
from sweep.dataset.variables import name_in
from sweep.errors import SweepError, SweepWarning
from sweep.plotting import choosing, panels, regions
from sweep.plotting.canvas import MAP_SIZE, plain
from sweep.plotting.cells import cell_dims, ensemble_dims, places, sliced
from sweep.plotting.community import draw_community
from sweep.plotting.curves import draw_bifurcations
from sweep.plotting.ensembles import draw_ensemble
from sweep.plotting.quantities import draw_quantity
from sweep.schema.variables import declared
from sweep.space.space import has_populations
from sweep.study.grid import Grid
from sweep.study.study import Study

_CURVE_CELLS = 96  # along an axis; bisection gives the accuracy


def curves_of(dataset: xr.Dataset) -> pd.DataFrame:
    study = study_of(dataset)
    if study.grid.is_table:
        raise SweepError("Bifurcation curves need axes, not a table of points. Leave them out.")
    if ensemble_dims(dataset, study.grid):
        name = next(iter(study.grid.stacks))
        raise SweepError(
            f"Each member of an ensemble has its own bifurcation curves. Choose one, as in "
            f"--at {name}=0, or leave them out."
        )
    if lost := [name for name in study.grid.swept if name not in dataset.coords]:
        raise SweepError(f"Bifurcation curves need a value of {lost[0]}. Slice it; do not average.")
    swept = {name: dataset[name].values.ravel() for name in study.grid.swept}
    swept = {
        n: v[sorted({*range(0, v.size, -(-v.size // _CURVE_CELLS)), v.size - 1})]
        for n, v in swept.items()
    }
    table = bifurcations_of(study.with_grid(Grid(swept, False, {}, stacks=study.grid.stacks)))
    return table[table.changes_stability.astype(bool)]


def _default(dataset: xr.Dataset, study: Study, has_members: bool) -> str:
    """Sets of survivors are too many to draw for a community, and cannot be averaged."""
    richness = name_in(study, "richness")
    has_labels = "outcome" in dataset and not are_averaged(dataset.get("dynamics", dataset.outcome))
    counts = is_community(study.model) or (
        has_populations(study.model) and (has_members or not has_labels)
    )
    return richness if counts and richness in dataset else "outcome"


def _draw_result(
    new_axes: Callable[[tuple[float, float]], Axes],
    dataset: xr.Dataset,
    study: Study,
    variable: str | None,
    choice: choosing.Choice,
) -> tuple[Axes, list[Axes], str]:
    """The main panel, any others, and words for the title."""
    has_labels = {"outcome", "dynamics"} <= set(dataset) and not are_averaged(dataset.dynamics)
    members = ensemble_dims(dataset, study.grid) if has_labels else []
    members = [dim for dim in members if dataset.sizes[dim] > 1]
    name = choosing.known_name(
        dataset,
        study,
        variable
        or ("output_mean" if choice.of is not None else _default(dataset, study, bool(members))),
    )
    array = choosing.select(dataset, study, name, choice) if name != "outcome" or members else None
    if array is None:
        check_labels(dataset.outcome, dataset.get("dynamics", dataset.outcome))
        regions.draw_outcomes(ax := new_axes(MAP_SIZE), dataset)
        return ax, [], ""
    array = array.compute()
    if (
        name == "survives"
        and "outcome" in dataset
        and not are_averaged(array)
        and (members or is_community(study.model))
    ):
        array = array.where(choosing.of_start(knows_survivors(dataset), choice.start))
        if not members:
            array = array.assign_attrs(long_name="persists", flag_meanings="no yes")
    if not (members or (variable is None and choice.of is None and has_labels)):
        draw_quantity(ax := new_axes(MAP_SIZE), dataset, array)
        return ax, [], ""

    is_map = (
        cell_dims(dataset) != members and len(places(dataset.isel(dict.fromkeys(members, 0)))) > 1
    )
    ax = new_axes(panels.PANELS_SIZE if is_map else MAP_SIZE)
    if members:
        others, words = draw_ensemble(ax, dataset, array, members, choice.start)
    else:
        others, words = draw_community(ax, dataset, array, choice.start), ""
    if dataset.sizes.get("start", 1) > 1 and "start" in array.coords:
        whose = f"start {array.start.item()} of {dataset.sizes['start']}"
        words = f"{whose}; {words}" if words else whose
    return ax, others, panels.wrapped(words) if is_map else words


def draw(
    new_axes: Callable[[tuple[float, float]], Axes],
    source: xr.Dataset,
    variable: str | None,
    at: Mapping[str, float] | None,
    choice: choosing.Choice,
    curves: bool,
) -> Axes:
    """A result or equilibria. `new_axes` is told the size that suits the picture."""
    study = study_of(source)
    dataset, place = sliced(unsliced(source), study.grid, at)
    if study.settings.keep and "outcome" in source and "dynamics" not in source:
        for dim in {*ensemble_dims(source, study.grid)} - {*dataset.dims, *(at or ())}:
            message = f"One member of {dim} is shown. For a mean over all, keep `dynamics` too."
            warnings.warn(message, SweepWarning, stacklevel=3)
    dataset = loaded_together(
        dataset, {variable or "", *(v.name for v in declared() if v.is_inherited)}
    )
    table = curves_of(dataset) if curves else None
    if "exists" in dataset:
        name = checks.one_of(variable or "stable", ["stable", "exists"], "variable")
        regions.draw_equilibria(ax := new_axes(MAP_SIZE), dataset, name)
        others, words = list[Axes](), ""
    else:
        ax, others, words = _draw_result(new_axes, dataset, study, variable, choice)
    title = plain(study.model.name) + (f", at {place}" if place else "")
    title = panels.wrapped(title) if others else title
    ax.set_title(f"{title}\n{words}".strip("\n"), fontsize=10)
    if table is not None:
        # Beside the last panel there is room for their legend.
        draw_bifurcations(others[-1] if others else ax, table, cell_dims(dataset))
    return ax
