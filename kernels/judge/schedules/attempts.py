"""When to shoot again, and how. Shots that miss must stay a small share of the work."""

import math

from ...options import kernel
from ...structs import Struct
from ..evidence.recurrence import Recurrence
from ..orbit import Orbit

# Times the steps spent on misses so far: after one, the orbit goes on for so many.
_WAIT = 3.0
# The same, for an orbit that repeats itself: it is likely to be a cycle after all.
_PERIODIC_WAIT = 1.0
# Shots: left to Newton's method, which finds most cycles with them, before any leap.
_FIRST_SHOTS = 2
# Misses of an orbit that repeats itself: after so many, it may be grazing the section.
_MOST_MISSES = 4


class Attempts(Struct):
    count: int
    misses: int  # on this section, while the orbit repeated itself
    steps: float  # on all passes and laps
    missed_steps: float  # those of them since the last leap
    due: float  # no shot before the orbit has taken this many steps


@kernel
def reset_attempts(attempts: Attempts) -> None:
    attempts.count = attempts.misses = 0
    attempts.steps = attempts.missed_steps = attempts.due = 0.0


@kernel
def count_attempt(attempts: Attempts) -> None:
    attempts.count += 1


@kernel
def count_steps(attempts: Attempts, steps: float) -> None:
    attempts.steps += steps
    attempts.missed_steps += steps


@kernel
def note_miss(orbit: Orbit, recurrence: Recurrence, attempts: Attempts) -> None:
    is_periodic = recurrence.periodic_since < math.inf
    attempts.misses += is_periodic
    attempts.due = orbit.steps + (_PERIODIC_WAIT if is_periodic else _WAIT) * attempts.missed_steps


@kernel
def note_leap(orbit: Orbit, attempts: Attempts, settling_steps: float) -> None:
    attempts.missed_steps, attempts.due = 0.0, orbit.steps + settling_steps


@kernel
def forget_misses(attempts: Attempts) -> None:
    attempts.misses = 0


@kernel
def newton_has_had_its_turn(attempts: Attempts) -> bool:
    return attempts.count > _FIRST_SHOTS


@kernel
def suspects_grazing(attempts: Attempts) -> bool:
    return attempts.misses >= _MOST_MISSES


@kernel
def suspects_doubling(attempts: Attempts) -> bool:
    """Misses are put down to it and to other causes in turn."""
    return attempts.misses % 2 == 1


@kernel
def suspects_slow_death(attempts: Attempts) -> bool:
    """The slightest fall is a slow death or a neutral cycle's drift; attempts try each in turn."""
    return attempts.count % 2 == 0
