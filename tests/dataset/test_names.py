"""Whatever users call their columns, axes and species comes back from a file."""

import warnings

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sweep
from sweep.dataset.writing import write_plain
from sweep.running.parts import Parts

MODEL = sweep.Model({"x": "x*(r - x)"}, {"r": 1})
WEB = {"N[i]": "N[i]*(g[i] - N[i])"}
AWKWARD = ["Site name", "a/b", " x ", "a\tb", "a\xa0b", "e\u0301", "_nc4_non_coord_r", "🐟" * 70]
AWKWARD += ["coordinates", "string1", "found", "2 sites", "-", "\ud800", "Site name\n", "a:b,c"]


def assert_survives(folder, model, **study):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", sweep.SweepWarning)
        expected = sweep.run(model, **study)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("sweep.running.stored.merge_parts", lambda *arguments: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                sweep.run(model, **study, output=(output := folder / "out.nc"))
        xr.testing.assert_identical(sweep.open_dataset(output), expected)
        for _ in ("resumed", "already there"):
            xr.testing.assert_identical(sweep.run(model, **study, output=output), expected)
        xr.testing.assert_equal(sweep.run(xr.load_dataset(output)), expected)
        write_plain(expected, folder / "copy.nc")
        xr.testing.assert_identical(sweep.open_dataset(folder / "copy.nc"), expected)
    return expected


@settings(max_examples=25)
@given(st.lists(st.text(max_size=9), max_size=4))
@example(AWKWARD)
def test_any_column(tmp_path_factory, names):
    points = {name: [f"{n} a", ""] for n, name in enumerate(names)} | {"r": [1, 2]}
    found = assert_survives(tmp_path_factory.mktemp("names"), MODEL, points=points)
    assert sum(c.dims == ("point",) for c in found.coords.values()) == len(points) + 1


def test_a_table_headed_site_name(cli, tmp_path):
    (tmp_path / "sites.csv").write_text("Site name,delta\nLoch Ard,0.2\nMere,0.5\n")
    cli("run", "food_chain", "--points", "sites.csv", "-o", "out.nc")
    assert list(xr.load_dataset(tmp_path / "out.nc")["Site name"]) == ["Loch Ard", "Mere"]
    cli("export", "out.nc")
    assert "\n0,0.2,Loch Ard," in (tmp_path / "out.csv").read_text()


def test_a_run_that_an_earlier_version_could_not_open_is_finished(tmp_path):
    points, output = {"Site name": ["a", "b"], "r": [1, 2]}, tmp_path / "out.nc"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sweep.running.stored.merge_parts", lambda *arguments: None)
        with pytest.raises(sweep.SweepError):
            sweep.run(MODEL, points=points, output=output)
    with netCDF4.Dataset(Parts(output).folder / "study.nc", "a") as file:
        file.setncattr("coordinates", "r")
    xr.testing.assert_identical(sweep.merge(output), sweep.run(MODEL, points=points))


def test_any_type_of_column(tmp_path):
    points = {
        "r": [1, 2],
        "half": np.array([1, 2], np.float16),
        "long": np.array([1, 2], np.longdouble),
        "single": np.array([0.1, np.nan], np.float32),
        "huge": np.array([1, 2**64 - 2], np.uint64),
        "least": np.array([-127, 1], np.int8),
        "flag": [True, False],
        "day": np.array(["2024-05-01", "NaT"], "datetime64[D]"),
        "mixed": [None, 1.5],
        "bytes": ["é".encode(), b"b"],
    }
    assert_survives(tmp_path, MODEL, points=points)


@pytest.mark.parametrize("column", [["a", "b\0c"], ["a", "\udce9"], [[1, 2], [3, 4]], [[1], 2]])
def test_a_column_that_no_file_can_hold_is_refused(tmp_path, column):
    with pytest.raises(sweep.SweepError, match="The column 'site'"):
        sweep.run(MODEL, points={"r": [1, 2], "site": column}, output=tmp_path / "out.nc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["Red fox", "hare/rabbit", "José", "e\u0301", "n" * 250])
@pytest.mark.parametrize("key", ["axes", "points"])
def test_any_species_and_its_entry(tmp_path, name, key):
    import pandas as pd

    model = sweep.Model(WEB, {"g": pd.Series([1.0, 2.0], [name, "other"])})
    for number, swept in enumerate(
        [f"g[{model.variables[0]}]", " g[ 1 ] ", f"initial_{model.variables[0]}"]
    ):
        (folder := tmp_path / str(number)).mkdir()
        assert swept in assert_survives(folder, model, **{key: {swept: [1, 2]}}).coords


def test_columns_named_as_the_parts_of_an_ensemble(tmp_path):
    model = sweep.Model(WEB, {"g": [1.0, 2.0]})
    points = {"g": np.array([[1.0, 2], [3, 4], [5, 6]]), "g_members": [7, 8, 9], "g_row": [1, 2, 3]}
    found = assert_survives(tmp_path, model, points=points)
    assert found.g_members.shape == (3, 2) and list(found.g_members_column) == [7, 8, 9]


def test_a_file_has_what_cf_asks_for(tmp_path):
    model = sweep.Model(WEB, {"g": [1.0, 2.0]}, outputs={"total": "sum(i, N[i])"})
    points = {"g[1]": [1, 2], "site": ["a", "b"]}
    sweep.run(model, points=points, output=tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert sweep.__version__ in file.history
        assert all(variable.long_name for variable in file.variables.values())
