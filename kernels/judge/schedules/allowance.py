"""How long a start may go on. It is set for a cell, and changes with what its starts find."""

from ...arrays import count_unset
from ...codes import Status
from ...options import kernel
from ...problem import Problem
from ...structs import Struct
from ..orbit import Orbit

# Of the step budget, for the starts after one that is undetermined: so is the cell then, unless
# they settle apart.
_AFTER_GIVING_UP = 0.125
# Times as long: chaos beside another attractor may be a transient on its way there.
RIVAL_PATIENCE = 4.0
# Steps: a start of the search may spend so many on stiffness, beyond what the cell's own took.
_STIFF_SEARCH = 20_000.0
# A tolerance, and steps: where the search starts is arbitrary, so its first steps can be rough.
_ROUGH, _ROUGH_STEPS = 1e-4, 1500.0
# Times the tolerance, and a tolerance: while chaos is only waited out. With larger errors, the
# orbit would not stay in a narrow periodic window for long enough to be seen there.
_WAITING_SLACK, _LOOSEST_WAIT = 100.0, 1e-6
# Of the steps: where more were stiff, stiffness is why they ran out.
_MOSTLY_STIFF = 0.5


class Allowance(Struct):
    share: float  # of the orbit's budget
    max_stiff_steps: float
    rough_steps: float
    patience: float  # chaos must last this many times as long as usual


@kernel
def reset_allowance(problem: Problem, allowance: Allowance, patience: float) -> None:
    allowance.share, allowance.max_stiff_steps = 1.0, problem.stiff_steps
    allowance.patience, allowance.rough_steps = patience, 0.0


@kernel
def step_limit(orbit: Orbit, allowance: Allowance) -> float:
    return allowance.share * orbit.budget


@kernel
def note_giving_up(problem: Problem, allowance: Allowance) -> None:
    """A limit that the user has set holds for every start."""
    if problem.steps_set_horizon and problem.early_exit:
        allowance.share = _AFTER_GIVING_UP
        allowance.max_stiff_steps = _AFTER_GIVING_UP * problem.stiff_steps


@kernel
def _forgets_errors(problem: Problem) -> bool:
    """They would move what is conserved, and would swamp a variable that comes to rest at 0."""
    is_conservative = problem.conserved > 0 or problem.keeps_volume
    return not is_conservative and count_unset(problem.is_population, problem.variables) == 0


@kernel
def limit_search(problem: Problem, allowance: Allowance, most_steps: float) -> None:
    """Far from the attractors a model can be stiff where it never is on them."""
    allowance.max_stiff_steps = min(allowance.max_stiff_steps, _STIFF_SEARCH + 2 * most_steps)
    allowance.rough_steps = _ROUGH_STEPS if _forgets_errors(problem) else 0.0


@kernel
def stop_being_rough(allowance: Allowance) -> None:
    allowance.rough_steps = 0.0


@kernel
def exploring_tolerance(
    problem: Problem, orbit: Orbit, allowance: Allowance, is_waiting: bool
) -> float:
    if is_waiting and _forgets_errors(problem):
        return max(problem.tolerance, min(_WAITING_SLACK * problem.tolerance, _LOOSEST_WAIT))
    return max(problem.tolerance, _ROUGH if orbit.steps < allowance.rough_steps else 0.0)


@kernel
def limit_reached(
    problem: Problem, orbit: Orbit, allowance: Allowance, stiff_steps: float
) -> Status:
    """NOT_COMPUTED if none is."""
    if orbit.time >= problem.max_time:
        return Status.TIME_LIMIT
    if stiff_steps >= allowance.max_stiff_steps:
        return Status.STEP_LIMIT_STIFF
    if orbit.steps < step_limit(orbit, allowance):
        return Status.NOT_COMPUTED
    if stiff_steps > _MOSTLY_STIFF * orbit.steps:
        return Status.STEP_LIMIT_STIFF
    return Status.TIME_LIMIT if problem.steps_set_horizon else Status.STEP_LIMIT
