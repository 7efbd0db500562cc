"""The Taylor method on lanes, with the step rule of Jorba and Zou (2005).

A generated jet gives the coefficients. The step follows from the last two, so none is rejected,
unless the model can switch: a sigmoid that has levelled off has no series to warn of its next turn.
"""

import math
from typing import Annotated

import numpy as np

from ..arrays import PerLane
from ..bank import Bank, bank_at, integral_row
from ..limits import ABSENT, LANES, MAX_ORDER, MAX_ROWS, MAX_STAGES, MAX_VARIABLES, MOST_RISE
from ..machine import call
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
from ..structs import Array3, Struct, pointer_to
from .common import LEAST_SIZE, close_step, error_weight, orthogonalise, slack_of
from .contract import Stepper
from .dense import curve_at

# Of the step that the last terms allow: no step is rejected, so it must not be too long.
SAFETY = 0.9
# Times the last step: terms that vanish by chance must not allow any length.
MOST_GROWTH = 16.0

# Weighs the state's last term up and the one before down. They differ about sixfold, so both then
# have a say, and the error varies less from step to step.
_BALANCE = 2.5

# The last term kept overstates the error, which is the first one dropped.
TANGENT_SLACK = 3000.0

# Times the tolerance, over one step: the series' own slope errs far less at the end of a sound one.
_MOST_DEFECT = 300.0
# Of a step that passed a switch: the longest to try next.
_AFTER_A_SWITCH = 0.25

HUGE = 1e300

_INVERSES = 1 / np.maximum(np.arange(MAX_ORDER + 1.0), 1)
_RATIOS = np.arange(MAX_ORDER) / np.arange(1, MAX_ORDER + 1)


class Workspace(Struct):
    pace: PerLane  # the fastest rise of any exponential's argument
    series: Annotated[Array3[float], MAX_ROWS, MAX_ORDER + 1, LANES]
    end_time: PerLane
    end_rate: Annotated[Array3[float], MAX_VARIABLES, MAX_STAGES, LANES]


workspace_at = pointer_to(Workspace)


def jet_orders(tolerance: float) -> tuple[int, int]:
    """The even order that costs least, as measured on the built-in models; and a lower one.

    Exponents are wanted to fewer digits than the orbit, and cost goes as the order squared.
    """
    order = min(max(2 * round(2.0 - 0.5 * math.log10(tolerance)), 6), MAX_ORDER)
    return order, max(order - 4, 4)


@inlined
def _allowed_step(before_last: Lanes, last: Lanes, order: int) -> Lanes:
    """The step at which neither of the last two terms passes 1; 0 if they are not finite."""
    step = minimum(
        rough_inverse_power(before_last * _INVERSES[order - 1], _INVERSES[order - 1]),
        rough_inverse_power(last * _INVERSES[order], _INVERSES[order]),
    )
    is_polynomial = before_last + last < 4 * LEAST_SIZE
    return where(is_polynomial, HUGE, where(before_last + last < HUGE, SAFETY * step, 0.0))


@inlined
def _step_size(bank: Bank, work: Workspace) -> Lanes:
    n, order, inverse_tolerance = bank.variables, bank.jet_order, bank.inverse_tolerance[:]
    before_last, last = spread(LEAST_SIZE), spread(LEAST_SIZE)
    for i in range(n):
        weight = error_weight(bank, i, abs(bank.state[i, :])) * inverse_tolerance
        before_last += abs(work.series[i, order - 1, :]) * weight
        last += abs(work.series[i, order, :]) * weight
    step = minimum(
        _allowed_step(before_last * (1 / _BALANCE), last * _BALANCE, order),
        minimum(bank.step[:] * MOST_GROWTH, bank.longest_step[:]),
    )
    step = minimum(step, (MOST_RISE * order) * rough_inverse(maximum(work.pace[:], LEAST_SIZE)))
    if not bank.tangents:
        return step

    order, before_last, last = bank.jet_tangent_order, spread(LEAST_SIZE), spread(LEAST_SIZE)
    for tangent in range(1, bank.tangents + 1):
        its_before_last, its_last, size = spread(0.0), spread(0.0), spread(LEAST_SIZE)
        for i in range(n):
            row, weight = n * tangent + i, bank.weight[i, :]
            its_before_last += abs(work.series[row, order - 1, :]) * weight
            its_last += abs(work.series[row, order, :]) * weight
            size += abs(bank.state[row, :]) * weight
        weight = (
            rough_inverse(size * (TANGENT_SLACK * slack_of(bank, tangent - 1))) * inverse_tolerance
        )
        before_last += its_before_last * weight
        last += its_last * weight
    return minimum(step, _allowed_step(before_last, last, order))


@inlined
def _move(bank: Bank, row: int, before: Lanes, change: Lanes, accepted: Mask) -> None:
    bank.previous[row, :] = before
    bank.state[row, :] = where(accepted, before + change, before)


@inlined
def _sum_series(
    bank: Bank,
    work: Workspace,
    first: int,
    end: int,
    order: int,
    h: Lanes,
    accepted: Mask,
    has_factors: bool,
) -> None:
    """Three rows at a time, so that no sum waits for itself. The last may count twice."""
    series, state = work.series, bank.state
    for a in range(first, end, 3):
        b, c = min(a + 1, end - 1), min(a + 2, end - 1)
        x, y, z = series[a, order, :], series[b, order, :], series[c, order, :]
        for k in range(order - 1, 0, -1):
            ratio = h * _RATIOS[k]
            x = x * ratio + series[a, k, :]
            y = y * ratio + series[b, k, :]
            z = z * ratio + series[c, k, :]
        if has_factors:
            x, y, z = x * series[a, 0, :], y * series[b, 0, :], z * series[c, 0, :]
        before = state[a, :], state[b, :], state[c, :]
        _move(bank, a, before[0], x * h, accepted)
        _move(bank, b, before[1], y * h, accepted)
        _move(bank, c, before[2], z * h, accepted)


@inlined
def _integrate_growth_if_absent(bank: Bank, work: Workspace, integrals: int, order: int) -> None:
    for i in range(bank.variables):
        is_absent = bank.state[i, :] < 0.5 * ABSENT
        if lane_bits(is_absent) & bank.occupied:
            growth, integrand = work.series[i], work.series[integrals + i]
            integrand[0, :] = where(is_absent, 1.0, integrand[0, :])
            for k in range(1, order + 1):
                integrand[k, :] = where(is_absent, growth[k, :], integrand[k, :])


@inlined
def _final_slope(bank: Bank, work: Workspace, i: int, h: Lanes) -> Lanes:
    """Two terms at a time, which halves the chain of dependent operations. Orders are even."""
    terms, square, slope = work.series[i], h * h, spread(0.0)
    for k in range(bank.jet_order, 0, -2):
        slope = slope * square + (terms[k, :] * h + terms[k - 1, :])
    return slope


@inlined
def _undo_switches(bank: Bank, work: Workspace, h: Lanes) -> Mask:
    """Take back the steps at whose end the rates are not the series' own. Returns the others."""
    work.end_time[:], defect = bank.time[:] + h, spread(0.0)
    call(bank.field, (bank.state, work.end_rate, bank.constants, work.end_time, 0, bank.occupied))
    for i in range(bank.variables):
        gap = abs(work.end_rate[i, 0, :] - _final_slope(bank, work, i, h))
        defect += gap * error_weight(bank, i, abs(bank.previous[i, :]))
    has_switched = defect * h * bank.inverse_tolerance[:] > _MOST_DEFECT
    for i in range(bank.variables):
        bank.state[i, :] = where(has_switched, bank.previous[i, :], bank.state[i, :])
    bank.step[:] = where(has_switched, h * (_AFTER_A_SWITCH / MOST_GROWTH), bank.step[:])
    return ~has_switched


@inlined
def _note_turns(bank: Bank, work: Workspace, h: Lanes) -> None:
    for i in range(bank.variables):
        bank.turned_in[i] = lane_bits(work.series[i, 1, :] * _final_slope(bank, work, i, h) < 0.0)


def advance(address: int) -> None:
    bank = bank_at(address)
    work = workspace_at(bank.workspace)
    n, integrals = bank.variables, bank.variables * (bank.tangents + 1)
    # Where tangents are normalised the orbit need not close, and its means are only samples.
    integral_order = bank.jet_tangent_order if bank.normalises else bank.jet_order
    while True:
        inputs = (bank.state, work.series, bank.constants, bank.time, bank.tangents)
        call(bank.jet, inputs + (work.pace, integral_order, bank.occupied))  # noqa: RUF005  (no *)
        bank.step[:] = _step_size(bank, work)
        accepted = bank.step[:] > 0.0
        h = minimum(bank.step[:], bank.deadline[:] - bank.time[:])
        if bank.tangents:
            _integrate_growth_if_absent(bank, work, integrals, integral_order)
        _sum_series(bank, work, 0, n, bank.jet_order, h, accepted, False)
        if bank.can_switch:
            accepted &= _undo_switches(bank, work, h)
        if bank.tangents:
            _sum_series(bank, work, n, integrals, bank.jet_tangent_order, h, accepted, False)
            _sum_series(bank, work, integrals, integrals + n, integral_order, h, accepted, True)

        if bank.notes_turns:
            _note_turns(bank, work, where(accepted, h, 0.0))
        if bank.normalises:
            orthogonalise(bank, False)
        if close_step(bank, h, accepted):
            return


def interpolate(address: int, curve_address: int, row: int, lane: int) -> None:
    """The series itself. Where a row has a lower order, the rest is never written, and stays 0."""
    bank, curve = bank_at(address), curve_at(curve_address)
    series = workspace_at(bank.workspace).series[row]
    factor = series[0, lane] if row >= integral_row(bank, 0) else 1.0
    curve.degree, curve.unit = bank.jet_order, bank.last_step[lane]
    curve.terms[0] = bank.previous[row, lane]
    for k in range(1, bank.jet_order + 1):
        curve.terms[k] = series[k, lane] * (factor * _INVERSES[k])


STEPPER = Stepper(
    name="taylor",
    title="The Taylor method",
    advance=advance,
    interpolate=interpolate,
    workspace=Workspace,
    # The order rises with the digits wanted, and the steps stay as long.
    horizon_steps=lambda tolerance: 5e5,
    stiff_share=0.4,
    steps_per_forcing=8,
    jet_orders=jet_orders,
)
