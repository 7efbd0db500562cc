"""The review of the record: the rules for an orbit that does not close, and the last word."""

from ..codes import Dynamics, Status
from ..options import kernel
from ..problem import Problem
from .evidence.record import (
    MAX_BATCHES,
    double_batch_steps,
    fit_batch_steps,
    resume_record,
    summarise,
)
from .rules.attractors import known_number, search_knows_a_torus
from .rules.chaos import is_measured, lacking_efoldings, looks_chaotic
from .rules.collapse import has_collapsed
from .rules.fates import deaths_are_final, doubt_survivors, report_averages, review_fates, survivors
from .rules.threshold import is_on_bifurcation
from .rules.torus import is_torus, resembles_a_torus, steady_spread
from .run import Action, Run, Stage, begin_measuring, has_ended
from .schedules.pauses import is_long, paused, paused_in_chaos, shows_no_stretch
from .verdict import begin_verdict

# Batches: with fewer, a standard error is itself too uncertain.
_ENOUGH_BATCHES = MAX_BATCHES // 2
# Batches: where the horizon cuts a record short, so many still tell who survives.
_FOR_SURVIVORS = 8
# Batches: the fewest that have a standard error, for the averages of a start without a label.
_FEWEST_BATCHES = 2
# Variables, forcing included: in a plane there is neither chaos nor a torus (Poincaré and
# Bendixson), only numerical error.
_FEWEST_DIMENSIONS = 3


@kernel
def resume_measuring(problem: Problem, run: Run) -> None:
    """After exploring, or after a pause."""
    if run.pause.keeps_record:
        resume_record(run.orbit, run.record)
        run.stage = run.orbit_stage = Stage.MEASURING
    else:
        fit_batch_steps(run.orbit, run.record)
        begin_measuring(problem, run)


@kernel
def _explore(run: Run) -> Action:
    run.stage = run.orbit_stage = Stage.EXPLORING
    return Action.MOVE


@kernel
def _report(problem: Problem, run: Run, dynamics: Dynamics) -> Action:
    report_averages(problem, run.orbit, run.record, run.fates, run.verdict, dynamics)
    return Action.FINISH


@kernel
def _watch_chaos(problem: Problem, run: Run) -> Action:
    orbit, record, allowance, ended = run.orbit, run.record, run.allowance, has_ended(run)
    _report(problem, run, Dynamics.CHAOS)
    if known_number(problem, run.attractors, run.verdict) >= 0:
        return Action.FINISH
    if not is_measured(problem, record) or (orbit.steps < run.pause.confirms and not ended):
        return Action.STAY
    lacking = lacking_efoldings(problem, orbit, record, allowance.patience, ended)
    if lacking <= 0:
        return Action.FINISH
    if not ended and paused_in_chaos(problem, orbit, record, allowance, run.pause, lacking):
        return _explore(run)
    return Action.STAY


@kernel
def _fewest_dimensions(problem: Problem) -> int:
    """Two angles, or one and the forcing, are a torus themselves."""
    angles = problem.circle_count + problem.conserved - problem.totals
    return 2 if angles + problem.is_forced >= 2 else _FEWEST_DIMENSIONS


@kernel
def _decide(problem: Problem, run: Run) -> Action:
    """Once every species' fate is clear."""
    orbit, record, fates = run.orbit, run.record, run.fates
    if has_collapsed(problem, orbit, fates):
        return _report(problem, run, Dynamics.EQUILIBRIUM)
    constraints = problem.circle_count + problem.simplex_count + problem.conserved
    # A jump can fold orbits onto each other, for which a flow needs one more dimension.
    dimensions = survivors(problem, fates) + problem.is_forced + problem.has_jumps - constraints
    if dimensions < _fewest_dimensions(problem) or not deaths_are_final(
        problem, orbit, record, fates
    ):
        return Action.STAY
    if search_knows_a_torus(run.attractors) and resembles_a_torus(problem, orbit, record, fates):
        _report(problem, run, Dynamics.QUASIPERIODIC)
        if known_number(problem, run.attractors, run.verdict) >= 0:
            return Action.FINISH
    if is_torus(problem, orbit, run.section, record, fates, has_ended(run)):
        return _report(problem, run, Dynamics.QUASIPERIODIC)
    if dimensions >= _FEWEST_DIMENSIONS and looks_chaotic(orbit, record, run.recurrence):
        return _watch_chaos(problem, run)
    return Action.STAY


@kernel
def _rest_if_idle(problem: Problem, run: Run, is_clear: bool) -> Action:
    """Neither stretching nor steady: a slow approach, which the other rules will see end."""
    orbit, record = run.orbit, run.record
    may_be_torus = is_clear and steady_spread(problem, orbit, record, run.fates) > 0
    is_idle = shows_no_stretch(record) and not may_be_torus
    if is_idle and paused(problem, orbit, record, run.allowance, run.pause, orbit.steps, False):
        return _explore(run)
    return Action.STAY


@kernel
def _knows_survivors(problem: Problem, run: Run) -> bool:
    """For fates that look clear. Chaos beside another attractor may yet end there."""
    orbit, record = run.orbit, run.record
    may_end = run.allowance.patience > 1 and looks_chaotic(orbit, record, run.recurrence)
    if may_end or run.status == Status.BIFURCATION or not is_long(record):
        return False
    return deaths_are_final(problem, orbit, record, run.fates)


@kernel
def _give_up(problem: Problem, run: Run, is_clear: bool) -> Action:
    orbit = run.orbit
    if is_on_bifurcation(problem, orbit):
        run.status = Status.BIFURCATION
    if run.record.count >= _FEWEST_BATCHES:
        summarise(problem, run.record)
        _report(problem, run, Dynamics.UNDETERMINED)
        if not (is_clear and _knows_survivors(problem, run)):
            doubt_survivors(problem, run.fates, run.verdict)
        return Action.FINISH
    begin_verdict(problem, orbit, run.verdict, Dynamics.UNDETERMINED, orbit.state, orbit.time)
    return Action.FINISH


@kernel
def review_record(problem: Problem, run: Run) -> Action:
    """Judge the batches so far. Once integration has ended, this is the last word."""
    ended, action, is_clear = has_ended(run), Action.STAY, False
    is_measuring = run.orbit_stage == Stage.MEASURING
    if is_measuring and ended and _FOR_SURVIVORS <= run.record.count < _ENOUGH_BATCHES:
        summarise(problem, run.record)
        is_clear = review_fates(problem, run.orbit, run.record, run.fates)[0]
    if is_measuring and run.record.count >= _ENOUGH_BATCHES:
        summarise(problem, run.record)
        is_clear, changed = review_fates(problem, run.orbit, run.record, run.fates)
        if changed and not ended:
            double_batch_steps(run.record)
            begin_measuring(problem, run)
            return Action.MOVE
        if is_clear and not changed and (ended or problem.early_exit):
            action = _decide(problem, run)
        if action == Action.STAY and problem.early_exit and not ended:
            action = _rest_if_idle(problem, run, is_clear)
    return _give_up(problem, run, is_clear) if ended and action != Action.FINISH else action
