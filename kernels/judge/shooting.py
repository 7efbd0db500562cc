"""The course of a shot: its passes, and then a verdict, a leap, or the orbit again."""

from ..codes import Dynamics
from ..options import kernel
from ..problem import Problem
from .evidence.recurrence import closing_lag
from .evidence.section import set_amplitude, straddles
from .evidence.shot import amplitude_of, begin_pass, reset_shot, tighten
from .evidence.turns import reset_turns
from .leaps.spiral import Drift, review_spiral
from .measuring import review_record
from .rules.cycle import Pass, begin_attempt, note_drift, review_pass
from .rules.cycle_dying import one_may_be_dying
from .rules.cycle_report import report_cycle
from .rules.fixed_point import report_fixed_point
from .rules.laps import reset_laps
from .rules.resets import no_reset_between
from .run import Action, Run, Stage, forget_after_leap, has_ended, move_section
from .schedules.attempts import (
    count_attempt,
    newton_has_had_its_turn,
    note_leap,
    note_miss,
    suspects_doubling,
    suspects_slow_death,
)


@kernel
def find_lag(problem: Problem, run: Run, is_thorough: bool) -> int:
    is_strict = suspects_doubling(run.attempts)
    return closing_lag(problem, run.orbit, run.section, run.recurrence, is_thorough, is_strict)


@kernel
def _next_pass(problem: Problem, run: Run) -> Action:
    if not no_reset_between(problem, run.orbit, run.shot.origin, run.shot.start):
        return abandon_shot(problem, run)
    begin_pass(problem, run.orbit, run.section, run.shot)
    reset_turns(problem, run.turns)
    run.stage = Stage.SHOOTING
    return Action.MOVE


@kernel
def begin_shooting(problem: Problem, run: Run, lag: int) -> Action:
    count_attempt(run.attempts)
    reset_shot(problem, run.orbit, run.section, run.shot, lag)
    begin_attempt(run.cycle, suspects_slow_death(run.attempts))
    return _next_pass(problem, run)


@kernel
def abandon_shot(problem: Problem, run: Run) -> Action:
    if has_ended(run):
        return review_record(problem, run)
    note_miss(run.orbit, run.recurrence, run.attempts)
    run.stage = run.orbit_stage
    return Action.MOVE


@kernel
def _follow_leap(problem: Problem, run: Run, settling_steps: float) -> Action:
    """The section goes to the middle of the last pass, which the orbit has only just left."""
    section, shot, i = run.section, run.shot, run.section.variable
    if problem.is_forced:
        forget_after_leap(run, -1, 0.0)
    else:
        set_amplitude(section, amplitude_of(problem, run.orbit, section, shot))
        forget_after_leap(run, i, 0.5 * (shot.range.low[i] + shot.range.high[i]))
    note_drift(run.cycle)
    note_leap(run.orbit, run.attempts, settling_steps)
    return Action.MOVE


@kernel
def _accept_cycle(problem: Problem, run: Run) -> Action:
    orbit, shot = run.orbit, run.shot
    resolved = report_cycle(problem, orbit, run.section, shot, run.turns, run.cycle, run.verdict)
    if run.verdict.dynamics == Dynamics.EQUILIBRIUM and problem.is_unforced_map:
        is_clear = report_fixed_point(problem, orbit, shot, run.verdict)
        return Action.FINISH if is_clear else abandon_shot(problem, run)
    if not reset_laps(problem, orbit, shot, run.laps, resolved):
        return Action.FINISH
    run.stage = Stage.LAPPING
    return Action.MOVE


@kernel
def _may_leap(problem: Problem, run: Run) -> bool:
    """From the orbit itself. Newton's method is quicker with the dying, so it has them first."""
    if run.cycle.passes > 0 or has_ended(run):
        return False
    return newton_has_had_its_turn(run.attempts) or not one_may_be_dying(
        problem, run.orbit, run.shot
    )


@kernel
def _moved_a_grazed_section(problem: Problem, run: Run) -> bool:
    """A long step can pass over the tip of a loop, and several periods would then count as one."""
    i, extent = run.section.variable, run.shot.range
    may_move = not (problem.is_forced or problem.has_jumps or has_ended(run))
    if not may_move or straddles(extent, i, run.section.level):
        return False
    move_section(run, i, 0.5 * (extent.low[i] + extent.high[i]))
    run.stage = run.orbit_stage
    return True


@kernel
def review_shot(problem: Problem, run: Run, pass_steps: float) -> Action:
    """After a pass that came back to the section."""
    orbit, section, shot = run.orbit, run.section, run.shot
    if _may_leap(problem, run):
        drift, settling_turns = review_spiral(problem, orbit, section, shot)
        if drift == Drift.LEAPT:
            return _follow_leap(problem, run, settling_turns * pass_steps)
        if drift == Drift.UNCLEAR:
            tighten(shot)
            return _next_pass(problem, run)
    result = review_pass(problem, orbit, section, run.recurrence, shot, run.cycle)
    if result == Pass.AGAIN:
        return _next_pass(problem, run)
    if result == Pass.CLOSED and _moved_a_grazed_section(problem, run):
        return Action.MOVE
    return _accept_cycle(problem, run) if result == Pass.CLOSED else abandon_shot(problem, run)
