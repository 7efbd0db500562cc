"""What a stepper must do. Outside its own file, only `is_implicit` is asked about it.

`advance(bank_address)` steps all lanes until one needs attention. In each attempt it

1. takes a step no longer than `longest_step`, that does not pass `deadline`, and keeps the error
   of the state and the tangents within the tolerance, measured by `common.error_weight`. `step`
   is the size to try, and takes the size to try next: 0 if there is no way on;
2. copies `state` to `previous`, and moves `state` where the step is accepted. The integrals move
   only in a bank with tangents;
3. if `notes_turns`, sets `turned_in` for each variable: the lanes where its rate changed sign;
4. if `normalises`, calls `common.orthogonalise`;
5. calls `common.close_step`, and returns if that says so.

`interpolate(bank_address, curve_address, row, lane)` gives one row over the last step as a
polynomial. It is called only before the next `advance`, and must not read `state`, which an event
may have changed.

The model is `call_model(bank, bank.field, state, rates, time)`. It gives the
rates of all rows, `MAX_STAGES` apart. For an implicit stepper, `bank.jacobian` takes the same
arguments, and gives each row's derivatives by every variable and by time. A tolerance should mean
the same for every stepper: the tests allow 500 times as much after a few loops of an orbit.

Lanes never mix, and an empty lane may hold anything, NaN included. Between calls a run can be
loaded into any lane, so the `workspace` holds nothing from one `advance` to the next. A stepper
may carry `rate`, where it has set `knows_rate`; RK45 first finds it with a step of length 0.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..structs import Struct


@dataclass(frozen=True)
class Stepper:
    name: str  # the value of the setting `method`
    title: str  # in messages
    advance: Callable[[int], None]
    interpolate: Callable[[int, int, int, int], None]
    workspace: type[Struct]  # each bank gets its own, zeroed, at the address `bank.workspace`

    # By tolerance: the steps that make the default horizon, which then suits any unit of time.
    horizon_steps: Callable[[float], float]
    # The share of those after which a stiff run gives up.
    stiff_share: float
    # The fewest steps in a forcing period. From rest, one step could jump over a short season.
    steps_per_forcing: int

    # By tolerance: the orders of the Taylor jet that it needs, for the state and for tangents.
    # None if the vector field is enough.
    jet_orders: Callable[[float], tuple[int, int]] | None = None
    # It suits stiff runs, and needs `bank.jacobian`.
    is_implicit: bool = False
