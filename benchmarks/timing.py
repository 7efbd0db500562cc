"""Clocks."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Key = TypeVar("Key")

_WORTH_REPEATING = 1.0  # seconds: a longer job averages the noise by itself


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = job()
    return time.perf_counter() - began, result


def fastest(jobs: Mapping[Key, Callable[[], Any]], rounds: int) -> dict[Key, float]:
    """The best time of each job. They take turns, so that a busy spell hits all of them alike."""
    best: dict[Key, float] = {}
    for _ in range(rounds):
        for key, job in jobs.items():
            if best.get(key, 0.0) < _WORTH_REPEATING:
                best[key] = min(timed(job)[0], best.get(key, float("inf")))
    return best
