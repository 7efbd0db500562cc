"""The shrinking of tangents that are too fast for an implicit step to follow.

Such a step turns them the right way, but shrinks them by a power of their rate, not by its
exponential. Among orthogonal tangents, that rate is each one's Rayleigh quotient, and is integrated
instead (the continuous QR method; Dieci, Russell and Van Vleck 1997).
"""

import math

from ..arrays import RowByLane, VariableByLane
from ..bank import Bank
from ..options import inlined
from ..simd.lanes import Lanes, Mask, lane_bits, log, spread, where
from ..structs import Array3, Struct
from .common import LEAST_SIZE

# E-foldings in one step: a tangent that shrinks by more is not left to limit the step.
_SHRINKING = 0.01
# The same: with more, its quotient is more exact than the step.
_TOO_FAST = 1.0
# The same: with more, what the step leaves of it is mostly error, and points anywhere.
_LOST = 1000.0


class Contraction(Struct):
    """By tangent, at the start of the step."""

    rate: VariableByLane
    square: VariableByLane
    doublings: VariableByLane
    slope: RowByLane


@inlined
def _quotient(bank: Bank, slope: Array3[float], tangent: int) -> tuple[Lanes, Lanes]:
    """With the tangent's squared length."""
    first, growth, square = bank.variables * (tangent + 1), spread(0.0), spread(LEAST_SIZE)
    for i in range(bank.variables):
        size = bank.state[first + i, :] * bank.weight[i, :]
        growth += size * (slope[first + i, 0, :] * bank.weight[i, :])
        square += size * size
    return growth / square, square


@inlined
def note_rates(bank: Bank, contraction: Contraction, slope: Array3[float]) -> None:
    """With the rates at the start of the step in `slope`."""
    for tangent in range(bank.tangents):
        rate, square = _quotient(bank, slope, tangent)
        contraction.rate[tangent, :], contraction.square[tangent, :] = rate, square
        contraction.doublings[tangent, :] = bank.doublings[tangent, :]
    for row in range(bank.variables, bank.variables * (bank.tangents + 1)):
        contraction.slope[row, :] = slope[row, 0, :]


@inlined
def is_shrinking(contraction: Contraction, tangent: int, h: Lanes) -> Mask:
    return contraction.rate[tangent, :] * h < -_SHRINKING


@inlined
def any_too_fast(bank: Bank, contraction: Contraction, h: Lanes) -> bool:
    lanes = 0
    for tangent in range(bank.tangents):
        lanes |= lane_bits(contraction.rate[tangent, :] * h < -_TOO_FAST)
    return lanes & bank.occupied != 0


@inlined
def replace_lost(bank: Bank, contraction: Contraction, h: Lanes, fastest: Lanes) -> None:
    """By a step of Euler's that is short beside the `fastest` decay. It too favours the slower."""
    n, short = bank.variables, 0.5 / fastest
    for tangent in range(bank.tangents):
        is_lost = contraction.rate[tangent, :] * h < -_LOST
        for row in range(n * (tangent + 1), n * (tangent + 2)):
            turned = bank.previous[row, :] + short * contraction.slope[row, :]
            bank.state[row, :] = where(is_lost, turned, bank.state[row, :])


@inlined
def correct_growth(bank: Bank, contraction: Contraction, slope: Array3[float], h: Lanes) -> None:
    """With the tangents orthogonal again, and their rates in `slope`. `h` is 0 where rejected."""
    for tangent in range(bank.tangents):
        before, (after, square) = contraction.rate[tangent, :], _quotient(bank, slope, tangent)
        missing = 0.5 * (h * (before + after) - log(square / contraction.square[tangent, :]))
        doublings = contraction.doublings[tangent, :] + missing * (1 / math.log(2.0))
        is_too_fast = (before * h < -_LOST) | (before * h < -_TOO_FAST) & (after * h < -_TOO_FAST)
        bank.doublings[tangent, :] = where(is_too_fast, doublings, bank.doublings[tangent, :])
