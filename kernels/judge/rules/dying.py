"""What every rule asks of the populations that it takes to be dying."""

from ...arrays import Flags, Vector
from ...options import kernel
from ...problem import Problem
from ..orbit import Orbit

# E-foldings: lowers a density out of every equation. All fall by as much, which keeps their ratios.
REMOVAL = 1000.0

# Of the growth rate without the dying populations: the one seen must be this near, or their own
# density still matters.
_RATE_AGREEMENT = 0.25
# Of the growth rate: two that differ by less fall in step.
_LOCKED = 1e-4
# E-foldings: beside a population so much denser, another is lost in rounding.
_FAR_APART = 30.0
# E-foldings below its peak: a falling population is gone, though in a ratio-dependent model the
# dying can matter to each other at any density.
GONE = 30.0


@kernel
def has_plunged(orbit: Orbit, i: int) -> bool:
    return orbit.window.range.high[i] < orbit.all_time.high[i] - GONE


@kernel
def is_long_gone(problem: Problem, orbit: Orbit, i: int) -> bool:
    """For one that is fed by a product of the dying, and so never falls at its own linear rate."""
    return problem.is_fed[i] and has_plunged(orbit, i)


@kernel
def decline_confirmed(seen: float, limit: float, noise: float) -> bool:
    return limit < -noise and abs(seen - limit) < _RATE_AGREEMENT * -limit


@kernel
def ratios_settled(problem: Problem, orbit: Orbit, dying: Flags, growth: Vector) -> bool:
    """Whether each two dying populations fall in step, or are far apart and parting.

    In a ratio-dependent model a population can recover when its predator has fallen below it.
    """
    if not problem.has_ratios:
        return True
    for i in range(problem.variables):
        for j in range(i):
            if dying[i] and dying[j] and not (orbit.absent[i] or orbit.absent[j]):
                gap, drift = orbit.state[i] - orbit.state[j], growth[i] - growth[j]
                locked = abs(drift) < _LOCKED * abs(growth[i])
                if not (locked or (abs(gap) > _FAR_APART and gap * drift > 0)):
                    return False
    return True
