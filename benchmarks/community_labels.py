"""Whether whole communities come out right: against the cavity theory, linear algebra and SciPy."""

from typing import Any

import numpy as np

import sweep
from benchmarks.reference.communities import START, bioenergetic_fate, cavity_share, is_saturated
from sweep.kernels.codes import Dynamics

CALM_SPREADS, WIDE_SPREADS = (0.6, 0.9, 1.2), (1.2, 1.5, 1.8, 2.2)
# A wide spread needs stronger competition, or the community diverges.
CALM_MEAN, WIDE_MEAN = 4.0, 10.0
THRESHOLD = 1e-6

_STARTS, _PATIENCE = 3, 15_000
_HILL_EXPONENTS, _RATIOS = (1.0, 1.2, 1.5, 2.0), (1.0, 10.0, 100.0)
# At rest Radau's steps are long, and it can wait for the slowest declines. Those of LSODA
# stay short beside a weakly damped focus.
_MOVING, _AT_REST = ("LSODA", 3e4), ("Radau", 1e9)


def _random(species: int, spreads: Any, members: int, **settings: Any) -> tuple[Any, Any]:
    matrices = sweep.webs.interactions(species, count=members)
    axes = {"sigma": spreads, "A": matrices}
    return matrices, sweep.run("lotka_volterra", axes, progress=False, **settings)


def _at_rest(species: int, members: int) -> dict[str, Any]:
    matrices, found = _random(
        species, CALM_SPREADS, members, params={"mu": CALM_MEAN}, initial={"N": START}
    )
    found, others = found.squeeze("start"), CALM_MEAN / species * (1 - np.eye(species))
    rests = np.argwhere(found.dynamics.values == Dynamics.EQUILIBRIUM)
    saturated = sum(
        is_saturated(others + CALM_SPREADS[k] * matrices[member], found.survives.values[k, member])
        for k, member in rests
    )
    return {
        "species": species,
        "cells": found.outcome.size,
        "at_rest": len(rests),
        "saturated": saturated,
        "shares": (found.richness.mean("A") / species).values.tolist(),
        "theory": [cavity_share(spread) for spread in CALM_SPREADS],
    }


def _uniqueness(species: int, members: int, spreads: Any) -> dict[str, Any]:
    found = _random(
        species, spreads, members, params={"mu": WIDE_MEAN}, initial=_STARTS, max_steps=_PATIENCE
    )[1]
    is_unique = (found.attractors == 1) & (found.dynamics == Dynamics.EQUILIBRIUM).all("start")
    shares = is_unique.mean("A").values.tolist()
    return {"species": species, "members": members, "spreads": spreads, "unique": shares}


def _niche(species: int, members: int, sampled: int, threshold: float | None) -> dict[str, Any]:
    webs = sweep.webs.niche(species, 0.15, count=members, seed=1)
    axes = {"h": _HILL_EXPONENTS, "Z": _RATIOS, "web": webs}
    given: dict[str, Any] = {"initial": {"B": START}, "extinction_threshold": threshold}
    found = sweep.run("bioenergetic", axes, progress=False, **given)
    known = np.argwhere(found.richness.notnull().values[..., 0])
    agree, errors = 0, [0.0]
    for h, z, member in np.random.default_rng(0).choice(known, sampled, replace=False):
        cell = found.isel(h=h, Z=z, web=member, start=0)
        how = _AT_REST if cell.dynamics == Dynamics.EQUILIBRIUM else _MOVING
        fate = bioenergetic_fate(webs[member], _HILL_EXPONENTS[h], _RATIOS[z], threshold, *how)
        agree += bool((fate[0] == cell.survives.values).all())
        if threshold:
            errors += np.abs(cell.extinction_time.values / fate[1] - 1)[~fate[0]].tolist()
    return {
        "species": species,
        "threshold": threshold,
        "cells": found.outcome.size,
        "known": len(known),
        "sampled": sampled,
        "agree": agree,
        "time_error": float(np.median(errors)),
    }


def measure(quick: bool) -> dict[str, Any]:
    if quick:
        return {
            "at_rest": [_at_rest(25, 2)],
            "uniqueness": [_uniqueness(25, 2, WIDE_SPREADS[:1])],
            "niche": [_niche(9, 1, 1, THRESHOLD)],
        }
    return {
        "at_rest": [_at_rest(species, 48) for species in (25, 50, 100, 200)],
        "uniqueness": [
            _uniqueness(n, count, WIDE_SPREADS) for n, count in ((50, 48), (100, 24), (200, 12))
        ],
        "niche": [
            _niche(n, count, 12, threshold)
            for n, count in ((20, 8), (50, 4))
            for threshold in (None, THRESHOLD)
        ],
    }
