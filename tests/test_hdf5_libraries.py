"""The wheels of netCDF4 and h5py each bring HDF5, and some pairs cannot share a process."""

import subprocess
import sys

import pytest

IN_TURNS = """
import zlib
import numpy as np

def create(name):
    with netCDF4.Dataset(name, "w") as file:
        file.createDimension("cell", 2)
        file.createVariable("site", str, ["cell"])[:] = np.array(["a", "José"], object)
        file.createVariable("mean", "f8", ["cell"], zlib=True, shuffle=False, chunksizes=[2])

create("first.nc")
with open("first.nc", "r+b") as stream, h5py.File(stream, "r+") as file:
    file["mean"].id.write_direct_chunk((0,), zlib.compress(np.array([0.5, 2.0]).tobytes()))
with netCDF4.Dataset("first.nc") as file:
    assert file["mean"][:].tolist() == [0.5, 2.0]
    assert file["site"][:].tolist() == ["a", "José"]
create("second.nc")
"""


@pytest.mark.parametrize("order", ["netCDF4, h5py", "h5py, netCDF4"])
def test_both_work_on_one_file_in_one_process(order, tmp_path):
    command = [sys.executable, "-c", f"import {order}\n{IN_TURNS}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
