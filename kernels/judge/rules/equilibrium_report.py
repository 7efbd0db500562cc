"""The verdict on an equilibrium, from what `equilibrium` has left in the scratch space."""

import math

from ...arrays import copy
from ...codes import Dynamics
from ...groups import growth_when_rare, rare_spectrum
from ...limits import NO_RATE
from ...newton import NEUTRAL_RATE
from ...options import kernel
from ...problem import Problem, fastest_rate, is_absent, linearise, own_units, set_free
from ..orbit import Orbit, width
from ..verdict import Verdict, add_dying, add_exponent, add_passive, add_survivor, begin_verdict
from .dying import REMOVAL

# Of the fastest rate: the error stated for exponents, which are exact but for rounding.
_EXPONENT_ERROR = 1e-10
# Of a running total's scale, over the time so far: a smaller drift is rounding.
_NO_DRIFT = 1e-9
# Times the tolerance: a total that moves less in a window has reached its final value.
_STOPPED = 30.0
# Steps: its final value is waited for no longer, since the label does not depend on it.
_LONGEST_WAIT = 50_000


@kernel
def speed_at_root(problem: Problem) -> float:
    speed = fastest_rate(problem)
    for i in range(problem.variables):
        rate = abs(problem.scratch.rate[i])
        if problem.scratch.dying[i] and problem.is_population[i] and rate < NO_RATE:
            speed = max(speed, rate)
    return speed


@kernel
def _add_rare_exponents(problem: Problem, orbit: Orbit, verdict: Verdict, of_absent: bool) -> None:
    """Those of the populations that are fed: of the absent ones, or of the dying."""
    scratch, speed = problem.scratch, speed_at_root(problem)
    for i in range(problem.variables):
        is_wanted = problem.is_fed[i] and scratch.dying[i] and orbit.absent[i] == of_absent
        scratch.left_out[i] = not (is_wanted and abs(verdict.growth[i]) < NO_RATE)
    if set_free(problem, scratch.left_out, -1) and rare_spectrum(problem):
        for row in range(scratch.algebra.size):
            rate = scratch.algebra.real[row]
            is_neutral = abs(rate) <= NEUTRAL_RATE * speed
            add_exponent(verdict, 0.0 if is_neutral else rate, _EXPONENT_ERROR * speed)


@kernel
def report_equilibrium(problem: Problem, orbit: Orbit, verdict: Verdict) -> None:
    """With the survivors' eigenvalues in the algebra."""
    scratch, algebra, speed = problem.scratch, problem.scratch.algebra, speed_at_root(problem)
    error = _EXPONENT_ERROR * speed
    begin_verdict(problem, orbit, verdict, Dynamics.EQUILIBRIUM, scratch.point, 0.0)
    for i in range(problem.variables):
        value = scratch.point[i]
        if problem.is_passive[i]:
            drift = scratch.rate[i] if abs(scratch.rate[i]) * orbit.time > _NO_DRIFT else 0.0
            add_passive(verdict, i, drift * orbit.scale[i], value, value, value)
        elif scratch.dying[i]:
            add_dying(
                problem, verdict, i, (scratch.rate if orbit.absent[i] else scratch.limit)[i], error
            )
        else:
            add_survivor(problem, verdict, i, own_units(problem, value, i), value, value)
    for row in range(algebra.size):
        is_neutral = abs(algebra.real[row]) <= NEUTRAL_RATE * speed
        verdict.neutral += is_neutral
        verdict.is_unstable |= algebra.real[row] > NEUTRAL_RATE * speed
        add_exponent(verdict, 0.0 if is_neutral else algebra.real[row], error)
    _add_rare_exponents(problem, orbit, verdict, False)


@kernel
def report_absent(problem: Problem, orbit: Orbit, verdict: Verdict) -> None:
    """The rates at which groups that are absent would invade. One that ran out has none."""
    scratch, found = problem.scratch, False
    copy(verdict.point, scratch.guess, problem.variables)
    for i in range(problem.variables):
        if orbit.absent[i] and problem.is_fed[i]:
            scratch.guess[i], found = -REMOVAL, True
    if not found:
        return
    linearise(problem, orbit.constants, scratch.guess, orbit.scale, 0.0)
    for i in range(problem.variables):
        if orbit.absent[i] and problem.is_fed[i]:
            growth = growth_when_rare(problem, orbit.absent, i)
            never_was = is_absent(problem, orbit.initial, i)
            verdict.growth[i] = growth if abs(growth) < NO_RATE and never_was else math.nan
    _add_rare_exponents(problem, orbit, verdict, True)


@kernel
def totals_have_stopped(problem: Problem, orbit: Orbit, verdict: Verdict) -> bool:
    """A total without drift, such as the final size of an outbreak, is worth a wait."""
    may_wait = orbit.steps < min(_LONGEST_WAIT, 0.5 * orbit.budget)
    for i in range(problem.variables):
        moves = width(orbit.window.range, i) > _STOPPED * problem.tolerance * orbit.scale[i]
        if problem.is_passive[i] and verdict.growth[i] == 0 and moves:
            if may_wait and problem.early_exit and orbit.time < problem.max_time:
                return False
            verdict.mean[i] = verdict.low[i] = verdict.high[i] = math.nan
    return True
