"""A later start that returns where a known attractor does, and as it does, has reached it.

It then takes that one's verdict, with no tangent and no shot.
"""

import math

from ...codes import Dynamics
from ...options import kernel
from ...problem import Problem
from ..evidence.landmark import FEWEST_RETURNS, MOST_RETURNS, Landmark, moments, time_of_returns
from ..evidence.section import Section, noise, reach, slot_of, straddles
from ..orbit import Orbit
from ..verdict import Verdict
from .attractors import Attractors
from .dying import decline_confirmed, ratios_settled
from .resets import deaths_go_unnoticed

# Of an attractor's range: an orbit that keeps so near it is given its section.
_SURROUNDINGS = 0.25
# Of the scale: the same, for a variable that hardly moves on it.
_LEAST_SURROUNDINGS = 1e-3

# Of the reach: within this of a cycle, a period's approach shows whether linear terms rule.
_NEAR = 0.02
# Of the reach: a search, whose steps may be rough, finds no other cycle so near.
_NOTHING_NEW = 2e-3
# Of the approach that the largest multiplier promises: the orbit must make this much of it.
_AS_PROMISED = 0.75

# Of the returns: the latest so many are compared, since the first are on the way there.
_SETTLED = 0.75
# Standard deviations of the known returns: three standard errors, for a mean of the fewest.
_SAME_CENTRE = 0.6
# A factor: spreads, and times between returns, agree within it.
_SAME_SPREAD, _SAME_PACE = 1.7, 1.3
# Returns: so many are each followed beside their nearest forerunner, and half must part from it.
_PAIRS = 8
# E-foldings, and a factor: a pair is followed so long, and must part so far, as on no torus.
_PARTING_TIME, _PARTED = 4.0, 6.0


@kernel
def _is_comparable(problem: Problem, orbit: Orbit, landmark: Landmark) -> bool:
    is_alike = landmark.returns > 0
    for i in range(problem.variables):
        is_alike &= landmark.absent[i] == orbit.absent[i]
    return is_alike


@kernel
def shares_section(section: Section, landmark: Landmark) -> bool:
    return landmark.variable == section.variable and landmark.level == section.level


@kernel
def _surrounds(problem: Problem, orbit: Orbit, known: Verdict) -> bool:
    for i in range(problem.variables):
        room = _SURROUNDINGS * (known.high[i] - known.low[i]) + _LEAST_SURROUNDINGS * known.scale[i]
        beyond = max(orbit.recent.high[i] - known.high[i], known.low[i] - orbit.recent.low[i])
        if known.survives[i] and beyond > room:
            return False
    return True


@kernel
def nearby_landmark(
    problem: Problem, orbit: Orbit, section: Section, attractors: Attractors
) -> int:
    """Which attractor's section suits the orbit now, or -1. One that it already has comes first."""
    nearby = -1
    for index in range(0 if problem.is_forced else attractors.count):
        landmark = attractors.landmarks[index]
        if (
            _is_comparable(problem, orbit, landmark)
            and straddles(orbit.recent, landmark.variable, landmark.level)
            and _surrounds(problem, orbit, attractors.found[index])
            and (nearby < 0 or shares_section(section, landmark))
        ):
            nearby = index
    return nearby


@kernel
def _dying_agree(
    problem: Problem, orbit: Orbit, section: Section, known: Verdict, returns: int
) -> bool:
    """Whether those that the attractor lacks fell at its rates, over the latest returns."""
    now, before, scratch = slot_of(section, 0), slot_of(section, returns), problem.scratch
    for i in range(problem.variables):
        scratch.dying[i] = not known.survives[i]
        fall = section.points[i, now] - section.points[i, before]
        scratch.growth[i] = fall / time_of_returns(section, returns)
        is_dying = scratch.dying[i] and not orbit.absent[i]
        if is_dying and not decline_confirmed(scratch.growth[i], known.growth[i], 0.0):
            return False
    is_settled = ratios_settled(problem, orbit, scratch.dying, scratch.growth)
    return is_settled and deaths_go_unnoticed(problem, orbit, scratch.dying)


@kernel
def _distance(problem: Problem, section: Section, known: Verdict, ago: int) -> float:
    slot, distance = slot_of(section, ago), 0.0
    for i in range(problem.variables):
        if known.survives[i]:
            distance = max(distance, abs(section.points[i, slot] - known.point[i]) / known.scale[i])
    return distance


@kernel
def _nearest_return(problem: Problem, section: Section, known: Verdict, lag: int) -> int:
    """A map is not looked at after every return, and may always be seen in another phase."""
    nearest, least = 0, math.inf
    for ago in range(min(lag, section.count - lag)):
        distance = _distance(problem, section, known, ago)
        if distance < least:
            nearest, least = ago, distance
    return nearest


@kernel
def known_cycle(problem: Problem, orbit: Orbit, section: Section, attractors: Attractors) -> int:
    """After a return: the one that the orbit is closing in on, or -1."""
    near = _NEAR * reach(section)
    arrived = max(noise(problem, section), _NOTHING_NEW * reach(section) * attractors.is_searching)
    for index in range(attractors.count):
        known, landmark = attractors.found[index], attractors.landmarks[index]
        lag, is_chaos = landmark.returns, known.dynamics == Dynamics.CHAOS
        if is_chaos or not (0 < lag < section.count and shares_section(section, landmark)):
            continue
        ago = _nearest_return(problem, section, known, lag) if problem.is_discrete else 0
        now = _distance(problem, section, known, ago)
        before = _distance(problem, section, known, ago + lag)
        promised = before * (1 - _AS_PROMISED * (1 - landmark.multiplier))
        if (
            before < near
            and now < max(promised, arrived)
            and _is_comparable(problem, orbit, landmark)
            and _dying_agree(problem, orbit, section, known, lag)
        ):
            return index
    return -1


@kernel
def _gap(problem: Problem, section: Section, known: Verdict, one: int, other: int) -> float:
    """Between the returns so many ago."""
    first, second, gap = slot_of(section, one), slot_of(section, other), 0.0
    for i in range(problem.variables):
        if known.survives[i]:
            points = section.points[i]
            gap = max(gap, abs(points[first] - points[second]) / known.scale[i])
    return gap


@kernel
def neighbours_part(problem: Problem, section: Section, known: Verdict, followed: int) -> bool:
    """Whether returns that were close have parted within `followed` more, as in chaos."""
    remembered, parted = min(section.count, followed + MOST_RETURNS), 0
    if remembered < followed + FEWEST_RETURNS:
        return False
    for ago in range(followed, followed + _PAIRS):
        nearest, least = ago + 1, _gap(problem, section, known, ago, ago + 1)
        for earlier in range(ago + 2, remembered):
            gap = _gap(problem, section, known, ago, earlier)
            if gap < least:
                nearest, least = earlier, gap
        widest = 0.0
        for later in range(1, followed + 1):
            widest = max(widest, _gap(problem, section, known, ago - later, nearest - later))
        parted += widest > _PARTED * max(least, noise(problem, section))
    return 2 * parted >= _PAIRS


@kernel
def parting_returns(known: Verdict, landmark: Landmark) -> int:
    return 1 + int(_PARTING_TIME / (known.exponent[0] * landmark.return_time))


@kernel
def _is_spread_alike(
    problem: Problem, section: Section, known: Verdict, landmark: Landmark, returns: int
) -> bool:
    pace = time_of_returns(section, returns) / (returns * landmark.return_time)
    is_alike = 1 / _SAME_PACE < pace < _SAME_PACE
    for i in range(problem.variables):
        if known.survives[i]:
            centre, spread = moments(section, i, returns)
            usual, floor = landmark.spread[i], noise(problem, section) * known.scale[i]
            is_alike &= abs(centre - landmark.centre[i]) < _SAME_CENTRE * usual + floor
            is_alike &= usual / _SAME_SPREAD - floor < spread < usual * _SAME_SPREAD + floor
    return is_alike


@kernel
def is_on_section_of_chaos(section: Section, attractors: Attractors) -> bool:
    for index in range(attractors.count):
        landmark, is_chaos = (
            attractors.landmarks[index],
            attractors.found[index].dynamics == Dynamics.CHAOS,
        )
        if is_chaos and landmark.returns > 0 and shares_section(section, landmark):
            return True
    return False


@kernel
def resembled_chaos(
    problem: Problem, orbit: Orbit, section: Section, attractors: Attractors
) -> int:
    """The one whose returns are spread as the orbit's latest are, or -1."""
    returns = min(
        section.count - 1, max(int(_SETTLED * section.count), FEWEST_RETURNS), MOST_RETURNS
    )
    for index in range(attractors.count if returns >= FEWEST_RETURNS else 0):
        known, landmark = attractors.found[index], attractors.landmarks[index]
        if (
            known.dynamics == Dynamics.CHAOS
            and _is_comparable(problem, orbit, landmark)
            and shares_section(section, landmark)
            and _is_spread_alike(problem, section, known, landmark, returns)
            and _dying_agree(problem, orbit, section, known, returns)
        ):
            return index
    return -1
