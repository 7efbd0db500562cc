"""A merge goes on where it stopped, and never publishes what it has not checked."""

import errno
import os
import shutil

import numpy as np
import pytest
import xarray as xr

import sweep
from sweep import journal
from sweep.dataset.chunks import ChunkFile
from sweep.running import merging
from sweep.running.parts import Parts

AXES = {"r": np.linspace(-1, 1, 10), "K": np.linspace(1, 2, 7), "initial_x": [0.1, 0.2, 0.3]}
BLOCK, BLOCKS, TILES = 8, 27, 20


@pytest.fixture(scope="module")
def unbroken(logistic):
    return sweep.run(logistic, AXES)


@pytest.fixture
def output(logistic, run_shard, tmp_path, monkeypatch):
    """With every block, and with a commit after each of its tiles."""
    monkeypatch.setattr("sweep.dataset.writing.CHUNK_CELLS", 13)
    monkeypatch.setattr(merging, "COMMIT_SECONDS", 0)
    return run_shard(logistic, tmp_path / "out.nc", block_size=BLOCK, axes=AXES)


def recording(monkeypatch, owner, name, before=lambda calls: None):
    original, calls = getattr(owner, name), []

    def recorded(self, *arguments):
        calls.append(arguments)
        before(len(calls))
        return original(self, *arguments)

    monkeypatch.setattr(owner, name, recorded)
    return calls


def stop_after(output, tiles):
    def fill_the_disk(call):
        if call > tiles:
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        recording(patch, ChunkFile, "put", fill_the_disk)
        with pytest.raises(sweep.SweepError, match="No space left"):
            sweep.merge(output)
    assert not output.exists()
    [draft] = output.parent.glob("*/merge-*/*.nc")
    return draft


def flip(path, offset):
    """As a failing disk does, without a trace in the file's times."""
    facts, data = path.stat(), bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)
    os.utime(path, ns=(facts.st_atime_ns, facts.st_mtime_ns))


@pytest.mark.parametrize("workers", [1, 3])
def test_nothing_is_merged_twice(output, unbroken, monkeypatch, workers):
    for _ in range(3):
        stop_after(output, 5)
    written, read = recording(monkeypatch, ChunkFile, "put"), recording(monkeypatch, Parts, "load")
    xr.testing.assert_identical(sweep.merge(output, workers=workers), unbroken)
    assert len(written) == TILES - 15
    assert sorted(read) == [(b,) for b in range(written[0][0].cells.start // BLOCK, BLOCKS)]
    assert list(output.parent.iterdir()) == [output]


@pytest.mark.parametrize("harm", ["chunk", "axis", "study", "cut", "journal", "header"])
def test_a_damaged_draft_is_begun_again(output, unbroken, monkeypatch, harm):
    draft = stop_after(output, 12)
    data = draft.read_bytes()
    if harm == "cut":
        draft.write_bytes(data[: len(data) // 2])
    elif harm == "journal":
        journal.journal_of(draft).write_bytes(b"torn")
    elif harm == "chunk":
        import h5py

        with h5py.File(draft) as file:
            offset = file["mean"].id.get_chunk_info(3).byte_offset
        flip(draft, offset + 5)
    else:
        sought = {"axis": AXES["K"].tobytes(), "study": b"x*(r - x/K)", "header": b"OHDR"}[harm]
        flip(draft, data.index(sought) + 9)
    written = recording(monkeypatch, ChunkFile, "put")
    xr.testing.assert_identical(sweep.merge(output), unbroken)
    assert len(written) >= TILES


@pytest.mark.posix
def test_a_job_whose_draft_is_taken_begins_its_own(output, unbroken, monkeypatch):
    def take(call):
        if call == 6:
            [folder] = output.parent.glob("*/merge-*")
            folder.rename(folder.with_name("merge-thief"))

    written = recording(monkeypatch, ChunkFile, "put", take)
    xr.testing.assert_identical(sweep.merge(output), unbroken)
    assert len(written) == 6 + TILES


def test_a_draft_of_another_layout_is_not_used(output, unbroken, monkeypatch):
    stop_after(output, 12)
    monkeypatch.setattr("sweep.dataset.writing.CHUNK_CELLS", 50)
    xr.testing.assert_identical(sweep.merge(output), unbroken)


def test_damage_that_leaves_no_trace_is_found_and_does_not_strand_the_run(
    output, unbroken, logistic
):
    parts = Parts(output)
    for block in (9, 20):
        flip(parts.path_of(block), 200)
    shutil.copytree(parts.folder, output.with_name("copy.nc.parts"))
    assert sweep.status(output).missing_blocks == ()
    with pytest.raises(sweep.SweepError, match=r"damaged \(9, 20\)"):
        sweep.merge(output)
    assert sweep.status(output).missing_blocks == (9, 20)
    for each in (output, output.with_name("copy.nc")):
        xr.testing.assert_identical(sweep.run(logistic, AXES, output=each), unbroken)


def test_no_changed_byte_of_a_part_reaches_a_result(logistic, run_shard, tmp_path):
    parts = Parts(run_shard(logistic, tmp_path / "out.nc", axes=AXES, keep=["method", "mean"]))
    path, whole = parts.path_of(0), parts.load(0)
    data, noticed = path.read_bytes(), 0
    for offset in range(len(data)):
        path.write_bytes(
            data[:offset] + bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :]
        )
        if (part := parts.load(0)) is None:
            noticed += 1
        else:
            np.testing.assert_equal(part.arrays, whole.arrays)
    assert noticed > len(data) / 2


def test_parts_and_results_are_compressed(logistic, run_shard, tmp_path):
    axes = {"r": np.linspace(0.5, 1, 60), "K": np.linspace(1, 2, 100)}
    parts = Parts(run_shard(logistic, tmp_path / "out.nc", axes=axes, block_size=3000))
    in_parts = sum(parts.path_of(block).stat().st_size for block in parts.plan.blocks)
    assert np.load(parts.path_of(0))["outcome"].shape == (3000,)
    found = sweep.merge(parts.output)
    assert max(in_parts, parts.output.stat().st_size) < found.nbytes / 3
    xr.testing.assert_identical(xr.load_dataset(parts.output), found)


def test_without_isal_the_data_are_the_same(output, unbroken, logistic, monkeypatch):
    import sys

    monkeypatch.setitem(sys.modules, "isal.isal_zlib", None)
    Parts(output).path_of(3).unlink()
    xr.testing.assert_identical(sweep.run(logistic, AXES, output=output), unbroken)


@pytest.mark.posix
def test_a_job_that_wakes_with_the_draft_open_cannot_harm_the_result(output, unbroken):
    with stop_after(output, 12).open("r+b") as held:
        sweep.merge(output)
        held.truncate(100)
    xr.testing.assert_identical(sweep.open_dataset(output), unbroken)


def test_with_no_room_for_a_copy_it_begins_again(output, unbroken, monkeypatch):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    stop_after(output, 12)
    monkeypatch.setattr(shutil, "copyfile", full)
    xr.testing.assert_identical(sweep.merge(output), unbroken)


@pytest.mark.posix
@pytest.mark.parametrize(("owner", "step"), [(Parts, "store"), (ChunkFile, "put")])
def test_a_job_whose_run_is_overwritten_stops(
    output, logistic, run_shard, monkeypatch, owner, step
):
    other = AXES | {"r": np.linspace(2, 3, 10)}

    def overwrite(call):
        if call == 1:
            shutil.rmtree(Parts(output).folder)
            run_shard(logistic, output, block_size=BLOCK, axes=other)

    Parts(output).path_of(3).unlink()
    recording(monkeypatch, owner, step, overwrite)
    with pytest.raises(sweep.SweepError, match="Another study has taken over"):
        sweep.run(logistic, AXES, output=output, workers=1)
    xr.testing.assert_identical(sweep.merge(output), sweep.run(logistic, other))


def test_a_view_of_a_run_shows_no_half_of_a_damaged_block(output, monkeypatch):
    path = Parts(output).path_of(0)
    flip(path, path.read_bytes().index(b"survives.npy") + 40)
    assert not sweep.open_dataset(output).outcome.values.ravel()[:BLOCK].any()
    monkeypatch.setattr("sweep.running.stored.LAZY_BYTES", 100)
    with pytest.raises(sweep.SweepError, match=r"Block 0 .* is damaged"):
        sweep.open_dataset(output).survives.compute()
