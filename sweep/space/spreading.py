"""Starts for the search, by cell, start and variable, in the model's own units."""

import math

import numpy as np

from sweep.models.model import Model
from sweep.space.algebra import ONE, Values
from sweep.space.placing import is_inside, on_rings
from sweep.space.probe import Floats
from sweep.space.sampling import by_cell, even_shares, sizes_of
from sweep.space.siphons import flags_of, members_of
from sweep.space.space import Space

_OUTBREAKS, _ABUNDANT, _SCARCE = 2, 30.0, 1e-6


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


def with_extremes(space: Space, states: Floats, first: Floats) -> Floats:
    """The first two become `first` with all populations rare, and with all abundant.

    Among many variables, no start that is spread in each comes near either.
    """
    states, populations = states.copy(), members_of(space.populations)
    for start, factor in enumerate((_SCARCE, _ABUNDANT) if populations else ()):
        states[:, start] = first
        states[:, start, populations] *= factor
    return states


def spread(model: Model, space: Space, count: int, values: Values, first: Floats) -> Floats:
    """Starts for the search. What is 0 in `first` and would stay so is left to the caller."""
    n, sizes = len(model.variables), sizes_of(model)
    shares = even_shares(count, n + bool(space.bounds))  # the last for what a bound leaves
    share = shares[:, :n]
    is_positive = flags_of(space.keeps_sign, n)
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
