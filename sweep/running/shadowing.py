"""Whether chaos is the model's, or made by the stepper's own error.

In chaos, an error grows at the exponent: over a few e-folding times, a small one stays small. So
stretches of the orbit are integrated again, far more exactly. An orbit that has already parted from
them is driven by its errors, which a slow passage or an invariant plane has magnified.
"""

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.codes import Dynamics
from sweep.kernels.driver import StopFlag
from sweep.kernels.results import Results
from sweep.running.batches import Batch
from sweep.running.tracing import trace
from sweep.study.settings import TIGHTEST

_EFOLDINGS, _STRETCHES = 2.0, 3
# Of the tolerance.
_MORE_EXACT = 0.01
# Of a variable's range on the attractor.
_PARTED = 0.02


def first_rows(results: Results) -> NDArray[np.bool_]:
    """By cell and row: where each attractor is first reached."""
    highest = np.maximum.accumulate(results.attractor, axis=1)
    before = np.pad(highest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    return np.asarray(results.attractor > before)


def partings(
    batch: Batch, results: Results, rows: tuple[NDArray[np.intp], ...], stop: StopFlag
) -> NDArray[np.float64]:
    """By row and stretch: how far apart the two integrations end."""
    runs, span = batch.take(rows[0]), _EFOLDINGS / results.exponent[(*rows, 0)]
    times = results.point_time[rows][:, None] + span[:, None] * np.arange(_STRETCHES + 1)
    rough = trace(runs, results.point[rows], times, stop, tangents=0).states
    tolerance = max(_MORE_EXACT * batch.study.settings.tolerance, 0.1 * TIGHTEST)
    each = runs.take(np.repeat(np.arange(runs.count), _STRETCHES)).with_settings(
        tolerance=tolerance
    )
    pairs = np.stack([times[:, :-1].ravel(), times[:, 1:].ravel()], axis=1)
    exact = trace(each, rough[:, :-1].reshape(len(pairs), -1), pairs, stop, tangents=0).states
    counts = results.survives[rows] & ~batch.chart.flags(batch.chart.passive)
    with np.errstate(invalid="ignore"):
        # A variable at rest has no range, and is measured by its size.
        low, high = results.low[rows], results.high[rows]
        extent = np.where(
            counts, high - low + 1e-3 * np.abs(high) + 1e-6 * batch.chart.is_logarithm, np.inf
        )
        gaps = np.abs(exact[:, 1].reshape(rough[:, 1:].shape) - rough[:, 1:]) / (
            extent[:, None] + 1e-300
        )
    return np.asarray(np.nan_to_num(gaps * counts[:, None], nan=0.0).max(axis=-1))


def made_by_error(batch: Batch, results: Results, stop: StopFlag) -> NDArray[np.bool_]:
    """By cell and row: the chaos that fails the test."""
    is_chaos = results.dynamics == Dynamics.CHAOS
    rows, failed = np.nonzero(is_chaos & first_rows(results)), np.zeros(is_chaos.shape, bool)
    if rows[0].size:
        has_parted = np.median(partings(batch, results, rows, stop), axis=1) > _PARTED
        for cell, row in zip(rows[0][has_parted], rows[1][has_parted], strict=True):
            failed[cell] |= is_chaos[cell] & (
                results.attractor[cell] == results.attractor[cell, row]
            )
    return failed
