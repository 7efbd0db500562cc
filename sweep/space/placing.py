"""Starts in the model's own units: moved inside the state space, or spread over it.

States are by cell, start and variable. Values are by symbol, and then by cell.
"""

import dataclasses
import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.models.expressions import evaluate
from sweep.models.model import Model
from sweep.space.algebra import ONE, Values
from sweep.space.conservation import total_weights
from sweep.space.probe import ROUNDING, Floats
from sweep.space.siphons import members_of
from sweep.space.space import TYPED_SUM, Space

_OUTBREAKS, _ABUNDANT = 2, 30.0
_FITTING_STEPS = 30
_FITTED = 1e-10


class Fit(IntEnum):
    """Files store these numbers."""

    NOTHING = 0  # the user has chosen the starts
    FREQUENCIES = 1  # or their ranges: they are brought onto the simplices
    ALL = 2  # and within the signs and bounds, and to the model's conserved totals


def by_cell(expr: Any, values: Values) -> Floats:
    """Shaped to go with an array by cell and start."""
    return np.reshape(evaluate(expr, values), (-1, 1))


def even_shares(count: int, dimensions: int) -> Floats:
    """Points spread evenly over the unit cube, however few (the R sequence of Roberts 2018)."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (dimensions + 1))
    steps = root ** -np.arange(1.0, dimensions + 1) if dimensions < 4 else _root_steps(dimensions)
    return np.asarray((0.5 + np.arange(1, count + 1)[:, None] * steps) % 1)


def _root_steps(dimensions: int) -> Floats:
    """In more dimensions those steps are nearly equal; the roots of the primes are not."""
    primes = [p for p in range(2, 140) if all(p % q for q in range(2, p))]
    return np.sqrt(primes[:dimensions])


def sizes_of(model: Model) -> Floats:
    return np.array([abs(start) or 1.0 for start in model.initial])


def is_inside(space: Space, states: Floats, values: Values) -> NDArray[np.bool_]:
    """By cell: whether all its starts are on the simplices and within the bounds."""
    inside = np.ones(len(states), bool)
    for members in space.simplices:
        inside &= (np.abs(states[..., members].sum(axis=-1) - 1) <= TYPED_SUM).all(axis=1)
    for bound in space.bounds:
        room = by_cell(bound.limit, values) * (1 + 1e-12) - states[..., bound.members].sum(axis=-1)
        inside &= (room >= 0).all(axis=1)
    return inside


def within_frequencies(space: Space, states: Floats, values: Values, first: Floats) -> Floats:
    """`first`, by cell and variable, is the model's start: what that ignores is ignored."""
    states, obeys = states.copy(), is_inside(space, first[:, None], values)[:, None]
    with np.errstate(all="ignore"):
        for bound in space.bounds:
            excess = states[..., bound.members].sum(axis=-1) / by_cell(bound.limit, values)
            # Folded back, so that they stay spread out and off the face.
            states[..., bound.members] *= np.where(obeys & (excess > 1 + 1e-12), excess**-1.5, 1)[
                ..., None
            ]
        for members in space.simplices:
            total = states[..., members].sum(axis=-1)
            states[..., members] /= np.where(obeys & (total > 0), total, 1)[..., None]
    return states


def _sums(
    model: Model, space: Space, values: Values, count: int, is_active: bool
) -> tuple[list[int], Floats, Floats]:
    n = len(model.variables)
    left_out = [angle.variable for angle in space.angles] + members_of(space.passive * is_active)
    kept = [i for i in range(n) if i not in left_out]
    samples = sizes_of(model)[:, None] * 10 ** (2 * even_shares(2 * n + 8, n).T - 1)
    symbols, rates = list(model.variable_symbols.values()), [space.rates[i] for i in kept]
    return kept, *total_weights(symbols, rates, samples, values, count)


def weights_of(model: Model, space: Space, values: Values, count: int, is_active: bool) -> Floats:
    """By cell, conserved total and variable. `is_active`: only those without a running total."""
    totals = space.active_totals if is_active else space.totals
    kept, sums, _ = _sums(model, space, values, count, is_active)
    weights = np.zeros((count, totals, len(model.variables)))
    weights[..., kept] = sums[:, -totals:]
    return weights


def further_totals(model: Model, space: Space, values: Values, count: int) -> NDArray[np.intp]:
    """By cell: how many more are conserved there, because two parameters happen to be equal."""
    has_compartments = (space.keeps_sign & ~space.passive).bit_count() > max(
        len(model.populations), 1
    )
    if not has_compartments or len(values) < 2 or space.simplices:
        return np.zeros(count, np.intp)
    changes = _sums(model, space, values, count, True)[2]
    return np.maximum((changes <= ROUNDING * changes[:, :1]).sum(axis=1) - space.active_totals, 0)


def with_totals(
    model: Model, space: Space, states: Floats, values: Values, first: Floats
) -> Floats:
    """The nearest states with the conserved totals of `first`; NaN where none is found.

    A variable that keeps its sign changes by a factor, so it stays positive, and rare if it was.
    """
    n, sizes = len(model.variables), sizes_of(model)
    weights = weights_of(model, space, values, len(states), False)[:, None]
    is_positive = np.isin(np.arange(n), members_of(space.keeps_sign))
    wanted, states = weights @ first[:, None, :, None], states.copy()
    for _ in range(_FITTING_STEPS):
        freedom = np.where(is_positive, states, sizes)
        matrix = (weights * freedom[..., None, :]) @ weights.swapaxes(-1, -2)
        matrix += np.eye(space.totals) * (
            1e-13 * np.abs(matrix).max(axis=(-1, -2), keepdims=True) + 1e-300
        )
        step = np.linalg.solve(matrix, wanted - weights @ states[..., None])
        change = (weights.swapaxes(-1, -2) @ step)[..., 0]
        change /= np.maximum(np.abs(change * is_positive).max(axis=-1, keepdims=True) / 2, 1)
        states = np.where(
            is_positive, states * np.exp(change * is_positive), states + sizes * change
        )
    miss = np.abs(wanted - weights @ states[..., None])[..., 0]
    size = (np.abs(weights) @ np.abs(states)[..., None])[..., 0].max(axis=-1, keepdims=True)
    return np.where((miss <= _FITTED * size).all(axis=-1, keepdims=True), states, math.nan)


def on_rings(space: Space, states: Floats, first: Floats) -> Floats:
    states = states.copy()
    for pair in space.rings:
        radius, wanted = (
            np.hypot(s[..., pair[0]], s[..., pair[1]]) for s in (states, first[:, None])
        )
        states[..., pair] *= (wanted / np.where(radius > 0, radius, 1))[..., None]
    return states


def fitted(
    model: Model, space: Space, states: Floats, values: Values, first: Floats, fit: Fit
) -> Floats:
    """Starts that the user did not spell out, moved inside the state space of their cell."""
    if fit == Fit.NOTHING:
        return states
    given, is_first = states, (states == first[:, None]).all(axis=-1, keepdims=True)
    if fit == Fit.ALL:
        states = on_rings(space, states, first)
        states[..., members_of(space.keeps_sign)] = np.abs(
            states[..., members_of(space.keeps_sign)]
        )
    if fit == Fit.ALL and space.totals:
        totalled = with_totals(model, space, states, values, first)
        states = np.where(np.isnan(totalled), first[:, None], totalled)
    # Prey above their capacity come down by themselves, so their starts can stay as drawn.
    needed = [
        bound
        for bound in space.bounds
        if len(bound.members) > 1
        or len(model.variables) == 1
        or bound in space.closed_bounds
        or model.variables[bound.members[0]] not in model.populations
    ]
    limits = dataclasses.replace(space, bounds=tuple(needed if fit == Fit.ALL else ()))
    return np.where(is_first, given, within_frequencies(limits, states, values, first))


def with_outbreaks(space: Space, states: Floats, first: Floats) -> Floats:
    """The first of them become `first` with one population abundant, from the last one back.

    The crash that follows leads to a large cycle, which starts with a rare population can miss.
    """
    states, bounded = (
        states.copy(),
        {i for b in space.bounds for i in b.members}.union(*space.simplices),
    )
    free = [i for i in members_of(space.populations) if i not in bounded]
    for start, i in enumerate(free[::-1][: min(_OUTBREAKS, states.shape[1])]):
        states[:, start] = first
        states[:, start, i] *= _ABUNDANT
    return states


def spread(model: Model, space: Space, count: int, values: Values, first: Floats) -> Floats:
    """Starts for the search. What is 0 in `first` and would stay so is left to the caller."""
    n, sizes = len(model.variables), sizes_of(model)
    shares = even_shares(count, n + bool(space.bounds))  # the last for what a bound leaves
    share = shares[:, :n]
    is_positive = np.isin(np.arange(n), members_of(space.keeps_sign))
    # Densities from a thousandth of the start to thirty times it; others far out on both sides.
    states = sizes * np.where(is_positive, 10 ** (4.5 * share - 3), np.sinh(6 * share - 3) / 2)
    states = np.repeat(states[None], len(first), axis=0)
    for angle in space.angles:
        states[..., angle.variable] = (
            2 * math.pi * share[:, angle.variable] / by_cell(angle.frequency, values)
        )
    obeys = is_inside(space, first[:, None], values)[:, None, None]
    sets = [(b.members, b.limit, (-1,)) for b in space.bounds] + [
        (s, ONE, ()) for s in space.simplices
    ]
    for members, limit, rest in sets:
        # Evenly over the simplex, but with every second start near a corner or an edge.
        parts = (-np.log(shares[:, (*members, *rest)])) ** np.resize([1, 5], count)[:, None]
        even = parts[:, : len(members)] / parts.sum(axis=1, keepdims=True)
        states[..., members] = np.where(
            obeys, by_cell(limit, values)[..., None] * even, states[..., members]
        )
    states[..., members_of(space.passive)] = first[:, None, members_of(space.passive)]
    return on_rings(space, states, first)
