"""The boundary and interior equilibria of any model, at a point or over a grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis import reached, roots
from sweep.analysis.faces import checked_guesses, on_every_face, plan_search
from sweep.dataset.assemble import along, grid_coordinates, study_attributes
from sweep.errors import SweepError
from sweep.running.api import study_from
from sweep.running.execute import make_execution
from sweep.schema.declaration import Arrays
from sweep.study.study import Study

NOT_COMPLETE = (
    "The list is not complete: there are too many sets of species to search. It has the "
    "equilibria that the starts reach or move around, the empty one, and any with all species "
    "that was found."
)


def _dataset(study: Study, present: list[str], arrays: Arrays, is_complete: bool) -> xr.Dataset:
    grid, meanings = study.grid, roots.VARIABLES | reached.VARIABLES
    if clash := {*arrays, "equilibrium", "eigenvalue", "present"} & {*grid.swept, *grid.carried}:
        raise SweepError(f"The result uses the name {clash.pop()!r} itself. Rename that parameter.")
    data = {
        name: (
            (*grid.dims, "equilibrium", *meanings[name][0]),
            values.reshape(grid.shape + values.shape[1:]),
            {"long_name": meanings[name][1]},
        )
        for name, values in arrays.items()
    }
    numbered = {
        "equilibrium": along("equilibrium", np.arange(len(present)), "equilibrium, from 0"),
        "present": along("equilibrium", np.array(present, str), "who is present"),
    }
    attributes = study_attributes(study) | {"complete": int(is_complete)}
    attributes |= {} if is_complete else {"comment": NOT_COMPLETE}
    return xr.Dataset(data, grid_coordinates(study) | numbered, attributes)


def equilibria(
    model: Any,
    axes: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    *,
    points: Any = None,
    guesses: int | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Equilibria with their eigenvalues, stability and invasion rates, in every cell.

    Newton's method starts from `guesses` points (8) for each variable present, counted as three
    at least, for every set of populations; then from between the roots found. It can miss an
    equilibrium; more guesses make that less likely. The other arguments are as in `run`.

    A community has too many such sets. Its result has the attribute `complete` at 0, and lists for
    each cell the equilibria that its starts reach or move around, the empty one, and the one with
    all species, for which there are `guesses` in all. `present` is then "none", "some" or "all".
    """
    return equilibria_of(
        study_from(model, axes=axes, points=points, params=params), guesses, workers
    )


def equilibria_of(
    study: Study, guesses: int | None, workers: int | None = None, result: xr.Dataset | None = None
) -> xr.Dataset:
    """`result` is that of `run` for a study of one cell, if it is at hand."""
    threads = make_execution(workers).workers
    if search := plan_search(study, guesses):
        return _dataset(study, *on_every_face(search, threads), is_complete=True)
    cells = reached.in_each_cell(study, checked_guesses(guesses), threads, result)
    return _dataset(study, *reached.in_slots(cells), is_complete=False)


def stability_words(found: xr.Dataset) -> NDArray[np.str_]:
    return np.select(
        [found.stable.values, found.singular.values], ["stable", "singular"], "unstable"
    )
