"""A map by heyoka: every cell to a fixed horizon with one tangent, labelled by cut-offs."""

import itertools
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Floats
from benchmarks.maps import MapCase, score, spelt
from benchmarks.peers.heyoka_taylor import integrator
from benchmarks.timing import without_subnormals

TOLERANCES = (1e-6, 1e-9, 1e-13)

_CHUNK = 1000.0  # between rescalings of the tangent
_HORIZONS = (2, 3, 4, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150)  # in chunks
_FLOOR = -250.0  # on log densities: its error is relative to the largest variable
_BATCH_SIZES = (4, 8, 16, 32)
# It gets whichever cut-offs score best: on log density, on motion, and on the exponent.
_CUT_OFFS = tuple(
    itertools.product(
        (-10, -20, -40, -80), (1e-1, 1e-2, 1e-3, 1e-4), (2e-4, 4e-4, 8e-4, 1.6e-3, 3.2e-3)
    )
)


class History(NamedTuple):
    """After each chunk."""

    states: Floats  # by cell
    stretch: Floats  # of the tangent, by cell, as a logarithm
    seconds: Floats


def _history(given: MapCase, tolerance: float, batch: int, chunks: int) -> History:
    cells, taylor = given.cells(), integrator(given.case, 1, tolerance, batch)
    states, stretch = np.empty((chunks, len(cells), 3)), np.empty((chunks, len(cells)))
    seconds, state = np.zeros(chunks), taylor.state
    start, length = given.case.initial(1)[:, None], given.case.tangent_length
    with without_subnormals():
        for first in range(0, len(cells), batch):
            part = slice(first, first + batch)
            state[:], taylor.pars[:] = start, cells[part].T
            for chunk in range(chunks):
                taylor.set_time(0.0)
                began = time.perf_counter()
                taylor.propagate_for(_CHUNK)
                seconds[chunk] += time.perf_counter() - began  # The bookkeeping is not charged.
                # A step too long for a recovering population overflows; that cell starts again.
                state[:, ~np.isfinite(state).all(axis=0)] = start
                size = np.abs(state[3:]).max(axis=0) / length + 1e-280
                state[3:] /= size
                np.maximum(state[:3], _FLOOR, out=state[:3])
                states[chunk, part], stretch[chunk, part] = state[:3].T, np.log(size)
    return History(states, stretch, seconds)


def best_batch(given: MapCase) -> int:
    """On the map's own cells, whose steps differ: a wide batch waits for its slowest."""
    sizes = [size for size in _BATCH_SIZES if given.expected.size % size == 0]
    seconds = dict.fromkeys(sizes, np.inf)
    for size in sizes * 2:
        seconds[size] = min(seconds[size], _history(given, TOLERANCES[1], size, 3).seconds.sum())
    return min(seconds, key=seconds.__getitem__)


def _best_score(history: History, chunks: int, expected: Any) -> dict[str, float]:
    top = history.states[chunks // 2 : chunks].max(axis=0)
    motion = np.ptp(history.states[max(chunks - 4, chunks // 2 - 1) : chunks], axis=0)
    exponent, scores = history.stretch[chunks // 2 : chunks].mean(axis=0) / _CHUNK, []
    for depth, rest, chaos in _CUT_OFFS:
        rests = ((motion < rest) | (top <= depth)).all(axis=1)
        kinds = np.where(rests, "e", np.where(exponent > chaos, "x", "c"))
        scores.append(score(spelt(top > depth, kinds), expected))
    return max(scores, key=lambda shares: shares["right"])


def rows(given: MapCase, tolerance: float, batch: int) -> Iterator[dict[str, Any]]:
    """One for each horizon, all from one run to the longest."""
    history = _history(given, tolerance, batch, max(_HORIZONS))
    for chunks in _HORIZONS:
        yield {
            "tolerance": tolerance,
            "batch": batch,
            "horizon": chunks * _CHUNK,
            "seconds": float(history.seconds[:chunks].sum()),
            **_best_score(history, chunks, given.expected),
        }
