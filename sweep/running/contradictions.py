"""A label that contradicts its own numbers is withdrawn."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics, Status
from sweep.kernels.limits import NO_RATE, UNBOUNDED_GROWTH
from sweep.kernels.results import Results
from sweep.models.expressions import TIME, Expr, evaluate
from sweep.running.batches import Batch
from sweep.space import coordinates
from sweep.space.evaluating import evaluator
from sweep.space.probe import Floats
from sweep.space.sampling import sizes_of
from sweep.space.siphons import members_of

Flags = NDArray[np.bool_]
# Of an amount's size at the start: further below 0 is no rounding.
_PAST_ZERO = 1e-3
# The same: a population that stays so small is on its way out.
_NOTHING = 1e-12


def withdraw(results: Results, rows: Flags, status: Status) -> None:
    """These starts then have no attractor. All but unstable ones are undetermined too."""
    results.status[rows], results.attractor[rows] = status, -1
    if status != Status.UNSTABLE:
        results.dynamics[rows], results.survives[rows] = Dynamics.UNDETERMINED, False
        results.period[rows], results.loops[rows] = math.nan, 0
    for cell in np.flatnonzero(rows.any(axis=1)):
        numbers = results.attractor[cell]
        kept = numbers >= 0
        numbers[kept] = np.unique(numbers[kept], return_inverse=True)[1]


def _values_at(batch: Batch, states: Floats) -> dict[Any, Any]:
    known: dict[Any, Any] = {symbol: column[:, None] for symbol, column in batch.values.items()}
    columns = zip(batch.chart.equations.symbols, np.moveaxis(states, -1, 0), strict=False)
    return known | dict(columns) | {TIME: 0.0}


def _has_crossed_zero(batch: Batch, results: Results) -> Flags:
    """Whether an amount that began positive, and does not fall at 0, has been stepped past it."""
    chart, crossed = batch.chart, np.zeros(results.dynamics.shape, bool)
    amounts = chart.space.keeps_sign & ~chart.space.populations & ~chart.passive
    for i in members_of(amounts & ~chart.equations.logarithms):
        is_negative = results.point[..., i] < -_PAST_ZERO * sizes_of(chart.model)[i]
        if is_negative.any():
            at_zero = np.abs(coordinates.in_own_units(chart, results.point)) * (
                np.arange(chart.visible) != i
            )
            holds = evaluator(chart.model, chart.space.rates, at_zero, batch.values)(i) >= 0
            crossed |= is_negative & holds & (batch.states.min(axis=(1, 2)) >= 0)[:, None]
    # The rate at one time, or at other states, says too little about a model without populations.
    is_plain_flow = not (chart.space.is_forced or chart.space.jumps)
    return np.asarray(crossed & (bool(chart.model.populations) and is_plain_flow))


def _divisors(expr: Expr) -> set[Expr]:
    """Those outside any function, which might choose another branch."""
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return set()
    is_pole = expr.is_Pow and expr.base.is_Add and expr.exp.is_negative and not expr.has(TIME)
    return ({expr.base} if is_pole else set()).union(*map(_divisors, expr.args))


def beyond_a_pole(batch: Batch, results: Results) -> Flags:
    """Whether a divisor has changed sign since the start; for the search, since the first start.

    No orbit passes a pole. A step can, where a half-saturation constant is below the tolerance.
    """
    chart, starts, crossed = batch.chart, batch.states, np.zeros(results.dynamics.shape, bool)
    # With families, an amount below 0 is the only sign of it. And a jump can pass a pole.
    if chart.equations.families or chart.model.jumps:
        return crossed
    own = chart.equations.symbols[: chart.visible]
    plain = {symbol for symbol, is_log in zip(own, chart.is_logarithm, strict=False) if not is_log}
    hidden = set(chart.equations.symbols[chart.visible :])
    rows = np.arange(results.dynamics.shape[1])
    origins = starts[:, np.where(rows < starts.shape[1], rows, 0)]
    for divisor in set().union(*map(_divisors, chart.equations.rates)):
        if divisor.free_symbols & plain and not divisor.free_symbols & hidden:
            ends = coordinates.in_own_units(chart, results.point)
            before, after = (evaluate(divisor, _values_at(batch, at)) for at in (origins, ends))
            crossed |= np.sign(before) * np.sign(after) < 0
    return np.asarray(crossed & (results.attractor >= 0))


def _hides_a_death(batch: Batch, results: Results) -> Flags:
    """For populations that are integrated as they are, because one beside them turned negative."""
    chart, threshold = batch.chart, batch.study.settings.extinction_threshold
    plain = members_of(chart.space.populations & ~chart.equations.logarithms)
    low, high = results.low[..., plain], results.high[..., plain]
    is_nothing = np.maximum(high, -low) < _NOTHING * sizes_of(chart.model)[plain]
    is_hidden = is_nothing & (results.dynamics != Dynamics.EQUILIBRIUM)[..., None]
    if threshold is not None:
        is_hidden |= low < np.broadcast_to(threshold, chart.visible)[plain]
    return np.asarray(is_hidden.any(axis=-1) & bool(chart.equations.families or chart.space.jumps))


def contradicted(batch: Batch, results: Results) -> Flags:
    chart = batch.chart
    has_numbers = ~np.isin(results.dynamics, [*NO_ATTRACTOR, Dynamics.HETEROCLINIC])
    is_lost = results.survives & chart.is_logarithm & ~(results.mean > 0)
    is_wild = np.abs(results.exponent) > NO_RATE
    is_moving = results.dynamics != Dynamics.EQUILIBRIUM
    wrong = has_numbers & (
        is_lost.any(-1) | is_wild.any(-1) | is_moving & np.isnan(results.exponent[..., 0])
    )
    # So far out, a small term of a rate is lost in rounding, and growth only seems to stop.
    is_huge = (
        results.mean[..., : chart.visible] > UNBOUNDED_GROWTH * sizes_of(chart.model).max()
    ).any(-1)
    wrong |= has_numbers & ~is_moving & is_huge & (results.exponent[..., 0] == 0)
    wrong |= (_has_crossed_zero(batch, results) | _hides_a_death(batch, results)) & (
        results.attractor >= 0
    )
    if chart.space.angles and not chart.circles:  # Whole turns are then not seen as such.
        wrong |= (results.dynamics == Dynamics.DIVERGED) | (results.attractor > 0)
    return np.asarray(wrong)
