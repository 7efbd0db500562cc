"""Quasiperiodicity: nothing stretches, and the returns turn round a set that stays put."""

import math

from ...options import kernel
from ...problem import Problem
from ..evidence.record import STRETCH, Record
from ..evidence.section import Section, longest_lag, noise, slot_of
from ..orbit import Orbit, width
from .fates import Fates

# Returns: enough for weak chaos to stretch, or a slow spiral to move.
_RETURNS = 2000
# The same, for a map: it takes many steps to go round once, and they cost little.
_ITERATES = 40_000
# Returns: at the horizon there will be no more, and these must do.
_RETURNS_AT_HORIZON = 500
# Returns: enough to recognise a torus that the cell has already shown.
_RECOGNISED = 100
# E-foldings over the record: shear alone lengthens a tangent in proportion to time.
_MOST_STRETCH = 6.0
# Of its size: the set of returns may move this much between the halves, as its gaps fill.
_MOST_DRIFT = 0.02
# Times the lag: the nearest miss is followed this far.
_MULTIPLES = 3
# Of the multiple: how far the miss may be from proportion, since a rotation is uneven.
_UNEVEN = 0.2


@kernel
def steady_spread(problem: Problem, orbit: Orbit, record: Record, fates: Fates) -> float:
    """The size of the set of returns, or 0 if that set is moving, as on a spiral however slow."""
    early, late = record.first_half.section_range, record.second_half.section_range
    spread, drift = 0.0, 0.0
    for i in range(problem.variables):
        if not fates.dying[i]:
            spread = max(spread, width(late, i) / orbit.scale[i])
            drift = max(drift, abs(late.low[i] - early.low[i]) / orbit.scale[i])
            drift = max(drift, abs(late.high[i] - early.high[i]) / orbit.scale[i])
    return spread if drift < _MOST_DRIFT * spread else 0.0


@kernel
def _separation(problem: Problem, orbit: Orbit, section: Section, fates: Fates, lag: int) -> float:
    now, before, largest = slot_of(section, 0), slot_of(section, lag), 0.0
    for i in range(problem.variables):
        if not fates.dying[i]:
            points = section.points[i]
            largest = max(largest, abs(points[now] - points[before]) / orbit.scale[i])
    return largest


@kernel
def _rotation_miss(problem: Problem, orbit: Orbit, section: Section, fates: Fates) -> float:
    """The nearest miss, if it doubles and trebles with its lag as in a rotation; else 0.

    Near the end of a period-doubling cascade the exponent is zero too, but the miss shrinks.
    """
    best, nearest = 0, math.inf
    for lag in range(1, 2 * longest_lag(section) // _MULTIPLES + 1):
        separation = _separation(problem, orbit, section, fates, lag)
        if separation < nearest:
            best, nearest = lag, separation
    if not (best and nearest > noise(problem, section)):
        return 0.0
    for multiple in range(2, _MULTIPLES + 1):
        growth = _separation(problem, orbit, section, fates, multiple * best) / nearest
        if not abs(growth - multiple) < _UNEVEN * multiple:
            return 0.0
    return nearest


@kernel
def resembles_a_torus(problem: Problem, orbit: Orbit, record: Record, fates: Fates) -> bool:
    is_calm = (
        record.whole.returns >= _RECOGNISED and abs(record.whole.sums[STRETCH, 0]) < _MOST_STRETCH
    )
    return is_calm and steady_spread(problem, orbit, record, fates) > 0


@kernel
def is_torus(
    problem: Problem, orbit: Orbit, section: Section, record: Record, fates: Fates, has_ended: bool
) -> bool:
    whole = record.whole
    needed = _ITERATES if problem.is_discrete else _RETURNS
    if whole.returns < (_RETURNS_AT_HORIZON if has_ended else needed):
        return False
    spread = steady_spread(problem, orbit, record, fates)
    return (
        abs(whole.sums[STRETCH, 0]) < _MOST_STRETCH
        # The misses add up to a way round; those of a slow approach to a cycle do not.
        and 0 < spread < _rotation_miss(problem, orbit, section, fates) * whole.returns
    )
