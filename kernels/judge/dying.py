"""What every rule asks of the populations that it takes to be dying."""

from typing import Any

from ..options import kernel
from ..problem import Problem
from .run import Run

# Lowers a log density out of every equation. All fall by as much, which keeps their ratios.
REMOVAL = 1000.0

# How far the growth rate seen may be from the one without the dying populations.
RATE_AGREEMENT = 0.25

_LOCKED = 1e-4
_FAR_APART = 30.0


@kernel
def decline_confirmed(seen: float, limit: float, noise: float) -> bool:
    return limit < -noise and abs(seen - limit) < RATE_AGREEMENT * -limit


@kernel
def ratios_settled(problem: Problem, run: Run, dying: Any, growth: Any) -> bool:
    """Whether each two dying populations fall in step, or are far apart and parting.

    In a ratio-dependent model a population can recover when its predator has fallen below it.
    """
    if not problem.has_ratios:
        return True
    for i in range(problem.variables):
        for j in range(i):
            if dying[i] and dying[j] and not (run.absent[i] or run.absent[j]):
                gap, drift = run.orbit.state[i] - run.orbit.state[j], growth[i] - growth[j]
                locked = abs(drift) < _LOCKED * abs(growth[i])
                if not (locked or (abs(gap) > _FAR_APART and gap * drift > 0)):
                    return False
    return True
