"""Waiting for a `distributed` cluster without ever being stuck.

The client's calls can block for ever, and on Windows Ctrl-C does not end such a wait. So they are
made in other threads, and the caller's only ever waits for a moment.
"""

import contextlib
import queue
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from sweep.errors import SweepError, SweepWarning

Result = TypeVar("Result")

_POLL_SECONDS = 0.25
_NO_WORKER_SECONDS = 30.0
_SILENT_SCHEDULER_SECONDS = 120.0


def lost_scheduler(reason: object) -> SweepError:
    return SweepError(f"Lost the scheduler ({reason}). Start it, then run again.")


class Watch:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._answered = self._had_workers = time.monotonic()
        self._has_warned = False
        self.threads = 0  # of all the workers, a moment ago

    def count_threads(self) -> None:
        with contextlib.suppress(Exception):  # `check` notices if no answer ever comes.
            self.threads = sum(self._client.nthreads().values())
            self._answered = time.monotonic()

    def check(self) -> None:
        if (status := self._client.status) != "running":
            is_closed = status in ("closing", "closed")
            raise lost_scheduler("the client is closed" if is_closed else "the connection broke")
        if time.monotonic() - self._answered > _SILENT_SCHEDULER_SECONDS:
            raise lost_scheduler(f"no answer for {_SILENT_SCHEDULER_SECONDS:.0f} s")
        if self.threads:
            self._had_workers, self._has_warned = self._answered, False
        elif self._answered - self._had_workers > _NO_WORKER_SECONDS and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"The cluster has had no worker for {_NO_WORKER_SECONDS:.0f} s. The run goes on "
                "when one joins. If none is waiting in a queue, start some, or read their logs.",
                SweepWarning,
                stacklevel=2,
            )

    def news(self, source: queue.SimpleQueue[Result]) -> Result | None:
        """What `source` has within a moment."""
        self.check()
        try:
            return source.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None

    def outcome(self, call: Callable[[], Result]) -> Future[Result]:
        """The finished call, which may have failed. Only the loss of the scheduler is raised."""
        future: Future[Result] = Future()
        ended: queue.SimpleQueue[bool] = queue.SimpleQueue()

        def run() -> None:
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)
            ended.put(True)

        threading.Thread(target=run, daemon=True).start()
        while not self.news(ended):
            pass
        if future.exception():
            self.check()
        return future


@contextlib.contextmanager
def watching(client: Any) -> Iterator[Watch]:
    watch, is_over = Watch(client), threading.Event()

    def keep_counting() -> None:
        while not is_over.wait(_POLL_SECONDS):
            watch.count_threads()

    watch.outcome(watch.count_threads)
    threading.Thread(target=keep_counting, daemon=True).start()
    try:
        yield watch
    finally:
        is_over.set()
