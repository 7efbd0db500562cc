"""Between the model's own units and a chart's coordinates, and the rates that a chart needs.

States are by cell, start and variable.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.limits import ABSENT
from sweep.models.expressions import TIME, evaluate
from sweep.models.structure import per_head
from sweep.space.algebra import ONE, Values, magnitude
from sweep.space.chart import Chart
from sweep.space.placing import within_frequencies
from sweep.space.probe import Floats
from sweep.space.sampling import by_cell, even_shares, sizes_of
from sweep.space.siphons import members_of

# Of the held variables' own speed: no stiffer than they are, and in no simple ratio to an exponent.
_HOLD_SHARE = 0.5 / math.e**0.25
# Of a density: its own terms are then lost beside the others in its growth rate.
_VANISHING = 1e-30
_DEEPEST = -700.0


def _known(chart: Chart, states: Floats, values: Values) -> dict[Any, Any]:
    known: dict[Any, Any] = {symbol: np.reshape(value, (-1, 1)) for symbol, value in values.items()}
    symbols = chart.model.variable_symbols.values()
    return known | dict(zip(symbols, np.moveaxis(states, -1, 0), strict=True)) | {TIME: 0.0}


def absent_in(chart: Chart, states: Floats, values: Values) -> NDArray[np.bool_]:
    """The populations that are 0, and that nothing will feed."""
    absent = (states <= 0) & chart.is_logarithm[: chart.visible]
    fed = [i for i in members_of(chart.fed) if i < chart.visible and absent[..., i].any()]
    known = _known(chart, states, values) if fed else {}
    # Nothing can be taken from a population that is not there.
    is_taken = {i: evaluate(chart.space.rates[i], known) < 0 for i in fed}
    for _ in fed:
        for i in fed:
            needs = [
                absent[..., members_of(need)].any(axis=-1) for need in chart.space.siphons.needs[i]
            ]
            absent[..., i] &= np.all(needs, axis=0) | is_taken[i]
    return absent


def as_integrated(chart: Chart, states: Floats, values: Values, tolerance: float) -> Floats:
    """A population at 0 that others feed begins with a trace, well below the tolerance."""
    is_logarithm, states = chart.is_logarithm[: chart.visible], states.copy()
    if (is_empty := (states <= 0) & is_logarithm).any():
        least = np.min(
            states, axis=-1, keepdims=True, where=(states > 0) & is_logarithm, initial=1.0
        )
        trace = np.where(absent_in(chart, states, values), 0.0, 1e-3 * tolerance * least)
        states = np.where(is_empty, trace, states)
    hidden = []
    for angle in chart.circles:
        phase = states[..., angle.variable] * by_cell(angle.frequency, values)
        hidden += [np.cos(phase), np.sin(phase)]
    for bound in chart.remainders:
        limit = by_cell(bound.limit, values)
        rest = limit - states[..., bound.members].sum(axis=-1)
        hidden.append(np.where(rest < 4e-16 * limit, 0.0, rest))
    whole = np.concatenate([states, *(each[..., None] for each in hidden)], axis=-1)
    with np.errstate(all="ignore"):
        for simplex in chart.simplices:
            whole[..., simplex] /= whole[..., simplex].sum(axis=-1, keepdims=True)
        return np.where(chart.is_logarithm, np.maximum(np.log(whole), ABSENT), whole)


def in_own_units(chart: Chart, states: Floats) -> Floats:
    """The model's variables alone. Angles keep their count of turns."""
    visible = states[..., : chart.visible]
    with np.errstate(over="ignore"):
        return np.where(chart.is_logarithm[: chart.visible], np.exp(visible), visible)


def carried(chart: Chart, states: Floats) -> Floats:
    """In own units, to be started from: a density stays a positive number, however deep it was."""
    return in_own_units(
        chart, np.maximum(states, np.where(chart.is_logarithm, _DEEPEST, -math.inf))
    )


def phases(chart: Chart, states: Floats, values: Values) -> dict[int, Floats]:
    """By variable: each angle, within half a turn of 0."""
    pairs = ((angle, chart.visible + 2 * k) for k, angle in enumerate(chart.circles))
    return {
        angle.variable: np.arctan2(states[..., i + 1], states[..., i])
        / by_cell(angle.frequency, values)
        for angle, i in pairs
    }


def hold_rate(chart: Chart, values: Values, count: int) -> Floats:
    """By cell: the value of `HOLD`."""
    space, n = chart.space, chart.visible
    start = np.tile(chart.model.initial, (count, 1))
    states = np.tile(sizes_of(chart.model) * 2 ** (2 * even_shares(4, n) - 1.2), (count, 1, 1))
    for members in chart.simplices:
        own = [i for i in members if i < n]
        room = 1.0 if len(own) == len(members) else np.linspace(0.23, 0.87, 4)[:, None]
        states[..., own] *= room / states[..., own].sum(axis=-1, keepdims=True)
    for bound in chart.remainders:
        shares = states[..., bound.members] / sizes_of(chart.model)[list(bound.members)]
        if bound.limit != ONE:
            states[..., bound.members] = (
                by_cell(bound.limit, values)[..., None] * shares / (2 * shares.shape[-1])
            )
    known, speed = (
        _known(chart, within_frequencies(space, states, values, start), values),
        np.zeros((count, 1)),
    )
    units = {i: states[..., i] for members in chart.simplices for i in members if i < n}
    units |= {i: states[..., i] for bound in chart.remainders for i in bound.members}
    units |= {angle.variable: 1 / by_cell(angle.frequency, values) for angle in chart.circles}
    for i, unit in units.items():
        with np.errstate(all="ignore"):
            speed = np.fmax(speed, np.abs(evaluate(space.rates[i], known) / unit))
    fastest = speed.max(axis=1)
    return np.where((fastest > 0) & np.isfinite(fastest), _HOLD_SHARE * fastest, 1.0)


def pace(chart: Chart, first: Floats, values: Values) -> Floats:
    """By cell: the size of the terms in the growth rates of rare populations."""
    is_logarithm = chart.is_logarithm[: chart.visible]
    # A term such as 1/x is smaller at the start; any other is smaller when all are rare.
    states = np.stack(
        [np.where(is_logarithm, k * sizes_of(chart.model), first) for k in (_VANISHING, 1)], axis=1
    )
    known, size = _known(chart, states, values), np.zeros(len(first))
    for i in np.flatnonzero(is_logarithm):
        if (rate := per_head(chart.space.rates[i], chart.equations.symbols[i])) is not None:
            terms = np.broadcast_to(magnitude(rate, known), states.shape[:2]).min(axis=1)
            size = np.maximum(size, np.nan_to_num(terms, posinf=0))
    return size
