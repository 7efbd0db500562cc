"""Gaussian elimination on lanes, for the matrix of an implicit step.

There is no pivoting, which lanes could not share. The diagonal holds the inverse of the step, and
a step that a small pivot spoils fails the error test.
"""

from typing import Annotated

from ..limits import LANES, MAX_VARIABLES
from ..options import inlined
from ..simd.lanes import Mask, spread, where
from ..structs import Array2, Array3

# The spare column keeps the rows off each other's cache sets.
Factors = Annotated[Array3[float], MAX_VARIABLES, MAX_VARIABLES + 1, LANES]


@inlined
def factorise(matrix: Factors, n: int) -> Mask:
    """In place, with the pivots inverted. Returns the lanes whose determinant is positive."""
    sign = spread(1.0)
    for column in range(n):
        inverse = 1.0 / matrix[column, column, :]
        matrix[column, column, :] = inverse
        sign = where(inverse < 0.0, 0.0 - sign, sign)
        for row in range(column + 1, n):
            factor = matrix[row, column, :] * inverse
            matrix[row, column, :] = factor
            for j in range(column + 1, n):
                matrix[row, j, :] -= factor * matrix[column, j, :]
    return sign > 0.0


@inlined
def substitute(matrix: Factors, n: int, rows: Array2[float], first: int) -> None:
    """Replace the n rows from `first` by the solution for them."""
    for i in range(1, n):
        total = rows[first + i, :]
        for j in range(i):
            total -= matrix[i, j, :] * rows[first + j, :]
        rows[first + i, :] = total
    for i in range(n - 1, -1, -1):
        total = rows[first + i, :]
        for j in range(i + 1, n):
            total -= matrix[i, j, :] * rows[first + j, :]
        rows[first + i, :] = total * matrix[i, i, :]
