"""The verdict on a cycle that has closed, with the exponents that its multipliers give."""

import math

import numpy as np

from ...codes import Dynamics
from ...options import kernel
from ...problem import Problem
from ..evidence.section import Section, smallest_amplitude
from ..evidence.shot import Shot
from ..evidence.turns import Turns, count_loops
from ..orbit import Orbit, width
from ..verdict import Verdict, add_dying, add_exponent, add_passive, add_survivor, begin_verdict
from .cycle import NEUTRAL, RESOLVED, Cycle, multipliers, neutral_band
from .cycle_dying import growth_on_cycle

# Times Newton's last step: how far the pass may have been from the cycle.
_OFF_CYCLE = 10.0
# Times the tolerance: the error of a tangent after one period. Steppers control it more loosely.
_TANGENT_ERROR = 1e4
# Times the error of the derivative: a smaller multiplier is left to the laps.
_CLEAR_OF_BLUR = 100.0


@kernel
def rate_error(problem: Problem, shot: Shot, cycle: Cycle) -> float:
    """The error of an exponent that is measured over one period."""
    error = _OFF_CYCLE * cycle.correction + cycle.multiplier_error
    return (error + _TANGENT_ERROR * problem.tolerance) / shot.period


@kernel
def report_cycle(
    problem: Problem,
    orbit: Orbit,
    section: Section,
    shot: Shot,
    turns: Turns,
    cycle: Cycle,
    verdict: Verdict,
) -> int:
    """Returns how many of the survivors' exponents it could give."""
    algebra, error, amplitude = problem.scratch.algebra, rate_error(problem, shot, cycle), 0.0
    begin_verdict(problem, orbit, verdict, Dynamics.CYCLE, shot.start, 0.0)
    verdict.point_error = _OFF_CYCLE * cycle.correction
    for i in range(problem.variables):
        if problem.is_passive[i]:
            drift = shot.change[i] * orbit.scale[i] / shot.period
            add_passive(verdict, i, drift, shot.mean[i], shot.range.low[i], shot.range.high[i])
        elif orbit.absent[i]:
            add_dying(problem, verdict, i, math.nan if problem.is_fed[i] else shot.mean[i], error)
        elif shot.dying[i]:
            add_dying(problem, verdict, i, growth_on_cycle(problem, shot, i), error)
        else:
            add_survivor(problem, verdict, i, shot.mean[i], shot.range.low[i], shot.range.high[i])
            amplitude = max(amplitude, width(shot.range, i) / orbit.scale[i])
    is_still = amplitude < max(smallest_amplitude(problem), _OFF_CYCLE * cycle.correction)
    if problem.is_forced and is_still:
        verdict.dynamics = Dynamics.EQUILIBRIUM
    else:
        verdict.period = shot.period
        verdict.loops = count_loops(problem, orbit, section, shot, turns)

    resolved = 0
    if not problem.is_forced:
        add_exponent(verdict, 0.0, 0.0)
        resolved = 1
    largest, nearest_to_one = multipliers(problem, section, shot, cycle)
    verdict.is_unstable = largest > 1 + NEUTRAL
    for row in range(algebra.size):
        size = np.hypot(algebra.real[row], algebra.imaginary[row])
        if size > max(RESOLVED, min(_CLEAR_OF_BLUR * shot.blur, 0.5)):
            is_one = nearest_to_one < neutral_band(cycle) and abs(size - 1) < NEUTRAL
            verdict.neutral += is_one
            add_exponent(verdict, 0.0 if is_one else np.log(size) / shot.period, error / size)
            resolved += 1
    return resolved
