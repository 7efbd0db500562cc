"""Timing in turns, so that a busy spell hits every job alike."""

import statistics
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from benchmarks.timing import timed

Key = TypeVar("Key")

# It does a job, and returns the seconds that count.
Clock = Callable[[], float]


def clock_of(job: Callable[[], Any]) -> Clock:
    return lambda: timed(job)[0]


def medians(clocks: Mapping[Key, Clock], rounds: int) -> dict[Key, float]:
    """The median, since the best of each would favour the shorter jobs."""
    turns = [{key: clock() for key, clock in clocks.items()} for _ in range(rounds)]
    return {key: statistics.median(turn[key] for turn in turns) for key in clocks}
