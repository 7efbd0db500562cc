"""The coordinates of one implicit step.

A fast exchange between pools runs along a fixed line in densities, but along a curve in their
logarithms, and such a method then needs short steps. So a population whose inflow and losses
nearly cancel takes its step as a *ratio*: the change of its density, over that at the start.
"""

from ..arrays import RowByLane, VariableByLane
from ..bank import Bank
from ..options import inlined
from ..simd.lanes import (
    Mask,
    log,
    where,
)
from ..structs import Array2, Array3, Struct
from .dense import Curve

# Of a population's inflow: with a smaller net growth, it is in a fast exchange.
_BALANCED = 0.01
# Of the density: the most that a ratio may change in a step, so that its logarithm has a series.
_LARGEST_RATIO = 0.4
# Terms of that series: the first one left out is below the error of so long a step.
_SERIES_DEGREE = 14


class Ratios(Struct):
    is_ratio: VariableByLane  # 1 or 0
    change: RowByLane  # since the start of the step: of the ratio, where there is one


@inlined
def choose_ratios(
    bank: Bank, ratios: Ratios, slope: Array3[float], derivative: Array2[float]
) -> None:
    """And make the tangents' rows of `derivative` those of the ratios."""
    n, is_ratio = bank.variables, ratios.is_ratio
    for i in range(n):
        if bank.is_fed[i]:
            inflow = 0.0 - derivative[i * (n + 1) + i, :]
            is_ratio[i, :] = where(abs(slope[i, 0, :]) < _BALANCED * inflow, 1.0, 0.0)
    for first in range(n, n * (bank.tangents + 1), n):
        for i in range(n):
            own, row = is_ratio[i, :] * bank.state[first + i, :], (first + i) * (n + 1)
            for j in range(n):
                other = is_ratio[j, :] * bank.state[first + j, :]
                derivative[row + j, :] += (own - other) * derivative[i * (n + 1) + j, :]
            derivative[row + n, :] += own * derivative[i * (n + 1) + n, :]
            derivative[row + i, :] += is_ratio[i, :] * slope[first + i, 0, :]


@inlined
def place_trial(bank: Bank, ratios: Ratios, trial: Array2[float], rows: int) -> None:
    """From `change` to the rows as the model takes them."""
    n = bank.variables
    for row in range(rows):
        trial[row, :] = bank.state[row, :] + ratios.change[row, :]
    for i in range(n):
        if bank.is_fed[i]:
            is_ratio, ratio = ratios.is_ratio[i, :] > 0.0, 1.0 + ratios.change[i, :]
            trial[i, :] = where(is_ratio, bank.state[i, :] + log(ratio), trial[i, :])
            for row in range(n + i, n * (bank.tangents + 1), n):
                trial[row, :] = where(is_ratio, trial[row, :] / ratio, trial[row, :])


@inlined
def rates_of_ratios(bank: Bank, ratios: Ratios, trial: Array2[float], slope: Array3[float]) -> None:
    """`slope` is at `trial`, and is turned into the rate of `change`."""
    n = bank.variables
    for i in range(n):
        if bank.is_fed[i]:
            ratio = where(ratios.is_ratio[i, :] > 0.0, 1.0 + ratios.change[i, :], 1.0)
            growth = ratios.is_ratio[i, :] * slope[i, 0, :]
            for row in range(n + i, n * (bank.tangents + 1), n):
                slope[row, 0, :] = ratio * (slope[row, 0, :] + growth * trial[row, :])
            slope[i, 0, :] *= ratio


@inlined
def went_too_far(ratios: Ratios, i: int) -> Mask:
    return ratios.is_ratio[i, :] * abs(ratios.change[i, :]) > _LARGEST_RATIO


@inlined
def undo_ratio(curve: Curve, ratio: tuple[float, float, float, float], is_state: bool) -> None:
    """From a quartic in the ratio's own terms to the series of its logarithm, or of a tangent."""
    curve.degree, terms = _SERIES_DEGREE, curve.terms
    for power in range(1, _SERIES_DEGREE + 1):
        term = terms[power] if power <= len(ratio) else 0.0
        for j in range(1, min(power, len(ratio)) + 1):
            share = (power - j) / power if is_state else 1.0
            term -= share * terms[power - j] * ratio[j - 1]
        terms[power] = term
