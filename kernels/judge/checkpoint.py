"""The life of one start: its beginning, the regular reviews of its orbit, and its last chance."""

import math
from typing import Any

from ..codes import Dynamics, Status
from ..linalg import copy
from ..options import kernel
from ..problem import Problem, first_step, is_absent, starting_scales
from .aperiodic import review_record
from .batches import begin_measuring, close_batch, end_coasting
from .creep import crept_on
from .equilibrium import reached_equilibrium
from .failure import breakdown, window_was_stiff
from .heteroclinic import forget_dips, note_dips, reached_heteroclinic
from .run import Action, Run, Stage, empty, include
from .section import closing_lag, review_section, set_section
from .shot import begin_shooting
from .verdict import begin_verdict

# Windows are counted in steps, which have no unit, and grow with the steps so far.
_SHORTEST_WINDOW = 16.0
_WINDOW_GROWTH = 0.25

_EXPLORING_RETURNS = 48
_EXPLORING_STEPS = 20_000
_FIRST_BATCH_STEPS = 32.0

# A variable that decays to 0 is measured against this share of the largest size that it had.
_SMALLEST_SCALE = 1e-3


@kernel
def _open_window(problem: Problem, run: Run) -> None:
    window, orbit = run.window, run.orbit
    run.next_checkpoint = orbit.steps + max(
        _SHORTEST_WINDOW, _WINDOW_GROWTH * (orbit.steps - run.watched_from)
    )
    if orbit.steps > 0 and problem.max_time - orbit.time < 0.5 * (orbit.time - window.time):
        return  # What is left would be too short to judge by itself.
    window.time, window.steps, window.returns = orbit.time, orbit.steps, run.returns
    copy(orbit.state, window.opening, problem.variables)
    empty(window.range, problem.variables)


@kernel
def _watch_afresh(problem: Problem, run: Run) -> None:
    set_section(run.section, -1, 0.0)
    empty(run.section.recent, problem.variables)
    empty(run.section.earlier, problem.variables)
    run.watched_from, run.section.periodic_since = run.orbit.steps, math.inf


@kernel
def begin_start(problem: Problem, run: Run, state: Any) -> None:
    n, orbit, section = problem.variables, run.orbit, run.section
    for i in range(n):
        orbit.state[i] = run.initial[i] = state[i]
        run.absent[i] = run.record.dying[i] = is_absent(problem, state, i)
    starting_scales(problem, state, run.scale)
    orbit.time = orbit.steps = 0.0
    orbit.step = first_step(problem, run.constants, state, run.scale, 0.0)
    run.stage = run.orbit_stage = Stage.EXPLORING
    run.status = Status.NOT_COMPUTED
    run.checkpoints = run.returns = run.shots = run.record.count = 0
    run.shooting_steps = run.missed_steps = run.next_shot = 0.0
    run.stiff_steps = run.resting_since = 0.0
    run.has_spiralled, run.creeps = False, 0
    run.record.batch_steps = _FIRST_BATCH_STEPS
    run.record.is_paused, run.record.resumes = False, 0.0
    section.amplitude, section.longest_gap, section.is_split = 1.0, 0.0, False
    _watch_afresh(problem, run)
    empty(run.all_time, n)
    forget_dips(problem, run)
    _open_window(problem, run)
    if not problem.early_exit:
        begin_measuring(problem, run)


@kernel
def _rescale(problem: Problem, run: Run) -> None:
    """Follow the size of the variables that are not populations, seldom and by large factors."""
    recent, earlier, ever = run.section.recent, run.section.earlier, run.all_time
    for i in range(problem.variables):
        size = max(max(recent.high[i], earlier.high[i]), -min(recent.low[i], earlier.low[i]))
        size = max(size, _SMALLEST_SCALE * max(ever.high[i], -ever.low[i]))
        if not problem.is_population[i] and size > 0 and not 0.25 < size / run.scale[i] < 2:
            run.scale[i] = size


@kernel
def _limit_reached(problem: Problem, run: Run) -> Status:
    if run.orbit.time >= problem.max_time:
        return Status.TIME_LIMIT
    if run.stiff_steps >= run.max_stiff_steps:
        return Status.STEP_LIMIT_STIFF
    if run.orbit.steps < run.max_steps:
        return Status.NOT_COMPUTED
    if run.stiff_steps > 0.5 * run.orbit.steps:
        return Status.STEP_LIMIT_STIFF
    return Status.TIME_LIMIT if problem.steps_set_horizon else Status.STEP_LIMIT


@kernel
def checkpoint(problem: Problem, run: Run) -> Action:
    n, orbit = problem.variables, run.orbit
    include(run.all_time, run.window.range, n)
    include(run.section.recent, run.window.range, n)
    failure = breakdown(problem, run)
    if failure != Status.NOT_COMPUTED:
        run.status = failure
        dynamics = Dynamics.DIVERGED if failure == Status.BLOW_UP else Dynamics.UNDETERMINED
        begin_verdict(problem, run.verdict, dynamics.value, orbit.state, orbit.time)
        return Action.FINISH

    _rescale(problem, run)
    note_dips(problem, run)
    if window_was_stiff(problem, run):
        run.stiff_steps += orbit.steps - run.window.steps
    run.status = _limit_reached(problem, run)
    has_ended = run.status != Status.NOT_COMPUTED
    if (problem.early_exit or has_ended) and (
        reached_equilibrium(problem, run) or reached_heteroclinic(problem, run)
    ):
        return Action.FINISH
    if has_ended:
        if run.stage == Stage.MEASURING:
            close_batch(problem, run)
        lag = closing_lag(problem, run, True)
        if not lag:
            return review_record(problem, run)
        begin_shooting(problem, run, lag)
        return Action.MOVE

    run.checkpoints += 1
    if orbit.steps >= run.section.overdue:
        # The orbit has gone elsewhere. Windows as long as its past would be slow to find it.
        run.section.longest_gap *= 2
        _watch_afresh(problem, run)
    elif run.checkpoints % 2 == 0:
        review_section(problem, run)
    _open_window(problem, run)
    if crept_on(problem, run):
        return Action.MOVE
    has_explored = run.returns >= _EXPLORING_RETURNS or orbit.steps >= _EXPLORING_STEPS
    if run.stage != Stage.EXPLORING or not has_explored:
        return Action.STAY
    if orbit.steps < run.record.resumes:
        run.next_checkpoint = min(run.next_checkpoint, max(run.record.resumes, orbit.steps + 256))
        return Action.STAY
    end_coasting(problem, run)
    return Action.MOVE
