"""The linear algebra of an implicit step for a whole community, one lane at a time.

Sixteen large matrices side by side would not fit in the cache, and such a bank is seldom full. So
here a `Lanes` is a *chunk*: 16 rows of one column of one lane's matrix.
"""

from typing import Annotated

from ..arrays import PerLane, VariableByLane
from ..limits import IS_WIDE, LANES, MAX_DERIVATIVES, MAX_ROWS, MAX_VARIABLES
from ..options import inlined, kernel
from ..structs import Array2, Struct

# Variables: for fewer, the lanes together are faster.
MANY = 32

# The effect of a species that has all but gone, beside a rate of 1: its column needs no work.
_NO_EFFECT = 1e-100
_CHUNKS = -(-MAX_VARIABLES // LANES)
_USED = LANES if IS_WIDE else 0

Triangles = Annotated[Array2[float], _USED * MAX_VARIABLES * _CHUNKS + 1, LANES]


class Columns(Struct):
    """By lane, column and chunk. Each triangle has 0 on the diagonal and beyond."""

    sign: PerLane  # of the determinant
    inverse_pivot: VariableByLane
    vector: Annotated[Array2[float], MAX_ROWS // LANES + 1, LANES]
    lower: Triangles
    upper: Triangles
    # The derivatives of the rows after the state's.
    coupling: Annotated[Array2[float], IS_WIDE * MAX_DERIVATIVES + LANES * MAX_VARIABLES, LANES]


@inlined
def _chunks(rows: int) -> int:
    return (rows + LANES - 1) // LANES


@inlined
def _place(row: int) -> tuple[int, int]:
    return row // LANES, row % LANES


@inlined
def _subtract(
    vector: Array2[float], factor: float, matrix: Array2[float], column: int, first: int, end: int
) -> None:
    """These chunks of the column that begins at `column`, times `factor`."""
    for chunk in range(first, end):
        vector[chunk, :] -= factor * matrix[column + chunk, :]


@inlined
def _gather(
    vector: Array2[float], rows: Array2[float], first: int, stride: int, count: int, lane: int
) -> None:
    vector[_chunks(count) - 1, :] = 0.0
    for i in range(count):
        vector[_place(i)] = rows[first + i * stride, lane]


@kernel
def factorise_lane(
    columns: Columns, derivative: Array2[float], diagonal: VariableByLane, n: int, lane: int
) -> None:
    """The first n rows of `derivative`, less `diagonal`: the negative of the step's matrix."""
    vector, chunks, sign = columns.vector, _chunks(n), 1.0
    for j in range(n):
        _gather(vector, derivative, j, n + 1, n, lane)
        vector[_place(j)] -= diagonal[j, lane]
        for k in range(j):
            if not abs(vector[_place(k)]) < _NO_EFFECT:
                _subtract(
                    vector,
                    vector[_place(k)],
                    columns.lower,
                    (lane * n + k) * chunks,
                    k // LANES,
                    chunks,
                )
        inverse, first, middle = 1.0 / vector[_place(j)], (lane * n + j) * chunks, j // LANES
        columns.inverse_pivot[j, lane], sign = inverse, sign if inverse < 0 else -sign
        for chunk in range(middle + 1):
            columns.upper[first + chunk, :] = vector[chunk, :]
        for chunk in range(middle, chunks):
            columns.lower[first + chunk, :] = vector[chunk, :] * inverse
        for place in range(j % LANES, LANES):
            columns.upper[first + middle, place] = 0.0
        for place in range(j % LANES + 1):
            columns.lower[first + middle, place] = 0.0
    columns.sign[lane] = sign


@kernel
def substitute_lane(columns: Columns, rows: Array2[float], first: int, n: int, lane: int) -> None:
    """Replace the n rows from `first` by the solution for them."""
    vector, chunks = columns.vector, _chunks(n)
    _gather(vector, rows, first, 1, n, lane)
    for k in range(n):
        _subtract(
            vector, vector[_place(k)], columns.lower, (lane * n + k) * chunks, k // LANES, chunks
        )
    for k in range(n - 1, -1, -1):
        value = vector[_place(k)] * columns.inverse_pivot[k, lane]
        rows[first + k, lane] = -value
        _subtract(vector, value, columns.upper, (lane * n + k) * chunks, 0, k // LANES + 1)


@kernel
def read_coupling(
    columns: Columns, derivative: Array2[float], n: int, rows: int, lane: int
) -> None:
    chunks = _chunks(rows - n)
    for j in range(n):
        _gather(columns.vector, derivative, n * (n + 1) + j, n + 1, rows - n, lane)
        for chunk in range(chunks):
            columns.coupling[(lane * n + j) * chunks + chunk, :] = columns.vector[chunk, :]


@kernel
def add_coupling(columns: Columns, stage: Array2[float], n: int, rows: int, lane: int) -> None:
    """To each row after the state's, its derivative times the state's rows."""
    vector, chunks = columns.vector, _chunks(rows - n)
    _gather(vector, stage, n, 1, rows - n, lane)
    for j in range(n):
        _subtract(vector, -stage[j, lane], columns.coupling, (lane * n + j) * chunks, 0, chunks)
    for i in range(rows - n):
        stage[n + i, lane] = vector[_place(i)]
