"""Windows does not move or replace a file that is open. Elsewhere, a fixture plays its part."""

import errno
import os
import pickle
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import xarray as xr

import sweep
from sweep import atomic
from sweep.dataset.library import open_xarray, write_xarray

HOLD = "import sys; file = open(sys.argv[1]); print(flush=True); input()"
VIEWERS = []  # Under qemu, psutil finds no children when it is asked from a later thread.


@pytest.fixture(autouse=True)
def rules_of_windows(monkeypatch):
    if sys.platform == "win32":
        return

    def unless_open(move):
        def guarded(source, target):
            pids = [os.getpid(), *(viewer.pid for viewer in VIEWERS if viewer.poll() is None)]
            for file in (file for pid in pids for file in psutil.Process(pid).open_files()):
                if any(Path(file.path).is_relative_to(path) for path in (source, target)):
                    raise PermissionError(errno.EACCES, "Access is denied")
            move(source, target)

        return guarded

    monkeypatch.setattr(os, "replace", unless_open(os.replace))
    monkeypatch.setattr(os, "rename", unless_open(os.rename))


def viewer_of(path):
    """Another program, which has the file open until it is sent a line."""
    viewer = subprocess.Popen(
        [sys.executable, "-c", HOLD, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    viewer.stdout.readline()
    VIEWERS.append(viewer)
    return viewer


def replace(path, text):
    with atomic.replacing(path) as temporary:
        temporary.write_text(text)


@pytest.mark.parametrize("is_copy", [False, True])
def test_a_result_that_we_hold_open_is_replaced(small_map, lazy_results, tmp_path, is_copy):
    old = small_map(output := tmp_path / "out.nc")
    if is_copy:
        old = pickle.loads(pickle.dumps(old))
    before = old.compute()

    small_map(output, overwrite=True)
    xr.testing.assert_equal(old.compute(), before)

    new = small_map(output, overwrite=True, params={"e": 0.6})
    xr.testing.assert_equal(new.compute(), small_map(params={"e": 0.6}))
    with pytest.raises(sweep.SweepError, match="replaced by another study"):
        old.compute()


def test_a_replaced_result_is_not_opened_a_second_time(tmp_path):
    def store(study):
        with atomic.replacing(path) as temporary:
            write_xarray(xr.Dataset({"v": ("x", [1.5])}, attrs={"study": study}), temporary)

    path = tmp_path / "out.nc"
    store("first")
    old = open_xarray(path)
    store("second")
    for _ in range(2):
        with pytest.raises(sweep.SweepError, match="replaced by another study"):
            old.load()
        path.unlink(missing_ok=True)


def test_a_result_open_elsewhere_is_kept_until_it_is_closed(small_map, tmp_path):
    small_map(output := tmp_path / "out.nc")
    before = output.read_bytes()
    with viewer_of(output) as viewer:
        with pytest.raises(sweep.SweepError, match=r"out\.nc: it is open in a program") as refusal:
            small_map(output, overwrite=True, params={"e": 0.6})
        viewer.communicate(b"\n")
    assert "space" not in str(refusal.value) and output.read_bytes() == before
    new = small_map(output, overwrite=True, params={"e": 0.6})
    xr.testing.assert_equal(new, small_map(params={"e": 0.6}))
    assert list(tmp_path.iterdir()) == [output]


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    replace(path := tmp_path / "out.csv", "old")
    with path.open() as scanner:
        monkeypatch.setattr(atomic.time, "sleep", lambda seconds: seconds and scanner.close())
        replace(path, "new")
        assert scanner.closed
    assert path.read_text() == "new" and list(tmp_path.iterdir()) == [path]


def test_a_folder_is_renamed_once_it_is_free(tmp_path, monkeypatch):
    (source := tmp_path / "draft").mkdir()
    (source / "part").touch()
    (target := tmp_path / "final").mkdir()
    # Wine, unlike Windows, moves a folder whose files are open.
    answers, really = [], os.rename

    def rename(*names):
        if answers:
            raise answers.pop()
        really(*names)

    monkeypatch.setattr(os, "rename", rename)
    monkeypatch.setattr(atomic.time, "sleep", lambda seconds: None)
    answers += [PermissionError(errno.EACCES, "Access is denied")] * 100
    with pytest.raises(sweep.SweepError, match="draft: a file in it is open"):
        atomic.rename(source, target)
    del answers[3:]
    atomic.rename(source, target)
    assert (target / "part").exists() and not source.exists()


def test_other_failures_of_a_rename_come_through(tmp_path):
    for name in ("mine", "theirs"):
        (tmp_path / name).mkdir()
        (tmp_path / name / name).touch()
    with pytest.raises(OSError):
        atomic.rename(tmp_path / "mine", tmp_path / "theirs")
    assert (tmp_path / "theirs" / "theirs").exists()
    with pytest.raises(FileNotFoundError):
        atomic.rename(tmp_path / "absent", tmp_path / "new")


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows can tell beforehand")
def test_an_open_file_is_known_before_any_work(tmp_path):
    atomic.check_replaceable(path := tmp_path / "out.csv")
    path.write_text("old")
    with viewer_of(path) as viewer:
        with pytest.raises(sweep.SweepError, match="is open in a program"):
            atomic.unused(path, overwrite=True)
        viewer.communicate(b"\n")
    atomic.check_replaceable(path)
    assert path.read_text() == "old"
