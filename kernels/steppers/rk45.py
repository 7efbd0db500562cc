"""Dormand-Prince 5(4) on lanes. Each lane accepts or rejects by select, not by branch."""

from typing import Any

from ..bank import Bank, bank_at
from ..options import inlined
from ..simd.lanes import (
    Lanes,
    Mask,
    lane_bits,
    maximum,
    minimum,
    rough_inverse,
    rough_inverse_power,
    spread,
    where,
)
from ..simd.machine import call
from .common import TINY, close_step, error_weight, orthogonalise
from .tableau import A1, A2, A3, A4, A5, B, C, E

SAFETY = 0.84
MOST_GROWTH = 5.0
MOST_SHRINKAGE = 0.1
# An error that is NaN counts as this: a rejection, where NaN would become the step size.
HUGE_ERROR = 1e30

# Exponents are wanted to fewer digits than the orbit. Tangents must still limit the step:
# with the state at rest, nothing else does.
TANGENT_SLACK = 100.0


@inlined
def _evaluate(bank: Bank, stage: int, time: Lanes) -> None:
    bank.stage_time[:] = time
    output = bank.slope[0, stage]
    call(bank.field, (bank.trial, output, bank.constants, bank.stage_time, bank.tangents))


@inlined
def _fifth_order(k: Any) -> Lanes:
    return B[0] * k[0, :] + B[2] * k[2, :] + B[3] * k[3, :] + B[4] * k[4, :] + B[5] * k[5, :]


@inlined
def _error(k: Any) -> Lanes:
    early = E[0] * k[0, :] + E[2] * k[2, :] + E[3] * k[3, :] + E[4] * k[4, :]
    return early + E[5] * k[5, :] + E[6] * k[6, :]


@inlined
def _stages(bank: Bank, h: Lanes) -> None:
    """Fill `slope`, and leave the fifth-order result in `trial`."""
    rows = bank.variables * (bank.tangents + 1)
    y, trial, t = bank.state, bank.trial, bank.time[:]
    for row in range(rows):
        bank.slope[row, 0, :] = bank.rate[row, :]
        trial[row, :] = y[row, :] + (h * A1[0]) * bank.rate[row, :]
    _evaluate(bank, 1, t + C[1] * h)
    for row in range(rows):
        k = bank.slope[row]
        trial[row, :] = y[row, :] + h * (A2[0] * k[0, :] + A2[1] * k[1, :])
    _evaluate(bank, 2, t + C[2] * h)
    for row in range(rows):
        k = bank.slope[row]
        trial[row, :] = y[row, :] + h * (A3[0] * k[0, :] + A3[1] * k[1, :] + A3[2] * k[2, :])
    _evaluate(bank, 3, t + C[3] * h)
    for row in range(rows):
        k = bank.slope[row]
        early = A4[0] * k[0, :] + A4[1] * k[1, :] + A4[2] * k[2, :]
        trial[row, :] = y[row, :] + h * (early + A4[3] * k[3, :])
    _evaluate(bank, 4, t + C[4] * h)
    for row in range(rows):
        k = bank.slope[row]
        early = A5[0] * k[0, :] + A5[1] * k[1, :] + A5[2] * k[2, :] + A5[3] * k[3, :]
        trial[row, :] = y[row, :] + h * (early + A5[4] * k[4, :])
    _evaluate(bank, 5, t + h)
    for row in range(rows):
        trial[row, :] = y[row, :] + h * _fifth_order(bank.slope[row])
    _evaluate(bank, 6, t + h)


@inlined
def _squared_error(bank: Bank, h: Lanes) -> Lanes:
    """The mean square of the local error, in units of the tolerance."""
    n = bank.variables
    total = spread(0.0)
    for i in range(n):
        # The smaller size: a wild trial must not excuse its own error.
        size = minimum(abs(bank.trial[i, :]), abs(bank.state[i, :]))
        error = _error(bank.slope[i]) * (h * error_weight(bank, i, size))
        total += error * error
    for tangent in range(1, bank.tangents + 1):
        squared_error, squared_size = spread(0.0), spread(TINY)
        for i in range(n):
            row, weight = n * tangent + i, bank.weight[i, :]
            error, size = _error(bank.slope[row]) * (h * weight), bank.state[row, :] * weight
            squared_error += error * error
            squared_size += size * size
        total += squared_error * rough_inverse(squared_size * TANGENT_SLACK**2)
    inverse_tolerance = bank.inverse_tolerance[:]
    total *= inverse_tolerance * inverse_tolerance * (1.0 / n)
    return where(total < HUGE_ERROR, total, HUGE_ERROR)


@inlined
def _keep(bank: Bank, h: Lanes, accepted: Mask) -> None:
    n, state, rate, slope = bank.variables, bank.state, bank.rate, bank.slope
    rows = n * (bank.tangents + 1)
    for row in range(rows):
        bank.previous[row, :] = state[row, :]
        state[row, :] = where(accepted, bank.trial[row, :], state[row, :])
        rate[row, :] = where(accepted, slope[row, 6, :], rate[row, :])
    for row in range(rows, rows + n if bank.tangents else rows):
        slope[row, 0, :] = rate[row, :]
        bank.previous[row, :] = state[row, :]
        state[row, :] += where(accepted, h * _fifth_order(slope[row]), 0.0)
        rate[row, :] = where(accepted, slope[row, 6, :], rate[row, :])


def advance_rk45(address: int) -> None:
    """Step the bank at `address` until a lane needs attention."""
    bank = bank_at(address)
    while True:
        # A new run takes a step of length 0, which finds its first slope and disturbs no other.
        wanted = minimum(bank.step[:], bank.longest_step[:])
        h = where(bank.primed[:] > 0.0, minimum(wanted, bank.deadline[:] - bank.time[:]), 0.0)
        _stages(bank, h)
        error = _squared_error(bank, h)
        accepted = error <= 1.0
        _keep(bank, h, accepted)

        factor = SAFETY * rough_inverse_power(error, 0.1)
        factor = maximum(minimum(factor, MOST_GROWTH), MOST_SHRINKAGE)
        bank.step[:] = where(accepted & (h < wanted), wanted, h * factor)
        bank.primed[:] = 1.0

        turned = 0
        if bank.watches_turns:
            for i in range(bank.variables):
                turned |= lane_bits(bank.slope[i, 0, :] * bank.rate[i, :] < 0.0)
        if bank.normalises:
            orthogonalise(bank, True)
        if close_step(bank, h, accepted, turned):
            return
