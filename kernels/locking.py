"""Lets one process do a job that many want done.

The lock only saves work: the job must be safe to do twice. So every doubt ends in doing it, and
nobody waits for long. It is the system's lock, which ends with its process; that the file exists
means nothing. `filelock` falls back to a marker file, which outlives a killed job.
"""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

# Several times the longest compilation. The holder may be suspended, or its node dead.
_PATIENCE_SECONDS = 120.0
_POLL_SECONDS = 0.05

if sys.platform == "win32":
    import msvcrt

    _TAKEN = (errno.EACCES, 0)  # Wine gives no number.

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _unlock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    _TAKEN = (errno.EAGAIN, errno.EACCES)

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _unlock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


@contextlib.contextmanager
def _attempt(path: Path) -> Iterator[bool]:
    """Holds the lock if it can. Yields whether another does; with no locks, nobody does."""
    with contextlib.ExitStack() as held:
        is_taken = False
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            held.callback(_quietly, os.close, descriptor)
            try:
                _lock(descriptor)
                # Closing is not enough: a forked child shares the lock, and Windows takes its time.
                held.callback(_quietly, _unlock, descriptor)
            except OSError as error:
                is_taken = error.errno in _TAKEN
        yield is_taken


def _quietly(action: Callable[[int], None], descriptor: int) -> None:
    with contextlib.suppress(OSError):
        action(descriptor)


def _wait_for_holder(path: Path, is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline and not is_done():
        time.sleep(_POLL_SECONDS)
        with _attempt(path) as is_taken:
            if not is_taken:
                return


@contextlib.contextmanager
def first_or_after(path: Path, is_done: Callable[[], bool]) -> Iterator[None]:
    """The first to come enters with the lock. Others enter once it has left, or the job is done.

    They enter together: if the first could not store its work, they would only queue to fail too.
    """
    with _attempt(path) as is_taken:
        if is_taken:
            _wait_for_holder(path, is_done)
        yield
