"""Starts in the model's own units: moved inside the state space.

States are by cell, start and variable. Values are by symbol, and then by cell.
"""

import dataclasses
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sweep.models.model import Model
from sweep.models.structure import TYPED_SUM
from sweep.space.algebra import Values
from sweep.space.evaluating import evaluator
from sweep.space.probe import Floats
from sweep.space.sampling import by_cell
from sweep.space.siphons import members_of
from sweep.space.space import Space
from sweep.space.totals import (
    with_totals,
)


class Fit(IntEnum):
    """Files store these numbers."""

    NOTHING = 0  # the user has chosen the starts
    FREQUENCIES = 1  # or their ranges: they are brought onto the simplices
    ALL = 2  # and within the signs and bounds, and to the model's conserved totals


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


def on_rings(space: Space, states: Floats, first: Floats) -> Floats:
    states = states.copy()
    for pair in space.rings:
        radius, wanted = (
            np.hypot(s[..., pair[0]], s[..., pair[1]]) for s in (states, first[:, None])
        )
        states[..., pair] *= (wanted / np.where(radius > 0, radius, 1))[..., None]
    return states


def short_of_resets(
    model: Model, space: Space, states: Floats, values: Values, first: Floats
) -> Floats:
    """With the switches that resets throw as in `first`; and NaN beyond a reset that it has still
    to meet. No orbit of the model comes there, and that reset would never happen."""
    if not space.resets:
        return states
    states, symbols = states.copy(), tuple(model.variable_symbols.values())
    thrown = [i for jump in space.resets for i in jump.changes(symbols) if space.rates[i] == 0]
    states[..., thrown] = first[:, None, thrown]
    conditions = [jump.condition for jump in space.resets]
    here, there = (evaluator(model, conditions, at, values) for at in (first[:, None], states))
    for k in range(len(conditions)):
        states[(there(k) != 0) & (here(k) == 0)] = np.nan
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
    states = within_frequencies(limits, states, values, first)
    if fit == Fit.ALL:
        states = short_of_resets(model, space, states, values, first)
        states = np.where(np.isnan(states), first[:, None], states)
    return np.where(is_first, given, states)
