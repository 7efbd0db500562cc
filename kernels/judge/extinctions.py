"""The course of a run with extinction thresholds: species are removed, and the rest go on."""

import math

from ..bank import Bank
from ..codes import Dynamics
from ..events.conditions import resets_holding
from ..floors import first_fall, has_floor, height, removed_the_fallen
from ..options import kernel
from ..problem import Problem
from ..steppers.dense import time_at, value_at
from .lane import read_lane
from .leaps.common import EXACT_STEPS
from .orbit import close_window, lowest_lately, open_window, restart_orbit
from .rules.fates import reset_fates
from .run import Run, forget_after_leap, has_ended
from .schedules.attempts import note_leap
from .schedules.checkpoints import plan_checkpoint, put_off_checkpoint
from .verdict import begin_verdict


@kernel
def judge_afresh(problem: Problem, run: Run) -> None:
    """From the orbit's state, in which more is absent than before."""
    orbit = run.orbit
    restart_orbit(problem, orbit)
    plan_checkpoint(orbit, run.checkpoints, True)
    note_leap(orbit, run.attempts, 0.0)
    reset_fates(problem, orbit, run.fates)
    forget_after_leap(run, -1, 0.0)


@kernel
def lost_a_species(problem: Problem, run: Run, bank: Bank, lane: int) -> bool:
    """In the last step. The orbit then goes back to that moment, and is judged afresh."""
    orbit, fraction = run.orbit, first_fall(problem, bank, lane)
    if fraction == math.inf:
        return False
    read_lane(problem, run, bank, lane)
    close_window(problem, orbit)
    for i in range(problem.variables):
        orbit.state[i] = value_at(problem.scratch.curve, bank, i, lane, fraction)
    orbit.time = time_at(bank, lane, fraction)
    held = resets_holding(problem, orbit.constants, orbit.state, orbit.time)
    removed_the_fallen(problem, orbit.state, orbit.extinction, orbit.time)
    orbit.owed = resets_holding(problem, orbit.constants, orbit.state, orbit.time) & ~held
    judge_afresh(problem, run)
    return True


@kernel
def _foresee_falls(problem: Problem, run: Run) -> None:
    """The dying are too slow to wait for, and by now fall at their final rates."""
    orbit, verdict, lowest = run.orbit, run.verdict, problem.scratch.point
    for i in range(problem.variables):
        lowest[i] = lowest_lately(orbit, i)
    for i in range(problem.variables):
        if has_floor(problem, orbit.state, i) and verdict.growth[i] < 0:
            left = max(height(problem, lowest, i), 0.0) / -verdict.growth[i]
            orbit.extinction[i] = orbit.time + left


@kernel
def awaits_a_fall(problem: Problem, run: Run) -> bool:
    """For a verdict: whether a species must yet fall below its floor. The orbit then goes on."""
    orbit, verdict, may_fall, must_fall = run.orbit, run.verdict, False, False
    if verdict.dynamics == Dynamics.UNDETERMINED or verdict.dynamics == Dynamics.DIVERGED:
        return False
    for i in range(problem.variables):
        if has_floor(problem, orbit.state, i):
            dips = verdict.survives[i] and height(problem, verdict.low, i) < 0
            may_fall |= dips or not verdict.survives[i]
            # The members of a group need not be lowest together.
            must_fall |= dips and (not problem.species[i] or height(problem, verdict.high, i) < 0)
    if not has_ended(run) and (must_fall or (may_fall and orbit.steps < EXACT_STEPS)):
        forget_after_leap(run, -1, 0.0)
        open_window(problem, orbit)
        put_off_checkpoint(orbit, run.checkpoints)
        note_leap(orbit, run.attempts, orbit.steps)
        return True
    if must_fall:
        begin_verdict(problem, orbit, verdict, Dynamics.UNDETERMINED, orbit.state, orbit.time)
    _foresee_falls(problem, run)
    return False
