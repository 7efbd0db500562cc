"""What to do when a lane calls for attention. It depends on that run alone."""

import math

from ..bank import Bank
from ..options import kernel
from ..problem import Problem
from ..steppers.dense import has_jumped, time_at
from ..timescales import next_look
from .checkpoint import checkpoint
from .evidence.record import close_batch, record_return
from .evidence.section import add_return, locate_return
from .evidence.shot import close_pass, note_return
from .evidence.turns import note_jump, note_turns
from .extinctions import lost_a_species
from .following import reached_known_cycle
from .interruptions import attend_interruption, is_interrupted
from .iterates import take_iterates
from .lane import alarm, deadline, nearest_strobe, read_lane, set_alarm, set_watches
from .measuring import review_record
from .rules.cycle import closing_distance
from .rules.cycle_report import rate_error
from .rules.laps import lapped_enough
from .rules.stiffness import limit_steps, look_at_lane
from .run import Action, Run, Stage, reset_run
from .schedules.allowance import step_limit
from .schedules.attempts import count_steps
from .shooting import abandon_shot, begin_shooting, find_lag, review_shot


@kernel
def _has_returned(problem: Problem, run: Run, bank: Bank, lane: int) -> bool:
    if not problem.is_forced:
        return bank.crossed >> lane & 1 == 1
    time = bank.time[lane]
    if problem.is_unforced_map:
        return has_jumped(bank, lane)
    is_strobe = time == nearest_strobe(run.orbit, time) * run.orbit.forcing_period
    return time >= bank.deadline[lane] and is_strobe


@kernel
def _take_return(problem: Problem, run: Run, bank: Bank, lane: int) -> int:
    """Returns the lag to shoot at, or 0."""
    point, steps = problem.scratch.point, bank.steps[lane]
    if problem.is_unforced_map:
        take_iterates(problem, run, bank, lane)
    else:
        fraction = locate_return(problem, run.section, bank, lane, point)
        add_return(problem, run.section, point, time_at(bank, lane, fraction), steps)
        record_return(problem, run.record, point)
        run.orbit.returns += 1
    if find_lag(problem, run, False) and problem.early_exit and steps >= run.attempts.due:
        # A short lag may only be near an unstable cycle, inside the one that the orbit is on.
        return find_lag(problem, run, True)
    return 0


@kernel
def _attend_orbit(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    if is_interrupted(bank, lane):
        return attend_interruption(problem, run, bank, lane)
    if problem.has_floors and lost_a_species(problem, run, bank, lane):
        return Action.MOVE
    time, steps, lag, is_known = bank.time[lane], bank.steps[lane], 0, False
    if _has_returned(problem, run, bank, lane):
        lag = _take_return(problem, run, bank, lane)
        is_known = run.attractors.count > 0 and reached_known_cycle(problem, run)
        bank.deadline[lane] = deadline(problem, run, time)
    is_over = time >= problem.max_time or steps >= step_limit(run.orbit, run.allowance)
    if not (lag or is_known or is_over or steps >= alarm(run)):
        return Action.STAY

    read_lane(problem, run, bank, lane)
    if is_known:
        return Action.FINISH
    action = Action.STAY
    if is_over or steps >= min(run.checkpoints.due, run.section.overdue):
        action = checkpoint(problem, run)
    elif lag:
        action = begin_shooting(problem, run, lag)
    elif run.stage == Stage.MEASURING:
        close_batch(problem, run.orbit, run.record)
        action = review_record(problem, run)
    if action == Action.STAY:
        set_watches(problem, run, bank, lane)
    return action


@kernel
def _attend_pass(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    orbit, section, shot, fraction = run.orbit, run.section, run.shot, math.inf
    is_lost = is_interrupted(bank, lane)
    if not is_lost and _has_returned(problem, run, bank, lane):
        closed = closing_distance(problem, section, run.cycle)
        fraction = note_return(problem, orbit, section, shot, bank, lane, closed)
        if fraction == math.inf:
            bank.deadline[lane] = deadline(problem, run, bank.time[lane])
    if bank.turned >> lane & 1:
        note_turns(problem, shot, run.turns, bank, lane, fraction)
    if has_jumped(bank, lane) and fraction == math.inf and not problem.is_forced:
        note_jump(problem, run.turns, bank, lane)
    is_overdue = bank.time[lane] >= bank.deadline[lane] or bank.steps[lane] >= alarm(run)
    if fraction == math.inf and not (is_overdue or is_lost):
        return Action.STAY

    count_steps(run.attempts, bank.steps[lane])
    if not fraction < math.inf:
        return abandon_shot(problem, run)
    close_pass(problem, orbit, section, shot, bank, lane, fraction)
    return review_shot(problem, run, bank.steps[lane])


@kernel
def _attend_lap(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    error = rate_error(problem, run.shot, run.cycle)
    is_over = bank.steps[lane] >= alarm(run) or is_interrupted(bank, lane)
    if not is_over and bank.time[lane] < bank.deadline[lane]:
        return Action.STAY
    if is_over or lapped_enough(problem, run.shot, run.laps, run.verdict, bank, lane, error):
        count_steps(run.attempts, bank.steps[lane])
        return Action.FINISH
    bank.deadline[lane] = deadline(problem, run, bank.time[lane])
    return Action.STAY


@kernel
def _began_again(problem: Problem, run: Run, bank: Bank, lane: int) -> bool:
    """With shorter steps, if the implicit ones have been damping something that grows."""
    steps, is_orbit = bank.steps[lane], run.stage == run.orbit_stage
    if steps != next_look(problem, steps - 1):
        return False
    longest = look_at_lane(problem, run.orbit, run.stiffness, bank, lane, is_orbit)
    if longest == math.inf:
        return False
    reset_run(problem, run, run.orbit.initial)
    limit_steps(run.stiffness, longest)
    return True


@kernel
def attend(problem: Problem, run: Run, bank: Bank, lane: int) -> Action:
    was_implicit = run.stiffness.is_implicit
    if was_implicit and _began_again(problem, run, bank, lane):
        return Action.MOVE
    if run.stage == Stage.SHOOTING:
        action = _attend_pass(problem, run, bank, lane)
    elif run.stage == Stage.LAPPING:
        action = _attend_lap(problem, run, bank, lane)
    else:
        action = _attend_orbit(problem, run, bank, lane)
    if action != Action.STAY:
        return action
    set_alarm(problem, run, bank, lane)
    return Action.STAY if run.stiffness.is_implicit == was_implicit else Action.MOVE
