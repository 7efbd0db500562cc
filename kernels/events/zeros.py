"""Populations that a jump sets to 0, which no logarithm can hold.

A species that is wholly gone becomes absent. A stage that others will fill again keeps a trace.
"""

from ..arrays import Counts, Flags, Floats
from ..limits import ABSENT
from ..options import kernel
from ..structs import Struct

# E-foldings below what it held: too little to matter, and the flow refills it in a few dozen steps.
TRACE = 25.0
# The same, where only a jump refills it, so that depth costs nothing. It may grow meanwhile.
DEEP_TRACE = 100.0


class Stages(Struct):
    variables: int
    is_population: Flags
    is_fed_by_the_flow: Flags
    is_follower: Flags
    species: Counts


@kernel
def _will_be_refilled(stages: Stages, after: Floats, i: int) -> bool:
    for j in range(stages.variables):
        may_feed = stages.is_follower[i] and stages.is_population[j] and not stages.is_follower[j]
        if (may_feed or 0 < stages.species[i] == stages.species[j]) and after[j] > 0.5 * ABSENT:
            return True
    return False


@kernel
def keeps_its_tangent(stages: Stages, before: Floats, after: Floats, i: int) -> bool:
    """Whether the jump's own value and tangent are void, since it was or becomes 0."""
    was_absent = before[i] < 0.5 * ABSENT
    return stages.is_population[i] and (was_absent or after[i] < 0.5 * ABSENT)


@kernel
def mended(stages: Stages, before: Floats, after: Floats, i: int) -> float:
    """Where `keeps_its_tangent`: the logarithm to go on with."""
    if before[i] < 0.5 * ABSENT or not _will_be_refilled(stages, after, i):
        return ABSENT
    return before[i] - (TRACE if stages.is_fed_by_the_flow[i] else DEEP_TRACE)
