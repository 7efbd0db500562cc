"""What `chaos_efoldings` buys: how often chaos that ends is taken for lasting chaos."""

import functools
from typing import Any

import numpy as np

import sweep
from benchmarks.timing import timed
from sweep.kernels.codes import Dynamics

WAITS, LONG_WAIT = (30, 125, 500), 4000

_LORENZ = {"x": "s*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}
_MCCANN_YODZIS = {
    "R": "R*(1 - R/K) - 0.4*yc*C*R/(R + 0.16129)",
    "C": "0.4*C*(yc*R/(R + 0.16129) - 1) - 0.08*2.876*P*C/(C + 0.5)",
    "P": "0.08*P*(2.876*C/(C + 0.5) - 1)",
}
_MEASLES = {
    "S": "0.02*(1 - S) - b*(1 + a*cos(2*pi*t))*S*I",
    "E": "b*(1 + a*cos(2*pi*t))*S*I - 35.86*E",
    "I": "35.84*E - 100.02*I",
}
_ROSSLER = {"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"}

# The equations, the start, and the window.
_CASES: dict[str, tuple[dict[str, str], list[float], dict[str, tuple[float, float]]]] = {
    "Lorenz, across 24.06": (_LORENZ, [1, 2, 20], {"r": (20, 26), "s": (9.5, 10.5)}),
    "McCann and Yodzis (1994), near K = 1": (
        _MCCANN_YODZIS,
        [0.55, 0.35, 0.8],
        {"K": (0.97, 1.01), "yc": (2.0, 2.02)},
    ),
    "Rössler": (_ROSSLER, [1, 1, 1], {"a": (0.15, 0.3), "c": (4, 10)}),
    "Seasonal SEIR": (_MEASLES, [0.06, 0.001, 0.001], {"b": (1500, 1900), "a": (0.26, 0.36)}),
}


def _row(name: str, count: int) -> dict[str, Any]:
    equations, start, window = _CASES[name]
    random = np.random.default_rng(0)
    points = {key: random.uniform(*span, count) for key, span in window.items()}
    model = sweep.Model(equations, {key: span[0] for key, span in window.items()}, start)
    run = functools.partial(sweep.run, model, points=points, initial=start, progress=False)
    truth = run(chaos_efoldings=LONG_WAIT, max_steps=5_000_000).dynamics.values
    has_ended, waits = (truth != Dynamics.CHAOS) & (truth != Dynamics.UNDETERMINED), []
    for efoldings in WAITS:
        seconds, found = timed(functools.partial(run, chaos_efoldings=efoldings, workers=1))
        wrong = has_ended & (found.dynamics.values == Dynamics.CHAOS)
        waits.append({"efoldings": efoldings, "wrong": int(wrong.sum()), "seconds": seconds})
    chaotic = int((truth == Dynamics.CHAOS).sum())
    return {"model": name, "cells": count, "chaotic": chaotic, "waits": waits}


def measure(quick: bool) -> list[dict[str, Any]]:
    return [_row(name, 8 if quick else 400) for name in list(_CASES)[: 1 if quick else None]]
