"""A landmark: where a moving attractor crosses its section, for the cell's later starts to see."""

import numpy as np

from ...arrays import Flags, Vector
from ...options import kernel
from ...problem import Problem
from ...structs import Struct
from ..orbit import Orbit
from .section import Section, slot_of

# Returns: the latest so many stand for chaos, and fewer than the first say too little.
FEWEST_RETURNS, MOST_RETURNS = 24, 128


class Landmark(Struct):
    returns: int  # of a cycle, in one period; of chaos, those described. 0 for no landmark
    variable: int
    level: float
    amplitude: float
    absent: Flags

    multiplier: float  # of a cycle, the largest. Its point on the section is the verdict's

    # Of chaos.
    return_time: float
    steps: float  # that it was watched for
    centre: Vector
    spread: Vector


@kernel
def no_landmark(landmark: Landmark) -> None:
    landmark.returns = 0


@kernel
def _mark(
    problem: Problem, orbit: Orbit, section: Section, landmark: Landmark, returns: int
) -> None:
    landmark.returns, landmark.amplitude = returns, section.amplitude
    landmark.variable, landmark.level = section.variable, section.level
    for i in range(problem.variables):
        landmark.absent[i] = orbit.absent[i]
        if problem.is_passive[i]:  # Its values are each start's own.
            no_landmark(landmark)


@kernel
def mark_cycle(
    problem: Problem,
    orbit: Orbit,
    section: Section,
    landmark: Landmark,
    returns: int,
    multiplier: float,
) -> None:
    _mark(problem, orbit, section, landmark, returns)
    landmark.multiplier = multiplier


@kernel
def moments(section: Section, i: int, returns: int) -> tuple[float, float]:
    """The mean and standard deviation of a variable over the latest returns."""
    latest, total, squares = section.points[i, slot_of(section, 0)], 0.0, 0.0
    for ago in range(returns):
        offset = section.points[i, slot_of(section, ago)] - latest
        total, squares = total + offset, squares + offset * offset
    return latest + total / returns, np.sqrt(max(squares / returns - (total / returns) ** 2, 0.0))


@kernel
def time_of_returns(section: Section, returns: int) -> float:
    return section.times[slot_of(section, 0)] - section.times[slot_of(section, returns)]


@kernel
def mark_chaos(problem: Problem, orbit: Orbit, section: Section, landmark: Landmark) -> None:
    returns = min(section.count - 1, MOST_RETURNS)
    if returns < FEWEST_RETURNS:
        return
    _mark(problem, orbit, section, landmark, returns)
    landmark.return_time, landmark.steps = time_of_returns(section, returns) / returns, orbit.steps
    for i in range(problem.variables):
        landmark.centre[i], landmark.spread[i] = moments(section, i, returns)
