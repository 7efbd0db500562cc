"""Time and share of right labels on the two reference maps, beside heyoka to a fixed horizon."""

import functools
import importlib.util
import itertools
import json
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import sweep
from benchmarks.cases import Case, Floats
from benchmarks.timing import timed
from sweep.dataset.labels import in_words, meanings

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"
GOOD_ENOUGH = 0.99

_LETTERS = {"equilibrium": "e", "cycle": "c", "chaos": "x", "undetermined": "?"}
_CHUNK = 1000.0  # between rescalings of the tangent
_FLOOR = -250.0  # on log densities, or subnormal numbers slow the peer fivefold
_CHUNKS = (10, 15, 20, 30, 40, 50, 60, 80, 100)
_EFOLDINGS = (30, 50, 100, 250)  # our own horizon, for chaos
_ROUNDS = 5
_PEER_TOLERANCES = (1e-6, 1e-9, 1e-13)
# The peer gets whichever cut-offs score best: on log density, on motion, and on the exponent.
_CUT_OFFS = tuple(
    itertools.product((-10, -20, -40, -80), (1e-1, 1e-2, 1e-3, 1e-4), (2e-4, 4e-4, 8e-4, 1.6e-3))
)


def reference_map(name: str) -> dict[str, Any]:
    found: dict[str, Any] = json.loads((REFERENCE / f"map-{name}.json").read_text())
    return found | {"axes": {axis: np.linspace(*span) for axis, span in found["axes"].items()}}


def _spelt(survives: NDArray[np.bool_], kinds: NDArray[np.str_]) -> NDArray[np.str_]:
    names = np.array(
        ["".join(c for bit, c in enumerate("xyz") if n >> bit & 1) + ":" for n in range(8)]
    )
    return np.char.add(names[survives @ np.array([1, 2, 4])], kinds)


def labels_of(result: xr.Dataset) -> NDArray[np.str_]:
    first = result.isel(start=0)
    letters = {code: _LETTERS.get(word, "!") for code, word in meanings(first.dynamics).items()}
    return _spelt(first.survives.values, in_words(first.dynamics.values, letters))


def score(labels: NDArray[np.str_], expected: Any) -> dict[str, float]:
    found, expected = labels.ravel(), np.ravel(expected)
    scored = expected != "?"
    right, open_ = (found == expected)[scored], np.char.endswith(found, "?")[scored]
    return {"right": float(right.mean()), "wrong": float((~right & ~open_).mean())}


def _peer_history(case: Case, tolerance: float, chunks: int) -> tuple[Floats, Floats, Floats]:
    """After each chunk: the states and the tangent's stretch by cell, and the seconds it took."""
    from benchmarks.peers.heyoka_taylor import best_batch, integrator

    cells, batch = case.cells(32), best_batch(case)
    taylor = integrator(case, 1, tolerance, batch)
    states, stretch = np.empty((chunks, len(cells), 3)), np.empty((chunks, len(cells)))
    seconds, state = np.zeros(chunks), taylor.state
    for first in range(0, len(cells), batch):
        part = slice(first, first + batch)
        state[:3], state[3:], taylor.pars[:] = case.initial(0)[:, None], 1e-3, cells[part].T
        for chunk in range(chunks):
            taylor.set_time(0.0)
            began = time.perf_counter()
            taylor.propagate_for(_CHUNK)
            seconds[chunk] += time.perf_counter() - began  # The bookkeeping is not charged.
            # A step too long for a recovering population overflows; that cell starts again.
            lost = ~np.isfinite(state).all(axis=0)
            state[:3, lost], state[3:, lost] = case.initial(0)[:, None], 1e-3
            size = np.abs(state[3:]).max(axis=0) * 1e3 + 1e-300
            state[3:] /= size
            np.maximum(state[:3], _FLOOR, out=state[:3])
            states[chunk, part], stretch[chunk, part] = state[:3].T, np.log(size)
    return states, stretch, seconds


def _peer_rows(case: Case, expected: Any) -> Iterator[dict[str, Any]]:
    for tolerance in _PEER_TOLERANCES:
        states, stretch, seconds = _peer_history(case, tolerance, max(_CHUNKS))
        for chunks in _CHUNKS:
            top, motion = (
                states[chunks // 2 : chunks].max(axis=0),
                np.ptp(states[chunks - 4 : chunks], axis=0),
            )
            exponent, scores = stretch[chunks // 2 : chunks].mean(axis=0) / _CHUNK, []
            for depth, rest, chaos in _CUT_OFFS:
                rests = ((motion < rest) | (top <= depth)).all(axis=1)
                kinds = np.where(rests, "e", np.where(exponent > chaos, "x", "c"))
                scores.append(score(_spelt(top > depth, kinds), expected))
            best = max(scores, key=lambda shares: shares["right"])
            yield {
                "tolerance": tolerance,
                "horizon": chunks * _CHUNK,
                "seconds": seconds[:chunks].sum(),
                **best,
            }
            if best["right"] >= GOOD_ENOUGH:
                break


# A row of the table, less its seconds, and what measures those.
Entry = tuple[dict[str, Any], Callable[[], float]]


def _peer(case: Case, expected: Any) -> Entry:
    tried = list(_peer_rows(case, expected))
    good = [row for row in tried if row["right"] >= GOOD_ENOUGH]
    best = min(good, key=lambda r: r["seconds"]) if good else max(tried, key=lambda r: r["right"])
    again = functools.partial(_peer_history, case, best["tolerance"], int(best["horizon"] / _CHUNK))
    return {"solver": "heyoka", **best}, lambda: float(again()[2].sum())


def _ours(run: Callable[..., xr.Dataset], expected: Any, method: str, **more: Any) -> Entry:
    job = functools.partial(run, method=method, **more)
    row = {"solver": f"sweep {method}", **more, **score(labels_of(job()), expected)}
    return row, lambda: timed(job)[0]


def _entries(case: Case, quick: bool) -> Iterator[Entry]:
    given, cells = reference_map(case.name), slice(4, None, 8) if quick else slice(None)
    axes = {axis: values[cells] for axis, values in given["axes"].items()}
    expected = np.array(given["labels"])[cells, cells]
    run = functools.partial(
        sweep.run,
        case.name,
        axes,
        given["params"],
        initial=given["initial"],
        workers=1,
        progress=False,
    )
    for method in ("rk45", "taylor"):
        yield _ours(run, expected, method)
    for efoldings in _EFOLDINGS:
        entry = _ours(run, expected, "taylor", chaos_efoldings=efoldings)
        if entry[0]["right"] >= GOOD_ENOUGH:
            yield entry
            break
    if not quick and importlib.util.find_spec("heyoka"):
        yield _peer(case, expected)


def measure(cases: dict[str, Case], quick: bool) -> list[dict[str, Any]]:
    rows = []
    for name in ("omnivory",) if quick else ("tritrophic", "omnivory"):
        entries = list(_entries(cases[name], quick))
        # In turns, and the median: the best of each would favour the shorter runs.
        rounds = [[clock() for _, clock in entries] for _ in range(1 if quick else _ROUNDS)]
        for (row, _), *seconds in zip(entries, *rounds, strict=True):
            rows.append({"model": name, **row, "seconds": statistics.median(seconds)})
    return rows
