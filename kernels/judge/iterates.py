"""The returns of a map, taken in bulk. Every iterate is one, and costs far less than a call."""

from ..bank import HISTORY, Bank
from ..options import kernel
from ..problem import Problem
from .evidence.record import record_return
from .evidence.section import add_return
from .orbit import Orbit
from .run import Run

# Of the iterates so far: so many more may pass before the next look, and at least the second.
_STRIDE_SHARE, _SHORTEST_STRIDE = 0.5, 8.0


@kernel
def takes_in_bulk(problem: Problem) -> bool:
    return problem.is_discrete and problem.is_autonomous


@kernel
def stride(orbit: Orbit) -> float:
    return min(max(_STRIDE_SHARE * orbit.returns // 1, _SHORTEST_STRIDE), HISTORY)


@kernel
def take_iterates(problem: Problem, run: Run, bank: Bank, lane: int) -> None:
    """Those since the last call, or since the run came into this lane."""
    n, point, time, steps = (
        problem.variables,
        problem.scratch.point,
        bank.time[lane],
        bank.steps[lane],
    )
    count = int(time - run.orbit.last_return)
    for ago in range(count - 1, -1, -1):
        first = n * ((bank.latest - ago) & (HISTORY - 1))
        for i in range(n):
            point[i] = bank.history[first + i, lane]
        add_return(problem, run.section, point, time - ago, steps - ago)
        record_return(problem, run.record, point)
    run.orbit.returns += count
    run.orbit.last_return = time
