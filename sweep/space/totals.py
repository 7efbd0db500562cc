"""The conserved totals of each cell, whose weights may depend on its parameters."""

import math

import numpy as np
from numpy.typing import NDArray

from sweep.models.model import Model
from sweep.space.algebra import Values
from sweep.space.conservation import conserved_sums
from sweep.space.evaluating import evaluator
from sweep.space.jumping import mixed_rates
from sweep.space.probe import ROUNDING, Floats
from sweep.space.sampling import even_shares, sizes_of
from sweep.space.siphons import flags_of, members_of
from sweep.space.space import Space

_FITTING_STEPS = 30
_FITTED = 1e-10


def _sums(
    model: Model, space: Space, values: Values, count: int, is_active: bool
) -> tuple[list[int], Floats, Floats]:
    n = len(model.variables)
    left_out = [angle.variable for angle in space.angles] + members_of(space.passive * is_active)
    kept = [i for i in range(n) if i not in left_out]
    samples = sizes_of(model) * 10 ** (2 * even_shares(2 * n + 8, n) - 1)
    states, times = np.broadcast_to(samples, (count, *samples.shape)), np.arange(len(samples))
    rates = space.rates
    if space.jumps and not space.is_discrete:
        rates = mixed_rates(rates, space.jumps, tuple(model.variable_symbols.values()))
    rate = evaluator(model, rates, states, values, times * 2**0.5)
    subtracted = samples.T[kept] * bool(space.jumps)
    return kept, *conserved_sums(np.stack([rate(i) for i in kept], axis=1), subtracted)


def weights_of(model: Model, space: Space, values: Values, count: int, is_active: bool) -> Floats:
    """By cell, conserved total and variable. `is_active`: only those without a running total."""
    totals = space.active_totals if is_active else space.totals
    kept, sums, _ = _sums(model, space, values, count, is_active)
    weights = np.zeros((count, totals, len(model.variables)))
    # Any mixture of totals is one too, and in some a total with fast rates would be all but lost.
    sizes = sizes_of(model)[kept]
    basis = np.linalg.qr((sums[:, -totals:] * sizes).swapaxes(1, 2))[0]
    weights[..., kept] = basis.swapaxes(1, 2) / sizes if totals > 1 else sums[:, -totals:]
    return weights


def further_totals(model: Model, space: Space, values: Values, count: int) -> NDArray[np.intp]:
    """By cell: how many more are conserved there, because two parameters happen to be equal."""
    has_compartments = (space.keeps_sign & ~space.passive).bit_count() > max(
        len(model.populations), 1
    )
    may_have_more = has_compartments and (len(values) > 1 or model.templates)
    if not (may_have_more or space.may_conserve) or space.simplices:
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
    is_positive = flags_of(space.keeps_sign, n)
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
