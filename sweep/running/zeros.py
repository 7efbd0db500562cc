"""What the results mean where a jump has set a population to 0."""

import math

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.events.zeros import DEEP_TRACE, TRACE
from sweep.kernels.limits import ABSENT
from sweep.kernels.results import Results
from sweep.models.expressions import function_name
from sweep.running.batches import Batch
from sweep.space.algebra import parts_of
from sweep.space.siphons import members_of

# Of the depth of a trace: a faster fall has some of it in it.
_NEARLY = 0.7
# Functions by which a whole range of states can go to 0.
_CUTS = ("max", "step", "where", "floor")


def mark_emptied_stages(batch: Batch, results: Results) -> None:
    """A stage that every pulse empties was left a trace, which is not its least value. Nor does its
    species have a growth rate, if it falls so fast that only that trace is left."""
    chart = batch.chart
    for jump in chart.space.jumps:
        for i in members_of(chart.fed):
            if jump.values[i] == 0 and jump.condition == 1 and not jump.is_reset:
                results.low[..., i][results.survives[..., i]] = -math.inf
                depth = DEEP_TRACE if chart.fed_by_jumps >> i & 1 else TRACE
                fall = -results.growth[..., i] * batch.column(jump.every)[:, None]
                species = next(members_of(each) for each in chart.species if each >> i & 1)
                for member in species:
                    results.growth[..., member][fall > _NEARLY * depth] = math.nan


def hides_an_unstable_zero(batch: Batch, results: Results) -> NDArray[np.bool_]:
    """By cell and row: a smooth map has landed exactly on 0, from which any other state grows."""
    chart, starts = batch.chart, batch.states.shape[1]
    landed = (results.point < 0.5 * ABSENT) & (results.growth > 0)
    landed[:, :starts, : chart.visible] &= batch.states > 0
    landed[:, starts:, : chart.visible] &= batch.states[:, :1] > 0
    is_cut = [
        any(function_name(part) in _CUTS for part in parts_of(value))
        for value in chart.equations.jumps[0].values
    ]
    return np.asarray((landed & ~np.array(is_cut)).any(axis=-1) & (results.attractor >= 0))
