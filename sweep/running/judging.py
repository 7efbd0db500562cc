"""The hand-over to the judge: a batch in, and its results in the chart's coordinates out."""

import dataclasses
import functools
import math

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.cells import Cells
from sweep.kernels.codes import Dynamics, Status
from sweep.kernels.limits import ABSENT
from sweep.kernels.results import Results
from sweep.running.batches import Batch
from sweep.running.exponents import with_true_exponents
from sweep.running.jobs import Job, Request, Setup, budget_of
from sweep.running.lead_in import lead_in
from sweep.space import coordinates, placing
from sweep.space.guesses import is_lotka_volterra
from sweep.space.probe import Floats
from sweep.space.spreading import spread, with_extremes, with_outbreaks
from sweep.space.totals import with_totals
from sweep.study.starts import MANY_VARIABLES

# Spread starts. Under forcing Newton's method finds nothing, and cycles often coexist.
_FORCED_SPREAD = 16
_SPREAD = 8
# Where each population is also started rare, those starts have done part of the work.
_SPREAD_BESIDE_RARE_STARTS = {2: 4, 3: 2}
# On a line, equilibria are the only attractors.
_SPREAD_ON_A_LINE = 2
# Jumps can make one more attractor there for each hump.
_SPREAD_ON_A_FOLDED_LINE = 4
# A community with several attractors has a great many, and a few starts show that.
_SPREAD_AMONG_MANY = 4


def _spread_count(batch: Batch) -> int:
    chart, space = batch.chart, batch.chart.space
    dimensions = chart.size - chart.passive.bit_count() - chart.holds - space.active_totals
    if not batch.study.search_room or space.keeps_volume or space.has_unknown_bounds:
        return 0
    if chart.visible > MANY_VARIABLES:
        return _SPREAD_AMONG_MANY
    if space.is_forced:
        return _FORCED_SPREAD
    if space.jumps:
        return _SPREAD_ON_A_FOLDED_LINE if dimensions <= 1 else _SPREAD
    if dimensions <= 1 and not space.active_totals:
        return _SPREAD_ON_A_LINE
    if batch.study.starts.interior > dimensions:
        count = _SPREAD_BESIDE_RARE_STARTS.get(dimensions, _SPREAD)
        # Without saturation, a cycle seldom hides round a stable equilibrium.
        return count // 2 if is_lotka_volterra(chart) else count
    return _SPREAD


def _search_starts(batch: Batch, first_start: Floats) -> Floats:
    """As integrated. They lack what the first start lacks, and have its totals."""
    chart, values, count = batch.chart, batch.values, _spread_count(batch)
    if not count:
        return np.empty((batch.count, 0, chart.size))
    model, space, first = chart.model, chart.space, coordinates.carried(chart, first_start)
    first *= first_start[:, : chart.visible] > 0.5 * ABSENT
    states = spread(model, space, count, values, first)
    states = np.where(chart.is_logarithm[: chart.visible], np.abs(states), states)
    if batch.study.is_large:
        states = with_extremes(space, states, first)
    elif batch.study.starts.interior > 0:
        states = with_outbreaks(space, states, first)
    states *= (first_start > 0.5 * ABSENT)[:, None, : chart.visible]
    if space.totals:
        states = with_totals(model, space, states, values, np.nan_to_num(first))
    states = placing.within_frequencies(space, states, values, first)
    states = batch.integrated(placing.short_of_resets(model, space, states, values, first))
    return np.where(np.isnan(states).any(axis=-1, keepdims=True), math.nan, states)


def _setup(batch: Batch, given: Cells) -> Setup:
    chart, settings = batch.chart, batch.study.settings
    # Each hold adds an exponent, which can come before a true one unless the first is 0 or more.
    columns = min(chart.size, settings.exponents + chart.holds)
    tangents = columns if settings.exponents > 1 or batch.system.is_forced else 1
    budget = dataclasses.replace(budget_of(settings, batch.system), exponents=tangents)
    starts = given.initial.shape[1], given.starts, given.interior_start
    never_negative = frozenset(s for s, column in batch.numbers.items() if (column >= 0).all())
    return Setup(
        chart, batch.system, budget, columns, batch.study.search_room, never_negative, starts
    )


def _mark_diverged(results: Results, diverged: NDArray[np.bool_]) -> None:
    """For the starts that did so while the inputs lasted."""
    for cell, start in zip(*np.nonzero(diverged), strict=True):
        numbers = results.attractor[cell]
        known = numbers[results.dynamics[cell] == Dynamics.DIVERGED]
        numbers[start] = known[0] if known.size else numbers.max() + 1
        results.dynamics[cell, start], results.status[cell, start] = (
            Dynamics.DIVERGED,
            Status.BLOW_UP,
        )


def judged(batch: Batch) -> Job[tuple[Results, Floats]]:
    """The results, with the search's rows after the starts'; and the starts, in their own units."""
    chart, interior = batch.chart, batch.study.starts.interior
    starts, lead, diverged, chatters, fallen = yield functools.partial(lead_in, batch)
    has_no_long_run = np.isnan(np.max([batch.period, *batch.numbers.values()], axis=0))
    starts[diverged | has_no_long_run[:, None]] = math.nan
    # Beside a root the totals would be others, and an angle's count of turns would be wrong.
    stays = chart.space.active_totals or chart.circles or chart.space.has_unknown_bounds
    interior = -1 if stays or chart.space.resets else interior
    given = Cells(
        batch.constants_and_totals(coordinates.in_own_units(chart, starts[:, 0])),
        np.where(np.isfinite(batch.period), batch.period, 1.0),
        coordinates.pace(chart, batch.states[:, 0], batch.values),
        np.concatenate([starts, _search_starts(batch, starts[:, 0])], axis=1),
        starts.shape[1],
        interior,
    )
    given, results = yield Request(_setup(batch, given), given)
    results.attractor[results.dynamics == Dynamics.NOT_COMPUTED] = -1
    _mark_diverged(results, diverged)
    results.status[:, : given.starts][chatters] = Status.CHATTER
    results.time[:, : given.starts] += lead
    if (extinction := results.extinction[:, : given.starts]).size:
        extinction[:] = np.fmin(fallen, extinction + lead[..., None])
    states = batch.states.copy()
    if interior >= 0:
        is_moved = (given.initial[:, interior] != starts[:, interior]).any(axis=-1)
        states[is_moved, interior] = coordinates.in_own_units(
            chart, given.initial[is_moved, interior]
        )
    return (yield functools.partial(with_true_exponents, batch, results)), states
