"""Orbit diagrams: where the attractor peaks, or meets a section, along one parameter."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep import checks
from sweep.analysis.tracing import trace
from sweep.dataset.assemble import grid_coordinates, study_attributes
from sweep.errors import SweepError
from sweep.kernels.cells import Cells
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.results import Results
from sweep.kernels.trace import MAXIMA, Events
from sweep.running.api import study_from
from sweep.running.blocks import Plan
from sweep.running.compute import as_integrated, judge, kernel_input, population_mask
from sweep.running.execute import check_memory, compile_for, make_execution
from sweep.running.executors import on_threads
from sweep.schema.formulas import own_units
from sweep.schema.variables import DYNAMICS
from sweep.study.axes import finite_values
from sweep.study.starts import RARE
from sweep.study.study import Study

_BLOCK_CELLS = 128
_NUDGE = 1e-4  # so that a carried equilibrium that has lost its stability is left
_CROSSINGS = {"up": 1, "down": -1}

Found = dict[str, NDArray[Any]]


def _part(given: Cells, cells: Any) -> Cells:
    arrays = (np.array(array[cells]) for array in given[:3])
    return Cells._make([*arrays, -1])


def _carried(study: Study, order: NDArray[np.intp], given: Cells, stop: StopFlag) -> Results:
    """Each value starts from the attractor of the one before, with the dead brought back rare."""
    first = given.initial[order[0], 0]
    is_population, state, steps = population_mask(study), first, []
    for cell in order:
        one = _part(given, [cell])
        one.initial[0, 0] = state
        steps.append(results := judge(study, one, stop))
        point = results.point[0, 0]
        nudge = (
            _NUDGE
            * np.cos(np.arange(point.size))
            * np.where(is_population, 1.0, np.abs(point) + np.abs(first))
        )
        is_lost = results.dynamics[0, 0] in NO_ATTRACTOR
        state = np.where(results.survives[0, 0], point + nudge, first + math.log(RARE))
        state = first if is_lost else state
    return Results._make(
        np.concatenate(field)[np.argsort(order)] for field in zip(*steps, strict=True)
    )


def _on_attractors(
    study: Study, given: Cells, results: Results, events: Events, stop: StopFlag
) -> Found:
    dynamics, start = results.dynamics[:, 0], results.point[:, 0]
    is_cycle = dynamics == Dynamics.CYCLE
    moves = is_cycle | np.isin(dynamics, (Dynamics.CHAOS, Dynamics.QUASIPERIODIC))
    span = np.where(is_cycle, results.period[:, 0] * (1 + 1e-6), results.time[:, 0])
    times = results.point_time[:, :1] + np.column_stack([0 * span, span])
    moving = events._replace(level=events.level[moves], states=events.states[moves])
    dead = ~results.survives[moves, 0]
    trace(
        study,
        given.constants[moves],
        start[moves],
        times[moves],
        stop,
        left_out=dead,
        events=moving,
    )
    events.states[moves] = moving.states
    # What does not move, or never peaks, is drawn at its constant value.
    is_flat = np.isnan(events.states[:, 0, 0]) & (
        moves & (events.direction == MAXIMA) | (dynamics == Dynamics.EQUILIBRIUM)
    )
    events.states[is_flat, 0] = start[is_flat]
    states = own_units(events.states, population_mask(study))
    return {
        "state": np.where(results.survives[:, :1] | np.isnan(states), states, 0.0),
        "lyapunov": results.exponent[:, 0, 0],
        "dynamics": dynamics,
        "period": results.period[:, 0],
        "loops": results.loops[:, 0],
    }


def _section(study: Study, maxima: Any, section: Any, crossing: Any) -> tuple[int, int, Any, str]:
    variables = study.model.variables
    if section is None:
        name = checks.one_of(variables[-1] if maxima is None else maxima, variables, "variable")
        return variables.index(name), MAXIMA, np.zeros(study.grid.size), f"maxima of {name}"
    levels = checks.table(section, "section", "{'y': 0.3}")
    if len(levels) != 1 or maxima is not None:
        raise SweepError("Give maxima, or a section with one variable, as in {'y': 0.3}.")
    [(name, level)] = levels.items()
    index = variables.index(checks.one_of(name, variables, "variable"))
    direction = _CROSSINGS[checks.one_of(crossing, _CROSSINGS, "crossing")]
    values = level if np.ndim(level) else [level] * study.grid.size
    if len(values := finite_values(values, "The section's level")) != study.grid.size:
        raise SweepError("The section's level is one number, or one for each value of the axis.")
    heights = as_integrated(values, population_mask(study)[index])
    return index, direction, heights, f"where {name} crosses the section {crossing}wards"


def orbit_diagram(
    model: Any,
    axes: Mapping[str, Any] | None = None,
    params: Mapping[str, float | str] | None = None,
    *,
    maxima: str | None = None,
    section: Mapping[str, Any] | None = None,
    crossing: str = "up",
    carry: bool = False,
    events: int = 200,
    initial: Any = None,
    method: str | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """The `state` at up to `events` points of the attractor, and its exponent, along one axis.

    The points are the `maxima` of a variable (default: the last), or where the orbit crosses
    `section={"y": level}` going "up" or "down". With `carry`, each value starts from the last
    one's attractor, once up the axis and once down, which shows hysteresis.
    """
    study = study_from(
        model, axes=axes, params=params, initial=initial, method=method, tolerance=tolerance
    )
    if study.grid.is_table or len(study.grid.swept) != 1:
        raise SweepError("An orbit diagram has one axis. Give exactly one.")
    if clash := {"state", "event", "direction"} & study.grid.swept.keys():
        raise SweepError(f"The result uses the name {clash.pop()!r} itself. Rename that parameter.")
    study = study.with_starts(study.starts.states[:1]).with_settings(refine=False)
    [(axis, values)], n = study.grid.swept.items(), len(study.model.variables)
    variable, direction, levels, caption = _section(study, maxima, section, crossing)
    room, execution = checks.whole(events, "events", most=100_000), make_execution(workers)
    check_memory(values.size, 64 * values.size * room * n, "Use fewer values or events.")
    given = kernel_input(study, np.arange(values.size))[0]

    jobs: list[tuple[Any, Callable[[Cells, Any], Results]]]
    if checks.flag(carry, "carry"):
        orders = np.argsort(values), np.argsort(-values)
        jobs = [(slice(None), partial(_carried, study, order)) for order in orders]
    else:
        plan = Plan(values.size, _BLOCK_CELLS)
        jobs = [(plan.cells_of(b), partial(judge, study)) for b in plan.blocks]
    found: list[Found] = [{}] * len(jobs)

    def work(job: int, stop: StopFlag) -> None:
        cells, settle = jobs[job]
        part, its_levels = _part(given, cells), levels[cells]
        marks = Events(
            variable, direction, its_levels, np.full((its_levels.size, room, n), math.nan)
        )
        found[job] = _on_attractors(study, part, settle(part, stop), marks, stop)

    compile_for(study, execution.shows_progress)
    on_threads(work, range(len(jobs)), execution.workers)
    directions = ["up", "down"] if carry else ["fresh"]
    data = {}
    for name in found[0]:
        whole = np.concatenate([part[name] for part in found])
        dims = ("direction", axis, "event", "species")[: whole.ndim + 1]
        attributes = DYNAMICS.attributes(None) if name == "dynamics" else {}
        data[name] = (
            dims,
            whole.reshape(len(directions), values.size, *whole.shape[1:]),
            attributes,
        )
    attributes = study_attributes(study) | {"events": caption}
    attributes["shown"] = study.model.variables[
        variable if direction == MAXIMA else -1 - (variable == n - 1 > 0)
    ]
    return xr.Dataset(data, grid_coordinates(study) | {"direction": directions}, attributes)
