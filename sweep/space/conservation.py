"""What the flow conserves: weighted totals, the sum of frequencies, radii, and volume."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.models.expressions import TIME, Expr, evaluate
from sweep.space.algebra import Values
from sweep.space.probe import ROUNDING, SAMPLES, Floats, Probe

# Of a variable: a jump's change is a difference, and a smaller one has lost too many digits.
_LOST_IN_A_DIFFERENCE = 1e-3


def _balanced(rates: Floats, subtracted: Any) -> tuple[Floats, Floats]:
    """By variable and state, with rows and then columns of size 1; and the rows' units."""
    rates = np.nan_to_num(rates, posinf=0, neginf=0)
    units = np.abs(rates).max(axis=-1, keepdims=True)
    units = np.where(units > 0, units, 1.0)
    sizes = np.maximum(np.abs(rates), _LOST_IN_A_DIFFERENCE * np.abs(subtracted)) / units
    return rates / units / (sizes.max(axis=-2, keepdims=True) + 1e-300), units


def total_weights(
    symbols: Sequence[Expr],
    rates: Sequence[Expr],
    states: Floats,
    values: Values,
    count: int,
    subtracted: Any = 0.0,
) -> tuple[Floats, Floats]:
    """By cell: weighted sums of the variables, the best conserved last; and how much each changes.

    They are the left singular vectors of the rates at `states`, which are by variable and sample.
    """
    known = {symbol: np.reshape(value, (-1, 1)) for symbol, value in values.items()}
    known |= dict(zip(symbols, states, strict=True)) | {TIME: np.arange(states.shape[1]) * 2**0.5}
    shape = (count, states.shape[1])
    table = np.stack([np.broadcast_to(evaluate(rate, known), shape) for rate in rates], axis=1)
    return conserved_sums(table, subtracted)


def conserved_sums(table: Floats, subtracted: Any = 0.0) -> tuple[Floats, Floats]:
    """The same, from the rates by cell, variable and sample. With jumps, the states were
    `subtracted` to get those."""
    balanced, units = _balanced(table, subtracted)
    vectors, changes, _ = np.linalg.svd(balanced, full_matrices=False)
    return (vectors / units).transpose(0, 2, 1), changes


def count_totals(probe: Probe, variables: Sequence[int]) -> int:
    """How many sums of these variables are conserved, whatever the parameters' exact values."""
    if not variables:
        return 0
    values = {symbol: column[0] for symbol, column in probe.values.items()}
    rates = [probe.rates[i] for i in variables]
    states = probe.states(True, 1.5)
    subtracted = states[list(variables)] * bool(probe.jumps)
    changes = total_weights(probe.symbols, rates, states, values, 1, subtracted)[1][0]
    return int((changes <= ROUNDING * changes[0]).sum())


def _candidates(names: Sequence[str], eligible: Sequence[int]) -> list[tuple[int, ...]]:
    """Neighbours in the order of the equations, and variables that share a stem or an ending."""
    sets = [tuple(eligible[a:b]) for a, b in itertools.combinations(range(len(eligible) + 1), 2)]
    for key in (lambda name: name[0], lambda name: re.sub(r"^.", "", name)):
        sets += [tuple(i for i in eligible if key(names[i]) == key(names[j])) for j in eligible]
    return sorted((s for s in dict.fromkeys(sets) if len(s) > 1), key=len)


def _normalised(states: Floats, members: Sequence[int], total: Any = 1.0) -> Floats:
    moved = states.copy()
    moved[list(members)] *= total / states[list(members)].sum(axis=0)
    return moved


def simplices(probe: Probe, names: Sequence[str], eligible: Sequence[int]) -> list[tuple[int, ...]]:
    """Sets of frequencies: their sum stays at 1, though not at other values.

    One that relaxes to 1 at a constant rate, as with births mu and deaths mu*N, needs no holding.
    """
    candidates, states = _candidates(names, eligible), probe.states(True, 0.5)
    if not candidates:
        return []
    # A first look at all of them together, with one sample each.
    padded = candidates + candidates[:1] * (-len(candidates) % SAMPLES)
    masks = np.array([np.isin(np.arange(len(states)), members) for members in padded]).T
    trial = np.tile(states, len(padded) // SAMPLES)
    with np.errstate(all="ignore"):
        rates = masks * probe.at(np.where(masks, trial / (masks * trial).sum(axis=0), trial))
        cancels = np.abs(rates.sum(axis=0)) <= 1e-6 * np.abs(rates).sum(axis=0)
    found: list[tuple[int, ...]] = []
    for members in itertools.compress(candidates, cancels):
        if any(set(members) & set(other) for other in found):
            continue
        on, off, far = (probe.sum_at(_normalised(states, members, s), members) for s in (1, 2, 3))
        relaxes = (off < 0).all() and np.allclose(far, 2 * off, 1e-9, 0)
        if not on.any() and off.any() and not relaxes:
            found.append(members)
    return found


def rings(probe: Probe, signed: Sequence[int]) -> list[tuple[int, int]]:
    """Pairs whose squares have a constant sum, as a cosine and a sine do."""
    states = probe.states(False, 0.5)
    with np.errstate(all="ignore"):
        gains = states * probe.at(states)
        return [
            (i, j)
            for i, j in itertools.combinations(signed, 2)
            if gains[i].any() and (np.abs(gains[i] + gains[j]) <= 1e-9 * np.abs(gains[i])).all()
        ]


def keeps_volume(probe: Probe, variables: Sequence[int], is_population: Sequence[bool]) -> bool:
    """Whether the divergence is 0, with populations as logarithms. Then nothing attracts."""
    states, step = probe.states(True, 0.5), 1e-5
    divergence, size = np.zeros(SAMPLES), np.zeros(SAMPLES)
    for i in variables:
        ends = []
        for factor in (1 + step, 1 - step):
            moved = states.copy()
            moved[i] *= factor
            ends.append(probe.at(moved, [i])[0] / (factor if is_population[i] else 1) / states[i])
        with np.errstate(all="ignore"):
            divergence += (ends[0] - ends[1]) / (2 * step)
            size += np.abs(ends[0]) + np.abs(ends[0] - ends[1]) / step
    return bool((np.abs(divergence) <= 1e-9 * size).all())
