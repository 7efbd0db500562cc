"""Moving a run into a lane and out of it."""

import math

from ..bank import Bank, integral_row, load_lane, log_length
from ..options import kernel
from ..problem import Problem
from .cycle import pass_tolerance
from .run import CHANGE, INTEGRAL, STRETCH, Run, Stage, widen
from .shot import OVERDUE

# The fewest in a forcing period. From a state at rest, one step could jump over a short season.
_RK45_STEPS, _TAYLOR_STEPS = 64, 8

# Times the time so far. At rest on a line of equilibria nothing else limits the step, and one
# window would run on until even clamped densities matter.
_LONGEST_STEP = 1000.0


@kernel
def next_strobe(run: Run, time: float) -> float:
    """The first whole number of forcing periods after `time`."""
    periods = math.floor(time / run.forcing_period + 0.5)
    if periods * run.forcing_period <= time:
        periods += 1
    return periods * run.forcing_period


@kernel
def deadline(problem: Problem, run: Run, time: float) -> float:
    shot = run.shot
    if run.stage == Stage.CIRCLING:
        return time + shot.period
    end = problem.max_time
    if run.stage == Stage.SHOOTING:
        end = shot.period * OVERDUE
    return min(end, next_strobe(run, time)) if problem.is_forced else end


@kernel
def pause(problem: Problem, run: Run) -> float:
    if run.stage == Stage.SHOOTING:
        return 10 * run.orbit.steps
    if run.stage == Stage.CIRCLING:
        return problem.max_steps
    steps = min(run.next_checkpoint, run.max_steps, run.section.overdue)
    return min(steps, run.record.batch_ends) if run.stage == Stage.MEASURING else steps


@kernel
def arm(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    """Tell the lane what to watch for."""
    dying = run.shot.dying if run.stage == Stage.CIRCLING else run.record.dying
    for i in range(problem.variables):
        is_left_out = dying[i] and run.stage != Stage.SHOOTING
        is_section = i == run.section.variable and run.stage != Stage.CIRCLING
        bank.scale[i, lane] = run.scale[i] * problem.error_floor[i]
        bank.weight[i, lane] = 0.0 if is_left_out else 1.0 / run.scale[i]
        bank.level[i, lane] = run.section.level if is_section else math.inf
        bank.low[i, lane] = bank.high[i, lane] = bank.state[i, lane]
    bank.deadline[lane] = deadline(problem, run, bank.time[lane])
    bank.pause[lane] = pause(problem, run)
    if not problem.is_forced and bank.time[lane] > 0:
        bank.longest_step[lane] = _LONGEST_STEP * bank.time[lane]


@kernel
def seat(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    is_on_cycle = run.stage == Stage.SHOOTING or run.stage == Stage.CIRCLING
    source = run.shot.start if is_on_cycle else run.orbit
    load_lane(bank, lane, source.state, run.constants, problem.constant_count)
    bank.time[lane], bank.step[lane], bank.steps[lane] = source.time, source.step, source.steps
    if problem.is_forced:
        bank.longest_step[lane] = run.forcing_period / (
            _TAYLOR_STEPS if bank.order else _RK45_STEPS
        )
    tolerance = pass_tolerance(problem, run) if run.stage == Stage.SHOOTING else problem.tolerance
    bank.inverse_tolerance[lane] = 1.0 / tolerance
    arm(problem, run, bank, lane)


@kernel
def take_stretch(run: Run, bank: Bank, lane: int, tangent: int) -> float:
    """The growth of a tangent's logarithm since this was last asked."""
    stretch = log_length(bank, lane, tangent) - run.record.log_length[tangent]
    bank.doublings[tangent, lane] = 0.0
    run.record.log_length[tangent] = log_length(bank, lane, tangent)
    return float(stretch)


@kernel
def drain(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    """Bring the run up to date with its lane, after which it can leave the lane at no loss."""
    orbit, batch = run.orbit, run.record.batches[run.record.count]
    for i in range(problem.variables):
        widen(run.window.range, i, bank.low[i, lane], bank.high[i, lane])
    if run.stage == Stage.MEASURING:
        batch.duration += bank.time[lane] - orbit.time
        for i in range(problem.variables):
            widen(batch.range, i, bank.low[i, lane], bank.high[i, lane])
            batch.sums[CHANGE, i] += bank.state[i, lane] - orbit.state[i]
            batch.sums[INTEGRAL, i] += bank.state[integral_row(bank, i), lane]
            bank.state[integral_row(bank, i), lane] = 0.0
        for tangent in range(bank.tangents):
            batch.sums[STRETCH, tangent] += take_stretch(run, bank, lane, tangent)
    for row in range(integral_row(bank, 0)):
        orbit.state[row] = bank.state[row, lane]
    orbit.time, orbit.step, orbit.steps = bank.time[lane], bank.step[lane], bank.steps[lane]
