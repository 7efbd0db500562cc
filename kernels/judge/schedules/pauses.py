"""When to carry tangents. They triple a step's cost, so measuring begins late and has pauses."""

import math

from ...options import kernel
from ...problem import Problem
from ...structs import Struct
from ..evidence.record import STRETCH, Record, measured_steps
from ..orbit import Orbit
from .allowance import Allowance, step_limit

# Returns, or steps: most starts have settled or closed by then, and never need a tangent.
_EXPLORING_RETURNS, _EXPLORING_STEPS = 48, 20_000
# Returns, or steps: a record this long should have shown chaos, if there is any.
_TRIAL_RETURNS, _TRIAL_STEPS = 100, 20_000
# E-foldings over such a record: fewer are no sign of it.
_IDLE_STRETCH = 3.0
# Steps: chaos that is over so soon is measured throughout, for a better exponent.
_CHEAP_STEPS = 25_000
# Of the horizon: the measuring after a pause should be done by then.
_LAST_PAUSE = 0.8
# Of the steps measured: a shorter pause saves too little.
_SHORTEST_PAUSE = 0.5


class Pause(Struct):
    keeps_record: bool  # to go on with afterwards
    ends: float  # a count of steps
    confirms: float  # the same: by then as much has been measured after it as before
    waits_until: float  # in a pause that waits out chaos, the time that is enough; else infinite


@kernel
def reset_pause(pause: Pause) -> None:
    pause.keeps_record, pause.ends, pause.confirms = False, 0.0, 0.0
    pause.waits_until = math.inf


@kernel
def needs_no_confirming(pause: Pause) -> None:
    """For a new record, which has no gap in it."""
    pause.confirms = 0.0


@kernel
def has_explored(orbit: Orbit) -> bool:
    return orbit.returns >= _EXPLORING_RETURNS or orbit.steps >= _EXPLORING_STEPS


@kernel
def is_long(record: Record) -> bool:
    return record.whole.returns > _TRIAL_RETURNS or measured_steps(record) > _TRIAL_STEPS


@kernel
def shows_no_stretch(record: Record) -> bool:
    return is_long(record) and record.whole.sums[STRETCH, 0] < _IDLE_STRETCH


@kernel
def paused(
    problem: Problem,
    orbit: Orbit,
    record: Record,
    allowance: Allowance,
    pause: Pause,
    steps: float,
    keeps_record: bool,
) -> bool:
    """For so many steps, or as many as leave room to measure before the horizon."""
    horizon = min(step_limit(orbit, allowance), orbit.steps * (problem.max_time / orbit.time))
    measured = measured_steps(record)
    ends = min(orbit.steps + steps, _LAST_PAUSE * horizon - measured)
    if ends < orbit.steps + _SHORTEST_PAUSE * measured:
        return False
    pause.keeps_record, pause.ends, pause.confirms = keeps_record, ends, ends + measured
    pause.waits_until = math.inf
    return True


@kernel
def paused_in_chaos(
    problem: Problem,
    orbit: Orbit,
    record: Record,
    allowance: Allowance,
    pause: Pause,
    efoldings: float,
) -> bool:
    """Chaos that must last `efoldings` more is measured at their end alone, where that pays."""
    measured = measured_steps(record)
    steps = measured * (efoldings / record.whole.sums[STRETCH, 0] - 1)
    if orbit.steps + steps < _CHEAP_STEPS or problem.exponents > 1:
        return False
    if not paused(problem, orbit, record, allowance, pause, steps, True):
        return False
    pause.waits_until = orbit.time + record.whole.duration * steps / measured
    return True


@kernel
def wait_beside_chaos(orbit: Orbit, pause: Pause, time: float, most_steps: float) -> None:
    """Put off measuring for so much longer, or until that count."""
    pause.ends, pause.waits_until = most_steps, orbit.time + time


@kernel
def put_off_measuring(orbit: Orbit, pause: Pause) -> None:
    """For one more window."""
    pause.ends = max(pause.ends, orbit.steps + (orbit.steps - orbit.window.steps))


@kernel
def is_waiting(orbit: Orbit, pause: Pause) -> bool:
    return orbit.steps < pause.ends and orbit.time < pause.waits_until < math.inf


@kernel
def note_pace(orbit: Orbit, pause: Pause) -> None:
    """At the end of a window. Steps without tangents are longer, so a wait needs fewer."""
    window = orbit.window
    steps_left = (orbit.steps - window.steps) * (
        (pause.waits_until - orbit.time) / (orbit.time - window.time)
    )
    if orbit.steps + steps_left < pause.ends:
        spared = pause.ends - orbit.steps - max(steps_left, 0.0)
        pause.ends, pause.confirms = pause.ends - spared, pause.confirms - spared
