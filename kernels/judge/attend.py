"""What to do when a lane calls for attention. It depends on that run alone."""

import math

from ..bank import Bank
from ..codes import Status
from ..options import kernel
from ..problem import Problem
from .aperiodic import review_record
from .batches import close_batch
from .checkpoint import checkpoint
from .circling import begin_circling, circled_enough
from .cycle import Pass, report_cycle, review_pass
from .run import Action, Run, Stage
from .seating import arm, deadline, drain, pause
from .section import closing_lag, record_return
from .shot import begin_pass, begin_shooting, close_pass, note_return, note_turns
from .spiral import review_spiral

# After a miss, the orbit goes on for this many times the steps spent on misses so far.
# One that repeats itself is likely to be a cycle after all, and is tried again sooner.
_PAUSE, _PERIODIC_PAUSE = 3.0, 1.0


@kernel
def _has_returned(problem: Problem, run: Run, bank: Bank, lane: int) -> bool:
    if not problem.is_forced:
        return bool(bank.crossed >> lane & 1)
    time, period = bank.time[lane], run.forcing_period
    return bool(time >= bank.deadline[lane] and time == math.floor(time / period + 0.5) * period)


@kernel
def _attend_orbit(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    time, steps, lag = bank.time[lane], bank.steps[lane], 0
    if _has_returned(problem, run, bank, lane):
        record_return(problem, run, bank, lane)
        if closing_lag(problem, run, False) and problem.early_exit and steps >= run.next_shot:
            # A short lag may only be near an unstable cycle, inside the one that the orbit is on.
            lag = closing_lag(problem, run, True)
        bank.deadline[lane], bank.pause[lane] = deadline(problem, run, time), pause(problem, run)
    is_over = time >= problem.max_time or steps >= run.max_steps
    if not (lag or is_over or steps >= bank.pause[lane]):
        return Action.STAY

    drain(problem, run, bank, lane)
    action = Action.STAY
    if is_over or steps >= min(run.next_checkpoint, run.section.overdue):
        action = checkpoint(problem, run)
    elif lag:
        begin_shooting(problem, run, lag)
        action = Action.MOVE
    elif run.stage == Stage.MEASURING:
        close_batch(problem, run)
        action = review_record(problem, run)
    if action == Action.STAY:
        arm(problem, run, bank, lane)
    return action


@kernel
def _attend_shot(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    fraction = math.inf
    if _has_returned(problem, run, bank, lane):
        fraction = note_return(problem, run, bank, lane)
        if fraction == math.inf:
            bank.deadline[lane] = deadline(problem, run, bank.time[lane])
    if bank.turned >> lane & 1:
        note_turns(problem, run, bank, lane, fraction)
    is_overdue = bank.time[lane] >= bank.deadline[lane] or bank.steps[lane] >= bank.pause[lane]
    if fraction == math.inf and not is_overdue:
        return Action.STAY

    run.shot.pass_steps = bank.steps[lane]
    run.shooting_steps += bank.steps[lane]
    run.missed_steps += bank.steps[lane]
    result = Pass.FAILED
    if fraction < math.inf:
        close_pass(problem, run, bank, lane, fraction)
        result = review_spiral(problem, run)
        if result == Pass.FAILED:
            result = review_pass(problem, run)
    if result == Pass.LEAPT:
        return Action.MOVE
    if result == Pass.AGAIN:
        begin_pass(problem, run)
    elif result == Pass.CLOSED:
        if report_cycle(problem, run):
            return Action.FINISH
        begin_circling(problem, run)
    elif run.status != Status.NOT_COMPUTED:
        return review_record(problem, run)
    else:
        run.stage = run.orbit_stage
        is_periodic = run.section.periodic_since < math.inf
        run.section.misses += is_periodic
        waits = _PERIODIC_PAUSE if is_periodic else _PAUSE
        run.next_shot = run.orbit.steps + waits * run.missed_steps
    return Action.MOVE


@kernel
def attend(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    if run.stage == Stage.SHOOTING:
        return _attend_shot(problem, run, bank, lane)
    if run.stage != Stage.CIRCLING:
        return _attend_orbit(problem, run, bank, lane)
    if bank.steps[lane] >= bank.pause[lane] or circled_enough(problem, run, bank, lane):
        run.shooting_steps += bank.steps[lane]
        return Action.FINISH
    bank.deadline[lane] = deadline(problem, run, bank.time[lane])
    return Action.STAY
