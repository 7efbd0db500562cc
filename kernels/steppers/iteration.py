"""The stepper of a discrete map. Its orbit stands still between whole times, and jumps at them."""

import math
from typing import Annotated

from ..arrays import PerLane, Vector
from ..bank import HISTORY, Bank, bank_at, call_model, tangent_row
from ..events.zeros import Stages, keeps_its_tangent, mended
from ..limits import ABSENT, LANES, MAX_ROWS, MAX_STAGES, UNBOUNDED
from ..machine import lowest_bit
from ..options import inlined, kernel
from ..simd.lanes import floor, lane_bits, minimum, where
from ..structs import Array3, Struct, pointer_to
from .common import close_step, orthogonalise
from .contract import Stepper
from .dense import curve_at

# In a variable's units: where one that has overflowed is put, so that it is seen to be unbounded.
_OVERFLOWED = UNBOUNDED**4


class Workspace(Struct):
    stages: Stages
    count: PerLane  # the iterations so far, which are the map's t
    before: Vector
    after: Vector
    image: Annotated[Array3[float], MAX_ROWS, MAX_STAGES, LANES]


workspace_at = pointer_to(Workspace)


@kernel
def _mend(bank: Bank, work: Workspace, lane: int) -> None:
    """For a lane whose next state is not all ordinary numbers."""
    n, image = bank.variables, work.image
    for i in range(n):
        work.before[i], work.after[i] = bank.state[i, lane], image[i, 0, lane]
    for i in range(n):
        if keeps_its_tangent(work.stages, work.before, work.after, i):
            image[i][0, lane] = mended(work.stages, work.before, work.after, i)
            bank.emptied |= (image[i][0, lane] < 0.5 * ABSENT < work.before[i]) << lane
            for tangent in range(bank.tangents):
                row = tangent_row(bank, tangent, i)
                image[row][0, lane] = bank.state[row, lane]
        elif not abs(work.after[i]) < _OVERFLOWED:
            is_lost = math.isnan(work.after[i])
            image[i][0, lane] = work.before[i] if is_lost else _OVERFLOWED
            bank.failed |= 1 << lane


@inlined
def _mend_where_needed(bank: Bank, work: Workspace, lanes: int) -> None:
    unusual = 0
    for i in range(bank.variables):
        value = work.image[i, 0, :]
        is_usual = abs(value) < -0.5 * ABSENT
        if work.stages.is_population[i]:  # One that stays absent is common, and needs nothing.
            is_absent = bank.state[i, :] < 0.5 * ABSENT
            work.image[i, 0, :] = where(is_absent, ABSENT, value)
            is_usual |= is_absent
        unusual |= lane_bits(~is_usual)
    unusual &= lanes
    while unusual:
        _mend(bank, work, lowest_bit(unusual))
        unusual &= unusual - 1


def advance(address: int) -> None:
    bank = bank_at(address)
    work, n = workspace_at(bank.workspace), bank.variables
    rows = n * (bank.tangents + 1)
    bank.emptied = bank.failed = 0
    while True:
        count = floor(bank.time[:])
        work.count[:] = count
        iterates = count + 1.0 <= bank.deadline[:]
        bank.jumped = lane_bits(iterates) & bank.occupied
        call_model(bank, bank.image, bank.state, work.image, work.count)
        _mend_where_needed(bank, work, bank.jumped)
        for row in range(rows):
            bank.previous[row, :] = bank.state[row, :]
            bank.state[row, :] = where(iterates, work.image[row, 0, :], bank.state[row, :])
        for row in range(rows, rows + n if bank.tangents else rows):
            bank.state[row, :] += where(iterates, work.image[row, 0, :], 0.0)
        bank.latest = (bank.latest + 1) & (HISTORY - 1)
        for i in range(n):
            bank.history[n * bank.latest + i, :] = bank.state[i, :]
        if bank.normalises:
            orthogonalise(bank, False)
        step = minimum(count + 1.0, bank.deadline[:]) - bank.time[:]
        close_step(bank, step, step >= 0.0)
        bank.attention |= bank.emptied | bank.failed
        if bank.attention:
            return


def interpolate(address: int, curve_address: int, row: int, lane: int) -> None:
    bank, curve = bank_at(address), curve_at(curve_address)
    curve.degree, curve.unit, curve.terms[0], curve.terms[1] = 1, 1.0, bank.previous[row, lane], 0.0


STEPPER = Stepper(
    name="iteration",
    title="Iteration",
    advance=advance,
    interpolate=interpolate,
    workspace=Workspace,
    horizon_steps=lambda tolerance: 5e5,
    stiff_share=1.0,
    steps_per_forcing=1,
)
