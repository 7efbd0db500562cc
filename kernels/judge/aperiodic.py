"""Chaos and quasiperiodicity: what the statistics say of an orbit that does not close."""

import math

from kernels.codes import Dynamics
from kernels.judge.batches import average, summarise
from kernels.judge.dying import ratios_settled
from kernels.judge.run import CHANGE, INTEGRAL, MAX_BATCHES, STRETCH, Batch, Run
from kernels.judge.section import rotates
from kernels.judge.verdict import (
    add_dying,
    add_exponent,
    add_survivor,
    begin_verdict,
    same_attractor,
)
from kernels.options import kernel
from kernels.problem import Problem

# Chaos must last this many of its own e-folding times, a measure that no unit of time changes.
# Fewer let through chaotic transients; they are enough to recognise an attractor already known.
CHAOS_EFOLDINGS = 500.0
JOINING_EFOLDINGS = 60.0

ENOUGH_BATCHES = MAX_BATCHES // 2

_CLEAR = 5.0  # standard errors
_DEAD_FALL = 10.0  # e-foldings
_DRIFT = 0.2  # of its range, between the halves of the record
_WIDEST_RANGE = 10.0  # a deep dip must not excuse a drifting peak
_TORUS_RETURNS = 2000
_TORUS_STRETCH = 6.0  # shear alone lengthens a tangent in proportion to time
_TORUS_DRIFT = 0.02
_COLLAPSE_STEPS = 50_000


@kernel
def _persists(problem: Problem, run: Run, i: int) -> bool:
    record = run.record
    span = record.whole.range.high[i] - record.whole.range.low[i]
    if problem.is_population[i]:
        span = min(span, _WIDEST_RANGE)
    drift = record.second_half.range.high[i] - record.first_half.range.high[i]
    if not problem.is_population[i]:
        drift = max(
            abs(drift), abs(record.second_half.range.low[i] - record.first_half.range.low[i])
        )
    return bool(abs(drift) < _DRIFT * span + 1e-4 * run.scale[i])


@kernel
def _dies(problem: Problem, run: Run, i: int) -> bool:
    early, late = run.record.first_half, run.record.second_half
    growth, error = average(run.record, CHANGE, i)
    fall = early.range.high[i] - late.range.high[i]
    keeps_falling = late.sums[CHANGE, i] < 0.5 * growth * late.duration
    return bool(
        problem.is_population[i]
        and growth < -_CLEAR * error
        and fall > _DEAD_FALL
        and keeps_falling
    )


@kernel
def review_fates(problem: Problem, run: Run) -> tuple[bool, bool]:
    """Whether every species' fate is clear, and whether the set of the dying has changed."""
    record, is_clear, changed = run.record, True, False
    summarise(record, problem.variables)
    for i in range(problem.variables):
        dies = run.absent[i] or _dies(problem, run, i)
        if dies or _persists(problem, run, i):
            changed |= dies != record.dying[i]
            record.dying[i] = dies
        else:
            is_clear = False
    return is_clear, changed


@kernel
def report_averages(problem: Problem, run: Run, dynamics: int) -> None:
    record, verdict, survivors = run.record, run.verdict, 0
    begin_verdict(problem, verdict, dynamics, run.orbit.state, run.orbit.time)
    for i in range(problem.variables):
        mean, error = average(record, INTEGRAL, i)
        if run.absent[i]:
            add_dying(verdict, i, mean, error)
        elif record.dying[i]:
            growth, error = average(record, CHANGE, i)
            add_dying(verdict, i, growth, error)
        else:
            extent = record.whole.range
            add_survivor(problem, verdict, i, mean, extent.low[i], extent.high[i])
            verdict.mean_error[i] = error
            survivors += 1
    for tangent in range(min(problem.exponents, survivors)):
        exponent, error = average(record, STRETCH, tangent)
        # The stepper's own bias, which no length of record averages away.
        add_exponent(verdict, exponent, math.hypot(error, 1e3 * problem.tolerance * exponent))


@kernel
def _is_known(problem: Problem, run: Run) -> bool:
    for index in range(run.found_count):
        if same_attractor(problem, run.verdict, run.found[index]):
            return True
    return False


@kernel
def _is_chaos(problem: Problem, run: Run, is_last_chance: bool) -> bool:
    record, late = run.record, run.record.second_half
    exponent, error = average(record, STRETCH, 0)
    efoldings = record.whole.sums[STRETCH, 0]
    goes_on = late.sums[STRETCH, 0] > 0.5 * exponent * late.duration
    moves = late.returns > 0 and run.section.periodic_since == math.inf
    if not (efoldings > JOINING_EFOLDINGS and exponent > _CLEAR * error and goes_on and moves):
        return False
    report_averages(problem, run, Dynamics.CHAOS.value)
    return is_last_chance or efoldings > CHAOS_EFOLDINGS * run.patience or _is_known(problem, run)


@kernel
def _section_is_steady(problem: Problem, run: Run, early: Batch, late: Batch) -> bool:
    """A spiral, however slow, moves the set of returns; a torus does not."""
    spread, drift = 0.0, 0.0
    for i in range(problem.variables):
        if not run.record.dying[i]:
            low, high, scale = late.section_range.low[i], late.section_range.high[i], run.scale[i]
            spread = max(spread, (high - low) / scale)
            drift = max(drift, abs(low - early.section_range.low[i]) / scale)
            drift = max(drift, abs(high - early.section_range.high[i]) / scale)
    return drift < _TORUS_DRIFT * spread


@kernel
def _is_torus(problem: Problem, run: Run, is_last_chance: bool) -> bool:
    record, whole = run.record, run.record.whole
    return bool(
        whole.returns >= (_TORUS_RETURNS // 4 if is_last_chance else _TORUS_RETURNS)
        and abs(whole.sums[STRETCH, 0]) < _TORUS_STRETCH
        and _section_is_steady(problem, run, record.first_half, record.second_half)
        and rotates(problem, run)
    )


@kernel
def reached_aperiodic(problem: Problem, run: Run, is_last_chance: bool) -> bool:
    """After `review_fates` has found every fate clear."""
    record, growth, all_die = run.record, run.shot.growth_seen, True
    for i in range(problem.variables):
        growth[i] = record.whole.sums[CHANGE, i] / record.whole.duration
        all_die &= record.dying[i]
    if all_die:
        # A collapse whose ratios never settle. One whose ratios do is found long before this.
        report_averages(problem, run, Dynamics.EQUILIBRIUM.value)
        return bool(run.orbit.steps > _COLLAPSE_STEPS)
    if not ratios_settled(problem, run, record.dying, growth):
        return False
    if _is_torus(problem, run, is_last_chance):
        report_averages(problem, run, Dynamics.QUASIPERIODIC.value)
        return True
    return _is_chaos(problem, run, is_last_chance)
