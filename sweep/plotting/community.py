"""The map of a model with many species: how many survive, and next to it what they do."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from sweep.dataset.labels import meanings
from sweep.kernels.codes import Dynamics
from sweep.plotting import panels
from sweep.plotting.canvas import legend_of_colours
from sweep.plotting.cells import cell_dims, paint, places
from sweep.plotting.choosing import of_start
from sweep.plotting.palette import OF_DYNAMICS, OTHER, SEVERAL_ATTRACTORS
from sweep.plotting.quantities import draw_quantity
from sweep.schema.outcome import Outcome

_SEVERAL = 1000  # beyond every code of `Dynamics`


def draw_dynamics(ax: Axes, dataset: xr.Dataset, start: int) -> None:
    dynamics = of_start(dataset.dynamics, start).transpose(*cell_dims(dataset))
    is_several = dataset.outcome.values == Outcome.MULTISTABLE
    # That the start itself has no attractor matters more: it explains a gap in the other panel.
    is_several &= ~np.isin(dynamics.values, (Dynamics.UNDETERMINED, Dynamics.DIVERGED))
    values = np.where(is_several, _SEVERAL, dynamics.values.astype(int))
    codes, numbers = np.unique(values, return_inverse=True)
    words = meanings(dynamics) | {_SEVERAL: "several attractors"}
    known = {int(kind): c for kind, c in OF_DYNAMICS.items()} | {_SEVERAL: SEVERAL_ATTRACTORS}
    colours = {code: known.get(code, OTHER) for code in codes.tolist()}
    scale = {"cmap": ListedColormap([*colours.values()]), "vmin": -0.5, "vmax": codes.size - 0.5}
    paint(ax, dataset, numbers.reshape(values.shape), **scale)
    ordered = sorted(colours, key=lambda code: code <= Dynamics.UNDETERMINED)
    legend_of_colours(ax, [(words.get(c, str(c)).replace("_", " "), colours[c]) for c in ordered])


def draw_community(ax: Axes, dataset: xr.Dataset, array: xr.DataArray, start: int) -> list[Axes]:
    """Returns the panel that it adds."""
    is_stacked = len(places(dataset)) == 1
    [other] = panels.split(ax, 1, is_stacked)
    draw_quantity(ax, dataset, array)
    draw_dynamics(other, dataset, start)
    panels.label_once(ax, [other], is_stacked)
    if is_stacked:
        other.set_ylabel("dynamics")
        # The strip is lower than its legend, which therefore grows upwards.
        other.legend(
            loc="lower left", bbox_to_anchor=(1.02, 0), frameon=False, fontsize=9, borderaxespad=0
        )
    else:
        other.set_title("dynamics", fontsize=10)
    return [other]
