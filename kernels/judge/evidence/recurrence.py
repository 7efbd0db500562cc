"""The search for a period among the returns to the section."""

import math

from ...options import inlined, kernel
from ...problem import Problem
from ...structs import Struct
from ..orbit import Orbit
from .section import Section, longest_lag, noise, reach, slot_of

# Of the reach: returns this close are worth a shot.
_NEAR = 0.02
# Times that: the gap a period earlier, or elsewhere on the cycle, is no chance meeting within it.
_FAIRLY_NEAR = 10.0
# Times the gap a period earlier: a gap may grow so much, since a slow drift away is worth a leap.
_STEADY = 1.02
# Times the latest gap: it may be this much wider elsewhere, where the cycle stretches.
_SWELLING = 50.0
# A factor: two falls within it are one decline, which is still finding its pace.
_SAME_FALL = 2.0
# Of a rise: two that agree so well are those of a population too rare to matter yet.
_SAME_RISE = 1e-3
# Of the best gap so far: a longer lag must beat this, since any multiple does a little better.
_MUCH_BETTER = 0.1
# Of the noise, in a strict search: just after a doubling, half the period closes almost as well.
_STRICT = 0.01
# E-foldings below its peak: beyond the smallest double.
_PLUMMETED = 750.0

# Lags: those tried at every return, which cover most cycles.
_SHORT_LAGS = 4
# Lags: the search through all of them is spaced out to cost this many for each return; for a
# map, whose returns are cheap, one.
_LAGS_PER_RETURN = 4


class Recurrence(Struct):
    periodic_since: float  # the time from which the orbit has repeated itself; else infinite
    periodic_lag: int
    next_search: int  # the count of returns at which to try every lag


@kernel
def reset_recurrence(recurrence: Recurrence) -> None:
    recurrence.periodic_since, recurrence.periodic_lag, recurrence.next_search = math.inf, 0, 0


@kernel
def search_soon(recurrence: Recurrence) -> None:
    """For a new section, whose count of returns begins again."""
    recurrence.next_search = 0


@kernel
def _has_plummeted(problem: Problem, orbit: Orbit, i: int) -> bool:
    """Jumps can make a population fall ever faster, so that its falls never repeat."""
    is_deep = orbit.state[i] < orbit.all_time.high[i] - _PLUMMETED
    return problem.has_jumps and problem.is_population[i] and is_deep


@kernel
def _gaps(
    problem: Problem, orbit: Orbit, section: Section, lag: int, limit: float
) -> tuple[float, float]:
    """How far the orbit missed itself over the last `lag` returns, and over those before.

    A population that falls by about the same factor each time does not count as missing. Nor does
    one that invades, so that a leap can bring it in.
    """
    now, before, earliest = slot_of(section, 0), slot_of(section, lag), slot_of(section, 2 * lag)
    latest_gap, earlier_gap = 0.0, 0.0
    for i in range(problem.variables):
        if i == section.variable or problem.is_passive[i]:
            continue
        points, scale = section.points[i], orbit.scale[i]
        latest, earlier = points[now] - points[before], points[before] - points[earliest]
        falls = earlier / _SAME_FALL > latest > _SAME_FALL * earlier
        invades = latest > _NEAR and abs(latest - earlier) < _SAME_RISE * latest
        if _has_plummeted(problem, orbit, i):
            continue
        if problem.is_population[i] and (falls or invades):
            latest = earlier = latest - earlier
        if abs(latest) > limit * scale:
            return math.inf, math.inf
        latest_gap = max(latest_gap, abs(latest) / scale)
        earlier_gap = max(earlier_gap, abs(earlier) / scale)
    return latest_gap, earlier_gap


@kernel
def _witness(problem: Problem, orbit: Orbit) -> int:
    """A variable that counts in `_gaps`, or -1. It alone rules out most lags of a map."""
    for i in range(problem.variables if problem.is_discrete else 0):
        if not (orbit.absent[i] or _has_plummeted(problem, orbit, i)):
            return i
    return -1


@inlined
def _is_far(section: Section, i: int, lag: int, limit: float) -> bool:
    """Even if it is a population that falls steadily."""
    points, before = section.points[i], section.points[i, slot_of(section, lag)]
    latest = points[slot_of(section, 0)] - before
    return min(abs(latest), abs(latest - before + points[slot_of(section, 2 * lag)])) > limit


@kernel
def _is_retraced(problem: Problem, orbit: Orbit, section: Section, lag: int, gap: float) -> bool:
    """Whether the returns in between were near their forerunners too. In chaos they seldom are."""
    swollen = _SWELLING * max(gap, noise(problem, section))
    limit = min(swollen, _FAIRLY_NEAR * _NEAR * reach(section))
    for i in range(problem.variables):
        points, ago = section.points[i], 1
        fall = points[slot_of(section, 0)] - points[slot_of(section, lag)]
        while ago < lag and not (problem.is_passive[i] or _has_plummeted(problem, orbit, i)):
            miss = points[slot_of(section, ago)] - points[slot_of(section, ago + lag)] - fall
            if abs(miss) > limit * orbit.scale[i]:
                return False
            ago += 1 + ago // 2
    return True


@kernel
def closing_lag(
    problem: Problem,
    orbit: Orbit,
    section: Section,
    recurrence: Recurrence,
    is_thorough: bool,
    is_strict: bool,
) -> int:
    """After how many returns the orbit seems to close, or 0. Thorough searches try every lag."""
    floor, near = noise(problem, section), _NEAR * reach(section)
    is_thorough |= section.count >= recurrence.next_search
    lags = longest_lag(section) if is_thorough else min(longest_lag(section), _SHORT_LAGS)
    if is_thorough:
        recurrence.next_search = section.count + (
            lags if problem.is_discrete else lags // _LAGS_PER_RETURN
        )
    if is_thorough and is_strict:
        floor *= _STRICT
    best, limit = 0, max(near, floor)
    witness = _witness(problem, orbit)
    for lag in range(1, lags + 1):
        if witness >= 0 and _is_far(section, witness, lag, limit * orbit.scale[witness]):
            continue
        latest, earlier = _gaps(problem, orbit, section, lag, limit)
        is_near = latest <= floor or latest <= _STEADY * earlier < _FAIRLY_NEAR * near
        if not (is_near and _is_retraced(problem, orbit, section, lag, latest)):
            continue
        if latest <= floor:
            now = section.times[slot_of(section, 0)]
            recurrence.periodic_since = min(recurrence.periodic_since, now)
            recurrence.periodic_lag = lag
            return lag
        best, limit = lag, max(_MUCH_BETTER * latest, floor)
    if is_thorough and lags >= recurrence.periodic_lag and limit > noise(problem, section):
        recurrence.periodic_since = math.inf
    return best
