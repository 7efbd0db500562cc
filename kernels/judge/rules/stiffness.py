"""Stiffness: a fast decay, not the motion, sets the step, while the orbit goes round slowly."""

import math

from ...newton import leading_rate
from ...options import kernel
from ...problem import Problem, linearise, set_free
from ...structs import Struct
from ..orbit import Orbit

# Steps for each return: an orbit that goes round in fewer can be afforded, stiff or not.
_SLOW_LOOP = 2000
# E-foldings of the fastest decay in one step: a step chosen for accuracy would span fewer.
_STABILITY_LIMITED = 0.3


class Stiffness(Struct):
    steps: float  # in the windows that were stiff


@kernel
def reset_stiffness(stiffness: Stiffness) -> None:
    stiffness.steps = 0.0


@kernel
def note_stiffness(problem: Problem, orbit: Orbit, stiffness: Stiffness) -> None:
    steps = orbit.steps - orbit.window.steps
    if steps < _SLOW_LOOP * (1 + orbit.returns - orbit.window.returns):
        return
    linearise(problem, orbit.constants, orbit.state, orbit.scale, orbit.time)
    set_free(problem, orbit.absent, -1)
    if math.isnan(leading_rate(problem)):
        return
    algebra, fastest = problem.scratch.algebra, 0.0
    for row in range(algebra.size):
        fastest = max(fastest, -algebra.real[row])
    if fastest * orbit.step > _STABILITY_LIMITED:
        stiffness.steps += steps
