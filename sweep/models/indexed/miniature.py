"""A large model's miniature: the same equations with two entries along each index.

It is written out, so the analysis of the state space can read it. What holds for a family there
is taken to hold in the model. For that, an array is reduced to its extremes, which keep its signs.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.errors import SweepError
from sweep.models.expressions import Expr
from sweep.models.indexed.columns import Floats, alike
from sweep.models.indexed.scope import entry_name
from sweep.models.model import Model

_SIZE = 2


def _extremes(values: Floats) -> list[float]:
    """Of the entries that are not 0: a link that some lack is still of its kind."""
    present = values[values != 0]
    return [present.min(), present.max()] if present.size else [0.0, 0.0]


def _reduced(array: Floats) -> Floats:
    if array.ndim == 1:
        return np.array(_extremes(array))
    # A diagonal often has a sign of its own.
    is_diagonal = (np.eye(*array.shape) > 0) & (array.shape[0] == array.shape[1])
    low, high = _extremes(array[~is_diagonal])
    first, last = _extremes(array[is_diagonal]) if is_diagonal.any() else (high, low)
    return np.array([[first, low], [high, last]])


@functools.lru_cache(maxsize=32)
def miniature_of(model: Model) -> Model | None:
    """None if the equations have no value at that size."""
    layout, start = model.layout, np.array(model.initial)
    families = layout.families if layout else []
    means = {f.name: float(start[f.members].mean()) for f in families}
    try:
        return type("Miniature", (Model,), {"whole": layout})(  # type: ignore[no-any-return]
            dict(model.equations),
            {k: _reduced(v) if np.ndim(v) else v for k, v in model.parameters.items()},
            {f.name: [means[f.name]] * _SIZE if f.indices else means[f.name] for f in families},
            populations=[f.name for f in families if model.variables[f.first] in model.populations],
            angles={
                f.name: model.angles[name]
                for f in families
                if (name := model.variables[f.first]) in model.angles
            },
            forcing_period=model.forcing_period,
            helpers=dict(model.helpers),
            name=f"the miniature of {model.name}",
        )
    except SweepError:
        return None


def miniature_values(
    model: Model, miniature: Model, values: Mapping[Expr, Any], count: int
) -> dict[Expr, Floats]:
    """By cell, from those of the model itself."""
    symbols, found = miniature.parameter_symbols, {}
    for name, symbol in model.parameter_symbols.items():
        found[symbols[name]] = values[symbol]
    for name, symbol in model.array_symbols.items():
        first, number = alike(values, [symbol], count)
        reduced = np.array([_reduced(values[symbol][[cell]].whole()[0]) for cell in first])
        for place in np.ndindex(reduced.shape[1:]):
            found[symbols[entry_name(name, place)]] = reduced[(number, *place)]
    return found
