import json
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.dataset.tiles import tile_sides, tiles
from sweep.schema.formulas import kaplan_yorke
from sweep.schema.variables import RESERVED

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1"


@pytest.mark.parametrize(
    "axes", [None, {"K": [6.0]}, {"K": [0.3, 1.2, 6], "m": [0.3, 0.4], "r": [1, 2]}]
)
def test_a_file_opens_without_this_package_and_reruns(predator_prey, tmp_path, axes):
    sweep.run(predator_prey, axes, output=tmp_path / "out.nc", block_size=5)
    found = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_identical(found, sweep.run(predator_prey, axes))
    assert (
        found.format_version == 1
        and json.loads(found.study)["model"]["equations"] == predator_prey.equations
    )
    assert (
        found.lyapunov.dims == (*(axes or ()), "start", "exponent") and found.survives.dtype == bool
    )
    with netCDF4.Dataset(tmp_path / "out.nc") as raw:
        for name in ("outcome", "dynamics", "status"):
            assert raw[name].dtype == raw[name].flag_values.dtype == np.int8
            assert "_FillValue" not in raw[name].ncattrs()
    xr.testing.assert_identical(sweep.run(tmp_path / "out.nc"), found)


@pytest.mark.skipif(not shutil.which("ncdump"), reason="ncdump is not installed")
def test_ncdump_reads_it(tmp_path):
    sweep.run("food_chain", output=tmp_path / "out.nc")
    assert "outcome = 9" in subprocess.check_output(["ncdump", tmp_path / "out.nc"], text=True)


def test_long_columns_are_rebuilt_from_the_coordinates(tmp_path):
    model = sweep.Model({"x": "a - x"}, {"a": 1})
    found = sweep.run(model, {"a": np.linspace(1, 2, 10_001)}, output=tmp_path / "out.nc")
    assert len(found.study) < 2000
    xr.testing.assert_identical(sweep.run(tmp_path / "out.nc"), found)


@pytest.mark.filterwarnings("ignore:.*mixes blocks")
def test_format_1_still_opens_and_resumes(tmp_path, words):
    """These files were written by release 0.1.0. Never regenerate them."""
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    expected = ["extinction"] * 2 + ["coexistence"] * 2 + ["cycle"] * 2
    assert words(sweep.open_dataset(folder / "finished.nc").outcome) == expected
    assert sweep.status(folder / "unfinished.nc").cells_done == 2
    assert (
        words(sweep.run(folder / "study.toml", output=folder / "unfinished.nc").outcome) == expected
    )


def test_foreign_newer_and_doctored_files_are_refused(tmp_path):
    found, marker = sweep.run("food_chain", {"alpha": [1, 2]}), tmp_path / "ran"
    code = f"__import__('pathlib').Path('{marker}').touch()"
    doctored = found.study.replace("x*(1 - x - y)", code)
    for attributes, message in (
        ({}, "not a result"),
        (found.attrs | {"format_version": 2}, "newer"),
        (found.attrs | {"study": doctored}, "damaged"),
    ):
        xr.Dataset(found.data_vars, attrs=attributes).to_netcdf(tmp_path / "other.nc")
        with pytest.raises(sweep.SweepError, match=message):
            sweep.plot(tmp_path / "other.nc")
    assert not marker.exists()


def test_exactly_the_released_names_are_reserved():
    released = xr.load_dataset(FORMAT_1 / "refined.nc").drop_vars(["a", "b"])
    assert {*released.variables, "point"} == RESERVED


@given(st.lists(st.integers(1, 4), min_size=1, max_size=4), st.data())
def test_tiles_hold_every_cell_once_and_in_order(shape, data):
    cells = np.arange(np.prod(shape)).reshape(shape)
    most = data.draw(st.integers(1, cells.size + 1))
    found = list(tiles(cells.shape, tile_sides(cells.shape, most)))
    assert [cell for tile in found for cell in tile.cells] == list(range(cells.size))
    for tile in found:
        assert list(cells[tile.box].ravel()) == list(tile.cells) and len(tile.cells) <= most


@pytest.mark.parametrize(
    ("exponents", "is_whole", "expected"),
    [
        ([1, 0, -4], True, 2.25),
        ([-1e-9, -1], True, 1),
        ([-1], False, 0),
        ([1, 0], False, np.nan),
        ([1, -1], True, 2),
        ([3, -1, -4, -9], True, 2.5),
    ],
)
def test_kaplan_yorke(exponents, is_whole, expected):
    np.testing.assert_equal(
        kaplan_yorke(np.array(exponents, float), np.array(1e-6), is_whole), expected
    )


def test_export_is_tidy_and_keeps_text_as_text(predator_prey, tmp_path):
    points = {"site": ["=1+1", 'a, "b"'], "K": [0.3, 6.0]}
    path = sweep.export(sweep.run(predator_prey, points=points), tmp_path / "out.csv")
    table = pd.read_csv(path)
    assert len(table) == 2 * 4 and list(table.site[::4]) == ["'=1+1", 'a, "b"']
    assert list(table.outcome[::4]) == ["extinction", "cycle"] and list(table.survivors[::4]) == [
        "N",
        "N P",
    ]
    assert list(table.survives_P[::4]) == [False, True]
    assert table.growth_rate_P[0] == pytest.approx(1.25 * 0.3 / 1.3 - 0.4) == table.lyapunov_1[0]
    with pytest.raises(sweep.SweepError, match="exists"):
        sweep.export(sweep.run(predator_prey), path)


def test_a_comparison_of_labels_is_exported_as_true_or_false(predator_prey, tmp_path):
    found = sweep.run(predator_prey, {"K": [0.3, 6.0]}, initial=[1, 1])
    cycles = (found.outcome == 3).assign_attrs(found.outcome.attrs)
    path = sweep.export(found.assign(cycles=cycles), tmp_path / "out.csv")
    assert list(pd.read_csv(path).cycles) == [False, True]
