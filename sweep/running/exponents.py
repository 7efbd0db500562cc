"""From the exponents of a chart to those of the model: without the holds', and with the groups'."""

import math
from typing import Any

import numpy as np

from sweep.kernels.codes import Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.limits import ABSENT
from sweep.kernels.results import Results
from sweep.running.batches import Batch
from sweep.running.tracing import trace
from sweep.space.chart import HOLD
from sweep.space.probe import Floats
from sweep.space.siphons import members_of

# Of a hold's rate: what was measured of its exponent is this near.
_AT_THE_HOLD = 0.05
# E-foldings: where an absent group is put to see how it would grow, and where it would be felt.
_DEPTH, _FELT = 1e5, 400.0
# Of a cycle: the periods in which proportions settle, and then as many in which they are measured.
_PERIODS = 24
_TOLERANCE = 1e-10


def without_holds(exponents: Floats, hold: Any, count: int) -> Floats:
    """With NaN in place of the `count` that are at `-hold`."""
    exponents = exponents.copy()
    for _ in range(count):
        gap = np.nan_to_num(np.abs(exponents / hold + 1), nan=math.inf)
        is_nearest = np.arange(gap.shape[-1]) == gap.argmin(axis=-1, keepdims=True)
        exponents[is_nearest & (gap < _AT_THE_HOLD)] = math.nan
    return exponents


def _followed(batch: Batch, results: Results, rows: Any, members: list[int], stop: StopFlag) -> Any:
    """Follow these rare variables beside the attractor: their growth, and their own exponents."""
    runs = batch.take(rows[0]).with_settings(
        tolerance=min(batch.study.settings.tolerance, _TOLERANCE), extinction_threshold=None
    )
    start, period = results.point[rows], results.period[rows]
    start[:, members] = np.where(start[:, members] < 0.5 * ABSENT, -_DEPTH, start[:, members])
    period = np.where(results.dynamics[rows] == Dynamics.EQUILIBRIUM, runs.period, period)
    span = np.where(np.isfinite(period), _PERIODS * period, 0.5 * results.time[rows])
    times = results.point_time[rows][:, None] + span[:, None] * np.arange(3)
    left_out = np.tile(~np.isin(np.arange(batch.chart.size), members), (len(start), 1))
    path = trace(runs, start, times, stop, left_out=left_out, tangents=len(members))
    ends = path.states[:, 1:, members]
    growth = np.diff(ends, axis=1)[:, 0].mean(axis=-1) / span
    growth[(ends[:, 1] > np.maximum(start[:, members], -_FELT)).any(axis=-1)] = math.nan
    return growth, np.diff(path.stretch[:, 1:], axis=1)[:, 0] / span[:, None], 1 / span


def _group_exponents(batch: Batch, results: Results, stop: StopFlag) -> tuple[Floats, Floats]:
    """By variable, for the fed populations that are not on a moving attractor; and their errors.

    It fills in the growth of those that are absent. At an equilibrium, the judge has done both.
    """
    chart, shape = batch.chart, results.growth.shape
    exponents, errors = np.full(shape, math.nan), np.full(shape, math.nan)
    moving = [Dynamics.CYCLE, Dynamics.CHAOS, Dynamics.QUASIPERIODIC]
    moves = np.isin(results.dynamics, moving + [Dynamics.EQUILIBRIUM] * chart.space.is_forced)
    is_absent = results.point < 0.5 * ABSENT
    for members in (members_of(each) for each in chart.species if each & chart.fed):
        is_rare = moves & ~results.survives[..., members].any(axis=-1)
        # Each member's time average is an estimate of the one rate.
        shared = results.growth[is_rare][:, members].mean(axis=-1)
        exponents[is_rare, members[0]] = shared
        for i in members:
            results.growth[is_rare, i] = shared
        errors[is_rare, members[0]] = np.nan_to_num(results.exponent_error[is_rare, 0])
        wants_more = batch.study.settings.exponents > 1
        rows: Any = np.nonzero(is_rare & (is_absent[..., members].all(axis=-1) | wants_more))
        if rows[0].size:
            growth, relative, error = _followed(batch, results, rows, members, stop)
            for i, gap in zip(members, relative.T, strict=True):
                results.growth[(*rows, i)] = np.where(
                    is_absent[(*rows, i)], growth, results.growth[(*rows, i)]
                )
                exponents[(*rows, i)], errors[(*rows, i)] = results.growth[(*rows, i)] + gap, error
    return exponents, errors


def with_true_exponents(batch: Batch, results: Results, stop: StopFlag) -> Results:
    chart, exponents, errors = batch.chart, results.exponent, results.exponent_error
    if not (chart.holds or chart.fed):
        return results
    if chart.holds:
        exponents = without_holds(exponents, batch.values[HOLD][:, None, None], chart.holds)
    more, more_errors = _group_exponents(batch, results, stop)
    exponents, errors = (
        np.concatenate([exponents, more], -1),
        np.concatenate([errors, more_errors], -1),
    )
    order = np.argsort(-exponents, axis=-1, kind="stable")[..., : batch.study.settings.exponents]
    exponents, errors = (np.take_along_axis(array, order, -1) for array in (exponents, errors))
    return results._replace(
        exponent=exponents, exponent_error=np.where(np.isnan(exponents), math.nan, errors)
    )
