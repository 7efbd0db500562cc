"""Blocks on a `distributed` cluster."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from sweep.errors import SweepError
from sweep.running.blocks import Keep, Plan, task_for
from sweep.study.study import Study

# Workers come and go, so those that are there at the start say nothing of how many will be.
CLUSTER_BLOCKS = 1024

_TASKS_PER_THREAD = 2
_MOST_ATTEMPTS = 3
_POLL_SECONDS = 0.5


def _call(task: Callable[[], Any]) -> Any:
    return task()


def on_cluster(client: Any, study: Study, plan: Plan, blocks: Sequence[int], keep: Keep) -> None:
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
                future = client.submit(_call, task_for(study, plan.cells_of(block)), pure=False)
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
                    keep(block, *result)
    except (OSError, ClosedClientError) as error:
        raise SweepError(f"Lost the scheduler ({error}). Start it, then run again.") from None
    finally:
        for future in flying:
            future.release()
