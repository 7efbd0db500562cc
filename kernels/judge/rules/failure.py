"""The ways in which an integration goes wrong: blow-up, and values that are not finite."""

import math

from ...codes import Dynamics, Status
from ...exhaustion import is_refilling, turns_negative
from ...limits import LAST_DIGIT, UNBOUNDED, UNBOUNDED_GROWTH
from ...options import kernel
from ...problem import Problem, is_absent, linearise, own_units
from ..orbit import Orbit
from ..verdict import Verdict, begin_verdict

# Of the time so far: a window that adds no more is lost in rounding.
_STALLED = 1e-14
# Steps: fewer can be spent on crossing a jump in the equations.
_STALL_STEPS = 64
# E-foldings in the time so far, at the present speed: only a singularity is so sudden.
_RUNAWAY = 1e6


@kernel
def _is_unbounded(problem: Problem, orbit: Orbit) -> bool:
    for i in range(problem.variables):
        start, now = orbit.initial[i], orbit.state[i]
        if problem.has_jumps and problem.is_population[i]:  # A peak may last for one step.
            now = max(now, orbit.window.range.high[i])
        if problem.is_population[i]:
            if now > max(math.log(UNBOUNDED), math.log(UNBOUNDED_GROWTH) + start):
                return True
        elif not problem.is_passive[i] and abs(now) > max(UNBOUNDED, UNBOUNDED_GROWTH * abs(start)):
            return True
    return False


@kernel
def _has_stalled(problem: Problem, orbit: Orbit) -> bool:
    steps = orbit.steps - orbit.window.steps
    stands_still = (
        orbit.time - orbit.window.time <= (_STALLED + 2 * LAST_DIGIT * steps) * orbit.time
    )
    if not (stands_still and steps >= _STALL_STEPS):
        return False
    refills = is_refilling(problem, orbit.constants, orbit.state, orbit.scale, orbit.time)
    return not (refills and orbit.step > 0)


@kernel
def _has_lost_a_sign(problem: Problem, orbit: Orbit) -> bool:
    """Such a logarithm can fall so far in one window that it looks absent."""
    for i in range(problem.variables):
        if problem.is_fed[i] and is_absent(problem, orbit.state, i) and not orbit.absent[i]:
            return True
    return False


@kernel
def _runs_away(problem: Problem, orbit: Orbit) -> bool:
    linearise(problem, orbit.constants, orbit.state, orbit.scale, orbit.time)
    for i in range(problem.variables):
        low = own_units(problem, orbit.all_time.low[i], i)
        high = own_units(problem, orbit.all_time.high[i], i)
        is_record = abs(own_units(problem, orbit.state[i], i)) >= max(abs(low), abs(high))
        outward = 1.0 if problem.is_population[i] or orbit.state[i] > 0 else -1.0
        if (
            is_record
            and not orbit.absent[i]
            and outward * problem.scratch.rate[i] * orbit.time > _RUNAWAY
        ):
            return True
    return False


@kernel
def breakdown(problem: Problem, orbit: Orbit, verdict: Verdict) -> Status:
    """BLOW_UP or NOT_FINITE, with a verdict; or NOT_COMPUTED if the integration is sound."""
    is_unbounded = _is_unbounded(problem, orbit)
    has_left = turns_negative(problem, orbit.constants, orbit.state, orbit.scale, orbit.time)
    has_left |= _has_lost_a_sign(problem, orbit)
    if not (is_unbounded or has_left or _has_stalled(problem, orbit)):
        return Status.NOT_COMPUTED
    diverges = not has_left and (is_unbounded or _runs_away(problem, orbit))
    dynamics = Dynamics.DIVERGED if diverges else Dynamics.UNDETERMINED
    begin_verdict(problem, orbit, verdict, dynamics, orbit.state, orbit.time)
    return Status.BLOW_UP if diverges else Status.NOT_FINITE
