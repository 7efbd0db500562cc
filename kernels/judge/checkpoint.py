"""The regular review of an orbit: the rules that judge a window, and what to do next."""

from ..codes import Dynamics, Status
from ..limits import UNBOUNDED
from ..options import kernel
from ..problem import Problem
from .evidence.record import close_batch
from .evidence.recurrence import reset_recurrence
from .evidence.section import choose_section, set_amplitude, wait_longer
from .following import reached_known_chaos, took_known_section
from .leaps.creep import crept_on
from .measuring import resume_measuring, review_record
from .orbit import (
    absences_changed,
    age_recent,
    close_window,
    forget_recent,
    open_window,
    rescale,
    width,
)
from .rules.equilibrium import reached_equilibrium
from .rules.failure import breakdown
from .rules.fates import reset_fates
from .rules.heteroclinic import note_dips, reached_heteroclinic
from .rules.stiffness import note_stiffness, outruns_its_windows
from .rules.threshold import is_on_bifurcation
from .run import Action, Run, Stage, forget_after_leap, has_ended, move_section
from .schedules.allowance import limit_reached, step_limit
from .schedules.attempts import suspects_grazing
from .schedules.checkpoints import bring_forward, plan_checkpoint
from .schedules.pauses import has_explored, note_pace
from .shooting import begin_shooting, find_lag
from .verdict import begin_verdict

# Windows between reviews of the section: one alone may hold only part of a loop.
_SECTION_WINDOWS = 2


@kernel
def _take_notes(problem: Problem, run: Run) -> None:
    """At every checkpoint, for the rules that follow the orbit from window to window."""
    note_dips(problem, run.orbit, run.dips)
    if not problem.is_discrete:
        note_stiffness(problem, run.orbit, run.stiffness)
    if run.stiffness.was_implicit:
        run.orbit.budget = problem.max_implicit_steps


@kernel
def _a_rule_decides(problem: Problem, run: Run) -> bool:
    """The first that says yes has written the verdict."""
    orbit, verdict = run.orbit, run.verdict
    if reached_equilibrium(problem, orbit, run.rest, verdict):
        return True
    if run.attractors.count > 0 and not has_ended(run) and reached_known_chaos(problem, run):
        return True
    return reached_heteroclinic(problem, orbit, run.dips, verdict)


@kernel
def _last_chance(problem: Problem, run: Run) -> Action:
    """At the horizon: one more shot if the orbit seems to close, or else the record as it is."""
    if run.stage == Stage.MEASURING:
        close_batch(problem, run.orbit, run.record)
    lag = find_lag(problem, run, True)
    return begin_shooting(problem, run, lag) if lag else review_record(problem, run)


@kernel
def _review_section(problem: Problem, run: Run) -> None:
    orbit, section, attempts = run.orbit, run.section, run.attempts
    i, level = choose_section(problem, orbit, section, suspects_grazing(attempts), attempts.count)
    if i != section.variable or (i >= 0 and level != section.level):
        move_section(run, i, level)
    if i >= 0:
        set_amplitude(section, width(orbit.recent, i) / orbit.scale[i])


@kernel
def _next_window(problem: Problem, run: Run) -> None:
    # The orbit has gone elsewhere. Windows as long as its past would be slow to find it.
    has_left = run.orbit.steps >= run.section.overdue
    races = outruns_its_windows(run.orbit, run.stiffness)
    plan_checkpoint(run.orbit, run.checkpoints, has_left or races)
    if has_left:
        wait_longer(run.section)
        move_section(run, -1, 0.0)
        reset_recurrence(run.recurrence)
        forget_recent(problem, run.orbit)
    else:
        is_borrowed = not suspects_grazing(run.attempts) and took_known_section(problem, run)
        if run.checkpoints.count % _SECTION_WINDOWS == 0:
            if not is_borrowed:
                _review_section(problem, run)
            age_recent(problem, run.orbit)
    open_window(problem, run.orbit)


@kernel
def checkpoint(problem: Problem, run: Run) -> Action:
    orbit = run.orbit
    close_window(problem, orbit)
    if orbit.steps < step_limit(orbit, run.allowance) and absences_changed(problem, orbit):
        plan_checkpoint(orbit, run.checkpoints, True)
        reset_fates(problem, orbit, run.fates)
        forget_after_leap(run, -1, 0.0)
        return Action.MOVE
    run.status = breakdown(problem, orbit, run.verdict)
    # Beside a multiple root the steps can grow until time itself overflows.
    has_overflowed = run.status == Status.NOT_FINITE and not orbit.time < UNBOUNDED
    if has_overflowed and is_on_bifurcation(problem, orbit):
        run.status = Status.BIFURCATION
    if run.status != Status.NOT_COMPUTED:
        return Action.FINISH
    rescale(problem, orbit)
    _take_notes(problem, run)
    run.status = limit_reached(problem, orbit, run.allowance, run.stiffness.steps)
    if (problem.early_exit or has_ended(run)) and _a_rule_decides(problem, run):
        return Action.FINISH
    if run.rest.is_on_an_edge:  # Only the stepper's error would decide whether it is reset.
        run.status = Status.BIFURCATION
        begin_verdict(problem, orbit, run.verdict, Dynamics.UNDETERMINED, orbit.state, orbit.time)
        return Action.FINISH
    if has_ended(run):
        return _last_chance(problem, run)

    note_pace(orbit, run.pause)
    _next_window(problem, run)
    if crept_on(problem, orbit, run.creep):
        forget_after_leap(run, -1, 0.0)
        return Action.MOVE
    if run.stage != Stage.EXPLORING or not has_explored(orbit):
        return Action.STAY
    if orbit.steps < run.pause.ends:
        bring_forward(orbit, run.checkpoints, run.pause.ends)
        return Action.STAY
    resume_measuring(problem, run)
    return Action.MOVE
