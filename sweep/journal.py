"""A file that is changed in place, and yet goes back to its last commit if its writer is killed.

Bytes beyond the committed length go straight to the file, and are cut off again. Changes to earlier
bytes wait in memory. A commit stores them in a journal first, and only then applies them.
"""

import io
import json
import os
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sweep import atomic

Write = tuple[int, bytes]  # an offset, and what goes there


def journal_of(path: Path) -> Path:
    """The file has a folder to itself, and may be renamed within it."""
    return path.with_name("draft.journal")


def _apply(file: BinaryIO, writes: list[Write]) -> None:
    for offset, data in writes:
        file.seek(offset)
        file.write(data)


def _redo(path: Path, changes: list[Write], length: int) -> None:
    with path.open("r+b") as file:
        _apply(file, changes)
        file.truncate(length)


def recover(path: Path) -> Any:
    """Take the file back to its last commit, and return the note of that."""
    with journal_of(path).open("rb") as file, np.load(file) as journal:
        pieces = np.split(journal["data"], journal["ends"])
        changes = [
            (int(at), p.tobytes()) for at, p in zip(journal["offsets"], pieces, strict=False)
        ]
        _redo(path, changes, int(journal["length"]))
        return json.loads(str(journal["note"]))


class JournalledFile(io.RawIOBase):
    """`write` only fills memory, so a library that cannot bear a full disk never meets one.

    The file is opened by name for each batch of writes: whoever renames it ends this writer's work.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0
        self._changes: list[Write] = []
        self._additions: list[Write] = []
        self._committed = self._length = path.stat().st_size
        self._reader = path.open("rb", buffering=0)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._length)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted, first = memoryview(buffer).cast("B"), self._position
        self._reader.seek(first)
        wanted[:] = self._reader.read(len(wanted)).ljust(len(wanted), b"\0")
        for offset, data in (*self._changes, *self._additions):
            low, high = max(offset, first), min(offset + len(data), first + len(wanted))
            if low < high:
                wanted[low - first : high - first] = data[low - offset : high - offset]
        self._position += len(wanted)
        return len(wanted)

    def write(self, buffer: Any) -> int:
        data, earlier = bytes(buffer), max(0, self._committed - self._position)
        if earlier:
            self._changes.append((self._position, data[:earlier]))
        if len(data) > earlier:
            self._additions.append((self._position + earlier, data[earlier:]))
        self._position += len(data)
        self._length = max(self._length, self._position)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self._length = self._position if size is None else size
        return self._length

    def close(self) -> None:
        if hasattr(self, "_reader"):
            self._reader.close()
        super().close()

    def drain(self) -> None:
        """Pass the additions from memory to the disk."""
        with self._path.open("r+b") as file:
            _apply(file, self._additions)
        self._additions = []

    def commit(self, note: Any) -> None:
        """`note` is anything that JSON can hold."""
        self.drain()
        with self._path.open("r+b") as file:
            os.fsync(file.fileno())
        with atomic.replacing(journal_of(self._path)) as temporary, temporary.open("wb") as file:
            np.savez(
                file,
                offsets=np.array([offset for offset, _ in self._changes], np.int64),
                ends=np.cumsum([len(data) for _, data in self._changes], dtype=np.int64),
                data=np.frombuffer(b"".join(data for _, data in self._changes), np.uint8),
                length=self._length,
                note=json.dumps(note),
            )
        self.apply()

    def apply(self) -> None:
        """Bring the file up to date, without the means to go back."""
        _redo(self._path, self._changes + self._additions, self._length)
        self._changes, self._additions, self._committed = [], [], self._length
