"""This machine's threads, and how they are stopped."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sweep.running.jobs import new_stop_flag

Result = TypeVar("Result")

# On Windows, Ctrl-C does not end a wait: it is noticed only between two.
_POLL_SECONDS = 0.1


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
        while not future.done():
            wait([future], _POLL_SECONDS)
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
        dask.threaded.get(graph, list(graph), pool=pool)  # On Windows it polls, for Ctrl-C.
