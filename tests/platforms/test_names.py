"""Any name that the system allows will do, for a folder and for a file."""

import os
import pickle
import shutil
import sys
import tempfile

import platformdirs
import pytest
import xarray as xr

import sweep
from sweep import atomic
from sweep.dataset import library

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="a rule of Windows")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="a name that only Linux allows")
FOREIGN = "Жук 生态"  # No code page has both.
NAMES = [
    pytest.param("José", id="accent"),
    pytest.param(FOREIGN, id="two scripts"),
    pytest.param("Jos\udce9", id="not UTF-8", marks=linux_only),
    pytest.param("back\\slash", id="backslash", marks=linux_only),
]
RUN = ["run", "omnivory", "--axis", "delta=0.1:0.8:3"]


def check_stored_in(folder, name, small_map):
    output = folder / name / f"{name}.nc"
    found = small_map(output)
    assert os.listdir(folder) == [name] and os.listdir(output.parent) == [output.name]  # noqa: PTH208
    assert found.lyapunov.chunks is not None
    pickled = pickle.dumps(found)
    xr.testing.assert_equal(found.compute(), small_map())
    with library.open_xarray(output) as opened:
        assert opened.outcome.encoding["source"] == opened.encoding["source"] == str(output)
    del found
    xr.testing.assert_equal(pickle.loads(pickled).compute(), small_map())

    library.write_xarray(
        written := xr.Dataset({"v": ("x", [1.5])}), other := output.with_suffix("")
    )
    with library.netcdf_file(other, "a") as file:
        file.note = "added"
    with library.open_xarray(other) as opened:
        xr.testing.assert_identical(opened, written.assign_attrs(note="added"))


@pytest.mark.parametrize("name", NAMES)
def test_a_result_is_stored_and_read_lazily(name, small_map, lazy_results, tmp_path):
    check_stored_in(tmp_path, name, small_map)


@windows_only
@pytest.mark.parametrize("name", NAMES[:2])
def test_on_a_drive_without_short_names(name, small_map, lazy_results, tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.dataset.spelling._shortened", lambda path: path)
    check_stored_in(tmp_path, name, small_map)


@pytest.mark.parametrize("name", NAMES)
def test_a_bad_file_is_reported_in_words(name, tmp_path):
    (path := tmp_path / f"{name}.nc").write_text("not netCDF\n" * 100)
    with pytest.raises(sweep.SweepError, match=r"Cannot read .* as a result \(NetCDF: "):
        sweep.open_dataset(path)
    with pytest.raises(FileNotFoundError):
        library.netcdf_file(path.with_suffix(".absent"))


def test_the_last_resort_names_its_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "spelling", lambda path: None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with (
        pytest.raises(sweep.SweepError, match="only plain letters"),
        atomic.replacing(tmp_path / "out.nc") as temporary,
    ):
        library.netcdf_file(temporary, "w")
    assert not any(tmp_path.iterdir())


@linux_only
def test_under_a_locale_that_has_only_ascii(cli, tmp_path):
    cli(*RUN, "-o", "José/Жук.nc", LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    assert sweep.open_dataset(tmp_path / "José" / "Жук.nc").outcome.size == 3


@windows_only
def test_the_commands_of_a_user_whose_every_folder_is_foreign(small_map, cli, tmp_path):
    small_map()  # The kernels are copied, to save time; the model is compiled there.
    cache = os.environ.get("SWEEP_CACHE_DIR") or platformdirs.user_cache_dir("foodweb-sweep")
    home = shutil.copytree(cache, tmp_path / FOREIGN, ignore=shutil.ignore_patterns("model-*"))
    folders = dict.fromkeys(("SWEEP_CACHE_DIR", "TEMP", "TMP"), str(home))
    cli(*RUN, "-o", home / "José.nc", **folders)
    assert any(home.rglob("model-*"))
    cli("plot", home / "José.nc", **folders)
    cli("export", home / "José.nc", "-o", home / f"{FOREIGN}.csv", **folders)
    assert (home / "José.png").exists() and (home / f"{FOREIGN}.csv").exists()


def test_a_path_that_is_too_long_is_not_blamed_on_the_disk(tmp_path, monkeypatch):
    def write():
        # Beyond its limit, Windows answers as if the folder were not there.
        with atomic.replacing(tmp_path / "absent" / "out.nc") as temporary:
            temporary.touch()

    with pytest.raises(FileNotFoundError):
        write()
    monkeypatch.setattr(atomic, "_LONGEST_PATH", len(str(tmp_path)))
    with pytest.raises(sweep.SweepError, match="shorter path"):
        write()
