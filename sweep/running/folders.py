"""Where the files of an unfinished run lie, and how they are cleared away."""

import contextlib
import os
import re
import shutil
import time
import uuid
import zlib
from collections.abc import Iterable
from pathlib import Path

from sweep import atomic

SUFFIX = ".parts"
STUDY_FILE = "study.nc"
# Shared file systems slow down on folders of thousands of files.
BLOCKS_IN_A_FOLDER = 500

_STALE_SECONDS = 600
_BLOCK = re.compile(r"block-(\d{7,})\.npz")


def folder_of(output: Path) -> Path:
    return output.with_name(output.name + SUFFIX)


def output_of(given: str | os.PathLike[str]) -> Path:
    """A run may be named by its folder, which is all that there is to see of it until it ends."""
    path = atomic.named(given)
    return path.with_suffix("") if path.suffix == SUFFIX and not path.is_file() else path


def holds_a_run(folder: Path) -> bool:
    return os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir()))


def shelf_of(block: int) -> str:
    return f"{block // BLOCKS_IN_A_FOLDER:04}"


def block_name(block: int) -> str:
    return f"block-{block:07}.npz"


def block_path(folder: Path, block: int) -> Path:
    """The first blocks lie in the folder itself, and later ones on numbered shelves within it."""
    return (folder if block < BLOCKS_IN_A_FOLDER else folder / shelf_of(block)) / block_name(block)


def names_in(folder: Path) -> list[str]:
    """None, if another job has just taken the folder away."""
    try:
        return os.listdir(folder)  # noqa: PTH208 - paths for 100,000 names would take a second
    except (FileNotFoundError, NotADirectoryError):
        return []


def block_files(folder: Path) -> dict[int, Path]:
    """Wherever they lie: the first release had no shelves."""
    shelves = [folder / name for name in names_in(folder) if name.isdecimal()]
    return {
        int(match[1]): place / name
        for place in (folder, *shelves)
        for name in names_in(place)
        if (match := _BLOCK.fullmatch(name))
    }


def bytes_in(folder: Path) -> int:
    size = 0
    for path in folder.rglob("*"):
        with contextlib.suppress(OSError):
            size += path.stat().st_size
    return size


def _scratch_prefix(folder: Path) -> str:
    return f".sweep-{zlib.crc32(os.fsencode(folder.name)):08x}-"


def scratch_beside(folder: Path, suffix: str = ".tmp") -> Path:
    """A new hidden name, which a later job of this run knows for its own."""
    return folder.with_name(f"{_scratch_prefix(folder)}{uuid.uuid4().hex}{suffix}")


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with contextlib.suppress(OSError):
        path.unlink()


def discard(folder: Path) -> None:
    """Renamed first, so that a kill half-way leaves nothing that looks like a run."""
    doomed = scratch_beside(folder, ".old")
    with contextlib.suppress(FileNotFoundError):
        atomic.rename(folder, doomed)
    _remove(doomed)


def remove_if_stale(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _STALE_SECONDS:
                _remove(path)


def remove_leftovers(folder: Path) -> None:
    """What jobs left that were killed as they began the run, or discarded it."""
    scratch = list(folder.parent.glob(f"{_scratch_prefix(folder)}*"))
    remove_if_stale(scratch)
    for path in scratch:
        if path.suffix == ".old":
            _remove(path)
