"""What more a cycle must show in a map, or with events, before it counts as closed."""

from ...options import kernel
from ...problem import Problem
from ..evidence.shot import Shot
from ..orbit import Orbit, width

# Of the period: with resets, two passes must agree so well.
_SAME_PERIOD = 1e-3
# Of the scales: a map has no error of its own, so its cycles are closed to this.
_EXACT_STEP = 1e-8
# Of its size: a pulsed cycle is closed to this, or a small one could pass for a state of rest.
_FINE_STEP = 1e-3


@kernel
def swing_of(problem: Problem, orbit: Orbit, shot: Shot) -> float:
    """How large the cycle is, where no variable of a section shows that."""
    swing = 0.0
    for i in range(problem.variables):
        if not shot.dying[i]:
            swing = max(swing, width(shot.range, i) / orbit.scale[i])
    return min(swing, 1.0)


@kernel
def is_too_coarse(problem: Problem, orbit: Orbit, shot: Shot, step: float) -> bool:
    """For Newton's last step."""
    if not (problem.has_jumps and problem.is_forced):
        return False
    is_fine = not problem.is_discrete and step < _FINE_STEP * swing_of(problem, orbit, shot)
    return step > _EXACT_STEP and not is_fine


@kernel
def period_may_shrink(problem: Problem, shot: Shot, last_period: float) -> bool:
    """Resets that come ever faster end in a point, which looks like a small cycle."""
    is_same = abs(shot.period - last_period) < _SAME_PERIOD * shot.period
    return problem.events.resets != 0 and not (is_same or problem.is_forced)
