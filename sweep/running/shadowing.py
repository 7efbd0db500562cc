"""Whether chaos is the model's, or made by the stepper's own error.

In chaos an error grows as a tangent does, and no faster. So a stretch of the orbit is integrated
twice, once far more exactly. While the exact tangent says that errors are still small, the orbits
and their tangents must agree. If they do not, a slow passage or an invariant plane has magnified
the error, and the exponent measures that.
"""

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.codes import Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.results import Results
from sweep.running.batches import Batch
from sweep.running.tracing import trace
from sweep.study.settings import TIGHTEST

_EFOLDINGS, _SAMPLES = 14.0, 29
# Of the tolerance.
_MORE_EXACT = 0.01
# Of a variable's range on the attractor.
_PARTED = 0.02
# The same: the tolerance, grown with the tangent, is far below that.
_STILL_SMALL = 1e-5
# E-foldings between the two tangents.
_OTHER_STRETCH = 0.5
# E-foldings: a tangent that strays so far from what the exponent says is followed for longer.
_UNEVEN = 12.0
# E-folding times between samples, and their count: several bursts, if each gives a surge.
_SURGE_TIME, _SURGE_SAMPLES = 2.0, 48
# E-foldings: a surge that brings rounding itself into sight, which no tolerance can cure.
_FROM_ROUNDING = 25.0
# Two estimates of one exponent differ by no more than these standard errors, and this share.
_STANDARD_ERRORS, _SAME_EXPONENT = 4.0, 0.1


def first_rows(results: Results) -> NDArray[np.bool_]:
    """By cell and row: where each attractor is first reached."""
    highest = np.maximum.accumulate(results.attractor, axis=1)
    before = np.pad(highest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    return np.asarray(results.attractor > before)


def _surges(
    batch: Batch, results: Results, rows: tuple[NDArray[np.intp], ...], stop: StopFlag
) -> NDArray[np.float64]:
    """By row: the most that a tangent grows over two samples of a longer stretch."""
    spans = np.arange(_SURGE_SAMPLES) * _SURGE_TIME / results.exponent[(*rows, 0)][:, None]
    times, dead = results.point_time[rows][:, None] + spans, ~results.survives[rows]
    path = trace(batch.take(rows[0]), results.point[rows], times, stop, left_out=dead)
    return np.asarray(np.nan_to_num(path.stretch[:, 2:, 0] - path.stretch[:, :-2, 0]).max(axis=1))


def discords(
    batch: Batch, results: Results, rows: tuple[NDArray[np.intp], ...], stop: StopFlag
) -> NDArray[np.float64]:
    """By row: how far the two integrations disagree, as a multiple of what is allowed."""
    runs, tolerance = batch.take(rows[0]), batch.study.settings.tolerance
    spans = np.linspace(0, _EFOLDINGS, _SAMPLES) / results.exponent[(*rows, 0)][:, None]
    times, dead = results.point_time[rows][:, None] + spans, ~results.survives[rows]
    careful = runs.with_settings(tolerance=max(_MORE_EXACT * tolerance, 0.1 * TIGHTEST))
    rough, exact = (
        trace(each, results.point[rows], times, stop, left_out=dead) for each in (runs, careful)
    )
    stretch, low, high = exact.stretch[..., 0], results.low[rows], results.high[rows]
    growth = np.maximum.accumulate(stretch - np.minimum.accumulate(stretch, axis=1), axis=1)
    should_agree = growth < np.log(_STILL_SMALL / tolerance)
    with np.errstate(invalid="ignore"):
        # A variable at rest has no range, and is measured by its size.
        extent = high - low + 1e-3 * np.maximum(np.abs(high), batch.chart.is_logarithm) + 1e-300
        gaps = np.abs(exact.states - rough.states) / extent[:, None]
    counts = ~dead & ~batch.chart.flags(batch.chart.passive)
    parted = gaps.max(axis=-1, where=counts[:, None], initial=0) / _PARTED
    discord = np.maximum(parted, np.abs(rough.stretch[..., 0] - stretch) / _OTHER_STRETCH)
    worst = np.nan_to_num(discord).max(axis=1, where=should_agree, initial=0)
    wander = np.ptp(stretch - np.linspace(0, _EFOLDINGS, _SAMPLES), axis=1)
    if (odd := np.flatnonzero(wander > _UNEVEN)).size:
        surges = _surges(batch, results, tuple(index[odd] for index in rows), stop)
        worst[odd] = np.maximum(worst[odd], surges / _FROM_ROUNDING)
    return np.asarray(worst)


def made_by_error(batch: Batch, results: Results, stop: StopFlag) -> NDArray[np.bool_]:
    """By cell and row: the chaos that fails the test."""
    is_chaos = results.dynamics == Dynamics.CHAOS
    rows, failed = np.nonzero(is_chaos & first_rows(results)), np.zeros(is_chaos.shape, bool)
    if rows[0].size:
        has_parted = discords(batch, results, rows, stop) > 1
        for cell, row in zip(rows[0][has_parted], rows[1][has_parted], strict=True):
            failed[cell] |= is_chaos[cell] & (
                results.attractor[cell] == results.attractor[cell, row]
            )
    return failed


def changed_with_tolerance(results: Results, earlier: NDArray[np.float64]) -> NDArray[np.bool_]:
    """By cell and row: chaos whose exponent is not the `earlier` one of chaos that failed the test.

    Where rounding itself is magnified, no tolerance is exact enough for that test to fail.
    """
    exponent, error = results.exponent[..., 0], results.exponent_error[..., 0]
    gap = np.abs(exponent - earlier[:, None]) - _STANDARD_ERRORS * error
    return np.asarray((results.dynamics == Dynamics.CHAOS) & (gap > _SAME_EXPONENT * exponent))
