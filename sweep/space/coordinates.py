"""Between the model's own units and a chart's coordinates, and the rates that a chart needs.

States are by cell, start and variable.
"""

import itertools
import math

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.kernels.events.zeros import DEEP_TRACE
from sweep.kernels.limits import ABSENT
from sweep.models.structure import per_head
from sweep.space.algebra import ONE, Values
from sweep.space.chart import Chart
from sweep.space.evaluating import evaluator
from sweep.space.placing import within_frequencies
from sweep.space.probe import Floats
from sweep.space.sampling import by_cell, even_shares, sizes_of
from sweep.space.siphons import members_of
from sweep.space.wrapping import wrapped_variables

# Of the held variables' own speed: no stiffer than they are, and in no simple ratio to an exponent.
_HOLD_SHARE = 0.5 / math.e**0.25
# Of a density: its own terms are then lost beside the others in its growth rate.
_VANISHING = 1e-30
_DEEPEST = -700.0
# Of an angle: so little below 0 is rounding, and not nearly a whole turn.
_AT_THE_CUT = 1e-12


def absent_in(chart: Chart, states: Floats, values: Values) -> NDArray[np.bool_]:
    """The populations that are 0, and that nothing will feed."""
    absent = (states <= 0) & chart.is_logarithm[: chart.visible]
    fed = [i for i in members_of(chart.fed) if i < chart.visible and absent[..., i].any()]
    if not fed:
        return absent
    rate = evaluator(chart.model, chart.space.rates, states, values)
    # Nothing can be taken from a population that is not there.
    is_taken = {i: rate(i) < 0 for i in fed}
    count = 0
    while count != (count := int(absent.sum())):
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
        can_wait = chart.flags(chart.fed_by_jumps)[: chart.visible]
        share = np.where(can_wait, math.exp(-DEEP_TRACE), 1e-3 * tolerance)
        trace = np.where(absent_in(chart, states, values), 0.0, share * least)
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
    """By variable: each angle, within half a turn of 0; or from 0 up, if its map has a `mod`."""
    model, found = chart.model, {}
    for k, (i, frequency) in enumerate(chart.circles):
        cosine, speed = chart.visible + 2 * k, by_cell(frequency, values)
        found[i] = np.arctan2(states[..., cosine + 1], states[..., cosine]) / speed
        if i in wrapped_variables(model):
            found[i] = np.where(
                found[i] < -_AT_THE_CUT, found[i] + 2 * math.pi / abs(speed), abs(found[i])
            )
    return found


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
    inside = within_frequencies(space, states, values, start)
    rate, speed = evaluator(chart.model, space.rates, inside, values), np.zeros((count, 1))
    units = {i: states[..., i] for members in chart.simplices for i in members if i < n}
    units |= {i: states[..., i] for bound in chart.remainders for i in bound.members}
    units |= {angle.variable: 1 / by_cell(angle.frequency, values) for angle in chart.circles}
    for i, unit in units.items():
        with np.errstate(all="ignore"):
            speed = np.fmax(speed, np.abs(rate(i) / unit))
    fastest = np.minimum(speed.max(axis=1), 1.0 if space.is_discrete else math.inf)
    return np.where((fastest > 0) & np.isfinite(fastest), _HOLD_SHARE * fastest, 1.0)


def pace(chart: Chart, first: Floats, values: Values) -> Floats:
    """By cell: the size of the terms in the growth rates of rare populations."""
    is_logarithm = chart.is_logarithm[: chart.visible]
    # A term such as 1/x is smaller at the start; any other is smaller when all are rare.
    states = np.stack(
        [np.where(is_logarithm, k * sizes_of(chart.model), first) for k in (_VANISHING, 1)], axis=1
    )
    pairs = [*zip(chart.space.rates, chart.equations.symbols, strict=False)]
    growth = {pair: per_head(*pair) for pair in {*itertools.compress(pairs, is_logarithm)}}
    rates = [growth.get(pair) or sympy.Integer(0) for pair in pairs]
    terms, size = evaluator(chart.model, rates, states, values, as_sizes=True), np.zeros(len(first))
    for i in np.flatnonzero(is_logarithm):
        size = np.maximum(size, np.nan_to_num(terms(int(i)).min(axis=1), posinf=0))
    return size
