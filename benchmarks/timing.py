"""Clocks."""

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import numba

from sweep.kernels.machine import FLUSH_SUBNORMALS, swap_float_mode
from sweep.kernels.native import extensions

extensions.install()  # Numba learns the kernels' operations only on request.

Key = TypeVar("Key")

_ENOUGH_SECONDS = 1.5  # for one job: a long one averages the noise by itself


@numba.njit
def _swap(mode: int) -> int:
    return swap_float_mode(mode)  # type: ignore[no-any-return]


@contextlib.contextmanager
def without_subnormals() -> Iterator[None]:
    """Our kernels flush them to zero, so the peers on this thread do too."""
    before = _swap(FLUSH_SUBNORMALS)
    try:
        yield
    finally:
        _swap(before)


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = job()
    return time.perf_counter() - began, result


def fastest(jobs: Mapping[Key, Callable[[], Any]], rounds: int) -> dict[Key, float]:
    """The best time of each job. They take turns, so that a busy spell hits all of them alike."""
    seconds: dict[Key, list[float]] = {key: [] for key in jobs}
    for _ in range(rounds):
        for key, job in jobs.items():
            if sum(seconds[key]) < _ENOUGH_SECONDS:
                seconds[key].append(timed(job)[0])
    return {key: min(times) for key, times in seconds.items()}
