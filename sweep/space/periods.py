"""The time after which all that drives a model has come round: forcing, pulses, a map's steps."""

from collections.abc import Sequence

import numpy as np

from sweep.space.probe import Floats

# Of the first interval: a longer common period is no use to look for.
MOST_MULTIPLES = 1000
# Of a count of periods: what rounding leaves of a whole number, for pulses and for smooth forcing.
_EXACT, _NEARLY = 2e-15, 1e-9


def common_period(intervals: Sequence[Floats], smooth: Floats | None) -> Floats:
    """By cell: the least multiple of the first interval that holds the others; else NaN."""
    first = intervals[0]
    others = [(each, _EXACT) for each in intervals[1:]]
    others += [] if smooth is None else [(smooth, _NEARLY)]
    is_open = np.all([np.isfinite(each) & (each > 0) for each, _ in [(first, 0), *others]], axis=0)
    period, cells = np.full(first.shape, np.nan), np.flatnonzero(is_open)
    for multiple in range(1, MOST_MULTIPLES + 1):
        fits = np.ones(cells.size, bool)
        for interval, slack in others:
            count = multiple * first[cells] / interval[cells]
            fits &= np.abs(count - np.round(count)) <= slack * count
        period[cells[fits]], cells = multiple * first[cells[fits]], cells[~fits]
        if not cells.size:
            break
    return period
