"""Which stretch of an orbit to show, and when to sample it."""

import math

import numpy as np

from sweep.kernels.codes import Dynamics
from sweep.kernels.results import Results
from sweep.running.batches import Batch
from sweep.space.probe import Floats
from sweep.study.study import Study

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


def first_time(batch: Batch, fate: Results) -> float:
    """Only the phase of the forcing matters, and without any the clock starts again."""
    if not batch.chart.space.is_forced:
        return 0.0
    time, period = float(fate.point_time[0, 0]), float(batch.period[0])
    if batch.chart.space.jumps and not batch.chart.space.is_discrete:
        time *= 1 + 1e-15  # Rounding must not put it just before a pulse that it has had.
    return time % period


def sample_times(study: Study, duration: float, samples: int) -> Floats:
    if not study.model.discrete:
        return np.linspace(0, duration, samples)
    last = math.floor(duration)
    return np.round(np.linspace(0, last, min(samples, last + 1)))
