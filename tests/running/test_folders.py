"""The folder of an unfinished run: cheap to look at, never crowded, and never in the way."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.plan import Plan
from sweep.running import folders
from sweep.running.execute import begin
from sweep.running.parts import Parts
from sweep.study.study import make_study

AXES = {"r": np.linspace(-1, 1, 10), "K": np.linspace(1, 2, 12)}

STATUS = """
import sys
opened = []
sys.addaudithook(lambda event, given: event == "open" and opened.append(str(given[0])))
import sweep
print(sweep.status(sys.argv[1]).cells_done, [name for name in opened if ".parts" in name])
print({"netCDF4", "xarray", "sympy"} & sys.modules.keys())
"""


def test_status_opens_no_file(logistic, run_shard, tmp_path):
    output = run_shard(logistic, tmp_path / "out.nc", 0, 2, block_size=10, axes=AXES)
    printed = subprocess.check_output([sys.executable, "-c", STATUS, output], text=True)
    assert printed.splitlines() == ["60 []", "set()"]


def test_a_copy_is_read_once_and_then_trusted(logistic, run_shard, tmp_path, monkeypatch):
    output = run_shard(logistic, tmp_path / "out.nc", 0, 2, block_size=10, axes=AXES)
    copy = tmp_path / "copy.nc"
    shutil.copytree(folders.folder_of(output), folders.folder_of(copy), copy_function=shutil.copy)
    for path in folders.folder_of(copy).glob("*.n*"):
        os.utime(path, (1e9, 1e9))
    before = sorted(tmp_path.rglob("*"))
    assert sweep.status(copy).missing_blocks == sweep.status(output).missing_blocks
    assert sorted(tmp_path.rglob("*")) == before
    with pytest.raises(sweep.SweepError, match="unfinished"):
        sweep.merge(copy)
    monkeypatch.delattr(Parts, "load")
    assert sweep.status(copy).cells_done == 60


@pytest.fixture
def shelved(logistic, run_shard, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "BLOCKS_IN_A_FOLDER", 12)
    return run_shard(logistic, tmp_path / "out.nc", block_size=2, axes=AXES)


def test_no_folder_is_crowded(shelved, logistic):
    files = [len(names) for _, _, names in os.walk(folders.folder_of(shelved))]
    assert max(files) == 12 + 1 and sum(files) == 2 * (60 + 1)
    xr.testing.assert_identical(sweep.merge(shelved), sweep.run(logistic, AXES))


def test_blocks_that_an_earlier_version_left_off_the_shelves_count(shelved, logistic):
    shutil.rmtree((folder := folders.folder_of(shelved)) / "receipts")
    for path in list(folder.glob("*/block-*")):
        path.rename(folder / path.name)
    assert sweep.status(shelved).missing_blocks == ()
    xr.testing.assert_identical(sweep.merge(shelved), sweep.run(logistic, AXES))


@pytest.mark.parametrize("harm", ["cut", "gone", "text", "axis"])
def test_a_damaged_study_is_put_back_by_its_command(
    logistic, run_shard, tmp_path, monkeypatch, harm
):
    axes = {"r": np.linspace(-1, 1, 10_001)}
    output = run_shard(logistic, tmp_path / "out.nc", axes=axes, keep="mean", initial=[1])
    data = (path := folders.folder_of(output) / "study.nc").read_bytes()
    path.unlink()
    if harm == "cut":
        path.write_bytes(data[:900])
    elif harm == "text":
        path.write_bytes(data)
        study = xr.load_dataset(path)
        study.assign_attrs(study=study.study.replace("r - x", "r + x")).to_netcdf(path)
    elif harm == "axis":
        path.write_bytes(data.replace(axes["r"][77].tobytes(), np.float64(5).tobytes()))
    for use in (sweep.status, sweep.merge):
        with pytest.raises(sweep.SweepError, match="command that began the run"):
            use(output)
    expected = sweep.run(logistic, axes, keep="mean", initial=[1])
    monkeypatch.delattr(Parts, "store")
    found = sweep.run(logistic, axes, keep="mean", initial=[1], output=output)
    xr.testing.assert_identical(found, expected)


def test_overwrite_gets_past_a_study_that_cannot_be_read(logistic, run_shard, tmp_path):
    output = run_shard(logistic, tmp_path / "out.nc", axes={"r": [1, 2]})
    (folders.folder_of(output) / "study.nc").write_text("torn")
    with pytest.raises(sweep.SweepError, match="--overwrite"):
        sweep.run(logistic, AXES, output=output)
    assert sweep.run(logistic, AXES, output=output, overwrite=True).outcome.size == 120


@pytest.mark.parametrize(
    "failing", ["header.write_skeleton", "execute.compile_for", "execute.check_study"]
)
def test_a_run_that_fails_before_any_work_leaves_nothing(logistic, tmp_path, monkeypatch, failing):
    def fail(*arguments, **more):
        raise sweep.SweepError("no")

    monkeypatch.setattr(f"sweep.running.{failing}", fail)
    with pytest.raises(sweep.SweepError, match=r"^no$"):
        sweep.run(logistic, AXES, output=tmp_path / "new" / "folder" / "out.nc")
    assert not list(tmp_path.iterdir())


def test_parts_that_a_kill_left_half_removed_go_with_the_next_command(
    logistic, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(folders, "_remove", lambda path: None)
        sweep.run(logistic, AXES, output=(output := tmp_path / "out.nc"))
    assert len(list(tmp_path.iterdir())) == 2
    sweep.run(logistic, AXES, output=output)
    assert list(tmp_path.iterdir()) == [output]


def test_a_disk_that_may_do_gets_a_warning(logistic, tmp_path, monkeypatch):
    free = sweep.run(logistic, AXES).nbytes
    usage = shutil.disk_usage(tmp_path)._replace(free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.warns(sweep.SweepWarning, match="may not fit.*--keep"):
        assert sweep.run(logistic, AXES, output=tmp_path / "out.nc").outcome.all()


def test_a_run_that_is_refused_leaves_the_folder_that_another_has_just_made(
    logistic, tmp_path, monkeypatch
):
    output, other = tmp_path / "out.nc", make_study(logistic, axes={"r": [1, 2]})
    monkeypatch.setattr(
        "sweep.running.execute.check_study", lambda _: Parts.create(output, other, Plan(2, 1))
    )
    with pytest.raises(sweep.SweepError, match="different study"):
        sweep.run(logistic, AXES, output=output)
    assert sweep.status(output).cells == 2


def test_a_run_goes_by_the_name_of_its_folder_too(logistic, run_shard, tmp_path, cli):
    output = run_shard(logistic, tmp_path / "sub" / "out.nc", 0, 2, block_size=10, axes=AXES)
    folder = folders.folder_of(output)
    assert sweep.status(folder).cells_done == (sweep.open_dataset(folder).outcome != 0).sum() == 60
    assert "from the beginning" in cli("submit", folder, "--dry-run")
    cli("resume", folder)
    assert sweep.status(output).is_merged


def test_a_result_that_is_being_replaced_says_so(logistic, tmp_path, monkeypatch):
    sweep.run(logistic, {"r": [1, 2]}, output=(output := tmp_path / "out.nc"))
    begin(make_study(logistic, axes=AXES), output, True, 1, None, is_shard=False)
    with pytest.warns(sweep.SweepWarning, match="earlier result"):
        assert sweep.open_dataset(output).outcome.size == 2
    assert sweep.open_dataset(folders.folder_of(output)).outcome.size == 120


def test_a_saved_view_of_an_unfinished_run_is_not_taken_for_the_result(
    logistic, run_shard, tmp_path
):
    output = run_shard(logistic, tmp_path / "out.nc", 0, 2, block_size=10, axes=AXES)
    sweep.open_dataset(output).to_netcdf(saved := tmp_path / "saved.nc")
    for use in (sweep.status, lambda path: sweep.run(logistic, AXES, output=path)):
        with pytest.raises(sweep.SweepError, match="saved from an unfinished run"):
            use(saved)
