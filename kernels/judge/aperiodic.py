"""Chaos and quasiperiodicity: what the statistics say of an orbit that does not close.

Tangents triple the cost of a step, so the orbit goes on without them where they would add nothing.
"""

import math

from ..codes import Dynamics, Status
from ..options import kernel
from ..problem import Problem
from .batches import average, begin_measuring, coast, summarise
from .dying import ratios_settled
from .fates import CLEAR, report_averages, review_fates
from .run import CHANGE, MAX_BATCHES, STRETCH, Action, Run, Stage
from .section import rotation_miss
from .verdict import begin_verdict, same_attractor

# Chaos must last `chaos_efoldings` of its own e-folding times, a measure that no unit of time
# changes. Where that would take over a share of the step budget, a share of them will do.
_DEAR_SHARE, _LEAST_SHARE = 0.25, 0.3
_MEASURED_EFOLDINGS = 50.0  # before the exponent is trusted to time that
_JOINING_EFOLDINGS = 30.0  # to recognise an attractor already found in the cell
_CHEAP_SHARE = 0.05  # of the step budget: chaos this quick is measured throughout

_ENOUGH_BATCHES = MAX_BATCHES // 2
_TORUS_RETURNS = 2000
_TORUS_STRETCH = 6.0  # shear alone lengthens a tangent in proportion to time
_TORUS_DRIFT = 0.02
_COLLAPSE_STEPS = 50_000
_TRIAL_RETURNS, _TRIAL_STEPS = 100, 20_000  # a record's length before it can be called idle
_IDLE_STRETCH = 3.0


@kernel
def _is_known(problem: Problem, run: Run) -> bool:
    for index in range(run.found_count):
        if same_attractor(problem, run.verdict, run.found[index]):
            return True
    return False


@kernel
def _review_chaos(problem: Problem, run: Run, has_ended: bool) -> Action:
    record, late, orbit = run.record, run.record.second_half, run.orbit
    exponent, error = average(record, STRETCH, 0)
    efoldings = record.whole.sums[STRETCH, 0]
    goes_on = late.sums[STRETCH, 0] > 0.5 * exponent * late.duration and late.returns > 0
    is_periodic = orbit.time - run.section.periodic_since > 0.2 * late.duration
    if is_periodic or not (efoldings > _JOINING_EFOLDINGS and exponent > CLEAR * error and goes_on):
        return Action.STAY
    report_averages(problem, run, Dynamics.CHAOS.value)
    if _is_known(problem, run):
        return Action.FINISH
    is_measured = efoldings >= min(_MEASURED_EFOLDINGS, problem.chaos_efoldings)
    if not is_measured or (orbit.steps < record.confirms and not has_ended):
        return Action.STAY

    lasted = exponent * (orbit.time - record.began)
    measured = record.count * record.batch_steps
    affordable = _DEAR_SHARE * problem.max_steps * efoldings / measured
    required = min(max(affordable, _LEAST_SHARE * problem.chaos_efoldings), problem.chaos_efoldings)
    lacking = required * run.patience - lasted
    # At the horizon less must do, unless another attractor may be where it is heading.
    if lacking <= 0 or (has_ended and (run.patience == 1 or lasted > required)):
        return Action.FINISH
    unmeasured = measured * (lacking / efoldings - 1)
    is_cheap = orbit.steps + unmeasured < _CHEAP_SHARE * problem.max_steps
    if has_ended or is_cheap or problem.exponents > 1 or unmeasured < measured:
        return Action.STAY
    return coast(problem, run, unmeasured, True)


@kernel
def _section_spread(problem: Problem, run: Run) -> float:
    """The size of the set of returns, or 0 if that set is moving, as on a spiral however slow."""
    early, late = run.record.first_half.section_range, run.record.second_half.section_range
    spread, drift = 0.0, 0.0
    for i in range(problem.variables):
        if not run.record.dying[i]:
            spread = max(spread, (late.high[i] - late.low[i]) / run.scale[i])
            drift = max(drift, abs(late.low[i] - early.low[i]) / run.scale[i])
            drift = max(drift, abs(late.high[i] - early.high[i]) / run.scale[i])
    return spread if drift < _TORUS_DRIFT * spread else 0.0


@kernel
def _is_torus(problem: Problem, run: Run, has_ended: bool) -> bool:
    whole, spread = run.record.whole, _section_spread(problem, run)
    return bool(
        whole.returns >= (_TORUS_RETURNS // 4 if has_ended else _TORUS_RETURNS)
        and abs(whole.sums[STRETCH, 0]) < _TORUS_STRETCH
        # The misses add up to a way round; those of a slow approach to a cycle do not.
        and 0 < spread < rotation_miss(problem, run) * whole.returns
    )


@kernel
def _decide(problem: Problem, run: Run, has_ended: bool) -> Action:
    record, growth, survivors = run.record, run.shot.growth_seen, 0
    for i in range(problem.variables):
        growth[i] = record.whole.sums[CHANGE, i] / record.whole.duration
        survivors += not record.dying[i]
    if not survivors and run.orbit.steps > _COLLAPSE_STEPS:
        # A collapse whose ratios never settle. One whose ratios do is found long before this.
        report_averages(problem, run, Dynamics.EQUILIBRIUM.value)
        return Action.FINISH
    # In a plane there is neither chaos nor a torus (Poincaré and Bendixson), only numerical error.
    is_planar = survivors + problem.is_forced < 3
    if is_planar or not ratios_settled(problem, run, record.dying, growth):
        return Action.STAY
    if _is_torus(problem, run, has_ended):
        report_averages(problem, run, Dynamics.QUASIPERIODIC.value)
        return Action.FINISH
    return _review_chaos(problem, run, has_ended)


@kernel
def _is_idle(problem: Problem, run: Run, is_clear: bool) -> bool:
    """Neither stretching nor steady: a slow approach, which the other rules will see end."""
    record, whole = run.record, run.record.whole
    is_long = whole.returns > _TRIAL_RETURNS or record.count * record.batch_steps > _TRIAL_STEPS
    may_be_torus = is_clear and _section_spread(problem, run) > 0
    return is_long and whole.sums[STRETCH, 0] < _IDLE_STRETCH and not may_be_torus


@kernel
def _give_up(problem: Problem, run: Run) -> None:
    """No label, but what was measured is kept."""
    verdict, orbit = run.verdict, run.orbit
    if run.record.count < 2:
        begin_verdict(problem, verdict, Dynamics.UNDETERMINED.value, orbit.state, orbit.time)
        return
    summarise(run.record, problem.variables)
    report_averages(problem, run, Dynamics.UNDETERMINED.value)
    for i in range(problem.variables):
        if verdict.survives[i]:
            verdict.survives[i], verdict.growth[i] = False, math.nan


@kernel
def review_record(problem: Problem, run: Run) -> Action:
    """Judge the batches so far. Once integration has ended, this is the last word."""
    has_ended, action = run.status != Status.NOT_COMPUTED, Action.STAY
    if run.orbit_stage == Stage.MEASURING and run.record.count >= _ENOUGH_BATCHES:
        is_clear, changed = review_fates(problem, run)
        if changed and not has_ended:
            run.record.batch_steps *= 2
            begin_measuring(problem, run)
            return Action.MOVE
        if is_clear and not changed and (has_ended or problem.early_exit):
            action = _decide(problem, run, has_ended)
        may_rest = action == Action.STAY and problem.early_exit and not has_ended
        if may_rest and _is_idle(problem, run, is_clear):
            action = coast(problem, run, run.orbit.steps, False)
    if has_ended and action != Action.FINISH:
        _give_up(problem, run)
        return Action.FINISH
    return action
