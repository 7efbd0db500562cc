"""Values and events inside a lane's last step, from the stepper's own interpolant."""

from typing import Annotated, Any

from ..bank import Bank
from ..limits import MAX_ORDER, RK45_STAGES
from ..options import kernel
from ..simd.memory import Array, Struct
from .tableau import D

# What then remains is about its cube for a crossing, and its fourth power in an extreme's value.
_LAST_CHANGE = 1e-4


class Curve(Struct):
    """One row over the last step, as a polynomial in `unit` times the fraction of that step."""

    degree: int
    unit: float
    terms: Annotated[Any, Array(float, (MAX_ORDER + 1,))]


@kernel
def fit(curve: Curve, bank: Bank, row: int, lane: int) -> None:
    h, terms = bank.last_step[lane], curve.terms
    terms[0] = bank.previous[row, lane]
    if bank.order:
        curve.degree, curve.unit = bank.order, h
        for power in range(1, bank.order + 1):
            terms[power] = bank.series[row, power, lane]
        return
    quartic = 0.0
    for stage in range(RK45_STAGES):
        quartic += h * D[stage] * bank.slope[row, stage, lane]
    change = bank.state[row, lane] - terms[0]
    first, last = h * bank.slope[row, 0, lane], h * bank.slope[row, 6, lane]
    curve.degree, curve.unit = 4, 1.0
    terms[1] = first
    terms[2] = 3 * change - 2 * first - last + quartic
    terms[3] = first + last - 2 * change - 2 * quartic
    terms[4] = quartic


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
    for _ in range(40):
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
    fit(curve, bank, row, lane)
    return evaluate(curve, fraction)[0]


@kernel
def time_at(bank: Bank, lane: int, fraction: float) -> float:
    return float(bank.time[lane] - (1.0 - fraction) * bank.last_step[lane])
