"""Orbit diagrams: where the attractor peaks, or meets a section, along one parameter."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep import checks
from sweep.dataset.assemble import grid_coordinates, study_attributes
from sweep.errors import SweepError
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.marks import JUMPS, MAXIMA, Events
from sweep.kernels.results import Results
from sweep.running.api import study_from
from sweep.running.batches import Batch, batches_of
from sweep.running.blocks import Plan
from sweep.running.checking import check_study
from sweep.running.execute import check_memory, compile_for, make_execution
from sweep.running.executors import on_threads
from sweep.running.jobs import alone
from sweep.running.judging import judged
from sweep.running.tracing import trace
from sweep.schema.variables import DYNAMICS
from sweep.space.coordinates import carried, in_own_units, phases
from sweep.space.placing import Fit, fitted
from sweep.space.probe import Floats
from sweep.space.space import general_space
from sweep.study.axes import finite_values
from sweep.study.starts import RARE
from sweep.study.study import Study

_BLOCK_CELLS = 128
_NUDGE = 1e-4  # so that a carried equilibrium that has lost its stability is left
_CROSSINGS = {"up": 1, "down": -1}

Found = dict[str, NDArray[Any]]
_MEANINGS = {
    "state": "state at the event",
    "lyapunov": "largest Lyapunov exponent",
    "period": "minimal period",
    "loops": "loops in one period",
}


def _carried_state(batch: Batch, results: Results, first: Floats) -> Floats:
    """Beside the attractor, with the dead brought back rare, unless a threshold removed them."""
    chart, n = batch.chart, batch.chart.visible
    if results.extinction.size:
        was_absent = chart.is_logarithm[:n] & (batch.states[0, 0] == 0)
        first = np.where(was_absent | np.isfinite(results.extinction[0, 0, :n]), 0.0, first)
    if results.dynamics[0, 0] in NO_ATTRACTOR:
        return first
    point = carried(chart, results.point[0, 0])
    size = np.where(chart.is_logarithm[:n], point, np.abs(point) + np.abs(first))
    state = np.where(
        results.survives[0, 0, :n], point + _NUDGE * np.cos(np.arange(n)) * size, RARE * first
    )
    return np.where(chart.flags(chart.space.passive)[:n], first, state)


def _on_attractors(batch: Batch, results: Results, marks: Events, stop: StopFlag) -> Found:
    """`marks` has the levels in the variable's own units, and room for one orbit's events."""
    chart, dynamics, start = batch.chart, results.dynamics[:, 0], results.point[:, 0]
    is_cycle = dynamics == Dynamics.CYCLE
    moves = is_cycle | np.isin(dynamics, (Dynamics.CHAOS, Dynamics.QUASIPERIODIC))
    span = np.where(is_cycle, results.period[:, 0] * (1 + 1e-6), results.time[:, 0])
    times = results.point_time[:, :1] + np.column_stack([0 * span, span])
    with np.errstate(all="ignore"):
        levels = np.log(marks.level) if chart.is_logarithm[marks.variable] else marks.level
    states = np.full((batch.count, marks.states.shape[1], chart.size), math.nan)
    moving = marks._replace(level=levels[moves], states=states[moves])
    dead = ~results.survives[moves, 0]
    trace(batch.take(moves), start[moves], times[moves], stop, left_out=dead, events=moving)
    states[moves] = moving.states
    # What does not move, or never peaks, is drawn at its constant value.
    is_flat = np.isnan(states[:, 0, 0]) & (
        moves & (marks.direction in (MAXIMA, JUMPS)) | (dynamics == Dynamics.EQUILIBRIUM)
    )
    states[is_flat, 0] = start[is_flat]
    shown = in_own_units(chart, states)
    for i, phase in phases(chart, states, batch.values).items():
        shown[..., i] = phase
    return {
        "state": np.where(results.survives[:, :1, : chart.visible] | np.isnan(shown), shown, 0.0),
        "lyapunov": results.exponent[:, 0, 0],
        "dynamics": dynamics,
        "period": results.period[:, 0],
        "loops": results.loops[:, 0],
    }


def _fresh(
    study: Study, cells: NDArray[np.intp], marks: Events, stop: StopFlag
) -> Iterator[tuple[Any, Found]]:
    for batch in batches_of(study, cells):
        its = cells[batch.places]
        results = alone(judged(batch), stop)[0]
        yield its, _on_attractors(batch, results, marks._replace(level=marks.level[its]), stop)


def _carried(
    study: Study, cells: NDArray[np.intp], marks: Events, stop: StopFlag
) -> Iterator[tuple[Any, Found]]:
    """Each value starts from the attractor of the one before."""
    state = first = batches_of(study, cells[:1])[0].states[0, 0]
    for its in cells[:, None]:
        [batch] = batches_of(study, its)
        space, values = batch.chart.space, batch.values
        states = fitted(study.model, space, state[None, None], values, first[None], Fit.ALL)
        batch = dataclasses.replace(batch, states=states)
        results = alone(judged(batch), stop)[0]
        state = _carried_state(batch, results, first)
        yield its, _on_attractors(batch, results, marks._replace(level=marks.level[its]), stop)


def _section(study: Study, maxima: Any, section: Any, crossing: Any) -> tuple[int, int, Any, str]:
    variables = study.model.variables
    if study.model.discrete and section is not None:
        raise SweepError("A map crosses no section: all its iterates are drawn. Leave it out.")
    if section is None:
        name = checks.one_of(variables[-1] if maxima is None else maxima, variables, "variable")
        direction, caption = MAXIMA, f"maxima of {name}"
        if study.model.discrete:
            direction, caption = JUMPS, f"iterates of {name}"
        elif maxima is None and general_space(study.model).intervals:
            direction, caption = JUMPS, "just after each pulse"
        return variables.index(name), direction, np.zeros(study.grid.size), caption
    levels = checks.table(section, "section", "{'y': 0.3}")
    if len(levels) != 1 or maxima is not None:
        raise SweepError("Give maxima, or a section with one variable, as in {'y': 0.3}.")
    [(name, level)] = levels.items()
    index = variables.index(checks.one_of(name, variables, "variable"))
    direction = _CROSSINGS[checks.one_of(crossing, _CROSSINGS, "crossing")]
    values = level if np.ndim(level) else [level] * study.grid.size
    if len(values := finite_values(values, "The section's level")) != study.grid.size:
        raise SweepError("The section's level is one number, or one for each value of the axis.")
    return index, direction, values, f"where {name} crosses the section {crossing}wards"


def orbit_diagram(
    model: Any,
    axes: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    *,
    maxima: str | None = None,
    section: Mapping[str, Any] | None = None,
    crossing: str = "up",
    carry: bool = False,
    events: int = 200,
    initial: Any = None,
    extinction_threshold: Any = None,
    method: str | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """The `state` at up to `events` points of the attractor, and its exponent, along one axis.

    The points are the `maxima` of a variable (default: the last), or where the orbit crosses
    `section={"y": level}` going "up" or "down". For a map they are its iterates; with pulses, by
    default, the states just after those. With `carry`, each value starts from the last one's
    attractor, once up the axis and once down, which shows hysteresis. A species that an
    `extinction_threshold` removes then stays away for the rest of that direction.
    """
    study = study_from(
        model,
        keep="all",
        axes=axes,
        params=params,
        initial=initial,
        extinction_threshold=extinction_threshold,
        method=method,
        tolerance=tolerance,
    )
    if study.grid.is_table or len(study.grid.swept) != 1:
        raise SweepError("An orbit diagram has one axis. Give exactly one.")
    if study.grid.stacks and checks.flag(carry, "carry"):
        raise SweepError(
            "The members of an ensemble are in no order, so no state is carried along them. "
            "Turn carry off, or give one member among the params and sweep a number."
        )
    if clash := {"state", "event", "direction"} & study.grid.swept.keys():
        raise SweepError(f"The result uses the name {clash.pop()!r} itself. Rename that parameter.")
    study = study.with_starts(study.starts.states[:1]).with_settings(refine=False, search=False)
    [(axis, values)], n = study.grid.swept.items(), len(study.model.variables)
    variable, direction, levels, caption = _section(study, maxima, section, crossing)
    room, execution = checks.whole(events, "events", most=100_000), make_execution(workers)
    check_memory(values.size, 64 * values.size * room * n, "Use fewer values or events.")
    check_study(study)

    jobs: list[tuple[int, Any, NDArray[np.intp]]]
    if checks.flag(carry, "carry"):
        jobs = [(0, _carried, np.argsort(values)), (1, _carried, np.argsort(-values))]
    else:
        plan = Plan(values.size, _BLOCK_CELLS)
        jobs = [(0, _fresh, np.array(plan.cells_of(block))) for block in plan.blocks]
    marks = Events(variable, direction, levels, np.empty((0, room, n)))
    found: list[tuple[Any, Found]] = []

    def work(job: int, stop: StopFlag) -> None:
        row, settle, cells = jobs[job]
        found.extend(
            [(row * values.size + its, part) for its, part in settle(study, cells, marks, stop)]
        )

    compile_for(study, execution.shows_progress)
    on_threads(work, range(len(jobs)), execution.workers)
    directions = ["up", "down"] if carry else ["fresh"]
    order = np.argsort(np.concatenate([places for places, _ in found]))
    data = {}
    for name in found[0][1]:
        whole = np.concatenate([part[name] for _, part in found])[order]
        dims = ("direction", axis, "event", "species")[: whole.ndim + 1]
        attributes = (
            DYNAMICS.attributes(None) if name == "dynamics" else {"long_name": _MEANINGS[name]}
        )
        data[name] = (
            dims,
            whole.reshape(len(directions), values.size, *whole.shape[1:]),
            attributes,
        )
    attributes = study_attributes(study) | {"events": caption}
    attributes["shown"] = study.model.variables[
        variable if direction in (MAXIMA, JUMPS) else -1 - (variable == n - 1 > 0)
    ]
    return xr.Dataset(data, grid_coordinates(study) | {"direction": directions}, attributes)
