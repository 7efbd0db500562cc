"""The attractors that a cell's starts have reached, and when two verdicts are the same one."""

from typing import Annotated

import numpy as np

from ...codes import Dynamics
from ...options import kernel
from ...problem import Problem, own_units
from ...structs import Array1, Struct
from ..evidence.landmark import Landmark, no_landmark
from ..verdict import Verdict, copy_verdict

# Attractors: their numbers are stored in one signed byte.
MAX_ATTRACTORS = 100

# Of the scale, and times the tolerance: two roots within either are one, found twice.
_SAME_POINT, _SAME_POINT_TOLERANCES = 1e-6, 100.0
# The same, where the stepper's error stays in the root: in a conserved total, or under forcing.
_SAME_MEMBER = 1e-3
# Of the scale: extremes this close agree, however small the oscillation.
_SAME_EXTREME = 1e-4
# Of the range: the extremes of a cycle are located exactly, and agree well within this.
_SAME_CYCLE = 0.01
# Of the range: the extremes of a torus are only those seen so far.
_SAME_TORUS = 0.1
# Standard errors, and of the range: the means of chaos may differ by the sum. Slow correlations
# make the errors alone too small.
_MEAN_ERRORS, _SAME_MEAN = 6.0, 0.03
# Ratio of periods: well above the error of shooting.
_SAME_PERIOD = 1.002
# Ratio of periods, less 2: at a doubling one orbit can be read either way, and its extent decides.
_DOUBLED = 1e-4


class Attractors(Struct):
    count: int
    is_searching: bool  # the starts from now on have the first one's conserved totals
    found: Annotated[Array1[Verdict], MAX_ATTRACTORS]
    landmarks: Annotated[Array1[Landmark], MAX_ATTRACTORS]


@kernel
def reset_attractors(attractors: Attractors) -> None:
    attractors.count, attractors.is_searching = 0, False


@kernel
def begin_search(attractors: Attractors) -> None:
    attractors.is_searching = True


@kernel
def _same_extent(problem: Problem, one: Verdict, other: Verdict, i: int) -> bool:
    scale = max(one.scale[i], other.scale[i])
    low, high = min(one.low[i], other.low[i]), max(one.high[i], other.high[i])
    shift = max(abs(one.low[i] - other.low[i]), abs(one.high[i] - other.high[i]))
    if one.dynamics == Dynamics.EQUILIBRIUM:
        same = _SAME_MEMBER if one.neutral or problem.is_forced else _SAME_POINT
        return shift <= max(same, _SAME_POINT_TOLERANCES * problem.tolerance) * scale
    if shift <= (_SAME_EXTREME + one.point_error + other.point_error) * scale:
        return True
    if one.dynamics == Dynamics.CYCLE:
        return shift <= _SAME_CYCLE * (high - low)
    if one.dynamics == Dynamics.QUASIPERIODIC:
        return shift <= _SAME_TORUS * (high - low)
    # The extremes of chaos are rare events, so its means are compared.
    spread = own_units(problem, high, i) - own_units(problem, low, i)
    error = np.hypot(one.mean_error[i], other.mean_error[i])
    return abs(one.mean[i] - other.mean[i]) <= _MEAN_ERRORS * error + _SAME_MEAN * spread


@kernel
def same_attractor(problem: Problem, one: Verdict, other: Verdict, is_searching: bool) -> bool:
    """The members of a family count as one. For the search, so do all tori: theirs may be one."""
    if one.dynamics != other.dynamics:
        return False
    for i in range(problem.variables):
        if one.survives[i] != other.survives[i]:
            return False
    has_no_extent = one.dynamics == Dynamics.DIVERGED or one.dynamics == Dynamics.HETEROCLINIC
    is_family = min(one.neutral, other.neutral) > (problem.conserved if is_searching else 0)
    if has_no_extent or is_family or (is_searching and one.dynamics == Dynamics.QUASIPERIODIC):
        return True
    ratio = max(one.period, other.period) / min(one.period, other.period)
    if ratio > _SAME_PERIOD and abs(ratio - 2) > _DOUBLED:
        return False
    for i in range(problem.variables):
        counts = one.survives[i] and not problem.is_passive[i]
        if counts and not _same_extent(problem, one, other, i):
            return False
    return True


@kernel
def known_number(problem: Problem, attractors: Attractors, verdict: Verdict) -> int:
    """Which of the attractors so far this is, or -1."""
    for index in range(attractors.count):
        if same_attractor(problem, verdict, attractors.found[index], attractors.is_searching):
            return index
    return -1


@kernel
def attractor_number(problem: Problem, attractors: Attractors, verdict: Verdict) -> int:
    """The number of this verdict's attractor, which is added if it is new; -1 if it has none."""
    if verdict.dynamics == Dynamics.UNDETERMINED or verdict.is_unstable:
        return -1
    number = known_number(problem, attractors, verdict)
    if number >= 0 or attractors.count == MAX_ATTRACTORS:
        return number
    copy_verdict(verdict, attractors.found[attractors.count], problem.variables)
    no_landmark(attractors.landmarks[attractors.count])
    attractors.count += 1
    return attractors.count - 1


@kernel
def is_another_leaf(problem: Problem, attractors: Attractors, verdict: Verdict) -> bool:
    """Whether it and a known one both lie in families. Then something is conserved that the search
    did not know to keep, and what it reached belongs to another system."""
    for index in range(attractors.count):
        if min(attractors.found[index].neutral, verdict.neutral) > problem.conserved:
            return True
    return False


@kernel
def search_knows_a_torus(attractors: Attractors) -> bool:
    for index in range(attractors.count):
        if attractors.found[index].dynamics == Dynamics.QUASIPERIODIC:
            return attractors.is_searching
    return False


@kernel
def has_chaos(attractors: Attractors) -> bool:
    is_found = False
    for index in range(attractors.count):
        is_found |= attractors.found[index].dynamics == Dynamics.CHAOS
    return is_found
