"""The Floquet exponents that are too negative to read from the return map's derivative.

Orthogonal tangents go round the cycle until their stretch in a period repeats. A complex pair's
never does, and is averaged instead.
"""

import math

from ..bank import Bank, seed_tangents
from ..options import kernel
from ..problem import Problem
from .cycle import rate_error
from .run import Run, Stage
from .seating import take_stretch
from .verdict import add_exponent

_WARM_UP = 2
_MOST_PERIODS = 200
_REPEATS = 1e-5


@kernel
def begin_circling(problem: Problem, run: Run) -> None:
    shot = run.shot
    seed_tangents(shot.start.state, problem.variables, problem.exponents, run.scale, shot.dying)
    shot.passes = 0
    for tangent in range(problem.exponents):
        run.record.log_length[tangent] = shot.stretch_sum[tangent] = 0.0
    run.stage = Stage.CIRCLING


@kernel
def circled_enough(problem: Problem, run: Run, bank: Bank, lane: int) -> bool:
    """Call after each period. When True, the verdict has its remaining exponents."""
    shot, survivors = run.shot, 0
    for i in range(problem.variables):
        survivors += not shot.dying[i]
    end = min(problem.exponents, survivors)
    shot.passes += 1
    periods = shot.passes - _WARM_UP
    repeats = periods > 0
    for tangent in range(shot.resolved, end):
        stretch = take_stretch(run, bank, lane, tangent)
        repeats &= abs(stretch - shot.last_stretch[tangent]) < _REPEATS * abs(stretch)
        shot.last_stretch[tangent] = stretch
        shot.stretch_sum[tangent] += stretch if periods > 0 else 0.0
    if not repeats and periods < _MOST_PERIODS:
        return False
    for tangent in range(shot.resolved, end):
        stretch = shot.last_stretch[tangent] if repeats else shot.stretch_sum[tangent] / periods
        exponent = stretch / shot.period
        unaveraged = 0.0 if repeats else 1.0 / (periods * shot.period)
        bias = max(_REPEATS, 1e3 * problem.tolerance) * exponent
        add_exponent(run.verdict, exponent, math.hypot(rate_error(problem, run) + unaveraged, bias))
    return True
