"""Who persists and who dies on an orbit that does not close, and the averages over it."""

import math

from ..options import kernel
from ..problem import Problem, linearise
from .batches import average, summarise
from .run import CHANGE, INTEGRAL, STRETCH, Run
from .verdict import add_dying, add_exponent, add_survivor, begin_verdict

CLEAR = 5.0  # standard errors

_DEAD_FALL = 10.0  # e-foldings
_DRIFT = 0.2  # of its range, between the halves of the record
_WIDEST_RANGE = 10.0  # a deep dip must not excuse a drifting peak
_FELT = 10.0  # e-foldings: what a population's density does to some growth rate, over the record


@kernel
def _is_felt(problem: Problem, run: Run, j: int) -> bool:
    """A population too rare to affect any rate has nothing to hold it, however slow its drift."""
    effect = 0.0
    for i in range(problem.variables):
        effect = max(effect, abs(problem.jacobian[i, j]))
    return not problem.is_population[j] or effect * run.record.whole.duration > _FELT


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
        problem.is_population[i] and growth < -CLEAR * error and fall > _DEAD_FALL and keeps_falling
    )


@kernel
def review_fates(problem: Problem, run: Run) -> tuple[bool, bool]:
    """Whether every species' fate is clear, and whether the set of the dying has changed."""
    record, is_clear, changed = run.record, True, False
    summarise(record, problem.variables)
    linearise(problem, run.constants, record.whole.range.high, run.scale, run.orbit.time)
    for i in range(problem.variables):
        dies = run.absent[i] or _dies(problem, run, i)
        if dies or (_persists(problem, run, i) and _is_felt(problem, run, i)):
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
