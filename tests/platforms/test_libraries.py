"""netCDF4 and h5py each bring their own HDF5, and must work in one process."""

import subprocess
import sys

import pytest

ONE_CHUNK = """
import numpy as np
from isal import isal_zlib

values = np.arange(8, dtype="i4")
with netCDF4.Dataset("chunk.nc", "w") as file:
    file.createDimension("x", values.size)
    file.createVariable("v", values.dtype, "x", zlib=True, shuffle=False, chunksizes=values.shape)
with open("chunk.nc", "r+b") as stream, h5py.File(stream, "r+") as file:
    file["v"].id.write_direct_chunk((0,), isal_zlib.compress(values.tobytes()))
with netCDF4.Dataset("chunk.nc") as file:
    print(*file["v"][:])
"""


@pytest.mark.parametrize("order", ["netCDF4, h5py", "h5py, netCDF4"])
def test_netcdf_reads_a_chunk_that_h5py_wrote(order, tmp_path):
    command = [sys.executable, "-c", f"import {order}{ONE_CHUNK}"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "0 1 2 3 4 5 6 7\n"
