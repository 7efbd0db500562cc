"""Who computes the blocks: dask's local threads, or a `distributed` cluster."""

import contextlib
import functools
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sweep.errors import SweepError
from sweep.running.jobs import new_stop_flag

Result = TypeVar("Result")

_TASKS_PER_THREAD = 2
_MOST_ATTEMPTS = 3
_POLL_SECONDS = 0.5


def usable_cores() -> int:
    """What affinity, cgroups and SLURM allow: on a shared node, not the cores that it has."""
    from dask.system import cpu_count

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    cores = int(cpu_count())
    return max(1, min(cores, int(granted))) if granted.isdecimal() else cores


def interruptibly(work: Callable[[NDArray[np.int64]], Result]) -> Result:
    """Wait for `work(stop)` in another thread: Ctrl-C cannot get into LLVM, or into a kernel."""
    future: Future[Result] = Future()

    def run(stop: NDArray[np.int64]) -> None:
        try:
            future.set_result(work(stop))
        except BaseException as error:
            future.set_exception(error)

    with stop_flag() as stop:
        threading.Thread(target=run, args=(stop,), daemon=True).start()
        return future.result()


@contextlib.contextmanager
def stop_flag() -> Iterator[NDArray[np.int64]]:
    """A flag for kernels, raised when this block is left for any reason."""
    stop = new_stop_flag()
    try:
        yield stop
    finally:
        stop[0] = 1


def on_threads(work: Callable[[int, Any], None], blocks: Sequence[int], workers: int) -> None:
    """Call `work(block, stop)` for each block. Only `workers` blocks are under way at a time."""
    import dask.threaded

    with ThreadPoolExecutor(workers) as pool, stop_flag() as stop:
        # dask starts from the last key; an unfinished map should fill from its first rows.
        graph = {("block", f"{10**9 - b}"): (functools.partial(work, b, stop),) for b in blocks}
        dask.threaded.get(graph, list(graph), pool=pool)


def _call(task: Callable[[], Any]) -> Any:
    return task()


def on_cluster(
    client: Any,
    task_of: Callable[[int], Any],
    keep: Callable[[int, Any], None],
    blocks: Sequence[int],
) -> None:
    """Results travel back and are kept by this process, so workers need no shared disk."""
    from distributed.client import ClosedClientError

    waiting = list(reversed(blocks))
    flying: dict[Any, int] = {}
    attempts: Counter[int] = Counter()
    has_news = threading.Event()
    try:
        while waiting or flying:
            room = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values()))
            while waiting and len(flying) < room:
                block = waiting.pop()
                future = client.submit(_call, task_of(block), pure=False)
                flying[future] = block
                future.add_done_callback(lambda _: has_news.set())
            # With a time limit, so that workers that join are given work.
            has_news.wait(_POLL_SECONDS)
            has_news.clear()
            for future in [future for future in flying if future.done()]:
                block = flying.pop(future)
                try:
                    result = future.result()
                except Exception as error:
                    attempts[block] += 1
                    if attempts[block] == _MOST_ATTEMPTS:
                        raise SweepError(
                            f"Block {block} failed {_MOST_ATTEMPTS} times on the cluster: "
                            f"{error!r}. Check that the workers have this version of "
                            "foodweb-sweep and enough memory, then run again."
                        ) from None
                    waiting.append(block)
                else:
                    keep(block, result)
    except (OSError, ClosedClientError) as error:
        raise SweepError(f"Lost the scheduler ({error}). Start it, then run again.") from None
    finally:
        for future in flying:
            future.release()
