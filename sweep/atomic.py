"""Files that appear whole or not at all."""

import contextlib
import errno
import os
import sys
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

from sweep.errors import SweepError

# Windows, and its shares, refuse to move or replace a file that is open.
_REFUSALS = (errno.EACCES, errno.EBUSY)
# Seconds, three in all: virus scanners and sync clients hold a new file for a moment.
_PAUSES = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.43)
_LONGEST_PATH = 259 if sys.platform == "win32" else sys.maxsize


class Reader(Protocol):
    """Keeps a file open between reads, and opens it again if it was closed."""

    @property
    def path(self) -> Path: ...

    def close(self) -> None: ...


_readers: weakref.WeakSet[Reader] = weakref.WeakSet()
_readers_lock = threading.RLock()


def close_when_in_the_way(reader: Reader) -> None:
    with _readers_lock:
        _readers.add(reader)


def _close_readers(file_or_folder: Path) -> None:
    with _readers_lock:
        readers = list(_readers)
    for reader in readers:
        if reader.path.resolve().is_relative_to(file_or_folder.resolve()):
            reader.close()


def _insist(move: Callable[[], object], held: Path) -> None:
    """Calls `move` until the system allows it. `held` is what may be open."""
    for pause in (*_PAUSES, None):
        try:
            move()
            return
        except OSError as error:
            if error.errno not in _REFUSALS:
                raise
        if pause is not None:
            _close_readers(held)
            time.sleep(pause)
    what = f"move {held}: a file in it" if held.is_dir() else f"replace {held}: it"
    raise SweepError(
        f"Cannot {what} is open in a program, such as a viewer or a notebook, or is protected. "
        "It is unchanged, and no finished work is lost. Close it there, or lift the protection, "
        "and run the same command again."
    )


def rename(source: Path, target: Path) -> None:
    """Moves a folder to a name that is free, or that of an empty folder.

    A SweepError if it stays in use; any other failure is the OSError of `Path.rename`.
    """

    def move() -> None:
        try:
            source.rename(target)
        except FileExistsError:  # Only POSIX replaces an empty folder.
            target.rmdir()
            source.rename(target)

    _insist(move, source)


def check_replaceable(path: Path) -> None:
    """Raises now what `replacing` would raise after the work, if `path` is open elsewhere."""
    if sys.platform == "win32":
        with contextlib.suppress(FileNotFoundError):
            _insist(lambda: path.rename(path), path)


def _temporary_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def publish(finished: Path, path: Path) -> None:
    """Once it is on the disk, `finished` becomes `path`. If that fails, both stay as they were."""
    _insist(lambda: _sync(finished, os.O_RDWR), path)
    _insist(lambda: finished.replace(path), path)
    with contextlib.suppress(OSError):  # Not every system can sync a folder.
        _sync(path.parent, os.O_RDONLY)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a name to write to; when that is closed and on the disk, it becomes `path`.

    The name is unique across machines, so two writers of one path do no harm.
    """
    temporary = _temporary_in(path.parent)
    try:
        yield temporary
        publish(temporary, path)
    except (FileNotFoundError, PermissionError):
        if len(str(temporary.absolute())) <= _LONGEST_PATH:
            raise
        raise SweepError(
            f"Cannot write {path}: Windows allows {_LONGEST_PATH} characters in a path, unless "
            "long paths are enabled. Choose a folder with a shorter path."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink(missing_ok=True)


def named(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise SweepError(f"The output is {path!r}. Give the name of a file.")
    return Path(path).expanduser()


def writable(path: str | os.PathLike[str]) -> Path:
    """`path`, once it is known that a file can be made there. Makes missing folders."""
    path = named(path)
    try:
        if path.is_dir():
            raise SweepError(f"The output {path} is a folder. Give the name of a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        # Not by `tempfile`, which on Windows answers a refusal by trying billions of names.
        (probe := _temporary_in(path.parent)).touch()
        with contextlib.suppress(OSError):
            probe.unlink()
    except OSError as error:
        raise SweepError(
            f"Cannot write {path.name} in the folder {path.parent}: {error.strerror}. "
            "Choose a folder that you can write to."
        ) from None
    return path


def unused(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """As `writable`, for a file that must not replace another unasked."""
    path = writable(path)
    if path.exists() and not overwrite:
        raise SweepError(f"{path} exists. Choose another name, or --overwrite (overwrite=True).")
    check_replaceable(path)
    return path
