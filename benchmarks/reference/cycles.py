"""The cycle of a stiff cell, by SciPy's Radau method, going round until the period repeats."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.cases import Floats
from benchmarks.stiff_cases import Cell, StiffCase

_ROUGH = 1e-4  # the tolerance for finding the cycle
_MOST_ROUNDS = 100


class Cycle(NamedTuple):
    state: Floats  # where the slow variable falls through the middle of its range
    period: float


def _rates(case: StiffCase, cell: Cell, state: Floats) -> Floats:
    return np.array(case.rates(state, [cell[name] for name in case.parameters]))


def _path(case: StiffCase, cell: Cell, state: Floats, time: float, tolerance: float) -> Any:
    values = [cell[name] for name in case.parameters]
    return solve_ivp(
        lambda _, y: case.rates(y.tolist(), values),
        (0.0, time),
        state,
        "Radau",
        jac=lambda _, y: case.jacobian(y.tolist(), values),
        rtol=tolerance,
        atol=1e-12 * tolerance,  # Every variable is positive, and the period depends on its dips.
    )


def lateness(case: StiffCase, cell: Cell, cycle: Cycle, state: Floats) -> float:
    """How long an orbit beside the cycle's state still needs to reach it."""
    return float((cycle.state - state)[case.slow] / _rates(case, cell, state)[case.slow])


def _rough_cycle(case: StiffCase, cell: Cell) -> Cycle:
    path = _path(case, cell, np.array(case.start), case.settling_time, _ROUGH)
    slow = path.y[case.slow]
    late = slow[path.t > case.settling_time / 2]
    level = (late.min() + late.max()) / 2
    steps = np.flatnonzero((slow[:-1] > level) & (slow[1:] <= level))[-2:]
    before, last = (np.interp(level, slow[[i + 1, i]], path.t[[i + 1, i]]) for i in steps)
    return Cycle(path.y[:, steps[-1]], last - before)


def cycle_of(case: StiffCase, cell: Cell, tolerance: float) -> Cycle:
    cycle = _rough_cycle(case, cell)
    for _ in range(_MOST_ROUNDS):
        end = _path(case, cell, cycle.state, cycle.period, tolerance).y[:, -1]
        late = lateness(case, cell, cycle, end)
        cycle = Cycle(end + late * _rates(case, cell, end), cycle.period + late)
        if abs(late) < 1e-2 * tolerance * cycle.period:
            return cycle
    raise RuntimeError(f"The {case.name} does not settle on a cycle at {cell}.")
