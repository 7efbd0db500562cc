"""Moving a run into a lane and out of it."""

import math

import numpy as np

from ..bank import Bank, integral_row, load_lane, owe_events
from ..options import kernel
from ..problem import Problem
from ..timescales import next_look
from .evidence.record import record_lane
from .evidence.shot import pass_tolerance
from .iterates import stride
from .orbit import Orbit, widen
from .run import Run, Stage
from .schedules.allowance import exploring_tolerance, step_limit
from .schedules.pauses import is_waiting

# Times the time so far: at rest on a line of equilibria nothing else limits the step, and one
# window would run on until even clamped densities matter.
_LONGEST_STEP = 1000.0
# Times the expected period: a pass that takes longer has lost the cycle.
_OVERDUE = 1.3
# Times the orbit's own steps: the same, with room for the tight tolerance.
_OVERDUE_STEPS = 10.0


@kernel
def nearest_strobe(orbit: Orbit, time: float) -> float:
    """The number of whole forcing periods that is nearest to `time`."""
    return np.floor(time / orbit.forcing_period + 0.5)


@kernel
def deadline(problem: Problem, run: Run, time: float) -> float:
    if run.stage == Stage.LAPPING:
        return time + run.shot.period
    end = run.shot.period * _OVERDUE if run.stage == Stage.SHOOTING else problem.max_time
    if not problem.is_forced:
        return end
    if problem.is_unforced_map and run.stage != Stage.SHOOTING:
        return min(end, time + stride(run.orbit))
    periods = nearest_strobe(run.orbit, time)
    if periods * run.orbit.forcing_period <= time:
        periods += 1
    return min(end, periods * run.orbit.forcing_period)


@kernel
def alarm(run: Run) -> float:
    """The count of steps at which the stage has something to do."""
    if run.stage == Stage.SHOOTING:
        return _OVERDUE_STEPS * run.orbit.steps
    if run.stage == Stage.LAPPING:
        return run.orbit.budget
    steps = min(run.checkpoints.due, step_limit(run.orbit, run.allowance), run.section.overdue)
    return min(steps, run.record.batch_ends) if run.stage == Stage.MEASURING else steps


@kernel
def set_alarm(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    look = next_look(problem, bank.steps[lane]) if run.stiffness.is_implicit else math.inf
    bank.alarm[lane] = min(alarm(run), look)


@kernel
def set_watches(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    """Tell the lane how to measure, and when to call for attention."""
    dying, scale = (
        run.shot.dying if run.stage == Stage.LAPPING else run.fates.dying,
        run.orbit.scale,
    )
    for i in range(problem.variables):
        is_left_out = dying[i] and run.stage != Stage.SHOOTING
        is_section = i == run.section.variable and run.stage != Stage.LAPPING
        bank.scale[i, lane] = scale[i] * problem.error_floor[i]
        bank.weight[i, lane] = 0.0 if is_left_out else 1.0 / scale[i]
        bank.level[i, lane] = run.section.level if is_section else math.inf
        bank.low[i, lane] = bank.high[i, lane] = bank.state[i, lane]
    if run.stage == Stage.EXPLORING:
        waits = is_waiting(run.orbit, run.pause)
        tolerance = exploring_tolerance(problem, run.orbit, run.allowance, waits)
        bank.inverse_tolerance[lane] = 1.0 / tolerance
    bank.deadline[lane] = deadline(problem, run, bank.time[lane])
    set_alarm(problem, run, bank, lane)
    longest = run.stiffness.longest_step if run.stiffness.is_implicit else math.inf
    if problem.is_forced:
        longest = min(longest, run.orbit.forcing_period / bank.steps_per_forcing)
    elif bank.time[lane] > 0:
        longest = min(longest, _LONGEST_STEP * bank.time[lane])
    bank.longest_step[lane] = longest


@kernel
def enter_lane(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    """Passes and laps have clocks of their own, which start at 0."""
    orbit = run.orbit
    bank.time[lane], bank.step[lane], bank.steps[lane] = 0.0, orbit.step, 0.0
    if run.stage == Stage.SHOOTING:
        load_lane(bank, lane, run.shot.start, orbit.constants, pass_tolerance(problem, run.shot))
    elif run.stage == Stage.LAPPING:
        load_lane(bank, lane, run.laps.start, orbit.constants, problem.tolerance)
    else:
        load_lane(bank, lane, orbit.state, orbit.constants, problem.tolerance)
        bank.time[lane], bank.steps[lane] = orbit.time, orbit.steps
        orbit.last_return = orbit.time
        owe_events(bank, lane, orbit.owed)
        orbit.owed = 0
    bank.period[lane] = orbit.forcing_period if problem.is_forced else 0.0
    set_watches(problem, run, bank, lane)


@kernel
def read_lane(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    """Bring the orbit up to date with its lane, after which it can leave the lane at no loss."""
    orbit = run.orbit
    if run.stage == Stage.MEASURING:
        record_lane(problem, orbit, run.record, bank, lane)
    for i in range(problem.variables):
        widen(orbit.window.range, i, bank.low[i, lane], bank.high[i, lane])
    for row in range(integral_row(bank, 0)):
        orbit.state[row] = bank.state[row, lane]
    orbit.time, orbit.step, orbit.steps = bank.time[lane], bank.step[lane], bank.steps[lane]
