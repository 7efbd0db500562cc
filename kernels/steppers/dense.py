"""Values and events inside a lane's last step, from the stepper's own interpolant."""

from typing import Annotated

from ..arrays import Floats
from ..bank import Bank
from ..limits import MAX_ORDER
from ..machine import call
from ..options import kernel
from ..structs import Struct, pointer_to

# Of the step: what then remains is about its cube in a crossing, and its fourth power in a peak.
_LAST_CHANGE = 1e-4
# Iterations: enough for bisection alone to come within 1e-12.
_MOST_ITERATIONS = 40

# A fraction of the step, which stands for the moment after a jump at its end.
AFTER_JUMP = 2.0


class Curve(Struct):
    """One row over the last step, as a polynomial in `unit` times the fraction of that step."""

    degree: int
    unit: float
    terms: Annotated[Floats, MAX_ORDER + 1]


curve_at = pointer_to(Curve)


@kernel
def fit(curve: Curve, bank: Bank, row: int, lane: int) -> None:
    call(bank.interpolate, (bank, curve, row, lane))


@kernel
def evaluate(curve: Curve, fraction: float) -> tuple[float, float, float]:
    """The value, and its first two derivatives by the fraction."""
    x, value, slope, half_bend = fraction * curve.unit, 0.0, 0.0, 0.0
    for power in range(curve.degree, -1, -1):
        half_bend = half_bend * x + slope
        slope = slope * x + value
        value = value * x + curve.terms[power]
    return value, slope * curve.unit, 2 * half_bend * curve.unit**2


@kernel
def _solve(curve: Curve, level: float, of_slope: bool, fraction: float) -> float:
    """Where the value (by Halley's method) or the slope (by Newton's) passes `level`."""
    starts_below = curve.terms[int(of_slope)] < level
    left, right = 0.0, 1.0
    for _ in range(_MOST_ITERATIONS):
        value, slope, bend = evaluate(curve, fraction)
        excess = slope if of_slope else value - level
        if (excess < 0) == starts_below:
            left = fraction
        else:
            right = fraction
        change = slope / bend if of_slope else excess * slope / (slope**2 - 0.5 * excess * bend)
        fraction -= change
        if not left <= fraction <= right:
            fraction = 0.5 * (left + right)
        elif abs(change) < _LAST_CHANGE:
            break
    return fraction


@kernel
def crossing(curve: Curve, level: float, end: float) -> float:
    """`end` is the value after the step."""
    return _solve(curve, level, False, (level - curve.terms[0]) / (end - curve.terms[0]))


@kernel
def turning_point(curve: Curve) -> float:
    return _solve(curve, 0.0, True, 0.5)


@kernel
def value_at(curve: Curve, bank: Bank, row: int, lane: int, fraction: float) -> float:
    if fraction == AFTER_JUMP:
        return bank.state[row, lane]
    fit(curve, bank, row, lane)
    return evaluate(curve, fraction)[0]


@kernel
def has_jumped(bank: Bank, lane: int) -> bool:
    return bank.jumped >> lane & 1 == 1


@kernel
def before_jump(curve: Curve, bank: Bank, row: int, lane: int) -> float:
    """The value at the end of the step, but before any jump there."""
    return value_at(curve, bank, row, lane, 1.0 if has_jumped(bank, lane) else AFTER_JUMP)


@kernel
def time_at(bank: Bank, lane: int, fraction: float) -> float:
    return bank.time[lane] - max(1.0 - fraction, 0.0) * bank.last_step[lane]
