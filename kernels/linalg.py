"""Small dense linear algebra without allocation."""

import math
from typing import Annotated

import numpy as np

from .arrays import Floats, Matrix, Vector
from .limits import LAST_DIGIT, MAX_VARIABLES
from .machine import call
from .options import kernel
from .structs import Array1, Struct

_WORK = 8 * MAX_VARIABLES
_NO_VECTORS = ord("N")
_SAFE_TO_MULTIPLY = 1e50

# The plastic number, rounded up: Kahan's (1986) bound on the roots of a cubic has it.
_ROOT_BOUND = 1.325
# Iterations: from that bound a simple root takes fewer.
_CUBIC_STEPS = 12
# Of the matrix's size: the error after such a step is rounding.
_LAST_CUBIC_STEP = 1e-11
# Of that size, and of its square: with roots and a slope above these, ten digits are right.
_CLEAR_ROOT, _CLEAR_SLOPE = 1e-3, 1e-3

ByReference = Annotated[Array1[int], 1]


class Algebra(Struct):
    """A matrix of `size` rows, and what was solved for. Both operations destroy `matrix`."""

    size: int
    matrix: Matrix
    vector: Vector
    real: Vector
    imaginary: Vector

    dgeev: int  # the address of LAPACK's routine, which takes every argument by reference
    job: ByReference
    rows: ByReference
    stride: ByReference
    work_size: ByReference
    info: ByReference
    work: Annotated[Floats, _WORK]


@kernel
def solve(algebra: Algebra) -> float:
    """Replace `vector` by the solution; return its largest entry, or infinity if there is none.

    Plain elimination with pivoting: at this size LAPACK's overhead exceeds the work.
    """
    size, a, b = algebra.size, algebra.matrix, algebra.vector
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(a[row, column]) > abs(a[pivot, column]):
                pivot = row
        for j in range(column, size):
            a[pivot, j], a[column, j] = a[column, j], a[pivot, j]
        b[pivot], b[column] = b[column], b[pivot]
        for row in range(column + 1, size):
            factor = a[row, column] / a[column, column]
            for j in range(column + 1, size):
                a[row, j] -= factor * a[column, j]
            b[row] -= factor * b[column]
    largest = 0.0
    for row in range(size - 1, -1, -1):
        for j in range(row + 1, size):
            b[row] -= a[row, j] * b[j]
        b[row] /= a[row, row]
        if not math.isfinite(b[row]):
            return math.inf
        largest = max(largest, abs(b[row]))
    return largest


@kernel
def smallest_pivot(algebra: Algebra) -> float:
    """After `solve`. It is small if an eigenvalue is."""
    smallest = math.inf
    for row in range(algebra.size):
        smallest = min(smallest, abs(algebra.matrix[row, row]))
    return smallest


@kernel
def _two_eigenvalues(algebra: Algebra) -> None:
    """The commonest size, where LAPACK's overhead is most of its time."""
    a, real, imaginary = algebra.matrix, algebra.real, algebra.imaginary
    half_gap, coupling = 0.5 * (a[0, 0] - a[1, 1]), a[0, 1] * a[1, 0]
    square = half_gap * half_gap + coupling
    if square > 0:
        shift = half_gap + math.copysign(math.sqrt(square), half_gap)
        real[0], real[1] = a[0, 0] + coupling / shift, a[1, 1] - coupling / shift
        imaginary[0] = imaginary[1] = 0.0
    else:
        real[0] = real[1] = a[1, 1] + half_gap
        imaginary[0] = math.sqrt(-square)
        imaginary[1] = -imaginary[0]


@kernel
def _three_eigenvalues(algebra: Algebra) -> bool:
    """From the characteristic cubic. False where its rounding could matter, as it does to a root
    that is small, nearly double, or nearly imaginary."""
    a, real, imaginary = algebra.matrix, algebra.real, algebra.imaginary
    trace, minors, determinant, size = a[0, 0] + a[1, 1] + a[2, 2], 0.0, 0.0, 0.0
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        minors += a[i, i] * a[j, j] - a[i, j] * a[j, i]
        determinant += a[0, i] * (a[1, j] * a[2, k] - a[1, k] * a[2, j])
        size += abs(a[i, 0]) + abs(a[i, 1]) + abs(a[i, 2])
    # Newton's method comes straight to the real root that is furthest from the inflection.
    root = trace / 3
    value = ((root - trace) * root + minors) * root - determinant
    depth = math.sqrt(max(trace * root - minors, 0.0))
    root -= math.copysign(_ROOT_BOUND * max(abs(value) ** (1 / 3), depth), value)
    slope = 0.0
    for _ in range(_CUBIC_STEPS):
        slope = (3 * root - 2 * trace) * root + minors
        step = (((root - trace) * root + minors) * root - determinant) / slope
        root -= step
        if not abs(step) > _LAST_CUBIC_STEP * size:
            break
    middle = 0.5 * (trace - root)
    square = middle * middle - (minors - root * (trace - root))
    half_gap = math.sqrt(abs(square))
    apart = half_gap if square > 0 else 0.0
    real[0], real[1], real[2] = root, middle + apart, middle - apart
    imaginary[0], imaginary[1], imaginary[2] = 0.0, half_gap - apart, apart - half_gap
    least = min(abs(root), abs(real[1]), abs(real[2]), half_gap)
    return least > _CLEAR_ROOT * size and slope > _CLEAR_SLOPE * size * size


@kernel
def eigenvalues(algebra: Algebra) -> bool:
    """Fill `real` and `imaginary`; False if that failed."""
    largest = 0.0
    for i in range(algebra.size):
        for j in range(algebra.size):
            if not math.isfinite(algebra.matrix[i, j]):
                return False
            largest = max(largest, abs(algebra.matrix[i, j]))
    if algebra.size == 1:
        algebra.real[0], algebra.imaginary[0] = algebra.matrix[0, 0], 0.0
        return True
    is_moderate = 1 / _SAFE_TO_MULTIPLY < largest < _SAFE_TO_MULTIPLY
    if algebra.size == 2 and is_moderate:
        _two_eigenvalues(algebra)
        return True
    if algebra.size == 3 and is_moderate and _three_eigenvalues(algebra):
        return True
    job, rows, stride, work = algebra.job, algebra.rows, algebra.stride, algebra.work
    job[0], rows[0], stride[0] = _NO_VECTORS, algebra.size, MAX_VARIABLES
    algebra.work_size[0], algebra.info[0] = _WORK, 0
    # LAPACK reads the transpose, which has the same eigenvalues.
    problem = (job, job, rows, algebra.matrix, stride, algebra.real, algebra.imaginary)
    unused_vectors = (work, stride, work, stride)
    call(algebra.dgeev, problem + unused_vectors + (work, algebra.work_size, algebra.info))
    return algebra.info[0] == 0


@kernel
def largest_real_part(algebra: Algebra) -> float:
    """After `eigenvalues`."""
    largest = -math.inf
    for row in range(algebra.size):
        largest = max(largest, algebra.real[row])
    return largest


@kernel
def take_logarithms(algebra: Algebra, shift: float) -> None:
    """Of the eigenvalues plus `shift`: from a map's multipliers to its exponents and angles."""
    for row in range(algebra.size):
        real, imaginary = algebra.real[row] + shift, algebra.imaginary[row]
        # A multiplier is known as 1 plus a change, so a smaller one is 0.
        algebra.real[row] = np.log(max(np.hypot(real, imaginary), LAST_DIGIT))
        algebra.imaginary[row] = np.arctan2(imaginary, real)
