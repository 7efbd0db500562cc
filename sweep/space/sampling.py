"""Evenly spread numbers, and the sizes around which states are drawn."""

from math import isqrt
from typing import Any

import numpy as np

from sweep.models.expressions import evaluate
from sweep.models.model import Model
from sweep.space.algebra import Values
from sweep.space.probe import Floats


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
    primes = [p for p in range(2, 7 * dimensions + 9) if all(p % q for q in range(2, isqrt(p) + 1))]
    return np.sqrt(primes[:dimensions])


def sizes_of(model: Model) -> Floats:
    return np.array([abs(start) or 1.0 for start in model.initial])
