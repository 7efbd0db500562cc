"""The orbit of one start: where it is, and where it has been. Every rule reads it."""

import math

from ..arrays import Constants, Flags, Floats, Rows, Vector, copy
from ..exhaustion import came_back, ran_out
from ..floors import removed_the_fallen
from ..options import kernel
from ..problem import Problem, first_step, is_absent, set_totals, starting_scales
from ..structs import Struct

# Of the largest size that it had: a variable that decays to 0 is measured against this.
_SMALLEST_SCALE = 1e-3
# Of its scale: a variable's size may range this far before the scale follows. A new scale changes
# what every distance means, so it should be rare.
_SHRUNK, _GROWN = 0.25, 2.0
# Of the last window's time: less before `max_time` would be too short to judge by itself.
_SHORTEST_LAST_WINDOW = 0.5


class Range(Struct):
    low: Vector
    high: Vector


class Window(Struct):
    """The orbit since the last checkpoint, with the counts and the state at its opening."""

    time: float
    steps: float
    returns: int
    opening: Vector
    range: Range


class Orbit(Struct):
    """Populations are logarithms throughout."""

    time: float
    step: float
    steps: float
    budget: float  # the steps that make its horizon
    returns: int  # to the section, since the last leap
    owed: int  # the resets that the removal of a species has set off
    last_return: float  # of a map: the time up to which they have been taken
    forcing_period: float
    pace: float  # the size of the terms of a growth rate, against which rounding is measured

    initial: Vector
    absent: Flags  # left out of every rule: populations at 0, and passive variables
    extinction: Vector  # with floors: when each fell below its own, or NaN
    scale: Vector  # the unit of distance in each variable

    window: Window
    all_time: Range
    recent: Range  # since the section was last reviewed
    earlier: Range  # between that review and the one before

    state: Rows
    constants: Constants


@kernel
def empty(extent: Range, n: int) -> None:
    for i in range(n):
        extent.low[i], extent.high[i] = math.inf, -math.inf


@kernel
def widen(extent: Range, i: int, low: float, high: float) -> None:
    extent.low[i], extent.high[i] = min(extent.low[i], low), max(extent.high[i], high)


@kernel
def include(extent: Range, other: Range, n: int) -> None:
    for i in range(n):
        widen(extent, i, other.low[i], other.high[i])


@kernel
def width(extent: Range, i: int) -> float:
    return extent.high[i] - extent.low[i]


@kernel
def reset_orbit(problem: Problem, orbit: Orbit, state: Floats) -> None:
    """Begin at `state`. The cell has set `constants`, `forcing_period` and `pace`."""
    for i in range(problem.variables):
        orbit.state[i] = orbit.initial[i] = state[i]
    orbit.owed = 0
    if problem.has_floors:
        for i in range(problem.variables):
            orbit.extinction[i] = math.nan
        removed_the_fallen(problem, orbit.state, orbit.extinction, 0.0)
    set_totals(problem, orbit.constants, orbit.state)
    starting_scales(problem, orbit.state, orbit.scale)
    orbit.time, orbit.steps, orbit.returns = 0.0, 0.0, 0
    orbit.budget = problem.max_steps
    empty(orbit.all_time, problem.variables)
    restart_orbit(problem, orbit)


@kernel
def restart_orbit(problem: Problem, orbit: Orbit) -> None:
    """From its state, with whatever is absent there."""
    for i in range(problem.variables):
        orbit.absent[i] = is_absent(problem, orbit.state, i) or problem.is_passive[i]
    if problem.has_floors:  # What was removed is no longer in any total.
        set_totals(problem, orbit.constants, orbit.state)
    orbit.step = first_step(problem, orbit.constants, orbit.state, orbit.scale, orbit.time)
    forget_recent(problem, orbit)
    open_window(problem, orbit)


@kernel
def absences_changed(problem: Problem, orbit: Orbit) -> bool:
    """Whether a population has just reached 0, or can leave it. The others go on."""
    constants, state, scale, time = orbit.constants, orbit.state, orbit.scale, orbit.time
    if not (
        ran_out(problem, constants, state, scale, time)
        or came_back(problem, constants, state, scale, time)
    ):
        return False
    restart_orbit(problem, orbit)
    return True


@kernel
def open_window(problem: Problem, orbit: Orbit) -> None:
    """Near `max_time`, the last window goes on instead."""
    window, left = orbit.window, problem.max_time - orbit.time
    if orbit.steps > 0 and left < _SHORTEST_LAST_WINDOW * (orbit.time - window.time):
        return
    window.time, window.steps, window.returns = orbit.time, orbit.steps, orbit.returns
    copy(orbit.state, window.opening, problem.variables)
    empty(window.range, problem.variables)


@kernel
def close_window(problem: Problem, orbit: Orbit) -> None:
    include(orbit.all_time, orbit.window.range, problem.variables)
    include(orbit.recent, orbit.window.range, problem.variables)


@kernel
def age_recent(problem: Problem, orbit: Orbit) -> None:
    empty(orbit.earlier, problem.variables)
    include(orbit.earlier, orbit.recent, problem.variables)
    empty(orbit.recent, problem.variables)


@kernel
def forget_recent(problem: Problem, orbit: Orbit) -> None:
    empty(orbit.recent, problem.variables)
    empty(orbit.earlier, problem.variables)


@kernel
def lowest_lately(orbit: Orbit, i: int) -> float:
    return min(orbit.state[i], orbit.window.range.low[i], orbit.recent.low[i], orbit.earlier.low[i])


@kernel
def forget_returns(orbit: Orbit) -> None:
    """The window keeps its own count."""
    orbit.window.returns, orbit.returns = orbit.window.returns - orbit.returns, 0


@kernel
def rescale(problem: Problem, orbit: Orbit) -> None:
    """Follow the size of the variables that are not populations."""
    recent, earlier, ever = orbit.recent, orbit.earlier, orbit.all_time
    for i in range(problem.variables):
        size = max(max(recent.high[i], earlier.high[i]), -min(recent.low[i], earlier.low[i]))
        size = max(size, _SMALLEST_SCALE * max(ever.high[i], -ever.low[i]))
        fits = _SHRUNK < size / orbit.scale[i] < _GROWN
        if not problem.is_population[i] and size > 0 and not fits:
            orbit.scale[i] = size
