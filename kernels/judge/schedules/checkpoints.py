"""When the orbit is next reviewed. Windows are counted in steps, which have no unit."""

from ...options import kernel
from ...structs import Struct
from ..orbit import Orbit

# Steps: a shorter window would cost more to review than to integrate.
_SHORTEST_WINDOW = 16.0
# Of the steps so far: no more than this is spent after a rule could have decided.
_WINDOW_GROWTH = 0.25
# Steps: a window that is cut short keeps this many, to be worth judging.
_SHORTEST_CUT = 256.0


class Checkpoints(Struct):
    count: int
    due: float  # a count of steps
    grows_from: float  # the same


@kernel
def reset_checkpoints(checkpoints: Checkpoints) -> None:
    checkpoints.count, checkpoints.due, checkpoints.grows_from = 0, _SHORTEST_WINDOW, 0.0


@kernel
def plan_checkpoint(orbit: Orbit, checkpoints: Checkpoints, afresh: bool) -> None:
    """`afresh` makes the windows short again."""
    checkpoints.count += 1
    if afresh:
        checkpoints.grows_from = orbit.steps
    window = max(_SHORTEST_WINDOW, _WINDOW_GROWTH * (orbit.steps - checkpoints.grows_from))
    checkpoints.due = orbit.steps + window


@kernel
def bring_forward(orbit: Orbit, checkpoints: Checkpoints, steps: float) -> None:
    checkpoints.due = min(checkpoints.due, max(steps, orbit.steps + _SHORTEST_CUT))


@kernel
def put_off_checkpoint(orbit: Orbit, checkpoints: Checkpoints) -> None:
    """For as many steps again."""
    checkpoints.due = 2 * orbit.steps
