"""One cell: its starts in turn, their attractors told apart, and the results written out."""

import math
from typing import Any, NamedTuple

from .codes import Dynamics, Status
from .judge.checkpoint import begin_start
from .judge.run import MAX_ATTRACTORS, Run
from .judge.verdict import Verdict, same_attractor
from .linalg import copy
from .newton import leading_rate, search
from .options import kernel
from .problem import Problem, is_absent, linearise, set_free, starting_scales

# Chaos beside another attractor may be a transient on its way there, so it is watched longer.
_RIVAL_PATIENCE = 4.0

# Once a start is undetermined so is its cell, unless the others settle apart; they get less time.
_AFTER_GIVING_UP = 0.125

_BESIDE = 0.005
_GUESS_SHIFT = 1.5
_GUESSES = 3


class Cells(NamedTuple):
    constants: Any  # cell, constant
    forcing_period: Any  # cell
    initial: Any  # cell, start, variable: as integrated
    interior_start: int  # the last start, to be moved beside the interior equilibrium; or -1


class Results(NamedTuple):
    """By cell and start; then by variable, or by exponent."""

    dynamics: Any
    status: Any
    attractor: Any
    period: Any
    loops: Any
    time: Any
    steps: Any
    point_time: Any
    point: Any
    survives: Any
    growth: Any
    mean: Any
    low: Any
    high: Any
    exponent: Any
    exponent_error: Any


@kernel
def _is_feasible(problem: Problem, point: Any) -> bool:
    lowest = math.inf
    for i in range(problem.variables):
        if problem.is_amount[i]:
            lowest = min(lowest, point[i])
    return lowest > 0


@kernel
def _move_beside_interior(problem: Problem, run: Run) -> bool:
    """Replace `run.initial` by a point near an interior equilibrium, a stable one if possible.

    False if there is none.
    """
    n, base, point, scale = problem.variables, run.window.opening, run.point, run.search_scale
    copy(run.initial, base, n)
    was_found = False
    for guess in range(_GUESSES):
        for i in range(n):
            run.absent[i] = is_absent(problem, base, i)
            shift = _GUESS_SHIFT * (guess - 3 * (guess // 2))
            point[i] = base[i] + shift if problem.is_population[i] else base[i]
        starting_scales(problem, point, scale)
        set_free(problem, run.absent, -1)
        if search(problem, run.constants, point, scale) and _is_feasible(problem, point):
            for i in range(n):
                size = point[i] if problem.is_amount[i] else scale[i]
                run.initial[i] = point[i] + _BESIDE * size * math.cos(2.0 * i)
            linearise(problem, run.constants, point, scale, 0.0)
            if leading_rate(problem) < 0:
                return True
            was_found = True
    return was_found


@kernel
def begin_next_start(problem: Problem, run: Run, cells: Cells) -> None:
    if run.start == 0:
        run.max_steps, run.max_stiff_steps = problem.max_steps, problem.stiff_steps
    for i in range(problem.variables):
        run.initial[i] = cells.initial[run.cell, run.start, i]
    begin_start(problem, run, run.initial)


@kernel
def begin_cell(problem: Problem, run: Run, cells: Cells, cell: int) -> None:
    run.cell, run.start, run.found_count, run.patience = cell, 0, 0, 1.0
    run.forcing_period = cells.forcing_period[cell]
    for j in range(problem.constant_count):
        run.constants[j] = cells.constants[cell, j]


@kernel
def _remember(verdict: Verdict, kept: Verdict, n: int) -> None:
    kept.dynamics, kept.is_neutral, kept.period = (
        verdict.dynamics,
        verdict.is_neutral,
        verdict.period,
    )
    for i in range(n):
        kept.survives[i], kept.scale[i] = verdict.survives[i], verdict.scale[i]
        kept.low[i], kept.high[i] = verdict.low[i], verdict.high[i]
        kept.mean[i], kept.mean_error[i] = verdict.mean[i], verdict.mean_error[i]


@kernel
def _attractor_number(problem: Problem, run: Run) -> int:
    if run.verdict.dynamics == Dynamics.UNDETERMINED:
        return -1
    copy(run.scale, run.verdict.scale, problem.variables)
    for index in range(run.found_count):
        if same_attractor(problem, run.verdict, run.found[index]):
            return index
    if run.found_count == MAX_ATTRACTORS:
        return -1
    _remember(run.verdict, run.found[run.found_count], problem.variables)
    run.found_count += 1
    return run.found_count - 1


@kernel
def _store(problem: Problem, run: Run, start: int, results: Results) -> None:
    at, verdict = (run.cell, start), run.verdict
    results.dynamics[at], results.attractor[at] = verdict.dynamics, _attractor_number(problem, run)
    results.status[at] = run.status or Status.SETTLED.value
    results.period[at], results.loops[at] = verdict.period, verdict.loops
    results.point_time[at] = verdict.time
    results.time[at], results.steps[at] = run.orbit.time, run.orbit.steps + run.shooting_steps
    for i in range(problem.variables):
        species = (run.cell, start, i)
        results.survives[species], results.growth[species] = verdict.survives[i], verdict.growth[i]
        results.mean[species], results.point[species] = verdict.mean[i], verdict.point[i]
        results.low[species], results.high[species] = verdict.low[i], verdict.high[i]
    for k in range(problem.exponents):
        rank, is_known = (run.cell, start, k), k < verdict.exponent_count
        results.exponent[rank] = verdict.exponent[k] if is_known else math.nan
        results.exponent_error[rank] = verdict.exponent_error[k] if is_known else math.nan


@kernel
def finish_start(problem: Problem, run: Run, cells: Cells, results: Results) -> None:
    _store(problem, run, run.start, results)
    if run.start == 0:
        run.starts, interior = cells.initial.shape[1], cells.interior_start
        if interior > 0 and _move_beside_interior(problem, run):
            for i in range(problem.variables):
                cells.initial[run.cell, interior, i] = run.initial[i]
        elif interior > 0:
            # That start, the last, is then the first one again.
            _store(problem, run, interior, results)
            run.starts -= 1
    gave_up = run.verdict.dynamics == Dynamics.UNDETERMINED
    if gave_up and problem.steps_set_horizon and problem.early_exit:
        run.max_steps = _AFTER_GIVING_UP * problem.max_steps
        run.max_stiff_steps = _AFTER_GIVING_UP * problem.stiff_steps


@kernel
def has_next_start(problem: Problem, run: Run) -> bool:
    run.start += 1
    if run.start < run.starts:
        return True
    if run.found_count > 1 and run.patience == 1 and problem.early_exit:
        for index in range(run.found_count):
            if run.found[index].dynamics == Dynamics.CHAOS:
                run.start, run.found_count, run.patience = 0, 0, _RIVAL_PATIENCE
                return True
    return False
