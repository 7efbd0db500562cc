"""Time averages by batch means, which give standard errors for correlated data."""

import math

from ..bank import seed_tangents
from ..options import kernel
from ..problem import Problem
from .run import MAX_BATCHES, Action, Batch, Record, Run, Stage, empty, include

_LAST_COAST = 0.8  # of the horizon


@kernel
def clear(batch: Batch, n: int) -> None:
    batch.duration, batch.returns = 0.0, 0
    for i in range(n):
        for quantity in range(3):
            batch.sums[quantity, i] = 0.0
    empty(batch.range, n)
    empty(batch.section_range, n)


@kernel
def pool(record: Record, first: int, end: int, total: Batch, n: int) -> None:
    clear(total, n)
    for index in range(first, end):
        _add(total, record.batches[index], n)


@kernel
def _add(total: Batch, batch: Batch, n: int) -> None:
    total.duration += batch.duration
    total.returns += batch.returns
    for i in range(n):
        for quantity in range(3):
            total.sums[quantity, i] += batch.sums[quantity, i]
    include(total.range, batch.range, n)
    include(total.section_range, batch.section_range, n)


@kernel
def begin_measuring(problem: Problem, run: Run) -> None:
    """Start afresh, with new tangents among the species that are not dying."""
    record, n = run.record, problem.variables
    record.count, record.batch_ends = 0, run.orbit.steps + record.batch_steps
    record.began, record.confirms = run.orbit.time, 0.0
    clear(record.batches[0], n)
    seed_tangents(run.orbit.state, n, problem.exponents, run.scale, record.dying)
    for tangent in range(problem.exponents):
        record.log_length[tangent] = 0.0
    run.stage = run.orbit_stage = Stage.MEASURING


@kernel
def coast(problem: Problem, run: Run, steps: float, keeps_record: bool) -> Action:
    """Go on without tangents for so many steps, leaving room to measure before the horizon."""
    record, orbit = run.record, run.orbit
    horizon = min(run.max_steps, orbit.steps * (problem.max_time / orbit.time))
    measured = record.count * record.batch_steps
    resumes = min(orbit.steps + steps, _LAST_COAST * horizon - measured)
    if resumes < orbit.steps + measured / 2:
        return Action.STAY
    record.is_paused, record.resumes, record.confirms = keeps_record, resumes, resumes + measured
    run.stage = run.orbit_stage = Stage.EXPLORING
    return Action.MOVE


@kernel
def end_coasting(problem: Problem, run: Run) -> None:
    record = run.record
    if record.is_paused:
        record.batch_ends = run.orbit.steps + record.batch_steps
        run.stage = run.orbit_stage = Stage.MEASURING
    else:
        record.batch_steps = max(record.batch_steps, run.orbit.steps // (4 * MAX_BATCHES))
        begin_measuring(problem, run)


@kernel
def close_batch(problem: Problem, run: Run) -> None:
    record, n = run.record, problem.variables
    record.count += 1
    if record.count == MAX_BATCHES:
        record.count //= 2
        record.batch_steps *= 2
        for index in range(record.count):
            pool(record, 2 * index, 2 * index + 2, record.whole, n)
            clear(record.batches[index], n)
            _add(record.batches[index], record.whole, n)
    clear(record.batches[record.count], n)
    record.batch_ends = run.orbit.steps + record.batch_steps


@kernel
def first_used(record: Record) -> int:
    """The first eighth is left out: in it the orbit settles and the tangents line up."""
    return (record.count + 6) // 8


@kernel
def summarise(record: Record, n: int) -> None:
    first = first_used(record)
    middle = (first + record.count) // 2
    pool(record, first, middle, record.first_half, n)
    pool(record, middle, record.count, record.second_half, n)
    clear(record.whole, n)
    _add(record.whole, record.first_half, n)
    _add(record.whole, record.second_half, n)


@kernel
def average(record: Record, quantity: int, i: int) -> tuple[float, float]:
    """After `summarise`: the time average of one of the sums, and its standard error."""
    duration, first = record.whole.duration, first_used(record)
    mean, squares = record.whole.sums[quantity, i] / duration, 0.0
    for index in range(first, record.count):
        batch = record.batches[index]
        squares += (batch.sums[quantity, i] - mean * batch.duration) ** 2
    count = record.count - first
    return mean, math.sqrt(squares * count / (count - 1.0)) / duration
