import numpy as np
import pytest
from sweep.kernels.linalg import Algebra, eigenvalues
from sweep.kernels.structs import allocate, as_numpy

from sweep.kernels.launch import lapack_address


@pytest.mark.parametrize("size", [1, 2, 3, 4])
def test_eigenvalues_are_lapacks_however_small_or_close(size):
    random, algebra = np.random.default_rng(size), allocate(Algebra)
    algebra.dgeev, algebra.size = lapack_address(), size
    for spread in np.repeat([0, 1, 4], 200):
        matrix = random.normal(size=(size, size)) * 10 ** random.uniform(-spread, spread, (size, 1))
        matrix += random.choice([0, 100]) * np.eye(size)
        as_numpy(algebra.matrix)[:size, :size] = matrix
        assert eigenvalues(algebra)
        found = as_numpy(algebra.real)[:size] + 1j * as_numpy(algebra.imaginary)[:size]
        exact = np.linalg.eigvals(matrix)
        error = np.abs(found[:, None] - exact).min(axis=0)
        assert (error < 1e-9 * np.abs(exact) + 1e-14 * np.abs(matrix).max()).all()
