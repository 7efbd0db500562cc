"""Rates and outputs at given states, whether the model is written out or has templates.

States are by cell, row and variable, in the model's own units. Times are by cell and row.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from sweep.models.expressions import TIME, Expr, evaluate
from sweep.models.indexed.columns import in_cell
from sweep.models.indexed.evaluation import Evaluation, arrays_in
from sweep.models.indexed.symbols import base_of, indices_of
from sweep.models.model import Model
from sweep.space.algebra import Values, magnitude
from sweep.space.probe import Floats

# Rows times entries of a matrix: what one evaluation may hold.
_MOST_VALUES = 2**22


def _of_templates(
    model: Model,
    templates: Sequence[Expr],
    states: Floats,
    values: Values,
    times: Any,
    as_sizes: bool,
) -> dict[Expr, Floats]:
    """By cell, row and entry. One cell at a time, so that none's rounding depends on the others."""
    cells, rows, n = states.shape
    found = {
        t: np.empty((cells, rows, math.prod(i.size for i in indices_of(t)))) for t in templates
    }
    symbols, times = arrays_in(sympy.Tuple(*found)), np.broadcast_to(times, (cells, rows))
    families, length = model.templates.families if model.templates else (), _MOST_VALUES // n**2
    for cell in range(cells):
        known = in_cell(values, symbols, cell)
        for part in ((cell, slice(first, first + length)) for first in range(0, rows, length)):
            known |= {base_of(f.symbol): states[part][:, f.members] for f in families}
            evaluation = Evaluation(known | {TIME: times[part]}, as_sizes)
            for template, array in found.items():
                value = evaluation.over(template, indices_of(template))
                array[part] = value.reshape(len(value), -1)
    return found


def evaluator(
    model: Model,
    expressions: Sequence[Expr],
    states: Floats,
    values: Values,
    times: Any = 0.0,
    as_sizes: bool = False,
) -> Callable[[int], Floats]:
    """Gives expression i by cell and row; with `as_sizes`, as if nothing in it cancelled.

    A template with an index must stand at the place of the variable whose entry is wanted.
    """
    if (templates := model.templates) is None:
        known = {symbol: np.reshape(column, (-1, 1)) for symbol, column in values.items()}
        known |= zip(model.variable_symbols.values(), np.moveaxis(states, -1, 0), strict=True)
        value, known[TIME] = magnitude if as_sizes else evaluate, times
        return lambda i: np.broadcast_to(value(expressions[i], known), states.shape[:2])
    first = templates.by_variable(family.first for family in templates.families)

    @functools.cache
    def found() -> dict[Expr, Floats]:
        return _of_templates(model, [*{*expressions}], states, values, times, as_sizes)

    return lambda i: found()[expressions[i]][..., i - first[i] if indices_of(expressions[i]) else 0]
