"""The boundary and interior equilibria of any model, at a point or over a grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep import checks
from sweep.compiler.program import program_of
from sweep.dataset.assemble import grid_coordinates, study_attributes
from sweep.errors import SweepError
from sweep.kernels import launch
from sweep.kernels.driver import StopFlag
from sweep.kernels.roots import Roots
from sweep.kernels.steppers.registry import FOR_ANY_MODEL
from sweep.kernels.widths import at_width
from sweep.running.api import study_from
from sweep.running.batches import Batch, symbol_values
from sweep.running.blocks import Plan
from sweep.running.execute import check_memory, make_execution
from sweep.running.executors import interruptibly, on_threads
from sweep.running.exponents import without_holds
from sweep.schema.declaration import Arrays
from sweep.space.cases import cases_of
from sweep.space.chart import HOLD, Chart, chart_of
from sweep.space.coordinates import in_own_units, phases
from sweep.space.guesses import faces_of, on_face
from sweep.space.placing import is_inside
from sweep.space.sampling import sizes_of
from sweep.space.siphons import members_of
from sweep.space.space import seen_from, space_of, with_more_totals
from sweep.space.totals import further_totals
from sweep.study.axes import sobol
from sweep.study.study import Study

MAX_POPULATIONS = 12  # each doubles the number of faces
GUESSES_PER_VARIABLE = 8
_FEWEST_SETS = 3  # of guesses, so that the roots of a single variable are all bracketed
_BLOCK_VALUES = 2**16
_NEUTRAL = 1e-10


@dataclass(frozen=True)
class Search:
    """Where to look. A face is a choice of the populations that are present."""

    study: Study
    chart: Chart
    present: NDArray[np.bool_]  # face, variable
    guesses: NDArray[np.float64]
    face_of_guess: NDArray[np.intp]
    room: int  # for roots on one face

    def face_name(self, face: int) -> str:
        names = np.array(self.study.model.variables)[self.present[face]]
        return " ".join(names) or "none"

    def roots(self, study: Study, cells: NDArray[np.intp], stop: StopFlag) -> Roots:
        """States are in the model's own units, and NaN for a running total."""
        chart, shape = self.chart, (cells.size, len(self.present), self.room, self.chart.size)
        arrays = (np.full(shape, math.nan) for _ in Roots._fields[1:])
        roots = Roots(np.zeros(shape[:2], np.int64), *arrays)
        batch = Batch(study, chart, chart, cells, *symbol_values(study, cells)).with_chart(chart)
        constants = batch.constants_and_totals(batch.states[:, 0])
        find = at_width(launch.equilibria, batch.system.is_wide)
        find(batch.system, constants, self.guesses, self.face_of_guess, roots, stop)
        if chart.holds:
            real = without_holds(roots.real, batch.values[HOLD][:, None, None, None], chart.holds)
            roots = roots._replace(real=real, imaginary=roots.imaginary + 0 * real)
        flat = roots.state.reshape(cells.size, math.prod(shape[1:3]), chart.size)
        state = np.where(
            chart.flags(chart.passive)[: chart.visible], math.nan, in_own_units(chart, flat)
        )
        for i, phase in phases(chart, flat, batch.values).items():
            state[..., i] = phase
        roots = roots._replace(state=state.reshape(*shape[:3], chart.visible))
        # In order of the first variable present, so that a branch keeps its place across the grid.
        leads = (self.present & ~chart.flags(chart.space.passive)[: chart.visible]).argmax(1)
        lead = np.take_along_axis(roots.state, leads[None, :, None, None], -1)
        order = np.argsort(-lead, axis=2, kind="stable")
        order = np.where(
            np.reshape(self.present.any(axis=1), (1, -1, 1, 1)),
            order,
            np.arange(self.room)[:, None],
        )
        return Roots(roots.found, *(np.take_along_axis(array, order, 2) for array in roots[1:]))

    def over(self, study: Study, reduce: Any, workers: int) -> list[Any]:
        """`reduce(roots)` for each block of the study's cells."""
        plan = Plan(study.grid.size, max(1, _BLOCK_VALUES // (self.present.size * self.room)))
        results: list[Any] = [None] * len(plan.blocks)

        def work(block: int, stop: StopFlag) -> None:
            results[block] = reduce(self.roots(study, np.array(plan.cells_of(block)), stop))

        interruptibly(lambda stop: self.roots(study, np.arange(0), stop))
        on_threads(work, plan.blocks, workers)
        return results


def _chart_for(study: Study) -> Chart:
    """One for all cells, so that faces mean the same in each: that with the fewest assumptions."""
    model, cases, cells = study.model, cases_of(study.model), study.spread_cells()
    values = symbol_values(study, cells)[0]
    found = list(cases.of(values, cells.size))
    spaces = [space_of(model, case if len(found) == 1 else cases.general(case)) for case in found]
    if any(space.is_forced for space in spaces):
        raise SweepError(f"{model.name} is forced, so it has no equilibria to list. Use `run`.")
    space = min(
        spaces, key=lambda space: (space.keeps_sign.bit_count(), space.populations.bit_count())
    )
    space = seen_from(space, model.initial)
    space = with_more_totals(space, int(further_totals(model, space, values, cells.size).min()))
    is_held = bool(is_inside(space, np.tile(model.initial, (cells.size, 1, 1)), values).all())
    return chart_of(model, space, is_held, adds_remainders=False)


def plan_search(study: Study, guesses: int | None) -> Search:
    model, chart = study.model, _chart_for(study)
    faces = faces_of(chart, 2**MAX_POPULATIONS)
    if len(faces) > 2**MAX_POPULATIONS:
        raise SweepError(
            f"{model.name} has {len(chart.species)} populations, and over "
            f"{2**MAX_POPULATIONS:,} sets of survivors to search. The limit is "
            f"{MAX_POPULATIONS} populations; `run` finds the stable equilibria of larger models."
        )
    per_variable = checks.whole(
        GUESSES_PER_VARIABLE if guesses is None else guesses, "guesses", most=4096
    )
    sizes, is_population = sizes_of(model), chart.is_logarithm[: chart.visible]
    unit = sobol(
        {str(i): (0, 1) for i in range(sizes.size)}, per_variable * max(sizes.size, _FEWEST_SETS)
    )
    share = np.column_stack(list(unit.values()))
    # Densities over five decades; other variables on both sides of 0, most of them near it.
    spread = sizes * np.where(is_population, 10 ** (5 * share - 3), np.sinh(8 * share - 4))
    # Compartments often start almost empty, and fill from the largest.
    is_amount = chart.flags(chart.space.keeps_sign)[: chart.visible] & ~np.isin(
        model.variables, model.populations
    )
    spread[::2, is_amount] = sizes.max() * 10 ** (4 * share[::2, is_amount] - 3)
    spread = np.vstack([np.where(is_population, sizes, model.initial), spread])
    each = [
        on_face(chart, spread[: 1 + per_variable * max(face.sum(), _FEWEST_SETS)], face)
        for face in faces
    ]
    return Search(
        study.with_settings(method=FOR_ANY_MODEL),
        chart,
        faces[:, : chart.visible],
        np.vstack(each),
        np.repeat(np.arange(len(each)), [len(rows) for rows in each]),
        max(6, 48 // len(faces)),
    )


def _occupied(roots: Roots) -> dict[tuple[int, int], Arrays]:
    return {
        (face, rank): {
            name: getattr(roots, name)[:, face, rank].copy() for name in Roots._fields[1:]
        }
        for face, most in enumerate(roots.found.max(axis=0))
        for rank in range(most)
    }


def _dataset(search: Search, slots: list[tuple[int, int]], found: Arrays) -> xr.Dataset:
    study, chart = search.study, search.chart
    invasion = found["invasion"][..., : chart.visible]
    # Absent populations fill the places that the face's own eigenvalues leave.
    parts = (found[f"{k}real"] + 1j * found[f"{k}imaginary"] for k in ("", "outward_"))
    eigenvalues = -np.sort(-np.concatenate(list(parts), axis=-1), axis=-1)[..., : chart.visible]
    exists = ~np.isnan(found["state"]).all(axis=-1)
    threshold = _NEUTRAL * np.nan_to_num(np.abs(eigenvalues), posinf=0).max(axis=-1)
    # A conserved total has an eigenvalue of 0, which leads to another total and so does not count.
    is_lasting = eigenvalues.real >= -threshold[..., None]
    is_stable = exists & ~(eigenvalues.real[..., 0] > threshold)
    is_stable &= is_lasting.sum(axis=-1) <= chart.space.active_totals
    # Where rates depend on ratios, it matters in what proportion two absent species come back.
    invaders = [members_of(each)[0] for each in chart.species if not each & chart.followers]
    is_absent = ~np.isnan(invasion[..., invaders])
    is_singular = program_of(chart.equations).has_ratios & (is_absent.sum(axis=-1) > 1)
    variables = {
        "singular": (is_singular, (), "there is no Jacobian, and stability is not decided"),
        "exists": (exists, (), "the equilibrium exists"),
        "stable": (
            is_stable & ~is_singular,
            (),
            "every eigenvalue is negative",
        ),
        "state": (found["state"], ("species",), "state"),
        "invasion_rate": (invasion, ("species",), "growth per head of an absent population"),
        "eigenvalue_real": (eigenvalues.real, ("eigenvalue",), "real part, largest first"),
        "eigenvalue_imag": (eigenvalues.imag, ("eigenvalue",), "imaginary part"),
    }
    dims = (*study.grid.dims, "equilibrium")
    if clash := {*variables, "equilibrium", "eigenvalue", "present"} & {
        *study.grid.swept,
        *study.grid.carried,
    }:
        raise SweepError(f"The result uses the name {clash.pop()!r} itself. Rename that parameter.")
    data = {
        name: (
            dims + more,
            values.reshape(study.grid.shape + values.shape[1:]),
            {"long_name": text},
        )
        for name, (values, more, text) in variables.items()
    }
    present = np.array([search.face_name(face) for face, _ in slots], str)
    numbered = {"equilibrium": np.arange(len(slots)), "present": ("equilibrium", present)}
    return xr.Dataset(data, grid_coordinates(study) | numbered, study_attributes(study))


def equilibria(
    model: Any,
    axes: Mapping[str, Any] | None = None,
    params: Mapping[str, float | str] | None = None,
    *,
    points: Any = None,
    guesses: int | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Equilibria with their eigenvalues, stability and invasion rates, in every cell.

    Newton's method starts from `guesses` points (8) for each variable present, counted as three
    at least, for every set of populations; then from between the roots found. It can miss an
    equilibrium; more guesses make that less likely. The other arguments are as in `run`.
    """
    return equilibria_of(
        study_from(model, axes=axes, points=points, params=params), guesses, workers
    )


def equilibria_of(study: Study, guesses: int | None, workers: int | None = None) -> xr.Dataset:
    search = plan_search(study, guesses)
    check_memory(study.grid.size, study.grid.size * search.present.size * 128, "Use fewer cells.")
    blocks = search.over(
        search.study, lambda r: (len(r.found), _occupied(r)), make_execution(workers).workers
    )
    slots = sorted({slot for _, block in blocks for slot in block})
    shape, first = (study.grid.size, len(slots), search.chart.size), 0
    found = {name: np.full(shape, math.nan) for name in Roots._fields[1:]}
    found["state"] = found["state"][..., : search.chart.visible]
    for cells, block in blocks:
        for slot, arrays in block.items():
            for name, values in arrays.items():
                found[name][first : first + cells, slots.index(slot)] = values
        first += cells
    return _dataset(search, slots, found)


def stability_words(found: xr.Dataset) -> NDArray[np.str_]:
    return np.select(
        [found.stable.values, found.singular.values], ["stable", "singular"], "unstable"
    )
