"""What is written and read without xarray is what xarray would give."""

import netCDF4
import numpy as np
import pytest

import sweep
from sweep.dataset import netcdf, writing
from sweep.dataset.assemble import skeleton
from sweep.dataset.labels import counted
from sweep.study.study import make_study

MODEL = sweep.Model({"β": "r*β*(1 - β/K)"}, {"r": 1, "K": 2}, units={"K": "g/m²"})
GRIDS = [
    {},
    {"axes": {"r": [1, 2, 3], "K": [2, 1], "initial_β": [0.5]}},
    {"points": {"r": [1, 2], "K": [3, 4]}},
    {"points": {"r": [1, 2], "site": ["a", "b"], "wet": [True, False]}},
]


def contents(path):
    def attributes(owner):
        return [(name, repr(value)) for name, value in owner.__dict__.items()]

    with netCDF4.Dataset(path) as file:
        variables = [
            (name, v.dtype, v.dimensions, v.chunking(), attributes(v), v[:].tolist())
            for name, v in file.variables.items()
        ]
        return file.data_model, list(file.dimensions), dict(attributes(file)), variables


@pytest.mark.parametrize("grid", GRIDS)
def test_the_skeleton(tmp_path, grid):
    study = make_study(MODEL, **grid)
    writing.write_skeleton(study, tmp_path / "ours.nc", block_size=7)
    writing.write_plain(skeleton(study).assign_attrs(block_size=7), tmp_path / "theirs.nc")
    assert contents(tmp_path / "ours.nc") == contents(tmp_path / "theirs.nc")


@pytest.mark.parametrize("axes", [{}, {"r": np.linspace(-1, 1, 6), "K": [1, 2, 3]}])
def test_blocks_in_chunks_and_counts_in_pieces(tmp_path, monkeypatch, axes):
    monkeypatch.setattr(writing, "CHUNK_CELLS", 5)
    monkeypatch.setattr(netcdf, "CHUNK_CELLS", 4)
    stored = sweep.run(MODEL, axes, output=tmp_path / "out.nc", block_size=2)
    assert stored.equals(sweep.run(MODEL, axes))
    for name in ("outcome", "status"):
        assert netcdf.stored_counts(tmp_path / "out.nc", name) == counted(stored[name])
