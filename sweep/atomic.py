"""Files that appear whole or not at all."""

import contextlib
import os
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

from sweep.errors import SweepError


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yields a name to write to; when that is closed and on the disk, it becomes `path`.

    The name is unique across machines, so two writers of one path do no harm.
    """
    temporary = (scratch or path.parent) / f".{uuid.uuid4().hex}.tmp"
    try:
        yield temporary
        _sync(temporary, os.O_RDWR)
        temporary.replace(path)
        with contextlib.suppress(OSError):  # Not every system can sync a folder.
            _sync(path.parent, os.O_RDONLY)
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
        tempfile.TemporaryFile(dir=path.parent).close()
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
    return path
