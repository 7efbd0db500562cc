"""Who persists and who dies on an orbit that does not close, and the averages over it.

Everything here reads a record that has been summarised.
"""

import math

import numpy as np

from ...arrays import Flags, count_unset
from ...codes import Dynamics
from ...events.conditions import add_effects_of_jumps
from ...groups import effect_with_followers
from ...options import kernel
from ...problem import Problem, linearise
from ...structs import Struct
from ..evidence.record import CHANGE, INTEGRAL, STRETCH, Record, average
from ..orbit import Orbit, width
from ..verdict import Verdict, add_dying, add_exponent, add_passive, add_survivor, begin_verdict
from .dying import ratios_settled
from .resets import death_goes_unnoticed, deaths_go_unnoticed

# Standard errors: a rate this far from 0 is no chance, though it is tested again and again.
CLEAR = 5.0
# Of a rate over the whole record: the second half must keep up this much, or it is fading.
KEPT_UP = 0.5
# Times the tolerance and the exponent: the stepper's bias, which no record averages away.
STEPPER_BIAS = 1e3

# E-foldings: the peaks of a dying population fall so far between the halves of the record.
_DEAD_FALL = 10.0
# Of its range: a survivor's extremes may move this much between the halves, as chance peaks do.
_DRIFT = 0.2
# Of the scale: any variable may move this much, so that one at rest persists too.
_LEAST_DRIFT = 1e-4
# E-foldings: the most that counts as its range. A deep dip must not excuse a drifting peak.
_WIDEST_RANGE = 10.0
# E-foldings that a population's density adds to some growth, over the record: one too rare for
# this has nothing to hold it, however slow its drift.
_FELT = 10.0


class Fates(Struct):
    dying: Flags  # left out of the tangents


@kernel
def reset_fates(problem: Problem, orbit: Orbit, fates: Fates) -> None:
    for i in range(problem.variables):
        fates.dying[i] = orbit.absent[i]


@kernel
def _persists(problem: Problem, orbit: Orbit, record: Record, i: int) -> bool:
    """After `linearise` at the peaks."""
    early, late = record.first_half.range, record.second_half.range
    span, drift = width(record.whole.range, i), abs(late.high[i] - early.high[i])
    if not problem.is_population[i]:
        drift = max(drift, abs(late.low[i] - early.low[i]))
    elif (
        problem.is_follower[i] or effect_with_followers(problem, i) * record.whole.duration > _FELT
    ):
        span = min(span, _WIDEST_RANGE)
    elif death_goes_unnoticed(problem, orbit, i):
        return False
    return drift < _DRIFT * span + _LEAST_DRIFT * orbit.scale[i]


@kernel
def _dies(problem: Problem, record: Record, i: int) -> bool:
    early, late = record.first_half, record.second_half
    growth, error = average(record, CHANGE, i)
    has_fallen = early.range.high[i] - late.range.high[i] > _DEAD_FALL
    keeps_falling = late.sums[CHANGE, i] < KEPT_UP * growth * late.duration
    return problem.is_population[i] and growth < -CLEAR * error and has_fallen and keeps_falling


@kernel
def review_fates(problem: Problem, orbit: Orbit, record: Record, fates: Fates) -> tuple[bool, bool]:
    """Whether every species' fate is clear, and whether the set of the dying has changed."""
    is_clear, changed = True, False
    linearise(problem, orbit.constants, record.whole.range.high, orbit.scale, orbit.time)
    interval = record.whole.duration / max(record.whole.returns, 1)
    add_effects_of_jumps(problem, orbit.constants, record.whole.range.high, orbit.scale, interval)
    for i in range(problem.variables):
        dies = orbit.absent[i] or _dies(problem, record, i)
        if dies or _persists(problem, orbit, record, i):
            changed |= dies != fates.dying[i]
            fates.dying[i] = dies
        else:
            is_clear = False
    return is_clear, changed


@kernel
def survivors(problem: Problem, fates: Fates) -> int:
    return count_unset(fates.dying, problem.variables)


@kernel
def deaths_are_final(problem: Problem, orbit: Orbit, record: Record, fates: Fates) -> bool:
    """Uses `scratch.growth`."""
    growth = problem.scratch.growth
    for i in range(problem.variables):
        growth[i] = record.whole.sums[CHANGE, i] / record.whole.duration
    is_settled = ratios_settled(problem, orbit, fates.dying, growth)
    return is_settled and deaths_go_unnoticed(problem, orbit, fates.dying)


@kernel
def report_averages(
    problem: Problem,
    orbit: Orbit,
    record: Record,
    fates: Fates,
    verdict: Verdict,
    dynamics: Dynamics,
) -> None:
    begin_verdict(problem, orbit, verdict, dynamics, orbit.state, orbit.time)
    extent = record.whole.range
    for i in range(problem.variables):
        mean, error = average(record, INTEGRAL, i)
        growth, growth_error = average(record, CHANGE, i)
        if problem.is_passive[i]:
            add_passive(verdict, i, growth, mean, extent.low[i], extent.high[i])
        elif orbit.absent[i]:
            add_dying(problem, verdict, i, math.nan if problem.is_fed[i] else mean, error)
        elif fates.dying[i]:
            add_dying(problem, verdict, i, growth, growth_error)
            if problem.is_fed[i] and dynamics == Dynamics.EQUILIBRIUM and not problem.is_forced:
                add_exponent(verdict, growth, growth_error)
        else:
            add_survivor(problem, verdict, i, mean, extent.low[i], extent.high[i])
            verdict.mean_error[i] = error
    for tangent in range(min(problem.exponents, survivors(problem, fates))):
        exponent, error = average(record, STRETCH, tangent)
        bias = STEPPER_BIAS * problem.tolerance * exponent
        add_exponent(verdict, exponent, np.hypot(error, bias))


@kernel
def doubt_survivors(problem: Problem, fates: Fates, verdict: Verdict) -> None:
    """What was measured is kept, but no species is said to persist."""
    for i in range(problem.variables):
        verdict.survives[i] = False
        if not fates.dying[i]:
            verdict.growth[i] = math.nan
