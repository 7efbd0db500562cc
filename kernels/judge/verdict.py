"""What is concluded about one start. The rule that decides writes it, from `begin_verdict` on."""

import math

from ..arrays import Flags, Floats, Vector
from ..codes import Dynamics
from ..limits import NO_RATE
from ..options import kernel
from ..problem import Problem, is_absent
from ..structs import Struct
from .orbit import Orbit


class Verdict(Struct):
    dynamics: int
    neutral: int  # directions along a continuous family, as in a conservative system
    is_unstable: bool  # the orbit stays only because it began exactly on it
    period: float
    loops: int
    point: Vector  # a state on the attractor, as integrated
    point_error: float  # of a cycle, in units of the scales: how far off it that may be
    time: float  # of that state, which matters under forcing

    survives: Flags
    growth: Vector  # for a passive variable, its drift
    mean: Vector  # in the variable's own units
    mean_error: Vector
    low: Vector  # as integrated: logarithms for populations
    high: Vector
    scale: Vector

    exponent_count: int
    exponent: Vector  # largest first
    exponent_error: Vector


@kernel
def begin_verdict(
    problem: Problem, orbit: Orbit, verdict: Verdict, dynamics: Dynamics, point: Floats, time: float
) -> None:
    """No species survives, and no number is known, until it is added."""
    verdict.dynamics, verdict.time = dynamics, time
    verdict.neutral, verdict.is_unstable, verdict.point_error = 0, False, 0.0
    verdict.period, verdict.loops, verdict.exponent_count = math.nan, 0, 0
    for i in range(problem.variables):
        verdict.survives[i], verdict.point[i], verdict.scale[i] = False, point[i], orbit.scale[i]
        verdict.growth[i] = verdict.mean[i] = verdict.low[i] = verdict.high[i] = math.nan
        verdict.mean_error[i] = 0.0


@kernel
def copy_verdict(source: Verdict, target: Verdict, n: int) -> None:
    target.dynamics, target.neutral = source.dynamics, source.neutral
    target.is_unstable, target.time = source.is_unstable, source.time
    target.period, target.loops, target.point_error = (
        source.period,
        source.loops,
        source.point_error,
    )
    for i in range(n):
        target.point[i], target.scale[i] = source.point[i], source.scale[i]
        target.survives[i], target.growth[i] = source.survives[i], source.growth[i]
        target.mean[i], target.mean_error[i] = source.mean[i], source.mean_error[i]
        target.low[i], target.high[i] = source.low[i], source.high[i]
    target.exponent_count = source.exponent_count
    for k in range(source.exponent_count):
        target.exponent[k], target.exponent_error[k] = source.exponent[k], source.exponent_error[k]


@kernel
def add_exponent(verdict: Verdict, value: float, error: float) -> None:
    place = verdict.exponent_count
    while place > 0 and verdict.exponent[place - 1] < value:
        verdict.exponent[place] = verdict.exponent[place - 1]
        verdict.exponent_error[place] = verdict.exponent_error[place - 1]
        place -= 1
    verdict.exponent[place], verdict.exponent_error[place] = value, error
    verdict.exponent_count += 1


@kernel
def add_survivor(
    problem: Problem, verdict: Verdict, i: int, mean: float, low: float, high: float
) -> None:
    verdict.survives[i] = True
    verdict.growth[i] = 0.0 if problem.is_population[i] else math.nan
    verdict.mean[i], verdict.low[i], verdict.high[i] = mean, low, high


@kernel
def add_passive(
    verdict: Verdict, i: int, drift: float, mean: float, low: float, high: float
) -> None:
    verdict.survives[i], verdict.growth[i] = True, drift
    verdict.mean[i], verdict.low[i], verdict.high[i] = mean, low, high


@kernel
def add_dying(problem: Problem, verdict: Verdict, i: int, growth: float, error: float) -> None:
    """Its exponent is its growth rate, not the zero that its logarithm would give.

    The members of a group share one rate, but not one exponent: theirs are left to the caller.
    One that was removed for good has none, nor has one without a rate.
    """
    verdict.growth[i], verdict.mean[i] = growth, 0.0
    verdict.low[i] = verdict.high[i] = -math.inf
    is_removed = problem.floor[i] > -math.inf and is_absent(problem, verdict.point, i)
    if problem.has_jumps and not abs(growth) < NO_RATE:
        verdict.growth[i] = math.nan
    elif not (problem.is_fed[i] or is_removed):
        add_exponent(verdict, growth, error)
