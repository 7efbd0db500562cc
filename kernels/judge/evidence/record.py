"""The record: time averages by batch means, which give standard errors for correlated data."""

from typing import Annotated

import numpy as np

from ...arrays import Vector
from ...bank import Bank, integral_row, take_stretch
from ...limits import MAX_VARIABLES
from ...options import kernel
from ...problem import Problem
from ...structs import Array1, Array2, Struct
from ..orbit import Orbit, Range, empty, include, widen

# Batches: when there are so many they are joined in pairs, and a standard error needs half.
MAX_BATCHES = 32
# Steps: short, so that quick chaos is judged quickly.
_FIRST_BATCH_STEPS = 32.0
# Batches: a late record begins with ones so long that this many span the orbit so far.
_BATCHES_IN_THE_PAST = 4 * MAX_BATCHES
# Batches: about one in so many is left out at the beginning, where the orbit settles and the
# tangents line up.
_WARM_UP = 8

# Rows of `Batch.sums`: each tangent's log growth, and each variable's change and integral.
STRETCH, CHANGE, INTEGRAL = range(3)
# Rows: all of those.
_QUANTITIES = INTEGRAL + 1


class Batch(Struct):
    duration: float
    returns: int
    sums: Annotated[Array2[float], _QUANTITIES, MAX_VARIABLES]
    range: Range
    section_range: Range


class Record(Struct):
    """The measured orbit, in batches that double in length. `batches[count]` is being filled."""

    count: int
    batch_steps: float
    batch_ends: float
    began: float  # a time
    log_length: Vector  # of each tangent, when it was last read
    batches: Annotated[Array1[Batch], MAX_BATCHES + 1]

    # From `summarise`.
    first_half: Batch
    second_half: Batch
    whole: Batch


@kernel
def reset_record(record: Record) -> None:
    record.count, record.batch_steps = 0, _FIRST_BATCH_STEPS


@kernel
def drop_batches(record: Record) -> None:
    record.count = 0


@kernel
def double_batch_steps(record: Record) -> None:
    record.batch_steps *= 2


@kernel
def fit_batch_steps(orbit: Orbit, record: Record) -> None:
    record.batch_steps = max(record.batch_steps, orbit.steps // _BATCHES_IN_THE_PAST)


@kernel
def measured_steps(record: Record) -> float:
    return record.count * record.batch_steps


@kernel
def _clear(batch: Batch, n: int) -> None:
    batch.duration, batch.returns = 0.0, 0
    for i in range(n):
        for quantity in range(_QUANTITIES):
            batch.sums[quantity, i] = 0.0
    empty(batch.range, n)
    empty(batch.section_range, n)


@kernel
def _add(total: Batch, batch: Batch, n: int) -> None:
    total.duration += batch.duration
    total.returns += batch.returns
    for i in range(n):
        for quantity in range(_QUANTITIES):
            total.sums[quantity, i] += batch.sums[quantity, i]
    include(total.range, batch.range, n)
    include(total.section_range, batch.section_range, n)


@kernel
def _pool(record: Record, first: int, end: int, total: Batch, n: int) -> None:
    _clear(total, n)
    for index in range(first, end):
        _add(total, record.batches[index], n)


@kernel
def begin_record(problem: Problem, orbit: Orbit, record: Record) -> None:
    record.count, record.began = 0, orbit.time
    _clear(record.batches[0], problem.variables)
    for tangent in range(problem.exponents):
        record.log_length[tangent] = 0.0
    resume_record(orbit, record)


@kernel
def resume_record(orbit: Orbit, record: Record) -> None:
    record.batch_ends = orbit.steps + record.batch_steps


@kernel
def record_return(problem: Problem, record: Record, point: Vector) -> None:
    batch = record.batches[record.count]
    batch.returns += 1
    for i in range(problem.variables):
        widen(batch.section_range, i, point[i], point[i])


@kernel
def record_iterates(record: Record, i: int, low: float, high: float, returns: int) -> None:
    batch = record.batches[record.count]
    batch.returns += returns
    widen(batch.section_range, i, low, high)


@kernel
def record_lane(problem: Problem, orbit: Orbit, record: Record, bank: Bank, lane: int) -> None:
    """Add what the lane has done since it left `orbit`, and zero its integrals."""
    batch = record.batches[record.count]
    batch.duration += bank.time[lane] - orbit.time
    for i in range(problem.variables):
        widen(batch.range, i, bank.low[i, lane], bank.high[i, lane])
        batch.sums[CHANGE, i] += bank.state[i, lane] - orbit.state[i]
        batch.sums[INTEGRAL, i] += bank.state[integral_row(bank, i), lane]
        bank.state[integral_row(bank, i), lane] = 0.0
    for tangent in range(bank.tangents):
        batch.sums[STRETCH, tangent] += take_stretch(bank, lane, tangent, record.log_length)


@kernel
def close_batch(problem: Problem, orbit: Orbit, record: Record) -> None:
    n = problem.variables
    record.count += 1
    if record.count == MAX_BATCHES:
        record.count //= 2
        double_batch_steps(record)
        for index in range(record.count):
            if index:  # The first of the first pair is in its place already.
                _pool(record, 2 * index, 2 * index + 1, record.batches[index], n)
            _add(record.batches[index], record.batches[2 * index + 1], n)
    _clear(record.batches[record.count], n)
    resume_record(orbit, record)


@kernel
def _first_used(record: Record) -> int:
    return (record.count + _WARM_UP - 2) // _WARM_UP


@kernel
def summarise(problem: Problem, record: Record) -> None:
    n, first = problem.variables, _first_used(record)
    middle = (first + record.count) // 2
    _pool(record, first, middle, record.first_half, n)
    _pool(record, middle, record.count, record.second_half, n)
    _clear(record.whole, n)
    _add(record.whole, record.first_half, n)
    _add(record.whole, record.second_half, n)


@kernel
def average(record: Record, quantity: int, i: int) -> tuple[float, float]:
    """After `summarise`: the time average of one of the sums, and its standard error."""
    duration, first = record.whole.duration, _first_used(record)
    mean, squares = record.whole.sums[quantity, i] / duration, 0.0
    for index in range(first, record.count):
        batch = record.batches[index]
        squares += (batch.sums[quantity, i] - mean * batch.duration) ** 2
    count = record.count - first
    return mean, np.sqrt(squares * count / (count - 1.0)) / duration
