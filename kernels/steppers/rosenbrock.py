"""A Rosenbrock method on lanes, for stiff runs: one factorisation a step, and no iteration.

State, tangents and integrals are stepped as one system. Its matrix is block triangular with the
Jacobian on the diagonal, so a tangent is the exact derivative of the step.

A fast exchange between pools runs along a fixed line in densities, but along a curve in their
logarithms, and such a method then needs short steps. So a population whose inflow and losses
nearly cancel takes its step as a *ratio*: the change of its density, over that at the start.
"""

from typing import Annotated

from ..arrays import PerLane, RowByLane, VariableByLane
from ..bank import Bank, bank_at
from ..limits import LANES, MAX_ROWS, MAX_STAGES, MAX_VARIABLES
from ..machine import call
from ..options import inlined
from ..simd.lanes import (
    Lanes,
    Mask,
    lane_bits,
    log,
    maximum,
    minimum,
    rough_inverse,
    rough_inverse_power,
    spread,
    where,
)
from ..structs import Array2, Array3, Struct, pointer_to
from .common import LEAST_SIZE, close_step, error_weight, orthogonalise
from .contract import Stepper
from .contraction import (
    Contraction,
    any_too_fast,
    correct_growth,
    is_shrinking,
    note_rates,
    replace_lost,
)
from .dense import curve_at
from .elimination import Factors, factorise, substitute
from .rodas import BULGE, COUPLING, GAMMA, STAGES, A, C, D

# Of the step that the error allows: a rejection costs more than a slightly short step.
SAFETY = 0.84
# Times the last step: the error says little about one that is very different.
MOST_GROWTH = 5.0
MOST_SHRINKAGE = 0.2
# An error that is NaN counts as this: a rejection, where NaN would become the step size.
HUGE_ERROR = 1e30
# Exponents are wanted to fewer digits than the orbit.
TANGENT_SLACK = 100.0

# Of a population's inflow: with a smaller net growth, it is in a fast exchange.
_BALANCED = 0.01
# Of the density: the most that a ratio may change in a step, so that its logarithm has a series.
_LARGEST_RATIO = 0.4
# Terms of that series: the first one left out is below the error of so long a step.
_SERIES_DEGREE = 14


class Workspace(Struct):
    stage_time: PerLane
    is_ratio: VariableByLane  # 1 or 0
    first_rate: VariableByLane
    contraction: Contraction
    factors: Factors
    change: RowByLane  # since the start of the step: of a ratio, where there is one
    trial: RowByLane
    slope: Annotated[Array3[float], MAX_ROWS, MAX_STAGES, LANES]
    stage: Annotated[Array3[float], STAGES, MAX_ROWS, LANES]
    # For each row, the derivative of its rate by each variable and then by time.
    derivative: Annotated[Array2[float], MAX_ROWS * (MAX_VARIABLES + 1), LANES]


workspace_at = pointer_to(Workspace)


@inlined
def _row_count(bank: Bank) -> int:
    return bank.variables * (bank.tangents + 2 if bank.tangents else 1)


@inlined
def _linearise(bank: Bank, work: Workspace) -> None:
    """Fill `slope` and `derivative` at the start of the step, and choose the ratios."""
    n, derivative, slope = bank.variables, work.derivative, work.slope
    call(bank.field, (bank.state, slope, bank.constants, bank.time, bank.tangents))
    call(bank.jacobian, (bank.state, derivative, bank.constants, bank.time, bank.tangents))
    for i in range(n):
        work.first_rate[i, :] = slope[i, 0, :]
        if bank.is_fed[i]:
            inflow = 0.0 - derivative[i * (n + 1) + i, :]
            work.is_ratio[i, :] = where(abs(slope[i, 0, :]) < _BALANCED * inflow, 1.0, 0.0)
    if not bank.has_fed:
        return
    for first in range(n, n * (bank.tangents + 1), n):
        for i in range(n):
            own, row = work.is_ratio[i, :] * bank.state[first + i, :], (first + i) * (n + 1)
            for j in range(n):
                other = work.is_ratio[j, :] * bank.state[first + j, :]
                derivative[row + j, :] += (own - other) * derivative[i * (n + 1) + j, :]
            derivative[row + n, :] += own * derivative[i * (n + 1) + n, :]
            derivative[row + i, :] += work.is_ratio[i, :] * slope[first + i, 0, :]


@inlined
def _factorise(bank: Bank, work: Workspace, diagonal: Lanes) -> Mask:
    n = bank.variables
    for i in range(n):
        for j in range(n):
            work.factors[i, j, :] = 0.0 - work.derivative[i * (n + 1) + j, :]
        work.factors[i, i, :] += diagonal - work.is_ratio[i, :] * work.first_rate[i, :]
    return factorise(work.factors, n)


@inlined
def _place_trial(bank: Bank, work: Workspace, rows: int) -> None:
    """From `change` to the rows as the model takes them."""
    n, trial = bank.variables, work.trial
    for row in range(rows):
        trial[row, :] = bank.state[row, :] + work.change[row, :]
    for i in range(n):
        if bank.is_fed[i]:
            is_ratio, ratio = work.is_ratio[i, :] > 0.0, 1.0 + work.change[i, :]
            trial[i, :] = where(is_ratio, bank.state[i, :] + log(ratio), trial[i, :])
            for row in range(n + i, n * (bank.tangents + 1), n):
                trial[row, :] = where(is_ratio, trial[row, :] / ratio, trial[row, :])


@inlined
def _rates_of_ratios(bank: Bank, work: Workspace) -> None:
    """`slope` is at `trial`, and is turned into the rate of `change`."""
    n, slope = bank.variables, work.slope
    for i in range(n):
        if bank.is_fed[i]:
            ratio = where(work.is_ratio[i, :] > 0.0, 1.0 + work.change[i, :], 1.0)
            growth = work.is_ratio[i, :] * slope[i, 0, :]
            for row in range(n + i, n * (bank.tangents + 1), n):
                slope[row, 0, :] = ratio * (slope[row, 0, :] + growth * work.trial[row, :])
            slope[i, 0, :] *= ratio


@inlined
def _solve_stage(bank: Bank, work: Workspace, stage: int, h: Lanes, inverse_h: Lanes) -> None:
    n, rows, k, derivative = bank.variables, _row_count(bank), work.stage[stage], work.derivative
    for row in range(rows):
        earlier = spread(0.0)
        for before in range(stage):
            earlier += COUPLING[stage, before] * work.stage[before, row, :]
        by_time = (h * D[stage]) * derivative[row * (n + 1) + n, :]
        k[row, :] = work.slope[row, 0, :] + by_time + earlier * inverse_h
    for first in range(0, rows, n):
        for row in range(first, first + n if first else 0):
            total = k[row, :]
            for j in range(n):
                total += derivative[row * (n + 1) + j, :] * k[j, :]
            k[row, :] = total
        if first <= n * bank.tangents:
            substitute(work.factors, n, k, first)
        else:  # No rate depends on an integral.
            for row in range(first, rows):
                k[row, :] *= GAMMA * h


@inlined
def _stages(bank: Bank, work: Workspace, h: Lanes, inverse_h: Lanes) -> None:
    """Leave the result in `trial`."""
    rows = _row_count(bank)
    for stage in range(STAGES + 1):
        for row in range(rows):
            total = spread(0.0)
            for before in range(stage):
                total += A[stage, before] * work.stage[before, row, :]
            work.change[row, :] = total
        _place_trial(bank, work, rows)
        if stage == STAGES:
            return
        if stage:
            work.stage_time[:] = bank.time[:] + C[stage] * h
            inputs = (work.trial, work.slope, bank.constants, work.stage_time, bank.tangents)
            call(bank.field, inputs)
        _rates_of_ratios(bank, work)
        _solve_stage(bank, work, stage, h, inverse_h)


@inlined
def _squared_error(bank: Bank, work: Workspace, h: Lanes) -> Lanes:
    """The mean square of the local error, in units of the tolerance."""
    n, errors, total = bank.variables, work.stage[STAGES - 1], spread(0.0)
    for i in range(n):
        size = minimum(abs(work.trial[i, :]), abs(bank.state[i, :]))
        error = errors[i, :] * error_weight(bank, i, size)
        is_too_far = work.is_ratio[i, :] * abs(work.change[i, :]) > _LARGEST_RATIO
        total += where(is_too_far, HUGE_ERROR, error * error)
    for tangent in range(bank.tangents):
        first, squared_error, squared_size = n * (tangent + 1), spread(0.0), spread(LEAST_SIZE)
        for i in range(n):
            weight = bank.weight[i, :]
            error, size = errors[first + i, :] * weight, bank.state[first + i, :] * weight
            squared_error += error * error
            squared_size += size * size
        if bank.normalises:
            squared_error = where(is_shrinking(work.contraction, tangent, h), 0.0, squared_error)
        total += squared_error * rough_inverse(squared_size * TANGENT_SLACK**2)
    inverse_tolerance = bank.inverse_tolerance[:]
    total *= inverse_tolerance * inverse_tolerance * (1.0 / n)
    return where(total < HUGE_ERROR, total, HUGE_ERROR)


@inlined
def _note_turns(bank: Bank, work: Workspace, accepted: Mask) -> None:
    """By the interpolant: a fast variable's own rate is mostly its error."""
    for i in range(bank.variables):
        first = last = work.change[i, :]
        for stage in range(STAGES):
            first += BULGE[0, stage] * work.stage[stage, i, :]
            last -= (BULGE[0, stage] + BULGE[1, stage] + BULGE[2, stage]) * work.stage[stage, i, :]
        # The last step's own end, or a turn could fall between two interpolants.
        before = where(abs(bank.rate[i, :]) > 0.0, bank.rate[i, :], first)
        bank.turned_in[i] = lane_bits(accepted & (before * last < 0.0))
        bank.rate[i, :] = where(accepted, last, bank.rate[i, :])


@inlined
def _normalise(bank: Bank, work: Workspace, h: Lanes) -> None:
    is_too_fast, n = any_too_fast(bank, work.contraction, h), bank.variables
    if is_too_fast:
        fastest = spread(LEAST_SIZE)
        for i in range(n):
            fastest += abs(work.derivative[i * (n + 1) + i, :])
        replace_lost(bank, work.contraction, h, fastest)
    orthogonalise(bank, False)
    if is_too_fast:
        call(bank.field, (bank.state, work.slope, bank.constants, work.stage_time, bank.tangents))
        correct_growth(bank, work.contraction, work.slope, h)


def advance(address: int) -> None:
    bank = bank_at(address)
    work = workspace_at(bank.workspace)
    while True:
        wanted = minimum(bank.step[:], bank.longest_step[:])
        h = minimum(wanted, bank.deadline[:] - bank.time[:])
        inverse_h = 1.0 / maximum(h, LEAST_SIZE)
        _linearise(bank, work)
        if bank.normalises:
            note_rates(bank, work.contraction, work.slope)
        # A negative determinant shows a growth so fast that the step would damp it instead.
        is_sound = _factorise(bank, work, inverse_h * (1.0 / GAMMA))
        _stages(bank, work, h, inverse_h)
        error = where(is_sound, _squared_error(bank, work, h), HUGE_ERROR)
        accepted = error <= 1.0
        for row in range(_row_count(bank)):
            bank.previous[row, :] = bank.state[row, :]
            bank.state[row, :] = where(accepted, work.trial[row, :], bank.state[row, :])

        factor = SAFETY * rough_inverse_power(error, 0.1)
        factor = maximum(minimum(factor, MOST_GROWTH), MOST_SHRINKAGE)
        bank.step[:] = where(accepted & (h < wanted), wanted, h * factor)

        if bank.watches_turns:
            _note_turns(bank, work, accepted)
        if bank.normalises:
            _normalise(bank, work, where(accepted, h, 0.0))
        if close_step(bank, h, accepted):
            return


@inlined
def _quartic(work: Workspace, row: int, lane: int) -> tuple[float, float, float, float]:
    """The terms of `change`, from the first power on."""
    first = second = third = 0.0
    for stage in range(STAGES):
        k = work.stage[stage, row, lane]
        first += BULGE[0, stage] * k
        second += BULGE[1, stage] * k
        third += BULGE[2, stage] * k
    return work.change[row, lane] + first, second - first, third - second, -third


def interpolate(address: int, curve_address: int, row: int, lane: int) -> None:
    """A ratio's quartic is turned into the series of its logarithm, or of that one's tangent."""
    bank, curve = bank_at(address), curve_at(curve_address)
    work, terms, n = workspace_at(bank.workspace), curve.terms, bank.variables
    curve.degree, curve.unit, terms[0] = 4, 1.0, bank.previous[row, lane]
    terms[1], terms[2], terms[3], terms[4] = _quartic(work, row, lane)
    if row >= n * (bank.tangents + 1) or not work.is_ratio[row % n, lane]:
        return
    curve.degree, ratio = _SERIES_DEGREE, _quartic(work, row % n, lane)
    for power in range(1, _SERIES_DEGREE + 1):
        term = terms[power] if power <= len(ratio) else 0.0
        for j in range(1, min(power, len(ratio)) + 1):
            share = (power - j) / power if row < n else 1.0
            term -= share * terms[power - j] * ratio[j - 1]
        terms[power] = term


STEPPER = Stepper(
    name="rosenbrock",
    title="The Rosenbrock method",
    advance=advance,
    interpolate=interpolate,
    workspace=Workspace,
    horizon_steps=lambda tolerance: 2e6 * (1e-8 / tolerance) ** 0.2,
    stiff_share=1.0,
    steps_per_forcing=64,
    is_implicit=True,
)
