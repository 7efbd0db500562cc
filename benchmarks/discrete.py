"""Maps of two discrete models, against scalar Numba at equal shares of right labels."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import sweep
from benchmarks.peers import scalar_maps
from benchmarks.timing import fastest, without_subnormals
from sweep.kernels.codes import Dynamics

Labels = NDArray[np.float64]  # a period, or one of these
CHAOS, DIVERGED, UNCLEAR = 0, -1, -2

SHARES = (0.99, 0.999)
_LENGTHS = [round(64 * 2 ** (k / 2)) for k in range(21)]
_TRUE_LENGTH, _SCORED = 400_000, 4096
_CLEARLY_POSITIVE = 1e-3


class Case(NamedTuple):
    equations: dict[str, str]
    start: list[float]
    window: dict[str, tuple[float, float]]
    step: Any


CASES = {
    "Ricker": Case({"N": "N*exp(r - N)"}, [0.5], {"r": (1.5, 4.0)}, scalar_maps.ricker),
    "Hénon": Case(
        {"x": "1 - a*x^2 + y", "y": "b*x"},
        [0.1, 0.1],
        {"a": (0, 1.4), "b": (0, 0.3)},
        scalar_maps.henon,
    ),
}


def _peers_labels(found: Any, level: int, least_exponent: float) -> Labels:
    exponents, periods = found
    closed = np.where(periods[:, level] > 0, periods[:, level], UNCLEAR)
    labels = np.where(exponents > least_exponent, CHAOS, closed)
    return np.where(np.isnan(exponents), DIVERGED, labels)


def _our_labels(result: Any) -> Labels:
    dynamics, period = result.dynamics.values[:, 0], result.period.values[:, 0]
    kinds = (Dynamics.EQUILIBRIUM, Dynamics.CYCLE, Dynamics.CHAOS, Dynamics.DIVERGED)
    return np.select([dynamics == kind for kind in kinds], [1, period, CHAOS, DIVERGED], UNCLEAR)


def _row(name: str, count: int, quick: bool) -> dict[str, Any]:
    case, random = CASES[name], np.random.default_rng(0)
    points = {key: random.uniform(*span, count) for key, span in case.window.items()}
    cells = np.column_stack([*points.values(), np.zeros(count)])[:, :2].copy()
    start = np.array([*case.start, 0.0][:2])
    iterate = functools.partial(scalar_maps.iterator(case.step), start=start)
    sample = cells[:_SCORED]
    long_run = iterate(sample, length=_TRUE_LENGTH // (20 if quick else 1))
    truth = _peers_labels(long_run, -1, _CLEARLY_POSITIVE)
    is_clear = truth != UNCLEAR

    def share_right(labels: Labels) -> float:
        return float((labels[:_SCORED] == truth)[is_clear].mean())

    def peers_best(length: int) -> float:
        found = iterate(sample, length=length)
        cuts = [(k, cut) for k in range(len(scalar_maps.CLOSED)) for cut in (0, 1e-3, 1e-2)]
        return max(share_right(_peers_labels(found, *cut)) for cut in cuts)

    model = sweep.Model(case.equations, dict.fromkeys(points, 1.0), case.start, discrete=True)
    run = functools.partial(sweep.run, model, points=points, workers=1, progress=False)
    ours = share_right(_our_labels(run(initial=case.start)))
    shares = {length: peers_best(length) for length in _LENGTHS[: 8 if quick else None]}
    wanted = {"99%": SHARES[0], "99.9%": SHARES[1], "ours": ours}
    lengths = {k: next((n for n in shares if shares[n] >= s), 0) for k, s in wanted.items()}
    jobs: dict[Any, Any] = {
        n: functools.partial(iterate, cells, length=n) for n in {*lengths.values()} - {0}
    }
    jobs |= {"one start": functools.partial(run, initial=case.start), "defaults": run}
    with without_subnormals():
        seconds = fastest(jobs, 1 if quick else 5)
    return {
        "model": name,
        "cells": count,
        "scored": int(is_clear.sum()),
        "right": ours,
        "seconds": seconds["one start"],
        "with_defaults": seconds["defaults"],
        "peer": {k: {"length": n, "seconds": seconds.get(n, math.nan)} for k, n in lengths.items()},
    }


def measure(quick: bool) -> list[dict[str, Any]]:
    return [
        _row(name, 64 if quick else 65_536, quick) for name in list(CASES)[: 1 if quick else None]
    ]
