import os
import subprocess
import sys
from typing import Annotated

import pytest
from sweep.kernels.structs import Array1, Array2, Struct, allocate, as_numpy


class Inner(Struct):
    flag: bool
    table: Annotated[Array2[float], 2, 3]


class Outer(Struct):
    count: int
    inners: Annotated[Array1[Inner], 2]


def test_views_share_their_memory():
    outer = allocate(Outer)
    row = outer.inners[1].table[1]
    row[2], outer.count = 7, 3
    assert outer.inners[1].table[1, 2] == 7 and as_numpy(outer)["inners"]["table"].sum() == 7
    assert repr(outer) == "Outer(count=3, ...)"


@pytest.mark.parametrize("index", [(2, 0), (0, 3), (0, -1), -1])
def test_plain_python_checks_every_index(index):
    table = allocate(Inner).table
    with pytest.raises(IndexError):
        table[index]
    with pytest.raises(IndexError):
        table[index] = 0.0


def test_a_misspelt_slot_is_refused():
    with pytest.raises(AttributeError, match="Outer has no slot 'cuont'"):
        allocate(Outer).cuont = 1


@pytest.mark.parametrize(("index", "is_inside"), [(31, True), (32, False), (-1, False)])
def test_compiled_code_checks_indices_on_request(index, is_inside):
    code = f"""
import numba
from sweep.kernels.native import extensions
from sweep.kernels.roots import Finder, finder_at
from sweep.kernels.structs import address_of, allocate
extensions.install()
finder = allocate(Finder)
numba.njit(lambda address, i: finder_at(address).scale[i])(address_of(finder), {index})
"""
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert (done.returncode == 0) == is_inside
    assert (f"index {index} is outside the length 32" in done.stdout.decode()) != is_inside
