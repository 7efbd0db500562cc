"""One orbit, sampled in time."""

import functools
import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep import checks
from sweep.analysis.spans import first_time, natural_span, sample_times
from sweep.dataset.assemble import described, study_attributes
from sweep.errors import SweepError, SweepWarning
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.limits import ABSENT
from sweep.kernels.results import Results
from sweep.running.api import study_from
from sweep.running.batches import Batch, batches_of
from sweep.running.checking import check_pulses, check_study
from sweep.running.executors import interruptibly
from sweep.running.jobs import alone
from sweep.running.judging import judged
from sweep.running.lead_in import while_inputs_last, with_stops
from sweep.running.tracing import trace
from sweep.space.chart import ungrouped
from sweep.space.coordinates import in_own_units, phases
from sweep.space.evaluating import evaluator
from sweep.space.probe import Floats
from sweep.space.wrapping import wrapped_variables
from sweep.study.study import Study

MAX_SAMPLES = 10_000_000
DEFAULT_SAMPLES = 4000

_AT_REST = 0.003  # of a variable's range
_CLEAR_FALL = 5.0  # e-foldings
_PAST_LAST_LOSS = 1.2  # times the time of the last extinction
_MOST_VALUES = 32 * MAX_SAMPLES  # samples times variables

_FEWEST_ITERATES = 20


def _as_dataset(batch: Batch, times: Floats, states: Floats, lyapunov: Floats) -> xr.Dataset:
    model, chart = batch.study.model, batch.chart
    values, logarithms = in_own_units(chart, states), states[:, : chart.visible] / math.log(10)
    logarithms[states[:, : chart.visible] < 0.5 * ABSENT] = -math.inf
    for i, phase in phases(chart, states[None], batch.values).items():
        if i in wrapped_variables(model):
            values[:, i] = phase[0]
    expressions = [*model.output_expressions.values()]
    output = evaluator(model, expressions, values[None], batch.values, times[None])
    outputs = [output(i)[0] for i in range(len(expressions))]
    is_population = chart.is_logarithm[: chart.visible]
    data: dict[str, Any] = {
        "state": (("time", "species"), values, {"long_name": "state"}),
        "log10_density": (
            ("time", "species"),
            np.where(is_population, logarithms, math.nan),
            {"long_name": "log10 of the density"},
        ),
        "lyapunov": ("time", lyapunov, {"long_name": "running estimate of the largest exponent"}),
    }
    coordinates = {"time": ("time", times, described(model, "t")), "species": list(model.variables)}
    if outputs:
        data["outputs"] = (("time", "output"), np.column_stack(outputs), {"long_name": "output"})
        coordinates["output"] = list(model.outputs)
    return xr.Dataset(data, coordinates, study_attributes(batch.study))


def _falling(batch: Batch, states: Floats) -> NDArray[np.bool_]:
    """The populations that look as if they were dying, where no label says so."""
    peaks = np.array([part.max(axis=0) for part in np.array_split(states, min(4, len(states)))])
    falls = (np.diff(peaks, axis=0) < 0).all(axis=0) & (peaks[0] - peaks[-1] > _CLEAR_FALL)
    return np.asarray(batch.chart.is_logarithm & (falls | (states[-1] < 0.5 * ABSENT)))


def _path(
    batch: Batch,
    start: Floats,
    times: Floats,
    fate: Results | None,
    stop: StopFlag,
    from_the_start: bool = True,
) -> xr.Dataset:
    traced = functools.partial(trace, batch, start, from_the_start=from_the_start)
    stops = with_stops(batch, times[None])
    shown = np.searchsorted(stops[0], times)
    if fate is None:
        dead = _falling(batch, traced(stops, stop, tangents=0).states[0])
    else:
        survives = fate.survives[0, 0]
        dead = ~survives & (fate.dynamics[0, 0] not in NO_ATTRACTOR or survives.any())
    path = traced(stops, stop, left_out=dead[None])
    states, stretch = path.states[0, shown], path.stretch[0, shown, 0]
    with np.errstate(all="ignore"):
        lyapunov = (stretch - stretch[0]) / (times - times[0])
        # A dying population's own rate is an exponent too, and may be the largest.
        rates = (states - start) / (times - times[0])[:, None]
    is_absent, extinction = start[0] < 0.5 * ABSENT, path.extinction[0]
    rates[:, is_absent] = math.nan if fate is None else fate.growth[0, 0, is_absent]
    if fate is not None and fate.extinction.size:
        extinction[is_absent & np.isfinite(fate.extinction[0, 0])] = times[0]
    # One that a threshold has removed cannot come back, and has no rate.
    rates[times[:, None] >= extinction] = math.nan
    if dead.any():
        lyapunov = np.fmax.reduce([*rates[:, dead].T, *[lyapunov] * (not dead.all())])
    dataset = _as_dataset(batch, times, states, lyapunov)
    if path.chatter[0] < math.inf:
        dataset.attrs["chatter_time"] = float(path.chatter[0])
    if batch.study.settings.extinction_threshold is not None:
        meaning = {"long_name": "when it fell below the extinction threshold"}
        attributes = described(batch.study.model, "t") | meaning
        dataset["extinction_time"] = ("species", extinction[: batch.chart.visible], attributes)
    return dataset


def _time_to_rest(batch: Batch, most: float, stop: StopFlag) -> float:
    """Where no rate of decay tells it, as at the end of an outbreak."""
    times = np.append(0, np.geomspace(1e-15 * most, most, 300))
    states = _from_the_start(batch, times, None, stop).state.values
    moves = np.abs(states - states[-1]) > _AT_REST * np.ptp(states, axis=0)
    moves = moves[:, ~moves[-2]].any(axis=1)  # A running total may never rest.
    return min(most, 1.5 * float(times[moves].max(initial=0))) or most


def fate_of(study: Study, stop: StopFlag) -> Results:
    check_study(study)
    [batch] = batches_of(study.with_settings(search=False), np.arange(1))
    return alone(judged(batch), stop)[0]


def follow(
    study: Study,
    duration: float | None,
    samples: int,
    settled: bool,
    stop: StopFlag,
    fate: Results | None = None,
) -> xr.Dataset:
    """`fate` is from `fate_of`, if it is at hand."""
    [batch] = batches_of(study.with_settings(search=False), np.arange(1))
    if duration is not None and not settled:
        check_pulses(batch)
        return _from_the_start(batch, sample_times(study, duration, samples), fate, stop)
    fate = fate or fate_of(study, stop)
    if not settled:
        span = natural_span(fate, False) + float(batch.inputs_end[0])
        if fate.dynamics[0, 0] == Dynamics.EQUILIBRIUM and fate.exponent[0, 0, 0] == 0:
            span = _time_to_rest(batch, span, stop)
        span = max(span, _PAST_LAST_LOSS * np.nan_to_num(fate.extinction, posinf=0).max(initial=0))
        span = max(span, _FEWEST_ITERATES * study.model.discrete)
        return _from_the_start(batch, sample_times(study, span, samples), fate, stop)
    span = natural_span(fate, True)
    if study.model.discrete:  # It takes many points to show a set that is not a cycle.
        closes = fate.dynamics[0, 0] in (Dynamics.EQUILIBRIUM, Dynamics.CYCLE)
        span = max(span, _FEWEST_ITERATES) if closes else samples - 1
    times = first_time(batch, fate) + sample_times(study, duration or span, samples)
    return _path(batch, fate.point[:, 0], times, fate, stop, from_the_start=False)


def _is_lost(orbit: xr.Dataset) -> bool:
    return bool(orbit.state.isnull().any()) and "chatter_time" not in orbit.attrs


def _from_the_start(
    batch: Batch, times: Floats, fate: Results | None, stop: StopFlag
) -> xr.Dataset:
    live = while_inputs_last(batch)
    is_empty = (live.states[0, 0] == 0) & live.chart.flags(live.chart.fed)[: live.chart.visible]
    # In a map a year class can be empty for good, and a trace of it would invade.
    if batch.chart.space.is_discrete and is_empty.any() and (plain := ungrouped(live.chart)):
        live = live.with_chart(plain)
    dataset = _path(
        live, live.integrated(live.states)[:, 0], times, fate if live is batch else None, stop
    )
    while _is_lost(dataset) and (plain := ungrouped(live.chart)) is not None:
        live = live.with_chart(plain)
        dataset = _path(live, live.integrated(live.states)[:, 0], times, None, stop)
    # A population that others feed was begun with a trace.
    is_trace = (live.states[0, 0] == 0) & live.chart.is_logarithm[: live.chart.visible]
    if not any(jump.at_start for jump in live.chart.space.jumps):
        dataset.state.values[0, is_trace] = 0.0
    return dataset


def trajectory(
    model: Any,
    params: Mapping[str, Any] | None = None,
    *,
    initial: Any = None,
    duration: float | None = None,
    samples: int = DEFAULT_SAMPLES,
    settled: bool = False,
    extinction_threshold: Any = None,
    method: str | None = None,
    tolerance: float | None = None,
) -> xr.Dataset:
    """One orbit: `state`, `log10_density` and a running `lyapunov`, at even times.

    By default it starts from the model's start, and lasts long enough to show its fate.
    With `settled`, it starts on the attractor that this start reaches. With a `duration`
    and without `settled`, the equations may hold any function of t. With an `extinction_threshold`,
    as in `run`, there is an `extinction_time`: that of the first sample for a species lost earlier.

    A sample at the very time of an event is taken after it. For a map with a `duration`, there is
    by default one sample for each iterate.
    """
    study = study_from(
        model,
        params=params,
        initial=initial,
        extinction_threshold=extinction_threshold,
        method=method,
        tolerance=tolerance,
    )
    if study.grid.size != 1 or (initial is not None and len(study.starts.states) != 1):
        raise SweepError("A trajectory has one value of each parameter and one start. Give one.")
    duration = None if duration is None else checks.positive(duration, "duration")
    count, settled = (
        checks.whole(samples, "samples", 2, MAX_SAMPLES),
        checks.flag(settled, "settled"),
    )
    if study.model.discrete and duration and count == DEFAULT_SAMPLES:
        count = max(2, min(math.floor(duration) + 1, MAX_SAMPLES))
    if count * (variables := len(study.model.variables)) > _MOST_VALUES:
        raise SweepError(
            f"{count:,} samples of {variables} variables are too many to hold. "
            f"Use {_MOST_VALUES // variables:,} at most."
        )
    single = study.with_starts(study.starts.states[:1])
    dataset = interruptibly(lambda stop: follow(single, duration, count, settled, stop))
    lost = dataset.time[dataset.state.isnull().any("species")]
    if "chatter_time" in dataset.attrs:
        after = "are NaN" if lost.size else "are those of a model in which they have stopped"
        message = f"Resets followed each other without end at t = {dataset.chatter_time:g}."
        warnings.warn(f"{message} Later samples {after}.", SweepWarning, stacklevel=2)
    elif lost.size:
        message = f"The orbit diverged, or was too stiff to follow, before t = {lost.values[0]:g}."
        warnings.warn(f"{message} Later samples are NaN.", SweepWarning, stacklevel=2)
    return dataset
