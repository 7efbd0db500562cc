"""The size of the next step, for a method of order 5 with an estimate of its error."""

from ..bank import Bank
from ..options import inlined
from ..simd.lanes import Lanes, maximum, minimum, rough_inverse_power, where

# Of the step that the error allows: a rejection costs more than a slightly short step.
SAFETY = 0.84
# Times the last step: the error says little about one that is very different.
MOST_GROWTH, MOST_SHRINKAGE = 5.0, 0.1
# An error that is NaN counts as this: a rejection, where NaN would become the step size.
HUGE_ERROR = 1e30
# Exponents are wanted to fewer digits than the orbit. Tangents must still limit the step:
# with the state at rest, nothing else does.
TANGENT_SLACK = 100.0


def horizon_steps(tolerance: float) -> float:
    """A step's length goes as the fifth root of the tolerance."""
    return float(2e6 * (1e-8 / tolerance) ** 0.2)


@inlined
def in_tolerances(bank: Bank, squares: Lanes) -> Lanes:
    """From the sum of the squared errors to their mean, in units of the tolerance."""
    inverse_tolerance = bank.inverse_tolerance[:]
    mean = squares * (inverse_tolerance * inverse_tolerance * (1.0 / bank.variables))
    return where(mean < HUGE_ERROR, mean, HUGE_ERROR)


@inlined
def plan_step(bank: Bank, wanted: Lanes, h: Lanes, squared_error: Lanes) -> None:
    """After an attempt of length `h`, which a deadline may have cut short of the `wanted`."""
    factor = SAFETY * rough_inverse_power(squared_error, 0.1)
    factor = maximum(minimum(factor, MOST_GROWTH), MOST_SHRINKAGE)
    bank.step[:] = where((squared_error <= 1.0) & (h < wanted), wanted, h * factor)
