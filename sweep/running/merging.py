"""Streams a run's blocks into one compressed file, on several threads, and goes on after a kill."""

import collections
import contextlib
import dataclasses
import errno
import hashlib
import itertools
import json
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from sweep import atomic, journal
from sweep.dataset.chunks import ChunkFile, Packer, Piece, checksum, frame_checksum
from sweep.dataset.tiles import Tile, tiles
from sweep.dataset.variables import names_in_blocks
from sweep.dataset.writing import write_frame
from sweep.errors import SweepError
from sweep.kernels.driver import StopFlag
from sweep.running import drafts
from sweep.running.jobs import Stopped
from sweep.running.parts import Parts
from sweep.schema.declaration import Arrays

# A kill loses the work since the last commit, and a commit waits for the disk.
COMMIT_SECONDS = 0.5
# Each holds some tens of megabytes, and one writer keeps up with no more.
_MOST_THREADS = 6
_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

Item = TypeVar("Item")
Result = TypeVar("Result")


class DamagedBlock(Exception):
    def __init__(self, block: int) -> None:
        self.block = block


@dataclasses.dataclass
class _Progress:
    """The note of a commit."""

    layout: str  # A draft is of use only to a merge that would have begun it in the same way.
    tiles: int = 0
    of_chunks: int = 0  # checksums
    of_frame: int | None = None


def _ahead(
    pool: Executor, work: Callable[[Item], Result], items: Iterable[Item], count: int
) -> Iterator[Result]:
    """As `pool.map`, with no more than `count` results held."""
    begun = collections.deque[Future[Result]]()
    for item in items:
        begun.append(pool.submit(work, item))
        if len(begun) >= count:
            yield begun.popleft().result()
    while begun:
        yield begun.popleft().result()


class Merge:
    def __init__(self, parts: Parts, attributes: Mapping[str, str], threads: int) -> None:
        self._parts, self._attributes = parts, attributes
        self._study, self._threads = parts.study, min(threads, _MOST_THREADS)
        self._packer = Packer(parts.study)
        self._tiles = list(tiles(parts.study.grid.shape, self._packer.sides))
        layout = [parts.record.text, attributes, self._packer.sides, names_in_blocks(parts.study)]
        self._layout = hashlib.sha256(json.dumps(layout).encode()).hexdigest()

    def _load(self, block: int) -> tuple[int, Arrays]:
        if (part := self._parts.load(block)) is None:
            raise DamagedBlock(block)
        return block, part.arrays

    def _pieces(self, pool: Executor, rest: list[Tile]) -> Iterator[tuple[Tile, list[Piece]]]:
        """Each block is read once, though it may reach into many tiles."""
        plan = self._parts.plan
        blocks = plan.blocks[(rest[0].cells.start if rest else 0) // plan.block_size :]
        loaded, held, arrays = _ahead(pool, self._load, blocks, self._threads), -1, Arrays()
        for tile in rest:
            pieces = []
            for block, cells in plan.pieces_of(tile.cells):
                held, arrays = (held, arrays) if block == held else next(loaded)
                pieces.append((arrays, cells))
            yield tile, pieces

    def _packed(self, pool: Executor, rest: list[Tile]) -> Iterator[tuple[Tile, list[bytes]]]:
        def pack(given: tuple[Tile, list[Piece]]) -> tuple[Tile, list[bytes]]:
            return given[0], self._packer.pack(*given)

        return _ahead(pool, pack, self._pieces(pool, rest), self._threads)

    def _fill(self, draft: Path, progress: _Progress, stop: StopFlag) -> None:
        with journal.JournalledFile(draft) as file, ThreadPoolExecutor(self._threads) as pool:
            packed = self._packed(pool, self._tiles[progress.tiles :])
            while progress.tiles < len(self._tiles):
                due = time.monotonic() + COMMIT_SECONDS
                with contextlib.closing(ChunkFile(self._study, file)) as target:
                    for tile, chunks in packed:
                        if stop[0]:
                            raise Stopped
                        target.put(tile, chunks)
                        file.drain()
                        progress.tiles += 1
                        progress.of_chunks = checksum(chunks, progress.of_chunks)
                        if time.monotonic() >= due:
                            break
                if progress.of_frame is None:
                    file.apply()
                    if progress.tiles == len(self._tiles):  # before there was anything to save
                        return
                    progress.of_frame = frame_checksum(draft)
                file.commit(dataclasses.asdict(progress))

    def _is_whole(self, draft: Path, progress: _Progress, stop: StopFlag) -> bool:
        """The parts are about to go, and a draft that lay about may have come to harm."""
        found = 0
        with (
            journal.JournalledFile(draft) as file,
            contextlib.closing(ChunkFile(self._study, file)) as stored,
        ):
            for tile in itertools.takewhile(lambda _: not stop[0], self._tiles):
                found = checksum(stored.get(tile), found)
        if stop[0]:
            raise Stopped
        return (found, frame_checksum(draft)) == (progress.of_chunks, progress.of_frame)

    def _resumed(self, draft: Path, stop: StopFlag) -> Path | None:
        """The finished file, unless the draft turns out to be of no use."""
        try:
            progress = _Progress(**journal.recover(draft))
            if progress.layout != self._layout:
                return None
            self._fill(draft, progress, stop)
            # With no room for a copy, a merge from the beginning may still fit.
            with contextlib.suppress(OSError):
                copy = drafts.private_copy(draft)
                return copy if self._is_whole(copy, progress, stop) else None
        except (DamagedBlock, Stopped, SweepError, MemoryError):
            raise
        except Exception as error:  # h5py has many ways to say that a file is damaged.
            if getattr(error, "errno", None) in _DISK_IS_FULL:
                raise
        return None

    def _publish(self, finished: Path) -> None:
        self._parts.check_folder()
        atomic.publish(finished, self._parts.output)

    def run(self, stop: StopFlag) -> None:
        """Ends with the output in its place."""
        folder = self._parts.folder
        if draft := drafts.taken_over(folder):
            with drafts.unless_taken(draft):
                if finished := self._resumed(draft, stop):
                    return self._publish(finished)
            drafts.drop(draft)
        # A job that has lost its draft does not take it back, or neither might ever finish.
        while True:
            self._parts.check_folder()
            with drafts.unless_taken(draft := drafts.new_draft(folder)):
                write_frame(self._study, draft, self._attributes)
                self._fill(draft, _Progress(self._layout), stop)
                return self._publish(draft)
