"""The Floquet exponents that are too negative to read from the return map's derivative.

Orthogonal tangents lap the cycle until their stretch in a period repeats. A complex pair's never
does, and is averaged instead.
"""

import numpy as np

from ...arrays import Rows, Vector, copy, count_unset
from ...bank import Bank, seed_tangents, take_stretch
from ...options import kernel
from ...problem import Problem
from ...structs import Struct
from ..evidence.shot import Shot
from ..orbit import Orbit
from ..verdict import Verdict, add_exponent
from .fates import STEPPER_BIAS

# Laps: not counted, while the tangents line up.
_WARM_UP = 2
# Laps: an average over so many is off by about one e-folding in all.
_MOST_LAPS = 200
# Of the step budget: laps that have taken so much are averaged as they are.
_DEAR_SHARE = 0.25
# Of the stretch: two laps that agree so well have converged.
_REPEATS = 1e-5


class Laps(Struct):
    first: int  # the exponents to find are those from `first` up to `end`
    end: int
    count: int
    log_length: Vector  # of each tangent, when it was last read
    last_stretch: Vector
    stretch_sum: Vector
    start: Rows


@kernel
def reset_laps(problem: Problem, orbit: Orbit, shot: Shot, laps: Laps, resolved: int) -> bool:
    """Prepare for the exponents after the first `resolved`. False if none of them is wanted."""
    n = problem.variables
    laps.first, laps.end = resolved, min(problem.exponents, count_unset(shot.dying, n))
    if laps.first >= laps.end:
        return False
    laps.count = 0
    copy(shot.start, laps.start, n)
    seed_tangents(laps.start, n, problem.exponents, orbit.scale, shot.dying)
    for tangent in range(problem.exponents):
        laps.log_length[tangent] = laps.last_stretch[tangent] = laps.stretch_sum[tangent] = 0.0
    return True


@kernel
def lapped_enough(
    problem: Problem, shot: Shot, laps: Laps, verdict: Verdict, bank: Bank, lane: int, error: float
) -> bool:
    """Call after each period. When True, the verdict has its remaining exponents.

    `error` is that of an exponent measured over one period.
    """
    laps.count += 1
    counted = laps.count - _WARM_UP
    repeats = counted > 0
    for tangent in range(laps.first, laps.end):
        stretch = take_stretch(bank, lane, tangent, laps.log_length)
        repeats &= abs(stretch - laps.last_stretch[tangent]) < _REPEATS * abs(stretch)
        laps.last_stretch[tangent] = stretch
        laps.stretch_sum[tangent] += stretch if counted > 0 else 0.0
    is_dear = counted > 0 and bank.steps[lane] > _DEAR_SHARE * problem.max_steps
    if not (repeats or is_dear) and counted < _MOST_LAPS:
        return False
    unaveraged = 0.0 if repeats else 1.0 / (counted * shot.period)
    for tangent in range(laps.first, laps.end):
        stretch = laps.last_stretch[tangent] if repeats else laps.stretch_sum[tangent] / counted
        exponent = stretch / shot.period
        bias = max(_REPEATS, STEPPER_BIAS * problem.tolerance) * exponent
        add_exponent(verdict, exponent, np.hypot(error + unaveraged, bias))
    return True
