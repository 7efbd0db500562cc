"""Equilibrium: Newton's method finds it, and the orbit is seen to be going there.

`equilibrium_root` says what is in the scratch space.
"""

import math

from ...groups import is_fed_by, largest_effect
from ...limits import UNBOUNDED
from ...newton import (
    NEUTRAL_RATE,
    is_simple_root,
    leading_rate,
)
from ...options import kernel
from ...problem import Problem, can_have_roots, known_neutral, linearise, set_free
from ...structs import Struct
from ..orbit import Orbit, width
from ..verdict import Verdict
from .dying import ratios_settled
from .equilibrium_report import (
    report_absent,
    report_equilibrium,
    speed_at_root,
    totals_have_stopped,
)
from .equilibrium_root import RADIUS, REACH, distance_to_root, has_slow_rate, least_decline
from .resets import Clearance, clearance_of_root
from .threshold import Trend, marginal_trend

# Of the scales: on a line of equilibria nothing pulls the orbit to the root, so it must be there.
_NEUTRAL_RADIUS = 1e-5
# Of the scales: around a centre, anything more than rounding is a small cycle.
_CENTRE_RADIUS = 1e-12
# Of a focus's decay: cubic terms, taken as its frequency times the squared distance, must be less.
_CUBIC_SHARE = 0.01

# E-foldings: an unstable state is the fate of an orbit that has stayed so long. By then even the
# smallest double would have left.
OUTSTAYED = 800.0
# Of the time so far: a neutral rest must have begun by then. Near a singularity steps are so
# short that slow variables only seem to rest.
_LATEST_REST = 0.99


# Of the fastest rate: a population with less effect may only seem to rest, because it is so rare.
_FAINT = 1e-4
# Steps: most starts have settled by then, and are spared the look at such populations.
_SLOW = 600


class Rest(Struct):
    since: float  # the time from which the orbit has been near a root
    is_on_an_edge: bool  # that root is where the condition of a reset turns true


@kernel
def reset_rest(rest: Rest, time: float) -> None:
    rest.since, rest.is_on_an_edge = time, False


@kernel
def _is_quiet(problem: Problem, orbit: Orbit) -> bool:
    """Whether all that still moves is populations that ended the window lower. Marks those."""
    for i in range(problem.variables):
        moved = width(orbit.window.range, i) > RADIUS * orbit.scale[i]
        fell = problem.is_population[i] and orbit.state[i] < orbit.window.opening[i]
        if moved and not (fell or orbit.absent[i]):
            return False
        problem.scratch.dying[i] = moved or orbit.absent[i]
    return True


@kernel
def _attracts(problem: Problem, orbit: Orbit, rest: Rest, distance: float) -> bool:
    """Whether the linear terms draw in an orbit at `distance`, whatever the others do."""
    algebra, neutral = problem.scratch.algebra, NEUTRAL_RATE * speed_at_root(problem)
    leading = leading_rate(problem)
    if not leading <= neutral:
        return leading * (orbit.time - rest.since) > OUTSTAYED
    lasting = 0
    for row in range(algebra.size):
        lasting += -algebra.real[row] <= neutral
    for row in range(algebra.size):
        decay, frequency = -algebra.real[row], abs(algebra.imaginary[row])
        if decay <= neutral and lasting <= problem.totals:
            continue  # The totals pin the root down.
        if decay <= neutral:
            radius = _NEUTRAL_RADIUS if frequency <= neutral else _CENTRE_RADIUS
            if rest.since > _LATEST_REST * orbit.time or distance > radius:
                return False
            if orbit.time > UNBOUNDED:  # The rates have only underflowed.
                return False
        # Cubic terms can surround a weakly damped focus with an unstable cycle.
        elif distance * distance * frequency > _CUBIC_SHARE * decay:
            return False
    return True


@kernel
def _examine(
    problem: Problem, orbit: Orbit, rest: Rest, verdict: Verdict, distance: float
) -> Trend:
    """FALLS if the root is the orbit's end, and all that it lacks is dying."""
    scratch, has_marginal = problem.scratch, False
    if not (distance <= REACH and ratios_settled(problem, orbit, scratch.dying, scratch.growth)):
        return Trend.UNCLEAR
    if not _attracts(problem, orbit, rest, distance):
        return Trend.UNCLEAR
    clearance = clearance_of_root(problem, orbit, scratch.point, scratch.dying, distance)
    rest.is_on_an_edge = clearance == Clearance.NONE
    if clearance != Clearance.CLEAR:
        return Trend.UNCLEAR
    noise = least_decline(problem, orbit)
    may_be_multiple = orbit.steps > _SLOW or has_slow_rate(problem)
    report_equilibrium(problem, orbit, verdict)
    if may_be_multiple and verdict.neutral <= problem.totals:
        set_free(problem, scratch.dying, -1)
        if not is_simple_root(problem, orbit.constants, scratch.point, orbit.scale):
            return Trend.UNCLEAR
    for i in range(problem.variables):
        has_marginal |= scratch.marginal[i]
    return marginal_trend(problem, orbit, scratch.marginal, noise) if has_marginal else Trend.FALLS


@kernel
def _marked_the_faint(problem: Problem, orbit: Orbit) -> bool:
    """Add them to the dying, with their followers."""
    scratch, found = problem.scratch, False
    linearise(problem, orbit.constants, orbit.state, orbit.scale, 0.0)
    faint = _FAINT * max(speed_at_root(problem), orbit.pace)
    for i in range(problem.variables):
        is_candidate = problem.is_population[i] and not (scratch.dying[i] or problem.is_follower[i])
        if is_candidate and largest_effect(problem, i) < faint:
            scratch.dying[i] = found = True
    for i in range(problem.variables):
        scratch.dying[i] |= is_fed_by(problem, scratch.dying, i)
    return found


@kernel
def reached_equilibrium(problem: Problem, orbit: Orbit, rest: Rest, verdict: Verdict) -> bool:
    is_quiet = can_have_roots(problem) and _is_quiet(problem, orbit)
    distance = distance_to_root(problem, orbit) if is_quiet else math.inf
    if not distance <= REACH:
        reset_rest(rest, orbit.time)
    trend = _examine(problem, orbit, rest, verdict, distance)
    is_doubtful = (
        verdict.neutral > known_neutral(problem) if trend == Trend.FALLS else orbit.steps > _SLOW
    )
    if is_quiet and is_doubtful and _marked_the_faint(problem, orbit):
        without = _examine(problem, orbit, rest, verdict, distance_to_root(problem, orbit))
        if without != Trend.FLAT:
            trend = without
        elif trend == Trend.FALLS:  # They do rest.
            _is_quiet(problem, orbit)
            _examine(problem, orbit, rest, verdict, distance_to_root(problem, orbit))
    if trend != Trend.FALLS:
        return False
    report_absent(problem, orbit, verdict)
    return totals_have_stopped(problem, orbit, verdict)
