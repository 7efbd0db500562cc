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
from sweep.running.contradictions import Flags
from sweep.running.tracing import trace
from sweep.space.probe import Floats
from sweep.study.settings import TIGHTEST

Rows = tuple[NDArray[np.intp], NDArray[np.intp]]  # of the results: cells, and starts in them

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
_UNEVEN = 11.0
# E-folding times between samples, and their count: several bursts, if each gives a surge.
_LATER_SPACING, _LATER_SAMPLES = 2.0, 48
# True chaos fails one test in some hundreds, by chance. False chaos fails about half.
_FURTHER_TESTS = 8
# E-foldings: a surge that brings rounding itself into sight, which no tolerance can cure.
_FROM_ROUNDING = 25.0
# Two estimates of one exponent differ by no more than these standard errors, and this share.
_STANDARD_ERRORS, _SAME_EXPONENT = 4.0, 0.1


def first_rows(results: Results) -> Flags:
    """By cell and row: where each attractor is first reached."""
    highest = np.maximum.accumulate(results.attractor, axis=1)
    before = np.pad(highest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    return np.asarray(results.attractor > before)


def _discords(
    batch: Batch, results: Results, rows: Rows, starts: Floats, began: Floats, stop: StopFlag
) -> tuple[Floats, Floats]:
    """By row: how far the two integrations disagree, as a multiple of what is allowed; and by how
    many e-foldings the tangent strays from what the exponent says."""
    runs, tolerance = batch.take(rows[0]), batch.study.settings.tolerance
    efoldings, dead = np.linspace(0, _EFOLDINGS, _SAMPLES), ~results.survives[rows]
    times = began[:, None] + efoldings / results.exponent[(*rows, 0)][:, None]
    careful = runs.with_settings(tolerance=max(_MORE_EXACT * tolerance, 0.1 * TIGHTEST))
    rough, exact = (trace(each, starts, times, stop, left_out=dead) for each in (runs, careful))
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
    return worst, np.ptp(stretch - efoldings, axis=1)


def _fails_further_on(
    batch: Batch, results: Results, rows: Rows, has_parted: Flags, stop: StopFlag
) -> Flags:
    """By row, over a longer stretch: whether the tangent surges, or the orbits part."""
    spans = np.arange(_LATER_SAMPLES) * _LATER_SPACING / results.exponent[(*rows, 0)][:, None]
    times, dead = results.point_time[rows][:, None] + spans, ~results.survives[rows]
    path = trace(batch.take(rows[0]), results.point[rows], times, stop, left_out=dead)
    fails = (path.stretch[:, 2:, 0] - path.stretch[:, :-2, 0] > _FROM_ROUNDING).any(axis=1)
    # At the tightest tolerance, `changed_with_tolerance` tells such a surge from intermittency.
    fails &= batch.study.settings.tolerance > TIGHTEST
    fails |= has_parted & np.isnan(path.states[:, -1]).any(axis=-1)
    is_start = np.arange(1, _LATER_SAMPLES + 1) % (_LATER_SAMPLES // _FURTHER_TESTS) == 0
    which, sample = np.nonzero(~fails[:, None] & is_start)
    if which.size:
        again = rows[0][which], rows[1][which]
        starts, began = path.states[which, sample], times[which, sample]
        fails[which[_discords(batch, results, again, starts, began, stop)[0] > 1]] = True
    return np.asarray(fails)


def made_by_error(batch: Batch, results: Results, stop: StopFlag) -> Flags:
    """By cell and row: the chaos that fails the test."""
    is_chaos = results.dynamics == Dynamics.CHAOS
    cells, rows = np.nonzero(is_chaos & first_rows(results))
    failed = np.zeros(is_chaos.shape, bool)
    if not cells.size or batch.chart.space.is_discrete:  # A map has no stepper's error.
        return failed
    batch = batch.with_settings(extinction_threshold=None)
    starts, began = results.point[cells, rows], results.point_time[cells, rows]
    discord, wander = _discords(batch, results, (cells, rows), starts, began, stop)
    if (odd := np.flatnonzero((discord > 1) | (wander > _UNEVEN))).size:
        bad = odd[
            _fails_further_on(batch, results, (cells[odd], rows[odd]), discord[odd] > 1, stop)
        ]
        for cell, row in zip(cells[bad], rows[bad], strict=True):
            numbers = results.attractor[cell]
            failed[cell] |= is_chaos[cell] & (numbers == numbers[row])
    return failed


def changed_with_tolerance(results: Results, earlier: Floats) -> Flags:
    """By cell and row: chaos whose exponent is not the `earlier` one of chaos that failed the test.

    Where rounding itself is magnified, no tolerance is exact enough for that test to fail.
    """
    exponent, error = results.exponent[..., 0], results.exponent_error[..., 0]
    gap = np.abs(exponent - earlier[:, None]) - _STANDARD_ERRORS * error
    return np.asarray((results.dynamics == Dynamics.CHAOS) & (gap > _SAME_EXPONENT * exponent))
