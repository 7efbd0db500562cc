"""Chaos: the largest exponent is clearly positive, and stays so for long enough.

Its length is counted in its own e-folding times, a measure that no unit of time changes.
"""

from ...options import kernel
from ...problem import Problem
from ..evidence.record import STRETCH, Record, average, measured_steps
from ..evidence.recurrence import Recurrence
from ..orbit import Orbit
from .fates import CLEAR, KEPT_UP

# E-foldings: enough to recognise an attractor that the cell has already shown.
_RECOGNISED = 30.0
# E-foldings: before the exponent is trusted to time the rest.
_MEASURED = 50.0
# Of the second half's time: an orbit that has repeated itself for so long has left its chaos.
_PERIODIC_SHARE = 0.2
# Of the step budget: weak chaos is watched no longer, or it would never get a label.
_DEAR_SHARE = 0.25
# The same, for each of `chaos_efoldings`, and at most: who asks for more is willing to wait.
_SHARE_PER_EFOLDING, _MOST_SHARE = 5e-4, 0.6
# Of `chaos_efoldings`: however dear, it must last this long, or most transients would pass.
_LEAST_SHARE = 0.3


@kernel
def looks_chaotic(orbit: Orbit, record: Record, recurrence: Recurrence) -> bool:
    late = record.second_half
    exponent, error = average(record, STRETCH, 0)
    is_clear = record.whole.sums[STRETCH, 0] > _RECOGNISED and exponent > CLEAR * error
    goes_on = late.sums[STRETCH, 0] > KEPT_UP * exponent * late.duration and late.returns > 0
    is_periodic = orbit.time - recurrence.periodic_since > _PERIODIC_SHARE * late.duration
    return is_clear and goes_on and not is_periodic


@kernel
def is_measured(problem: Problem, record: Record) -> bool:
    return record.whole.sums[STRETCH, 0] >= min(_MEASURED, problem.chaos_efoldings)


@kernel
def lacking_efoldings(
    problem: Problem, orbit: Orbit, record: Record, patience: float, has_ended: bool
) -> float:
    """How much longer it must last, at `patience` times the usual length. It may be negative."""
    lasted = average(record, STRETCH, 0)[0] * (orbit.time - record.began)
    efoldings = record.whole.sums[STRETCH, 0]
    share = min(max(_DEAR_SHARE, _SHARE_PER_EFOLDING * problem.chaos_efoldings), _MOST_SHARE)
    affordable = share * orbit.budget * efoldings / measured_steps(record)
    required = min(max(affordable, _LEAST_SHARE * problem.chaos_efoldings), problem.chaos_efoldings)
    # At the horizon less must do, unless another attractor may be where it is heading.
    if has_ended and (patience == 1 or lasted > required):
        return 0.0
    return required * patience - lasted
