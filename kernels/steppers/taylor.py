"""The Taylor method on lanes, with the step rule of Jorba and Zou (2005).

A generated jet gives the coefficients. The step follows from the last two, so none is rejected.
"""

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

SAFETY = 0.9
MOST_GROWTH = 16.0

# The series of a tiny density looks converged for any step, even one in which the population
# recovers. So no exponential's argument may rise by more than this times the order.
MOST_RISE = 0.75

# The last term kept overstates the error, which is the first one dropped.
TANGENT_SLACK = 3000.0

HUGE = 1e300


@inlined
def _allowed_step(before_last: Lanes, last: Lanes, order: int) -> Lanes:
    """The step at which neither of the last two terms passes 1; 0 if they are not finite."""
    step = minimum(
        rough_inverse_power(before_last, 1.0 / (order - 1)), rough_inverse_power(last, 1.0 / order)
    )
    is_polynomial = before_last + last < 4 * TINY
    return where(is_polynomial, HUGE, where(before_last + last < HUGE, SAFETY * step, 0.0))


@inlined
def _step_size(bank: Bank) -> Lanes:
    n, order, inverse_tolerance = bank.variables, bank.order, bank.inverse_tolerance[:]
    before_last, last = spread(TINY), spread(TINY)
    for i in range(n):
        weight = error_weight(bank, i, abs(bank.state[i, :])) * inverse_tolerance
        before_last += abs(bank.series[i, order - 1, :]) * weight
        last += abs(bank.series[i, order, :]) * weight
    step = minimum(
        _allowed_step(before_last, last, order),
        minimum(bank.step[:] * MOST_GROWTH, bank.longest_step[:]),
    )
    step = minimum(step, (MOST_RISE * order) * rough_inverse(maximum(bank.pace[:], TINY)))
    if not bank.tangents:
        return step

    order, before_last, last = bank.tangent_order, spread(TINY), spread(TINY)
    for tangent in range(1, bank.tangents + 1):
        its_before_last, its_last, size = spread(0.0), spread(0.0), spread(TINY)
        for i in range(n):
            row, weight = n * tangent + i, bank.weight[i, :]
            its_before_last += abs(bank.series[row, order - 1, :]) * weight
            its_last += abs(bank.series[row, order, :]) * weight
            size += abs(bank.state[row, :]) * weight
        weight = rough_inverse(size * TANGENT_SLACK) * inverse_tolerance
        before_last += its_before_last * weight
        last += its_last * weight
    return minimum(step, _allowed_step(before_last, last, order))


@inlined
def _sum_series(bank: Bank, first: int, end: int, order: int, h: Lanes, accepted: Mask) -> None:
    """Two terms at a time, which halves the chain of dependent operations. Orders are even."""
    square = h * h
    for row in range(first, end):
        terms = bank.series[row]
        change = terms[order, :] * h + terms[order - 1, :]
        for power in range(order - 2, 0, -2):
            change = change * square + (terms[power, :] * h + terms[power - 1, :])
        before = bank.state[row, :]
        bank.previous[row, :] = before
        bank.state[row, :] = where(accepted, before + change * h, before)


@inlined
def _turns(bank: Bank, h: Lanes) -> int:
    turned = 0
    for i in range(bank.variables):
        terms = bank.series[i]
        rate = spread(0.0)
        for power in range(bank.order, 0, -1):
            rate = rate * h + terms[power, :] * power
        bank.rate[i, :] = rate
        turned |= lane_bits(terms[1, :] * rate < 0.0)
    return turned


def advance_taylor(address: int) -> None:
    """Step the bank at `address` until a lane needs attention."""
    bank = bank_at(address)
    n, integrals = bank.variables, bank.variables * (bank.tangents + 1)
    while True:
        inputs = (bank.state, bank.series, bank.constants, bank.time, bank.tangents)
        call(bank.field, inputs + (bank.pace, bank.seated))  # noqa: RUF005  (Numba has no *)
        bank.step[:] = _step_size(bank)
        accepted = bank.step[:] > 0.0
        h = minimum(bank.step[:], bank.deadline[:] - bank.time[:])
        _sum_series(bank, 0, n, bank.order, h, accepted)
        if bank.tangents:
            _sum_series(bank, n, integrals, bank.tangent_order, h, accepted)
            _sum_series(bank, integrals, integrals + n, bank.order, h, accepted)

        turned = _turns(bank, h) if bank.watches_turns else 0
        if bank.normalises:
            orthogonalise(bank, False)
        if close_step(bank, h, accepted, turned):
            return
