import errno
import shutil
from collections import namedtuple

import numpy as np
import psutil
import pytest
import xarray as xr

import sweep
from sweep.running import executors
from sweep.running.archives import write_archive
from sweep.running.blocks import shard_of
from sweep.running.parts import Parts

AXES = {"alpha": np.linspace(0.1, 2, 12), "delta": np.linspace(0.1, 1, 9)}


def run(output, **changes):
    return sweep.run("food_chain", **{"axes": AXES, "output": output, "block_size": 20} | changes)


@pytest.fixture
def unfinished(tmp_path, monkeypatch):
    """A run that met a full disk after two blocks."""
    calls = []

    def filling(file, arrays):
        calls.append(file)
        if len(calls) > 2:
            file.write(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")
        write_archive(file, arrays)

    with monkeypatch.context() as patch:
        patch.setattr("sweep.running.parts.write_archive", filling)
        with pytest.raises(sweep.SweepError, match=r"No space left.*same command"):
            run(tmp_path / "out.nc", workers=1)
    return tmp_path / "out.nc"


def test_a_full_disk_loses_nothing(unfinished):
    status = sweep.status(unfinished)
    assert not unfinished.exists() and len(status.missing_blocks) == 4 and status.seconds_left > 0
    xr.testing.assert_identical(run(unfinished, block_size=50), run(None))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"params": {"beta": 0.6}}, "params.beta was not set, and is now 0.6"),
        ({"tolerance": 1e-9}, "tolerance was 1e-08"),
        (
            {"axes": AXES | {"delta": np.linspace(0.1, 2, 9)}},
            "axes.delta was 9 values from 0.1 to 1",
        ),
        ({"axes": dict(reversed(AXES.items()))}, "order of axes"),
    ],
)
def test_another_study_is_refused_by_its_difference(unfinished, change, named):
    with pytest.raises(sweep.SweepError, match=f"unfinished run.*{named}"):
        run(unfinished, **change)
    assert sweep.status(unfinished).cells_done == 40
    xr.testing.assert_identical(run(unfinished, overwrite=True, **change), run(None, **change))
    with pytest.raises(sweep.SweepError, match=r"exists.*--overwrite"):
        run(unfinished)


def test_a_finished_output_is_left_alone(tmp_path):
    first = run(output := tmp_path / "out.nc")
    written = output.stat().st_mtime_ns
    xr.testing.assert_identical(run(output), first)
    assert output.stat().st_mtime_ns == written
    (other := tmp_path / "notes.nc").write_text("precious")
    with pytest.raises(sweep.SweepError, match="not a result"):
        run(other)
    assert other.read_text() == "precious"


def test_outputs_that_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    with pytest.raises(sweep.SweepError, match="Cannot write"):
        run(tmp_path / "file" / "out.nc")
    with pytest.raises(sweep.SweepError, match="is a folder"):
        run(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: namedtuple("Usage", "free")(1000))
    needed = 2 * sum(variable.nbytes for variable in run(None).data_vars.values())
    with pytest.raises(sweep.SweepError, match=f"108 cells need {needed / 1e6:.1f} MB of disk"):
        run(tmp_path / "out.nc")
    assert not Parts.exist(tmp_path / "out.nc")


def test_a_large_result_comes_back_lazily(tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.dataset.netcdf.LAZY_BYTES", 100)
    found = run(tmp_path / "out.nc")
    assert found.lyapunov.chunks is not None
    xr.testing.assert_identical(found.compute(), run(None))
    found.close()
    assert str(tmp_path / "out.nc") not in [file.path for file in psutil.Process().open_files()]


def test_slurms_grant_limits_the_threads(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert executors.usable_cores() == 1


def test_shards_share_rows_and_columns_evenly():
    owners = np.array([shard_of(block, 4) for block in range(64)]).reshape(16, 4)
    for stretch in (*owners, *owners.T):
        assert np.ptp(np.bincount(stretch, minlength=4)) == 0


def test_an_output_named_as_another_format_is_refused(tmp_path):
    with pytest.raises(sweep.SweepError, match=r"Name it map\.nc"):
        sweep.run("omnivory", output=tmp_path / "map.csv")
    assert not list(tmp_path.iterdir())
