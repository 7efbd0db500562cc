"""The speed of whole communities: an ensemble against SciPy, a step against its links, start-up."""

import functools
import itertools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import sweep
from benchmarks.cases import Floats
from benchmarks.reference.communities import START
from benchmarks.released import Version
from benchmarks.timing import timed
from benchmarks.turns import clock_of, medians

MEAN, SPREAD, SAME_SURVIVORS = 4.0, 0.8, 0.95

# A density: the peer takes a species below it for dead.
_CUT_OFF = 1e-6
_HORIZONS = [step * 10.0**power for power in range(2, 6) for step in (1, 1.5, 2, 3, 5, 7)]
_SIZES, _STEPS, _MEMBERS = (25, 50, 100, 250), (300, 1500), 16
_FIRST_CELL = """
import sys, sweep
web = sweep.webs.niche(int(sys.argv[1]), 0.15)
sweep.run("bioenergetic", params={"web": web}, initial={"B": 0.5}, max_steps=20, progress=False)
"""


def _peer(matrix: Floats, method: str, times: list[float]) -> Any:
    """By time: who is above the cut-off."""
    matrix = np.eye(len(matrix)) + matrix
    stiff: dict[str, Any] = {
        "jac": lambda _, n: np.diag(1 - matrix @ n) - n[:, None] * matrix,
        "rtol": 1e-6,
        "atol": 1e-12,
    }
    path = solve_ivp(
        lambda _, n: n * (1 - matrix @ n),
        (0, times[-1]),
        np.full(len(matrix), START),
        method,
        t_eval=times,
        **(stiff if method == "LSODA" else {}),
    )
    return path.y.T > _CUT_OFF if path.success else np.zeros((len(times), len(matrix)), bool)


def _ensemble(species: int, members: int, rounds: int) -> dict[str, Any]:
    matrices = sweep.webs.interactions(species, MEAN, SPREAD, count=members)
    run = functools.partial(sweep.run, "lotka_volterra", {"A": matrices}, workers=1, progress=False)
    survives = run(initial={"N": START}).survives.values
    # LSODA is quick at any horizon, so it finds the shortest that will do for both.
    agree = np.mean(
        [
            (_peer(m, "LSODA", _HORIZONS) == s).all(axis=1)
            for m, s in zip(matrices, survives, strict=True)
        ],
        axis=0,
    )
    horizon = next(itertools.compress(_HORIZONS, agree >= SAME_SURVIVORS), _HORIZONS[-1])
    same: dict[str, float] = {}

    def peer(method: str) -> None:
        ends = np.array([_peer(matrix, method, [horizon]) for matrix in matrices])
        same[method] = float((ends == survives).all(axis=(1, 2)).mean())

    clocks = {"one start": clock_of(lambda: run(initial={"N": START})), "defaults": clock_of(run)}
    clocks |= {method: clock_of(functools.partial(peer, method)) for method in ("RK45", "LSODA")}
    seconds = medians(clocks, rounds)
    return {
        "species": species,
        "members": members,
        "horizon": horizon,
        "same": same,
        "seconds": seconds,
    }


def _webs(kind: str, species: int) -> tuple[str, str, Floats]:
    if kind == "niche webs, connectance 0.15":
        return "bioenergetic", "web", sweep.webs.niche(species, 0.15, count=_MEMBERS)
    matrices = sweep.webs.interactions(species, MEAN, SPREAD, count=_MEMBERS)
    if kind == "Lotka-Volterra, four neighbours each":
        apart = np.abs(np.subtract.outer(*[np.arange(species)] * 2))
        matrices *= apart <= 2
    return "lotka_volterra", "A", matrices


def _step(kind: str, species: int, rounds: int) -> dict[str, Any]:
    """With one tangent, by the difference between two lengths of run."""
    model, name, arrays = _webs(kind, species)
    given: dict[str, Any] = {"initial": [START] * species, "method": "rk45", "early_exit": False}
    run = functools.partial(sweep.run, model, {name: arrays}, workers=1, progress=False, **given)
    run(max_steps=1)
    seconds = medians({n: clock_of(functools.partial(run, max_steps=n)) for n in _STEPS}, rounds)
    each = (seconds[_STEPS[1]] - seconds[_STEPS[0]]) / (_STEPS[1] - _STEPS[0]) / _MEMBERS
    links = np.count_nonzero(arrays) / _MEMBERS
    return {"webs": kind, "species": species, "links": links, "microseconds": 1e6 * each}


def _start_up(species: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        version = Version(Path(__file__).parents[1], Path(folder))
        first = timed(lambda: version.python("-c", _FIRST_CELL, species - 1))[0]
        new_model = timed(lambda: version.python("-c", _FIRST_CELL, species))[0]
    return {"species": species, "first": first, "new_model": new_model}


def measure(quick: bool) -> dict[str, Any]:
    kinds = [
        "Lotka-Volterra, all linked",
        "niche webs, connectance 0.15",
        "Lotka-Volterra, four neighbours each",
    ]
    with threadpool_limits(1):
        if quick:
            return {"ensemble": _ensemble(25, 2, 1), "steps": [_step(kinds[0], 25, 1)]}
        return {
            "ensemble": _ensemble(100, 96, 3),
            "steps": [_step(kind, species, 3) for kind in kinds for species in _SIZES],
            "start_up": _start_up(250),
        }
