"""Dormand-Prince 5(4) on lanes. Each lane accepts or rejects by select, not by branch."""

from typing import Annotated

from ..arrays import PerLane, RowByLane
from ..bank import Bank, bank_at, call_model
from ..limits import LANES, MAX_ROWS, MAX_STAGES
from ..options import inlined
from ..simd.lanes import (
    Lanes,
    Mask,
    lane_bits,
    minimum,
    rough_inverse,
    spread,
    where,
)
from ..structs import Array2, Array3, Struct, pointer_to
from .common import LEAST_SIZE, close_step, error_weight, orthogonalise, slack_of
from .contract import Stepper
from .control import TANGENT_SLACK, horizon_steps, in_tolerances, plan_step
from .dense import curve_at
from .tableau import A1, A2, A3, A4, A5, B, C, D, E


class Workspace(Struct):
    stage_time: PerLane
    trial: RowByLane
    slope: Annotated[Array3[float], MAX_ROWS, MAX_STAGES, LANES]


workspace_at = pointer_to(Workspace)


@inlined
def _evaluate(bank: Bank, work: Workspace, stage: int, time: Lanes) -> None:
    work.stage_time[:] = time
    output = work.slope[0, stage]
    call_model(bank, bank.field, work.trial, output, work.stage_time)


@inlined
def _fifth_order(k: Array2[float]) -> Lanes:
    return B[0] * k[0, :] + B[2] * k[2, :] + B[3] * k[3, :] + B[4] * k[4, :] + B[5] * k[5, :]


@inlined
def _error(k: Array2[float]) -> Lanes:
    early = E[0] * k[0, :] + E[2] * k[2, :] + E[3] * k[3, :] + E[4] * k[4, :]
    return early + E[5] * k[5, :] + E[6] * k[6, :]


@inlined
def _stages(bank: Bank, work: Workspace, h: Lanes) -> None:
    """Fill `slope`, and leave the fifth-order result in `trial`."""
    rows = bank.variables * (bank.tangents + 1)
    y, trial, t = bank.state, work.trial, bank.time[:]
    for row in range(rows):
        work.slope[row, 0, :] = bank.rate[row, :]
        trial[row, :] = y[row, :] + (h * A1[0]) * bank.rate[row, :]
    _evaluate(bank, work, 1, t + C[1] * h)
    for row in range(rows):
        k = work.slope[row]
        trial[row, :] = y[row, :] + h * (A2[0] * k[0, :] + A2[1] * k[1, :])
    _evaluate(bank, work, 2, t + C[2] * h)
    for row in range(rows):
        k = work.slope[row]
        trial[row, :] = y[row, :] + h * (A3[0] * k[0, :] + A3[1] * k[1, :] + A3[2] * k[2, :])
    _evaluate(bank, work, 3, t + C[3] * h)
    for row in range(rows):
        k = work.slope[row]
        early = A4[0] * k[0, :] + A4[1] * k[1, :] + A4[2] * k[2, :]
        trial[row, :] = y[row, :] + h * (early + A4[3] * k[3, :])
    _evaluate(bank, work, 4, t + C[4] * h)
    for row in range(rows):
        k = work.slope[row]
        early = A5[0] * k[0, :] + A5[1] * k[1, :] + A5[2] * k[2, :] + A5[3] * k[3, :]
        trial[row, :] = y[row, :] + h * (early + A5[4] * k[4, :])
    _evaluate(bank, work, 5, t + h)
    for row in range(rows):
        trial[row, :] = y[row, :] + h * _fifth_order(work.slope[row])
    _evaluate(bank, work, 6, t + h)


@inlined
def _squared_error(bank: Bank, work: Workspace, h: Lanes) -> Lanes:
    """The mean square of the local error, in units of the tolerance."""
    n = bank.variables
    total = spread(0.0)
    for i in range(n):
        # The smaller size: a wild trial must not excuse its own error.
        size = minimum(abs(work.trial[i, :]), abs(bank.state[i, :]))
        error = _error(work.slope[i]) * (h * error_weight(bank, i, size))
        total += error * error
    for tangent in range(1, bank.tangents + 1):
        squared_error, squared_size = spread(0.0), spread(LEAST_SIZE)
        for i in range(n):
            row, weight = n * tangent + i, bank.weight[i, :]
            error, size = _error(work.slope[row]) * (h * weight), bank.state[row, :] * weight
            squared_error += error * error
            squared_size += size * size
        slack = TANGENT_SLACK * slack_of(bank, tangent - 1)
        total += squared_error * rough_inverse(squared_size * (slack * slack))
    return in_tolerances(bank, total)


@inlined
def _keep(bank: Bank, work: Workspace, h: Lanes, accepted: Mask) -> None:
    n, state, rate, slope = bank.variables, bank.state, bank.rate, work.slope
    rows = n * (bank.tangents + 1)
    for row in range(rows):
        bank.previous[row, :] = state[row, :]
        state[row, :] = where(accepted, work.trial[row, :], state[row, :])
        rate[row, :] = where(accepted, slope[row, 6, :], rate[row, :])
    for row in range(rows, rows + n if bank.tangents else rows):
        slope[row, 0, :] = rate[row, :]
        bank.previous[row, :] = state[row, :]
        state[row, :] += where(accepted, h * _fifth_order(slope[row]), 0.0)
        rate[row, :] = where(accepted, slope[row, 6, :], rate[row, :])


def advance(address: int) -> None:
    bank = bank_at(address)
    work = workspace_at(bank.workspace)
    while True:
        # A new run takes a step of length 0, which finds its first slope and disturbs no other.
        wanted = minimum(bank.step[:], bank.longest_step[:])
        h = where(bank.knows_rate[:] > 0.0, minimum(wanted, bank.deadline[:] - bank.time[:]), 0.0)
        _stages(bank, work, h)
        error = _squared_error(bank, work, h)
        accepted = error <= 1.0
        _keep(bank, work, h, accepted)

        plan_step(bank, wanted, h, error)
        bank.knows_rate[:] = 1.0

        if bank.notes_turns:
            for i in range(bank.variables):
                bank.turned_in[i] = lane_bits(work.slope[i, 0, :] * bank.rate[i, :] < 0.0)
        if bank.normalises:
            orthogonalise(bank, True)
        if close_step(bank, h, accepted):
            return


def interpolate(address: int, curve_address: int, row: int, lane: int) -> None:
    bank, curve = bank_at(address), curve_at(curve_address)
    slope, h, terms = workspace_at(bank.workspace).slope[row], bank.last_step[lane], curve.terms
    quartic = change = 0.0
    for stage in range(len(D)):
        quartic += h * D[stage] * slope[stage, lane]
    for stage in range(len(B)):
        change += h * B[stage] * slope[stage, lane]
    first, last = h * slope[0, lane], h * slope[6, lane]
    curve.degree, curve.unit = 4, 1.0
    terms[0] = bank.previous[row, lane]
    terms[1] = first
    terms[2] = 3 * change - 2 * first - last + quartic
    terms[3] = first + last - 2 * change - 2 * quartic
    terms[4] = quartic


STEPPER = Stepper(
    name="rk45",
    title="RK45",
    advance=advance,
    interpolate=interpolate,
    workspace=Workspace,
    horizon_steps=horizon_steps,
    stiff_share=0.2,
    steps_per_forcing=64,
)
