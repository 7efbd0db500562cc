"""What is concluded about one start, and when two conclusions are the same attractor."""

import math
from typing import Any

from ..bank import Flags, Vector
from ..codes import Dynamics
from ..options import kernel
from ..problem import Problem, own_units
from ..simd.memory import Struct


class Verdict(Struct):
    dynamics: int
    is_neutral: bool  # one of a continuous family, as in a conservative system
    period: float
    loops: int
    point: Vector  # a state on the attractor, as integrated
    time: float  # of that state, which matters under forcing

    survives: Flags
    growth: Vector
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
    problem: Problem, verdict: Verdict, dynamics: int, point: Any, time: float
) -> None:
    verdict.time = time
    verdict.dynamics, verdict.is_neutral = dynamics, False
    verdict.period, verdict.loops, verdict.exponent_count = math.nan, 0, 0
    for i in range(problem.variables):
        verdict.survives[i], verdict.point[i] = False, point[i]
        verdict.growth[i] = verdict.mean[i] = verdict.low[i] = verdict.high[i] = math.nan
        verdict.mean_error[i] = 0.0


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
def add_dying(verdict: Verdict, i: int, growth: float, error: float) -> None:
    """Its exponent is its growth rate, not the zero that its logarithm would give."""
    verdict.growth[i], verdict.mean[i] = growth, 0.0
    verdict.low[i] = verdict.high[i] = -math.inf
    add_exponent(verdict, growth, error)


@kernel
def _same_extent(problem: Problem, one: Verdict, other: Verdict, i: int) -> bool:
    scale = max(one.scale[i], other.scale[i])
    low, high = min(one.low[i], other.low[i]), max(one.high[i], other.high[i])
    shift = max(abs(one.low[i] - other.low[i]), abs(one.high[i] - other.high[i]))
    if one.dynamics == Dynamics.EQUILIBRIUM:
        return bool(shift <= max(1e-6, 100 * problem.tolerance) * scale)
    if shift <= 1e-4 * scale:
        return True
    if one.dynamics == Dynamics.CYCLE:
        return bool(shift <= 0.01 * (high - low))
    if one.dynamics == Dynamics.QUASIPERIODIC:
        return bool(shift <= 0.1 * (high - low))
    # The extremes of chaos are rare events, so its means are compared.
    spread = own_units(problem, high, i) - own_units(problem, low, i)
    error = math.hypot(one.mean_error[i], other.mean_error[i])
    return bool(abs(one.mean[i] - other.mean[i]) <= 6 * error + 0.03 * spread)


@kernel
def same_attractor(problem: Problem, one: Verdict, other: Verdict) -> bool:
    if one.dynamics != other.dynamics:
        return False
    for i in range(problem.variables):
        if one.survives[i] != other.survives[i]:
            return False
    has_no_extent = one.dynamics == Dynamics.DIVERGED or one.dynamics == Dynamics.HETEROCLINIC
    if has_no_extent or (one.is_neutral and other.is_neutral):
        return True
    # At a period doubling one orbit can be read either way; its extent then decides.
    ratio = max(one.period, other.period) / min(one.period, other.period)
    if ratio > 1.002 and abs(ratio - 2) > 1e-4:
        return False
    for i in range(problem.variables):
        if one.survives[i] and not _same_extent(problem, one, other, i):
            return False
    return True
