"""The rough findings that set how many default starts there are, and where samples are drawn.

Stored studies list those starts, so this must not change. `sweep.space` then moves them inside
the state space of each cell.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep.models.expressions import TIME, evaluate
from sweep.models.indexed.layout import Family
from sweep.models.indexed.miniature import miniature_of
from sweep.models.model import Model

_SAMPLES = 256
_DECADES = 3.0  # on each side of the start
_ROUNDING = 1e-11

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Findings:
    is_amount: tuple[bool, ...]  # no population, but it cannot turn negative
    conserves_total: bool  # a weighted sum of the variables


def _rates(model: Model, states: Floats, parameters: Floats) -> Floats:
    values = dict(zip(model.variable_symbols.values(), states, strict=True))
    values |= dict(zip(model.parameter_symbols.values(), parameters, strict=True))
    values[TIME] = np.arange(_SAMPLES) * np.sqrt(2)
    return np.array([evaluate(rate, values) + np.zeros(_SAMPLES) for rate in model.rates])


def _non_negative(model: Model, states: Floats, defaults: Floats, is_population: Flags) -> Flags:
    """The largest set of which no member falls at 0, while the others are positive."""
    kept = np.array(model.initial) >= 0
    signs = np.random.default_rng(1).choice([-1.0, 1.0], states.shape)
    while True:
        before = kept.copy()
        for i in np.flatnonzero(kept & ~is_population):
            trial = np.where(kept[:, None], states, signs * states)
            trial[i] = 0
            kept[i] = not (_rates(model, trial, defaults)[i] < 0).any()
        if (kept == before).all():
            return kept


def _are_dependent(rates: Floats) -> bool:
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    rates = rates[rates.any(axis=1)]
    if not 1 < len(rates) < rates.shape[1]:
        return False
    rates = rates / np.abs(rates).max(axis=1, keepdims=True)
    spectrum = np.linalg.svd(rates / (np.abs(rates).max(axis=0) + 1e-300), compute_uv=False)
    return bool(spectrum[-1] < _ROUNDING * spectrum[0])


def _of_families(model: Model, families: tuple[Family, ...]) -> Findings:
    miniature = miniature_of(model)
    if miniature is None or miniature.layout is None:
        return Findings((False,) * len(model.variables), False)
    small, pairs = findings_of(miniature), zip(families, miniature.layout.families, strict=True)
    is_amount = (small.is_amount[twin.first] for family, twin in pairs for _ in family.members)
    return Findings(tuple(is_amount), small.conserves_total)


@functools.lru_cache(maxsize=32)
def findings_of(model: Model) -> Findings:
    if model.templates:
        return _of_families(model, model.templates.families)
    random = np.random.default_rng(0)
    sizes = np.array([abs(start) or 1.0 for start in model.initial])[:, None]
    states = sizes * 10 ** random.uniform(-_DECADES, _DECADES, (sizes.size, _SAMPLES))
    defaults = np.array(list(model.scalars.values()))
    is_population = np.isin(model.variables, model.populations)
    kept = _non_negative(model, states, defaults, is_population)
    # Alone among signed variables, one that keeps its sign is seldom an amount of anything.
    is_amount = kept & ~is_population & (kept.sum() > 1)
    # Other parameter values, so that a default of 0 or 1 conserves nothing by accident.
    shifted = np.where(defaults == 0, 0.01, defaults) * random.uniform(0.8, 0.9, defaults.size)
    return Findings(
        tuple(is_amount.tolist()),
        _are_dependent(_rates(model, states, shifted)),
    )
