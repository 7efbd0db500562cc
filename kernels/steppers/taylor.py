"""The Taylor method on lanes, with the step rule of Jorba and Zou (2005).

A generated jet gives the coefficients. The step follows from the last two, so none is rejected.
"""

from kernels.bank import Bank, bank_at
from kernels.options import inlined
from kernels.simd.lanes import (
    Lanes,
    lane_bits,
    maximum,
    minimum,
    rough_inverse,
    rough_inverse_power,
    spread,
    where,
)
from kernels.simd.machine import call
from kernels.steppers.common import TANGENT_SLACK, TINY, close_step, error_weight, orthogonalise

SAFETY = 0.9
MOST_GROWTH = 16.0

# The series of a tiny density looks converged for any step, even one in which the population
# recovers. So no exponential's argument may rise by more than this times the order.
MOST_RISE = 0.75

HUGE = 1e300


@inlined
def _last_terms(bank: Bank) -> tuple[Lanes, Lanes]:
    """The weighted sizes of the last two coefficients."""
    n, order = bank.variables, bank.order
    before_last, last = spread(TINY), spread(TINY)
    for i in range(n):
        weight = error_weight(bank, i, abs(bank.state[i, :]))
        before_last += abs(bank.series[i, order - 1, :]) * weight
        last += abs(bank.series[i, order, :]) * weight
    for tangent in range(1, bank.tangents + 1):
        its_before_last, its_last, size = spread(0.0), spread(0.0), spread(TINY)
        for i in range(n):
            row, weight = n * tangent + i, bank.weight[i, :]
            its_before_last += abs(bank.series[row, order - 1, :]) * weight
            its_last += abs(bank.series[row, order, :]) * weight
            size += abs(bank.state[row, :]) * weight
        inverse_size = rough_inverse(size * TANGENT_SLACK)
        before_last += its_before_last * inverse_size
        last += its_last * inverse_size
    return before_last * bank.inverse_tolerance[:], last * bank.inverse_tolerance[:]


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
    order, state = bank.order, bank.state
    rows = bank.variables * (bank.tangents + 2 if bank.tangents else 1)
    while True:
        call(bank.field, (state, bank.series, bank.constants, bank.time, bank.tangents, bank.pace))
        before_last, last = _last_terms(bank)
        accepted = before_last + last < HUGE
        wanted = SAFETY * minimum(
            rough_inverse_power(before_last, 1.0 / (order - 1)),
            rough_inverse_power(last, 1.0 / order),
        )
        wanted = minimum(wanted, (MOST_RISE * order) * rough_inverse(maximum(bank.pace[:], TINY)))
        wanted = where(accepted, minimum(wanted, bank.step[:] * MOST_GROWTH), 0.0)
        bank.step[:] = wanted
        h = minimum(wanted, bank.deadline[:] - bank.time[:])

        square = h * h
        for row in range(rows):
            terms = bank.series[row]
            # Two terms at a time, which halves the chain of dependent operations; order is even.
            change = terms[order, :] * h + terms[order - 1, :]
            for power in range(order - 2, 0, -2):
                change = change * square + (terms[power, :] * h + terms[power - 1, :])
            before = state[row, :]
            bank.previous[row, :] = before
            state[row, :] = where(accepted, before + change * h, before)

        turned = _turns(bank, h) if bank.watches_turns else 0
        if bank.normalises:
            orthogonalise(bank, False)
        if close_step(bank, h, accepted, turned):
            return
