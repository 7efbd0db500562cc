"""Timing in turns, so that a busy spell hits every job alike."""

import statistics
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from benchmarks.timing import timed

Key = TypeVar("Key")

_ENOUGH_SECONDS = 20.0  # for one job: a long one averages the noise by itself

# It does a job, and returns the seconds that count.
Clock = Callable[[], float]


def clock_of(job: Callable[[], Any]) -> Clock:
    return lambda: timed(job)[0]


def medians(clocks: Mapping[Key, Clock], rounds: int) -> dict[Key, float]:
    """The median, since the best of each would favour the shorter jobs."""
    seconds: dict[Key, list[float]] = {key: [] for key in clocks}
    spent = dict.fromkeys(clocks, 0.0)
    for _ in range(rounds):
        for key, clock in clocks.items():
            if spent[key] < _ENOUGH_SECONDS:
                elapsed, counted = timed(clock)
                spent[key] += elapsed
                seconds[key].append(counted)
    return {key: statistics.median(times) for key, times in seconds.items()}
