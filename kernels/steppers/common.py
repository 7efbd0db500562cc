"""What follows every step, whichever method took it."""

import math

from ..bank import Bank
from ..limits import ABSENT, LAST_DIGIT
from ..options import inlined
from ..simd.lanes import (
    Lanes,
    Mask,
    binary_exponent,
    inverse_binade,
    lane_bits,
    maximum,
    minimum,
    rough_inverse,
    spread,
    where,
)

# Keeps a size off 0, with room to be scaled down without becoming subnormal.
LEAST_SIZE = 1e-290

# Times the error allowed in the first tangent. The later ones shrink fastest, and would otherwise
# halve the steps, for more digits in their exponents than the largest has.
_LATER_SLACK = 10.0
# A tolerance: that slack stops here, where the last exponent still has three digits.
_LOOSEST_FOR_LATER = 1e-5
# E-foldings: no log density rises further from a trough within one step.
_DEEPEST_DIP = 30.0


@inlined
def error_weight(bank: Bank, i: int, size: Lanes) -> Lanes:
    """The inverse of the size against which the error in variable i is measured."""
    return rough_inverse(maximum(size * bank.relative_error[i], bank.scale[i, :]))


@inlined
def slack_of(bank: Bank, tangent: int) -> Lanes:
    """The error allowed in a tangent, as a multiple of that in the first."""
    most = _LATER_SLACK if tangent > 0 and bank.normalises else 1.0
    return maximum(minimum(bank.inverse_tolerance[:] * _LOOSEST_FOR_LATER, most), 1.0)


@inlined
def _product(bank: Bank, first: int, second: int) -> Lanes:
    total = spread(0.0)
    for i in range(bank.variables):
        weight = bank.weight[i, :]
        total += (bank.state[first + i, :] * weight) * (bank.state[second + i, :] * weight)
    return total


@inlined
def orthogonalise(bank: Bank, with_rates: bool) -> None:
    """Gram-Schmidt, with each tangent rescaled by a power of two (Benettin et al. 1980).

    It runs at every step: any schedule shared by the lanes would let a run depend on its
    neighbours. The equations are linear in a tangent, so its rate transforms with it.
    """
    n, state, rate = bank.variables, bank.state, bank.rate
    end = n * (bank.tangents + 1)
    for tangent in range(bank.tangents):
        first = n * (tangent + 1)
        size = spread(LEAST_SIZE)
        for i in range(n):
            size += abs(state[first + i, :]) * bank.weight[i, :]
        bank.doublings[tangent, :] += binary_exponent(size)
        factor = inverse_binade(size)
        for i in range(n):
            kept = where(bank.weight[i, :] > 0.0, factor, 0.0)
            state[first + i, :] *= kept
            if with_rates:
                rate[first + i, :] *= kept
        if first + n == end:
            break
        inverse_square = 1.0 / (_product(bank, first, first) + LEAST_SIZE)
        for later in range(tangent + 1, bank.tangents):
            second = n * (later + 1)
            overlap = _product(bank, first, second) * inverse_square
            for i in range(n):
                state[second + i, :] -= overlap * state[first + i, :]
                if with_rates:
                    rate[second + i, :] -= overlap * rate[first + i, :]


@inlined
def _near_a_floor(bank: Bank) -> int:
    lanes = 0
    for i in range(bank.variables):
        height = where(bank.state[i, :] > 0.5 * ABSENT, bank.state[i, :] - bank.floor[i], math.inf)
        dipped = lane_bits(height < _DEEPEST_DIP) & bank.turned_in[i]
        bank.near_floor[i] = lane_bits(height < 0.0) | dipped
        lanes |= bank.near_floor[i]
    return lanes


@inlined
def close_step(bank: Bank, step: Lanes, accepted: Mask) -> bool:
    """Move the clocks, widen the ranges, and say whether any lane needs attention."""
    time, deadline = bank.time[:], bank.deadline[:]
    # Time moves by its last digit at least, or a step too short for it could never pass a switch.
    moved = where(step > 0.0, maximum(step, abs(time) * LAST_DIGIT), 0.0)
    landed = accepted & (moved >= deadline - time)
    bank.time[:] = where(landed, deadline, where(accepted, time + moved, time))
    bank.last_step[:] = step
    steps = bank.steps[:] + 1.0
    bank.steps[:] = steps

    crossed = 0
    for i in range(bank.variables):
        value, level = bank.state[i, :], bank.level[i, :]
        bank.low[i, :] = minimum(bank.low[i, :], value)
        bank.high[i, :] = maximum(bank.high[i, :], value)
        crossed |= lane_bits((bank.previous[i, :] < level) & (value >= level))

    turned = 0
    if bank.watches_turns:
        for i in range(bank.variables):
            turned |= bank.turned_in[i]

    bank.crossed, bank.turned = crossed, turned
    due = lane_bits(landed | (steps >= bank.alarm[:]))
    if bank.has_floors:
        due |= _near_a_floor(bank)
    bank.attention = (due | crossed | turned) & bank.occupied
    return bank.attention != 0
