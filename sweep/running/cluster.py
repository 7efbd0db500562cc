"""Blocks on a `distributed` cluster."""

import contextlib
import functools
import math
import queue
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from sweep.errors import SweepError
from sweep.plan import Plan
from sweep.running.blocks import Keep
from sweep.running.remote import Finished, Packer, on_this_version, version_check, work_on
from sweep.running.watching import Watch, lost_scheduler, watching
from sweep.study.study import Study

# Workers come and go, so those that are there at the start say nothing of how many will be.
CLUSTER_BLOCKS = 1024

# An adaptive cluster grows by the work that its scheduler can see, so tasks must be waiting there.
# But not all: their results would pile up whenever the client stores more slowly than they come.
_SPARE_TASKS, _TASKS_PER_THREAD = 32, 8
# Bytes: tasks that carry an ensemble's matrices would fill the scheduler long before that.
_MOST_BYTES_SENT, _LEAST_TASKS_PER_THREAD = 2**28, 2
_LARGEST_COPIED_BYTES = 2**16

# A task takes this share of the blocks that are left, so that all workers end at about one time.
_FEWEST_SHARES, _SHARES_PER_THREAD = 8, 2
# A task's results, some tens of megabytes, travel as one.
_MOST_BLOCKS, _MOST_VALUES = 64, 2**19
# Seconds after which a task begins no other block: a worker that is killed loses the whole task.
_TASK_SECONDS = 20.0

_MOST_ATTEMPTS = 3
_CHECK_SECONDS = 30


def _most_blocks(study: Study, plan: Plan) -> int:
    members = sum(math.prod(stack.arrays.shape[1:]) for stack in study.grid.stacks.values())
    values = plan.block_size * (study.starts.states.size + members)
    return max(1, min(_MOST_VALUES // values, _MOST_BLOCKS))


def _raise_if_final(error: object) -> None:
    """Another attempt would end in the same way."""
    if isinstance(error, ImportError) and error.name:
        raise SweepError(
            f"A worker cannot import {error.name} ({error}). Install foodweb-sweep with its "
            "dependencies on every worker, restart them, then run again."
        ) from None
    if isinstance(error, SweepError | ImportError):
        raise SweepError(str(error)) from None


def _check_workers(client: Any, watch: Watch) -> None:
    """A worker that does not answer now, or joins later, is checked by each of its tasks."""
    ask = functools.partial(
        client.run, version_check(), on_error="return", callback_timeout=_CHECK_SECONDS
    )
    if not (answers := watch.outcome(ask)).exception():
        for answer in answers.result().values():
            _raise_if_final(answer)


class _Dealer:
    """Deals blocks into tasks, and again those that come back undone."""

    def __init__(self, client: Any, study: Study, plan: Plan, blocks: Sequence[int]) -> None:
        self._client, self._packer = client, Packer(study, plan)
        self._work, self._most_blocks = on_this_version(work_on), _most_blocks(study, plan)
        self._waiting = deque(blocks)
        self._failures: Counter[int] = Counter()
        self._flying: dict[Any, tuple[list[int], int]] = {}  # a task's blocks, and its bytes
        self._bytes_sent = 0
        self._sent_once: Any = None
        self.ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def is_done(self) -> bool:
        return not (self._waiting or self._flying)

    def _submit(self, name: str, *call: Any) -> Any:
        from distributed.client import ClosedClientError

        try:
            with warnings.catch_warnings():
                # It advises `scatter`, whose data are lost with their workers.
                warnings.filterwarnings("ignore", "Sending large graph")
                return self._client.submit(*call, key=f"{name}-{uuid.uuid4().hex}", fifo_timeout=0)
        except ClosedClientError:
            raise lost_scheduler("the client is closed") from None

    def _common(self) -> Any:
        """If large, as a task of its own, which the scheduler can repeat for new workers."""
        if len(self._packer.common) <= _LARGEST_COPIED_BYTES:
            return self._packer.common
        if self._sent_once is None or self._sent_once.status in ("cancelled", "error"):
            self._sent_once = self._submit("sweep-study", bytes, self._packer.common)
        return self._sent_once

    def _has_room(self, threads: int) -> bool:
        if self._bytes_sent > _MOST_BYTES_SENT:
            return len(self._flying) < _LEAST_TASKS_PER_THREAD * threads
        return len(self._flying) < _SPARE_TASKS + _TASKS_PER_THREAD * threads

    def _next_blocks(self, threads: int) -> list[int]:
        shares = max(_FEWEST_SHARES, _SHARES_PER_THREAD * threads)
        count = min(math.ceil(len(self._waiting) / shares), self._most_blocks)
        # After a failure each block goes alone, so that only the one at fault is blamed.
        count = 1 if self._waiting[0] in self._failures else count
        return [self._waiting.popleft() for _ in range(count)]

    def deal(self, threads: int) -> None:
        while self._waiting and self._has_room(threads):
            packed = self._packer.pack(blocks := self._next_blocks(threads))
            future = self._submit("sweep-blocks", self._work, self._common(), packed, _TASK_SECONDS)
            self._flying[future] = blocks, len(packed)
            self._bytes_sent += len(packed)
            future.add_done_callback(self.ended.put)

    def collect(self, future: Any, watch: Watch) -> list[Finished]:
        outcome = watch.outcome(future.result)
        blocks, size = self._flying.pop(future)
        self._bytes_sent -= size
        future.release()
        if error := outcome.exception():
            self._blame(blocks, error)
        finished: list[Finished] = [] if error else outcome.result()
        undone = set(blocks) - {block for block, _, _ in finished}
        self._waiting.extendleft(sorted(undone, reverse=True))
        return finished

    def _blame(self, blocks: list[int], error: BaseException) -> None:
        _raise_if_final(error)
        self._failures.update(blocks)
        for block in blocks:
            if self._failures[block] >= _MOST_ATTEMPTS:
                raise SweepError(
                    f"Block {block} failed {_MOST_ATTEMPTS} times on the cluster: {error!r}. Read "
                    "the workers' logs, check that they have enough memory and time, then run "
                    "again."
                )

    def close(self) -> None:
        for future in filter(None, [*self._flying, self._sent_once]):
            future.release()


def on_cluster(client: Any, study: Study, plan: Plan, blocks: Sequence[int], keep: Keep) -> None:
    """Results travel back and are kept by this process, so workers need no shared disk."""
    with (
        watching(client) as watch,
        contextlib.closing(_Dealer(client, study, plan, blocks)) as dealer,
    ):
        _check_workers(client, watch)
        while not dealer.is_done:
            dealer.deal(watch.threads)
            if (future := watch.news(dealer.ended)) is not None:
                for finished in dealer.collect(future, watch):
                    keep(*finished)
