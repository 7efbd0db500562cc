"""The search of a small model for its equilibria, on every set of populations."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.analysis.roots import find_roots, refuse_forcing, with_stability
from sweep.kernels.driver import StopFlag
from sweep.kernels.roots import Roots
from sweep.kernels.steppers.registry import FOR_ANY_MODEL
from sweep.running.batches import Batch, symbol_values
from sweep.running.blocks import Plan
from sweep.running.execute import check_memory
from sweep.running.executors import interruptibly, on_threads
from sweep.schema.declaration import Arrays
from sweep.space.cases import cases_of
from sweep.space.chart import Chart, chart_of
from sweep.space.guesses import faces_of, on_face
from sweep.space.placing import is_inside
from sweep.space.sampling import sizes_of
from sweep.space.space import seen_from, space_of, with_more_totals
from sweep.space.totals import further_totals
from sweep.study.axes import sobol
from sweep.study.study import Study

MAX_POPULATIONS = 12  # each doubles the number of faces
GUESSES_PER_VARIABLE = 8
# Faces times the cube of the variables, for the wide kernels: about a second for a cell.
_WORK_AFFORDED = 2**18
_FEWEST_SETS = 3  # of guesses, so that the roots of a single variable are all bracketed
_BLOCK_VALUES = 2**16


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
        chart = self.chart
        batch = Batch(study, chart, chart, cells, *symbol_values(study, cells)).with_chart(chart)
        roots = find_roots(batch, self.guesses, self.face_of_guess, self.room, stop)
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
    refuse_forcing(model, spaces)
    space = min(
        spaces, key=lambda space: (space.keeps_sign.bit_count(), space.populations.bit_count())
    )
    space = seen_from(space, model.initial)
    space = with_more_totals(space, int(further_totals(model, space, values, cells.size).min()))
    is_held = bool(is_inside(space, np.tile(model.initial, (cells.size, 1, 1)), values).all())
    return chart_of(model, space, is_held, adds_remainders=False)


def _faces_if_few(chart: Chart) -> NDArray[np.bool_] | None:
    most = _WORK_AFFORDED // chart.size**3 if chart.is_wide else 2**MAX_POPULATIONS
    # Counting is dear in a community, and each species that can be absent alone doubles the count.
    if 2 ** sum(chart.space.siphons.largest(each) == each for each in chart.species) > most:
        return None
    faces = faces_of(chart, most)
    return faces if len(faces) <= most else None


def checked_guesses(guesses: Any) -> int:
    return checks.whole(GUESSES_PER_VARIABLE if guesses is None else guesses, "guesses", most=4096)


def plan_search(study: Study, guesses: int | None) -> Search | None:
    """None if there are too many faces."""
    model, chart, per_variable = study.model, _chart_for(study), checked_guesses(guesses)
    if (faces := _faces_if_few(chart)) is None:
        return None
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


def on_every_face(search: Search, workers: int) -> tuple[list[str], Arrays]:
    """Who is present at each equilibrium; and the variables, by cell and equilibrium."""
    study = search.study
    check_memory(study.grid.size, study.grid.size * search.present.size * 128, "Use fewer cells.")
    blocks = search.over(search.study, lambda r: (len(r.found), _occupied(r)), workers)
    slots = sorted({slot for _, block in blocks for slot in block})
    shape, first = (study.grid.size, len(slots), search.chart.size), 0
    found = {name: np.full(shape, math.nan) for name in Roots._fields[1:]}
    found["state"] = found["state"][..., : search.chart.visible]
    for cells, block in blocks:
        for slot, arrays in block.items():
            for name, values in arrays.items():
                found[name][first : first + cells, slots.index(slot)] = values
        first += cells
    return [search.face_name(face) for face, _ in slots], with_stability(search.chart, found)
