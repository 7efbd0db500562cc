"""Values and events inside a lane's last step, from the stepper's own interpolant."""

from typing import Annotated, Any

from kernels.bank import Bank
from kernels.limits import MAX_ORDER, RK45_STAGES
from kernels.options import kernel
from kernels.simd.memory import Array, Struct
from kernels.steppers.tableau import D


class Curve(Struct):
    """One row over the last step, as a polynomial in the fraction of that step."""

    degree: int
    terms: Annotated[Any, Array(float, (MAX_ORDER + 1,))]


@kernel
def fit(curve: Curve, bank: Bank, row: int, lane: int) -> None:
    h, terms = bank.last_step[lane], curve.terms
    terms[0] = bank.previous[row, lane]
    if bank.order:
        curve.degree = bank.order
        factor = 1.0
        for power in range(1, bank.order + 1):
            factor *= h
            terms[power] = bank.series[row, power, lane] * factor
        return
    quartic = 0.0
    for stage in range(RK45_STAGES):
        quartic += h * D[stage] * bank.slope[row, stage, lane]
    change = bank.state[row, lane] - terms[0]
    first, last = h * bank.slope[row, 0, lane], h * bank.slope[row, 6, lane]
    curve.degree = 4
    terms[1] = first
    terms[2] = 3 * change - 2 * first - last + quartic
    terms[3] = first + last - 2 * change - 2 * quartic
    terms[4] = quartic


@kernel
def evaluate(curve: Curve, fraction: float) -> tuple[float, float, float]:
    """The value and its first two derivatives."""
    value, slope, half_bend = 0.0, 0.0, 0.0
    for power in range(curve.degree, -1, -1):
        half_bend = half_bend * fraction + slope
        slope = slope * fraction + value
        value = value * fraction + curve.terms[power]
    return value, slope, 2 * half_bend


@kernel
def _solve(curve: Curve, level: float, of_slope: bool, precision: float) -> float:
    """Newton's method inside a bracket, for a value or a slope that passes `level`."""
    starts_below = curve.terms[int(of_slope)] < level
    left, right, fraction = 0.0, 1.0, 0.5
    for _ in range(40):
        value, slope, bend = evaluate(curve, fraction)
        excess, derivative = (slope - level, bend) if of_slope else (value - level, slope)
        if (excess < 0) == starts_below:
            left = fraction
        else:
            right = fraction
        change = excess / derivative
        fraction -= change
        if not left <= fraction <= right:
            fraction = 0.5 * (left + right)
        elif abs(change) < precision:
            break
    return fraction


@kernel
def crossing(curve: Curve, level: float) -> float:
    return _solve(curve, level, False, 1e-6)


@kernel
def turning_point(curve: Curve) -> float:
    return _solve(curve, 0.0, True, 1e-3)


@kernel
def value_at(curve: Curve, bank: Bank, row: int, lane: int, fraction: float) -> float:
    fit(curve, bank, row, lane)
    return evaluate(curve, fraction)[0]


@kernel
def time_at(bank: Bank, lane: int, fraction: float) -> float:
    return float(bank.time[lane] - (1.0 - fraction) * bank.last_step[lane])
