"""The equilibria that matter in a community, whose sets of species are too many to search.

Newton's method begins where the starts have ended, with every species, and with none.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis import roots
from sweep.dataset.variables import name_in
from sweep.kernels.codes import Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.limits import ABSENT
from sweep.kernels.roots import Roots
from sweep.kernels.steppers.registry import FOR_ANY_MODEL
from sweep.running.batches import Batch, batches_of
from sweep.running.blocks import plan_for
from sweep.running.checking import check_study
from sweep.running.compute import cell_job
from sweep.running.execute import check_memory, compile_for
from sweep.running.executors import interruptibly, on_threads
from sweep.running.jobs import alone
from sweep.schema.declaration import Arrays
from sweep.space.chart import chart_of
from sweep.space.probe import Floats
from sweep.space.sampling import even_shares, sizes_of
from sweep.space.siphons import members_of
from sweep.space.space import leaders_of
from sweep.study.study import Study

VARIABLES = {
    "richness": ((), "number of species present"),
    "reached": ((), "a start, or the search, settles on it"),
}

# In the order of the result, by who is present.
_KINDS = ("none", "some", "all")
_ENDS = ("attractor", "dynamics", "survives", "mean")
# Of a variable's value: two guesses, or a root and where a start rests, are then the same.
_SAME = 1e-4
# Of the largest density: where a species that died is put back.
_PUT_BACK = 0.01
# For each variable of a cell: four arrays, twice over, of a usual number of equilibria.
_BYTES = 8 * 4 * 2 * 4


def for_newton(study: Study, cells: NDArray[np.intp]) -> Iterator[Batch]:
    """Each cell alone, since it has guesses of its own."""
    for batch in batches_of(study.with_settings(method=FOR_ANY_MODEL), cells):
        space = batch.chart.space
        roots.refuse_forcing(study.model, [space])
        chart = chart_of(study.model, space, batch.chart.is_held, adds_remainders=False)
        yield from map(batch.with_chart(chart).take, np.arange(batch.count)[:, None])


def roots_from(cell: Batch, states: Floats, stop: StopFlag) -> Arrays:
    """By root. Each of `states` is a guess, in which a population at 0 is absent."""
    chart = cell.chart
    guesses = cell.integrated(np.where(np.isnan(states), cell.states[0, 0], states)[None])[0]
    guesses = guesses[np.isfinite(guesses).all(axis=1)]  # A simplex cannot be empty.
    numbers: dict[bytes, int] = {}
    faces = np.array(
        [numbers.setdefault(row.tobytes(), len(numbers)) for row in guesses < 0.5 * ABSENT], np.intp
    )
    found = roots.find_roots(cell, guesses, faces, room := np.bincount(faces).max(initial=1), stop)
    is_filled = np.arange(room) < found.found[0, :, None]
    fields = {name: getattr(found, name)[0, is_filled] for name in Roots._fields[1:]}
    return roots.with_stability(chart, fields)


def is_same(states: Floats, state: Floats) -> Any:
    sizes = np.nanmax(np.abs(state), initial=0) * 1e-8 + np.abs(state)
    return ~(np.abs(states - state) > _SAME * sizes).any(axis=-1)


def _guesses(cell: Batch, ends: Floats, count: int) -> Floats:
    chart, first = cell.chart, cell.states[0, 0]
    is_population, sizes = chart.is_logarithm[: chart.visible], sizes_of(chart.model)
    distinct = [end for k, end in enumerate(ends) if not is_same(ends[:k], end).any()]
    empty = (
        first * ~chart.flags(chart.space.siphons.largest(chart.equations.logarithms))[: first.size]
    )
    restored = [
        np.where(is_population & (end == 0), _PUT_BACK * np.nanmax(end), end)
        for end in distinct[:1]
        if (end[is_population] > 0).any()
    ]
    spread = sizes * 10 ** (2 * even_shares(count, first.size) - 1.5)
    whole = [np.where(is_population, sizes, first), *restored, *spread][:count]
    return np.array([*distinct, empty, *whole])


def _of_cell(cell: Batch, ends: Arrays, guesses: int, stop: StopFlag) -> Arrays:
    chart, rests = cell.chart, ends["dynamics"] == Dynamics.EQUILIBRIUM
    states = np.where(ends["survives"], ends["mean"], 0.0)
    # One guess for each attractor: on a neutral family, every start would give a root of its own.
    numbers = np.where(ends["attractor"] < 0, -1 - np.arange(rests.size), ends["attractor"])
    first = np.unique(np.column_stack([numbers, ends["survives"]]), return_index=True, axis=0)[1]
    chosen = [k for k in sorted(first) if rests[k] or ends["survives"][k].any()]
    found = roots_from(cell, _guesses(cell, states[chosen], guesses), stop)
    is_absent = ~np.isnan(found["invasion_rate"])
    counted = [members_of(each)[0] for each in chart.species]
    living = (~is_absent[:, counted]).sum(axis=1)
    found["kind"] = np.where(is_absent.any(axis=1), np.minimum(living, 1), _KINDS.index("all"))
    leaders = np.array(leaders_of(chart.model, chart.space))
    found["richness"] = np.array([len({*leaders[~row]} - {-1}) for row in is_absent], float)
    found["reached"] = np.array([is_same(states[rests], s).any() for s in found["state"]], bool)
    return found


def _of_block(
    study: Study, cells: NDArray[np.intp], arrays: Arrays, guesses: int, stop: StopFlag
) -> dict[int, Arrays]:
    """`arrays` are those of `run`, for these cells."""
    ends = {
        name: np.concatenate([arrays[k] for k in (name, f"found_{name}") if k in arrays], axis=1)
        for name in _ENDS
    }
    found = {}
    for cell in for_newton(study, cells):
        place = cell.places[0]
        its_ends = {name: values[place] for name, values in ends.items()}
        found[int(cells[place])] = _of_cell(cell, its_ends, guesses, stop)
    return found


def in_each_cell(
    study: Study, guesses: int, workers: int, result: xr.Dataset | None = None
) -> list[Arrays]:
    """By cell: its variables, by root. `result` is that of `run`, if there is only one cell."""
    if result is not None:
        names = {k: name_in(study, k) for name in _ENDS for k in (name, f"found_{name}")}
        known = {k: result[name].values[None] for k, name in names.items() if name in result}
        return [interruptibly(lambda stop: _of_block(study, np.arange(1), known, guesses, stop))[0]]
    size = study.grid.size
    check_memory(size, size * len(study.model.variables) * _BYTES, "Use fewer cells.")
    check_study(study := study.with_settings(exponents=1, refine=False))
    plan, found = plan_for(study, 8 * workers if workers > 1 else 1), {}

    def work(block: int, stop: StopFlag) -> None:
        cells = np.array(plan.cells_of(block))
        found.update(_of_block(study, cells, alone(cell_job(study, cells), stop), guesses, stop))

    compile_for(study, False)
    on_threads(work, plan.blocks, workers)
    return [found[cell] for cell in range(size)]


def in_slots(cells: list[Arrays]) -> tuple[list[str], Arrays]:
    """The kind of each equilibrium; and the variables, by cell and equilibrium.

    Cells share their slots whoever is present, or an ensemble would need one for each member.
    """
    most = np.max([np.bincount(cell["kind"], minlength=len(_KINDS)) for cell in cells], axis=0)
    arrays = {}
    for name in roots.VARIABLES | VARIABLES:
        like = cells[0][name]
        missing = False if like.dtype == bool else math.nan
        arrays[name] = np.full((len(cells), most.sum(), *like.shape[1:]), missing)
    for number, cell in enumerate(cells):
        for kind, first in enumerate(np.cumsum(most) - most):
            chosen = np.flatnonzero(cell["kind"] == kind)
            for name, values in arrays.items():
                values[number, first : first + chosen.size] = cell[name][chosen]
    return np.repeat(_KINDS, most).tolist(), arrays
