"""One pass round a supposed cycle: its extremes, where it closes, and its derivative."""

import math

from ..bank import Bank, integral_row, tangent_row
from ..options import kernel
from ..problem import Problem
from ..steppers.dense import evaluate, fit, time_at, turning_point, value_at
from .run import MAX_TURNS, Run, Stage, empty, widen
from .section import locate_return, noise, reach, slot_of

# A pass that takes this many times the expected period has lost the cycle.
OVERDUE = 1.3

_DIVIDES = 0.05
_PROMINENCE = 0.05  # of its range: a smaller wiggle is not a loop


@kernel
def begin_pass(problem: Problem, run: Run) -> None:
    shot, n = run.shot, problem.variables
    shot.start.time = shot.start.steps = 0.0
    shot.start.step = run.orbit.step
    shot.returns_made = shot.first_closed_after = 0
    empty(shot.range, n)
    for j in range(n):
        shot.turn_count[j] = 0
        displaced = j + (0 <= run.section.variable <= j)
        for i in range(n):
            shot.start.state[n * (j + 1) + i] = run.scale[i] * (i == displaced)
    run.stage = Stage.SHOOTING


@kernel
def begin_shooting(problem: Problem, run: Run, lag: int) -> None:
    shot, section, now = run.shot, run.section, slot_of(run, 0)
    shot.period = section.times[now] - section.times[slot_of(run, lag)]
    shot.returns, shot.passes, shot.is_tight = lag, 0, False
    shot.is_reduced, shot.correction = False, 0.0
    run.shots += 1
    for i in range(problem.variables):
        shot.origin[i] = shot.start.state[i] = section.points[i, now]
        shot.dying[i] = run.absent[i]
    begin_pass(problem, run)


@kernel
def note_turns(problem: Problem, run: Run, bank: Bank, lane: int, until: float) -> None:
    shot, curve = run.shot, problem.curve
    for i in range(problem.variables):
        first = bank.series[i, 1, lane] if bank.order else bank.slope[i, 0, lane]
        if first * bank.rate[i, lane] < 0 and not shot.dying[i]:
            fit(curve, bank, i, lane)
            fraction = turning_point(curve)
            if fraction <= until:
                value = evaluate(curve, fraction)[0]
                widen(shot.range, i, value, value)
                shot.turns[i, min(shot.turn_count[i], MAX_TURNS)] = value
                shot.turn_count[i] += 1


@kernel
def _miss(problem: Problem, run: Run) -> float:
    shot, miss = run.shot, 0.0
    for i in range(problem.variables):
        if not shot.dying[i]:
            miss = max(miss, abs(run.point[i] - shot.start.state[i]) / run.scale[i])
    return miss


@kernel
def note_return(problem: Problem, run: Run, bank: Bank, lane: int) -> float:
    """If this return ends the pass, where it lies in the last step; else infinity."""
    shot = run.shot
    fraction = locate_return(problem, run, bank, lane)
    time = time_at(bank, lane, fraction)
    shot.returns_made += 1
    if shot.returns_made == shot.returns:
        shot.period = time
        return fraction
    # By time, not by the count of returns: a step can pass over a loop that grazes the section.
    times = math.floor(shot.period / time + 0.5)
    divides = times > 1 and abs(shot.period / time - times) < _DIVIDES
    may_close = shot.first_closed_after == 0 and divides
    if may_close and _miss(problem, run) < 10 * noise(problem, run) + 5 * shot.correction:
        shot.first_closed_at, shot.first_closed_after = time, shot.returns_made
    return math.inf


@kernel
def close_pass(problem: Problem, run: Run, bank: Bank, lane: int, fraction: float) -> None:
    """Fill the change, the means, and the derivative of the return map."""
    shot, n, curve, variable = run.shot, problem.variables, problem.curve, run.section.variable
    for i in range(n):
        shot.change[i] = (run.point[i] - shot.start.state[i]) / run.scale[i]
        widen(shot.range, i, bank.low[i, lane], bank.high[i, lane])
        integral = value_at(curve, bank, integral_row(bank, i), lane, fraction)
        shot.mean[i] = integral / shot.period
        fit(curve, bank, i, lane)
        shot.flow[i] = evaluate(curve, fraction)[1] / run.scale[i]
        for j in range(n):
            # Nothing is displaced off the section, so that column needs no tangent.
            row = tangent_row(bank, j - (0 <= variable < j), i)
            tangent = 0.0 if j == variable else value_at(curve, bank, row, lane, fraction)
            shot.derivative[i, j] = tangent / run.scale[i]
    if not problem.is_forced:
        # A displaced orbit meets the section earlier or later: slide it along the flow.
        for j in range(n):
            delay = shot.derivative[variable, j] / shot.flow[variable]
            for i in range(n):
                shot.derivative[i, j] -= shot.flow[i] * delay


@kernel
def amplitude_of(problem: Problem, run: Run) -> float:
    """The range of the section's variable in this pass, in units of its scale."""
    i, extent = run.section.variable, run.shot.range
    return 1.0 if problem.is_forced else float(extent.high[i] - extent.low[i]) / run.scale[i]


@kernel
def _peaks(run: Run, i: int) -> int:
    shot, count = run.shot, run.shot.turn_count[i]
    turns, top = shot.turns[i], 0
    for turn in range(count):
        if turns[turn] > turns[top]:
            top = turn
    threshold = _PROMINENCE * (shot.range.high[i] - shot.range.low[i])
    peaks, direction, extreme = 0, -1.0, turns[top]
    for turn in range(top + 1, top + count + 1):
        value = turns[turn % count]
        if (value - extreme) * direction > 0:
            extreme = value
        elif abs(value - extreme) > threshold:
            peaks += direction < 0
            direction, extreme = -direction, value
    return peaks


@kernel
def count_loops(problem: Problem, run: Run) -> int:
    """The fewest clear peaks of any oscillating survivor: fast ripples ride on slow loops."""
    shot, fewest = run.shot, MAX_TURNS
    for i in range(problem.variables):
        oscillates = shot.range.high[i] - shot.range.low[i] > 1e-3 * reach(run) * run.scale[i]
        if oscillates and not shot.dying[i] and 2 <= shot.turn_count[i] <= MAX_TURNS:
            fewest = min(fewest, max(1, _peaks(run, i)))
    return shot.returns if problem.is_forced or fewest == MAX_TURNS else fewest
