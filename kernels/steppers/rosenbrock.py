"""A Rosenbrock method on lanes, for stiff runs: one factorisation a step, and no iteration.

State, tangents and integrals are stepped as one system. Its matrix is block triangular with the
Jacobian on the diagonal, so a tangent is the exact derivative of the step. `ratios` has the
coordinates in which it is taken.
"""

from typing import Annotated

from ..arrays import PerLane, RowByLane, VariableByLane
from ..bank import Bank, bank_at, call_model
from ..limits import IS_WIDE, LANES, MAX_DERIVATIVES, MAX_ROWS, MAX_STAGES
from ..options import inlined
from ..simd.lanes import (
    Lanes,
    Mask,
    lane_bits,
    maximum,
    minimum,
    rough_inverse,
    spread,
    where,
)
from ..structs import Array2, Array3, Struct, pointer_to
from .by_columns import MANY, Columns, add_coupling, factorise_lane, read_coupling, substitute_lane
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
from .control import HUGE_ERROR, TANGENT_SLACK, horizon_steps, in_tolerances, plan_step
from .dense import curve_at
from .elimination import Factors, factorise, substitute
from .ratios import Ratios, choose_ratios, place_trial, rates_of_ratios, undo_ratio, went_too_far
from .rodas import BULGE, COUPLING, GAMMA, STAGES, A, C, D


class Workspace(Struct):
    stage_time: PerLane
    first_rate: VariableByLane
    contraction: Contraction
    factors: Factors
    diagonal: VariableByLane
    columns: Columns
    ratios: Ratios
    trial: RowByLane
    slope: Annotated[Array3[float], MAX_ROWS, MAX_STAGES, LANES]
    stage: Annotated[Array3[float], STAGES, MAX_ROWS, LANES]
    # For each row, the derivative of its rate by each variable and then by time.
    derivative: Annotated[Array2[float], MAX_DERIVATIVES, LANES]


workspace_at = pointer_to(Workspace)


@inlined
def _row_count(bank: Bank) -> int:
    return bank.variables * (bank.tangents + 2 if bank.tangents else 1)


@inlined
def _linearise(bank: Bank, work: Workspace) -> None:
    """Fill `slope` and `derivative` at the start of the step, and choose the ratios."""
    n, derivative, slope = bank.variables, work.derivative, work.slope
    call_model(bank, bank.field, bank.state, slope, bank.time)
    call_model(bank, bank.jacobian, bank.state, derivative, bank.time)
    for i in range(n):
        work.first_rate[i, :] = slope[i, 0, :]
    if bank.has_fed:
        choose_ratios(bank, work.ratios, slope, derivative)


@inlined
def _factorise_each(bank: Bank, work: Workspace, diagonal: Lanes) -> Mask:
    n = bank.variables
    for i in range(n):
        work.diagonal[i, :] = diagonal - work.ratios.is_ratio[i, :] * work.first_rate[i, :]
    for lane in range(LANES):
        if bank.occupied >> lane & 1:
            factorise_lane(work.columns, work.derivative, work.diagonal, n, lane)
            if bank.tangents:
                read_coupling(work.columns, work.derivative, n, _row_count(bank), lane)
    return work.columns.sign[:] > 0.0


@inlined
def _solve_each(bank: Bank, work: Workspace, k: Array2[float]) -> None:
    n = bank.variables
    for lane in range(LANES):
        if bank.occupied >> lane & 1:
            substitute_lane(work.columns, k, 0, n, lane)
            if bank.tangents:
                add_coupling(work.columns, k, n, _row_count(bank), lane)
            for tangent in range(bank.tangents):
                substitute_lane(work.columns, k, n * (tangent + 1), n, lane)


@inlined
def _solve_all(bank: Bank, work: Workspace, k: Array2[float]) -> None:
    n, derivative = bank.variables, work.derivative
    for first in range(0, _row_count(bank), n):
        for row in range(first, first + n if first else 0):
            total = k[row, :]
            for j in range(n):
                total += derivative[row * (n + 1) + j, :] * k[j, :]
            k[row, :] = total
        if first <= n * bank.tangents:
            substitute(work.factors, n, k, first)


@inlined
def _factorise(bank: Bank, work: Workspace, diagonal: Lanes) -> Mask:
    n = bank.variables
    if IS_WIDE and n > MANY:
        return _factorise_each(bank, work, diagonal)
    for i in range(n):
        for j in range(n):
            work.factors[i, j, :] = 0.0 - work.derivative[i * (n + 1) + j, :]
        work.factors[i, i, :] += diagonal - work.ratios.is_ratio[i, :] * work.first_rate[i, :]
    return factorise(work.factors, n)


@inlined
def _solve_stage(bank: Bank, work: Workspace, stage: int, h: Lanes, inverse_h: Lanes) -> None:
    n, rows, k, derivative = bank.variables, _row_count(bank), work.stage[stage], work.derivative
    for row in range(rows):
        earlier = spread(0.0)
        for before in range(stage):
            earlier += COUPLING[stage, before] * work.stage[before, row, :]
        by_time = (h * D[stage]) * derivative[row * (n + 1) + n, :]
        k[row, :] = work.slope[row, 0, :] + by_time + earlier * inverse_h
    if IS_WIDE and n > MANY:
        _solve_each(bank, work, k)
    else:
        _solve_all(bank, work, k)
    for row in range(n * (bank.tangents + 1), rows):  # No rate depends on an integral.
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
            work.ratios.change[row, :] = total
        place_trial(bank, work.ratios, work.trial, rows)
        if stage == STAGES:
            return
        if stage:
            work.stage_time[:] = bank.time[:] + C[stage] * h
            call_model(bank, bank.field, work.trial, work.slope, work.stage_time)
        rates_of_ratios(bank, work.ratios, work.trial, work.slope)
        _solve_stage(bank, work, stage, h, inverse_h)


@inlined
def _squared_error(bank: Bank, work: Workspace, h: Lanes) -> Lanes:
    """The mean square of the local error, in units of the tolerance."""
    n, errors, total = bank.variables, work.stage[STAGES - 1], spread(0.0)
    for i in range(n):
        size = minimum(abs(work.trial[i, :]), abs(bank.state[i, :]))
        error = errors[i, :] * error_weight(bank, i, size)
        total += where(went_too_far(work.ratios, i), HUGE_ERROR, error * error)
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
    return in_tolerances(bank, total)


@inlined
def _note_turns(bank: Bank, work: Workspace, accepted: Mask) -> None:
    """By the interpolant: a fast variable's own rate is mostly its error."""
    for i in range(bank.variables):
        first = last = work.ratios.change[i, :]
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
        call_model(bank, bank.field, bank.state, work.slope, work.stage_time)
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

        plan_step(bank, wanted, h, error)

        if bank.notes_turns:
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
    return work.ratios.change[row, lane] + first, second - first, third - second, -third


def interpolate(address: int, curve_address: int, row: int, lane: int) -> None:
    bank, curve = bank_at(address), curve_at(curve_address)
    work, terms, n = workspace_at(bank.workspace), curve.terms, bank.variables
    curve.degree, curve.unit, terms[0] = 4, 1.0, bank.previous[row, lane]
    terms[1], terms[2], terms[3], terms[4] = _quartic(work, row, lane)
    if row < n * (bank.tangents + 1) and work.ratios.is_ratio[row % n, lane]:
        undo_ratio(curve, _quartic(work, row % n, lane), row < n)


STEPPER = Stepper(
    name="rosenbrock",
    title="The Rosenbrock method",
    advance=advance,
    interpolate=interpolate,
    workspace=Workspace,
    horizon_steps=horizon_steps,
    stiff_share=1.0,
    steps_per_forcing=64,
    is_implicit=True,
)
