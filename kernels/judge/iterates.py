"""The returns of a map, taken in bulk. Every iterate is one, and costs far less than a call."""

import math

from ..bank import HISTORY, Bank
from ..options import kernel
from ..problem import Problem
from .evidence.record import record_iterates
from .evidence.section import add_iterates, slot_of
from .orbit import Orbit
from .run import Run

# Of the iterates so far: so many more may pass before the next look, and at least the second.
_STRIDE_SHARE, _SHORTEST_STRIDE = 0.5, 8.0


@kernel
def stride(orbit: Orbit) -> float:
    return min(max(_STRIDE_SHARE * orbit.returns // 1, _SHORTEST_STRIDE), HISTORY)


@kernel
def take_iterates(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    """Those since the last call, or since the run came into this lane."""
    n, section, time = problem.variables, run.section, bank.time[lane]
    count = int(time - run.orbit.last_return)
    add_iterates(section, count, time, bank.steps[lane])
    for i in range(n):
        points, low, high = section.points[i], math.inf, -math.inf
        for ago in range(count):
            value = bank.history[n * ((bank.latest - ago) & (HISTORY - 1)) + i, lane]
            points[slot_of(section, ago)] = value
            low, high = min(low, value), max(high, value)
        record_iterates(run.record, i, low, high, count if i == 0 else 0)
    run.orbit.returns += count
    run.orbit.last_return = time
