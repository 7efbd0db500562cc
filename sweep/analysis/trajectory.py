"""One orbit, sampled in time."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep import checks
from sweep.analysis.tracing import trace
from sweep.dataset.assemble import described, study_attributes
from sweep.errors import SweepError, SweepWarning
from sweep.kernels.codes import NO_ATTRACTOR, Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.results import Results
from sweep.models.expressions import TIME, evaluate
from sweep.running.api import study_from
from sweep.running.compute import judge, kernel_input, population_mask
from sweep.running.executors import interruptibly
from sweep.schema.formulas import own_units
from sweep.study.study import Study

MAX_SAMPLES = 10_000_000
DEFAULT_SAMPLES = 4000

_PERIODS_SHOWN = 3
_EFOLDINGS_SHOWN = 15.0


def natural_span(results: Results, settled: bool) -> float:
    """A stretch of time that shows what a start does, in the model's own unit."""
    dynamics, time = results.dynamics[0, 0], float(results.time[0, 0])
    rate = abs(float(results.exponent[0, 0, 0]))
    if dynamics == Dynamics.CYCLE:
        return float(_PERIODS_SHOWN * results.period[0, 0]) + (0.0 if settled else time)
    if dynamics in (Dynamics.EQUILIBRIUM, Dynamics.CHAOS) and rate > 0:
        # At rest the steps grow fast, and the time at which a run stopped says little.
        span = _EFOLDINGS_SHOWN / rate
        return span if dynamics == Dynamics.CHAOS else min(max(time, span / 3), span)
    return (time / 20 if dynamics == Dynamics.QUASIPERIODIC else time) or 1.0


def _as_dataset(
    study: Study, times: NDArray[Any], states: NDArray[Any], stretch: NDArray[np.float64]
) -> xr.Dataset:
    model, is_population = study.model, population_mask(study)
    values = own_units(states, is_population)
    with np.errstate(all="ignore"):
        running = (stretch - stretch[0]) / (times - times[0])
    logarithms = np.where(
        values == 0, np.where(states < -1e100, -math.inf, states), states
    ) / math.log(10)
    parameters = study.values(np.arange(1))
    known = {symbol: parameters[name] for name, symbol in model.parameter_symbols.items()}
    known |= dict(zip(model.variable_symbols.values(), values.T, strict=True)) | {TIME: times}
    outputs = [
        np.broadcast_to(evaluate(e, known), times.shape) for e in model.output_expressions.values()
    ]
    data: dict[str, Any] = {
        "state": (("time", "species"), values),
        "log10_density": (("time", "species"), np.where(is_population, logarithms, math.nan)),
        "lyapunov": ("time", running, {"long_name": "running estimate of the largest exponent"}),
    }
    coordinates = {"time": ("time", times, described(model, "t")), "species": list(model.variables)}
    if outputs:
        data["outputs"] = (("time", "output"), np.column_stack(outputs))
        coordinates["output"] = list(model.outputs)
    return xr.Dataset(data, coordinates, study_attributes(study))


def follow(
    study: Study, duration: float | None, samples: int, settled: bool, stop: StopFlag
) -> xr.Dataset:
    given = kernel_input(study, np.arange(1))[0]
    results = judge(study, given, stop)
    is_known = results.dynamics[0, 0] not in NO_ATTRACTOR
    dead = ~results.survives[:, 0] & is_known
    # Only the phase of the forcing matters, and without any the clock starts again.
    is_timed = settled and study.model.forcing is not None
    first = float(results.point_time[0, 0] % given.forcing_period[0]) if is_timed else 0.0
    times = first + np.linspace(0, duration or natural_span(results, settled), samples)
    state = results.point[:, 0] if settled else given.initial[:, 0]
    path = trace(study, given.constants, state, times[None], stop, left_out=dead)
    dataset = _as_dataset(study, times, path.states[0], path.stretch[0, :, 0])
    if dead.any():
        # A dying population's own rate is an exponent too, and may be the largest.
        with np.errstate(all="ignore"):
            rates = (path.states[0] - state)[:, dead[0]] / (times - first)[:, None]
        rates = np.where(state[dead] < -1e100, results.growth[:, 0][dead], rates).max(axis=1)
        dataset["lyapunov"].values = (
            rates if dead.all() else np.maximum(dataset.lyapunov.values, rates)
        )
    return dataset


def trajectory(
    model: Any,
    params: Mapping[str, float | str] | None = None,
    *,
    initial: Any = None,
    duration: float | None = None,
    samples: int = DEFAULT_SAMPLES,
    settled: bool = False,
    method: str | None = None,
    tolerance: float | None = None,
) -> xr.Dataset:
    """One orbit: `state`, `log10_density` and a running `lyapunov`, at even times.

    By default it starts from the model's start, and lasts long enough to show its fate.
    With `settled`, it starts on the attractor that this start reaches.
    """
    study = study_from(model, params=params, initial=initial, method=method, tolerance=tolerance)
    if study.grid.size != 1 or (initial is not None and len(study.starts.states) != 1):
        raise SweepError("A trajectory has one value of each parameter and one start. Give one.")
    duration = None if duration is None else checks.positive(duration, "duration")
    count, settled = (
        checks.whole(samples, "samples", 2, MAX_SAMPLES),
        checks.flag(settled, "settled"),
    )
    single = study.with_starts(study.starts.states[:1])
    dataset = interruptibly(lambda stop: follow(single, duration, count, settled, stop))
    if (lost := dataset.time[dataset.state.isnull().any("species")]).size:
        message = f"The orbit diverged, or was too stiff to follow, before t = {lost.values[0]:g}."
        warnings.warn(f"{message} Later samples are NaN.", SweepWarning, stacklevel=2)
    return dataset
