"""The boundary and interior equilibria of any model, at a point or over a grid."""

import itertools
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
from sweep.models.probing import findings_of
from sweep.running.api import study_from
from sweep.running.blocks import Plan
from sweep.running.compute import as_integrated, kernel_input, population_mask, system_for
from sweep.running.execute import check_memory, make_execution
from sweep.running.executors import interruptibly, on_threads
from sweep.schema.declaration import Arrays
from sweep.schema.formulas import own_units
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
    present: NDArray[np.bool_]  # face, variable
    guesses: NDArray[np.float64]
    face_of_guess: NDArray[np.intp]
    room: int  # for roots on one face

    def face_name(self, face: int) -> str:
        names = np.array(self.study.model.variables)[self.present[face]]
        return " ".join(names) or "none"

    def roots(self, study: Study, cells: NDArray[np.intp], stop: StopFlag) -> Roots:
        shape = (cells.size, len(self.present), self.room, self.present.shape[1])
        roots = Roots(np.zeros(shape[:2], np.int64), *(np.full(shape, math.nan) for _ in range(4)))
        constants = kernel_input(study, cells)[0].constants
        launch.equilibria(
            system_for(study), constants, self.guesses, self.face_of_guess, roots, stop
        )
        # In order of the first variable present, so that a branch keeps its place across the grid.
        lead = np.take_along_axis(roots.state, self.present.argmax(1)[None, :, None, None], -1)
        order = np.argsort(-lead, axis=2, kind="stable")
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


def plan_search(study: Study, guesses: int | None) -> Search:
    model, is_population = study.model, population_mask(study)
    if model.forcing is not None:
        raise SweepError(f"{model.name} is forced, so it has no equilibria to list. Use `run`.")
    if len(model.populations) > MAX_POPULATIONS:
        raise SweepError(
            f"{model.name} has {len(model.populations)} populations, and so "
            f"{2 ** len(model.populations):,} sets of survivors to search. The limit is "
            f"{MAX_POPULATIONS} populations; `run` finds the stable equilibria of larger models."
        )
    per_variable = checks.whole(
        GUESSES_PER_VARIABLE if guesses is None else guesses, "guesses", most=4096
    )
    choices = itertools.product(*((False, True) if p else (True,) for p in is_population))
    present = np.array(sorted(choices, key=lambda face: (sum(face), [not p for p in face])))
    sizes = np.array([abs(start) or 1.0 for start in model.initial])
    unit = sobol(
        {str(i): (0, 1) for i in range(sizes.size)}, per_variable * max(sizes.size, _FEWEST_SETS)
    )
    share = np.column_stack(list(unit.values()))
    # Densities over five decades; other variables on both sides of 0, most of them near it.
    spread = sizes * np.where(is_population, 10 ** (5 * share - 3), np.sinh(8 * share - 4))
    # Compartments often start almost empty, and fill from the largest.
    is_amount = np.array(findings_of(model).is_amount)
    spread[::2, is_amount] = sizes.max() * 10 ** (4 * share[::2, is_amount] - 3)
    spread = np.vstack([np.where(is_population, sizes, model.initial), spread])
    each = [spread[: 1 + per_variable * max(face.sum(), _FEWEST_SETS)] * face for face in present]
    faces = np.repeat(np.arange(len(each)), [len(rows) for rows in each])
    room = max(6, 48 // len(present))
    return Search(
        study.with_settings(method=FOR_ANY_MODEL),
        present,
        as_integrated(np.vstack(each), is_population),
        faces,
        room,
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
    study, invasion = search.study, found["invasion"]
    # Absent populations fill the places that the face's own eigenvalues leave.
    both = np.concatenate([found["real"] + 1j * found["imaginary"], invasion + 0j], axis=-1)
    eigenvalues = -np.sort(-both, axis=-1)[..., : invasion.shape[-1]]
    exists = ~np.isnan(found["state"][..., 0])
    threshold = _NEUTRAL * np.abs(eigenvalues).max(axis=-1)
    # Where rates depend on ratios, it matters in what proportion two absent species come back.
    is_singular = program_of(study.model).has_ratios & ((~np.isnan(invasion)).sum(axis=-1) > 1)
    variables = {
        "singular": (is_singular, (), "there is no Jacobian, and stability is not decided"),
        "exists": (exists, (), "the equilibrium exists"),
        "stable": (
            (eigenvalues.real[..., 0] < -threshold) & ~is_singular,
            (),
            "every eigenvalue is negative",
        ),
        "state": (own_units(found["state"], population_mask(study)), ("species",), "state"),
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
    shape = (study.grid.size, len(slots), len(study.model.variables))
    found, first = {name: np.full(shape, math.nan) for name in Roots._fields[1:]}, 0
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
