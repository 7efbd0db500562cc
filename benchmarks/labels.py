"""Labels on random parameters: against a long, tight run, and against the papers' closed forms."""

import functools
from typing import Any

import numpy as np

import sweep
from benchmarks.cases import Floats
from sweep.models.catalogue import builtin_files
from sweep.papers import cassinari, freeze, hntsa, hsu, yang
from sweep.papers.figures.page import survivor_words
from sweep.schema.outcome import Outcome

SPREAD = 3.0  # each parameter is up to this many times larger or smaller than its default

CLOSED_FORMS: dict[str, Any] = {
    "omnivory": hsu.survivors,
    "food_chain": hsu.food_chain_survivors,
    "two_predators": hsu.two_predators_survivors,
    "tritrophic": cassinari.survivors,
    "ratio_dependent": freeze.survivors,
    "intraspecific": hntsa.survivors,
    "logistic_omnivory": yang.survivors,
}


def sample(name: str, count: int, seed: int) -> dict[str, Floats]:
    random = np.random.default_rng(seed)
    defaults = sweep.load_model(name).parameters
    return {key: value * SPREAD ** random.uniform(-1, 1, count) for key, value in defaults.items()}


def against_long_run(name: str, count: int, seed: int, horizon: float) -> dict[str, Any]:
    start = sweep.load_model(name).initial
    run = functools.partial(
        sweep.run, name, points=sample(name, count, seed), initial=start, progress=False
    )
    usual, long = run(), run(method="taylor", tolerance=1e-11, max_time=horizon, early_exit=False)
    same = (
        (usual.dynamics == long.dynamics) & (usual.survives == long.survives).all("species")
    ).values[:, 0]
    is_open = (
        (usual.outcome == Outcome.UNDETERMINED) | (long.outcome == Outcome.UNDETERMINED)
    ).values
    return {
        "model": name,
        "cells": count,
        "agree": int((same & ~is_open).sum()),
        "undetermined": np.flatnonzero(is_open).tolist(),
        "contradicted": np.flatnonzero(~same & ~is_open).tolist(),
    }


def against_closed_form(name: str, count: int, seed: int) -> dict[str, Any]:
    """On the first `count` sets, of many more, to which the closed form applies."""
    many = sample(name, 40 * count, seed)
    expected = CLOSED_FORMS[name](**many)
    applies = np.flatnonzero(expected != "")[:count]
    points = {key: values[applies] for key, values in many.items()}
    found = survivor_words(sweep.run(name, points=points, progress=False))
    return {"model": name, "cells": applies.size, "agree": int((found == expected[applies]).sum())}


def measure(quick: bool) -> dict[str, Any]:
    names = ["food_chain"] if quick else list(builtin_files())
    return {
        "long_run": [against_long_run(name, 16 if quick else 200, 0, 2e5) for name in names],
        "closed_forms": [
            against_closed_form(n, 16 if quick else 1000, 0) for n in names if n in CLOSED_FORMS
        ],
    }
