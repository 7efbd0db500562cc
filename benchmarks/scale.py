"""How time goes with workers and variables; `refine`; storage."""

import functools
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import sweep
from benchmarks.timing import fastest, timed
from benchmarks.turns import clock_of, medians
from sweep.kernels.pool import Pool
from sweep.papers.figures.hsu import FIG_3_5

run = functools.partial(sweep.run, progress=False)


def _variables(quick: bool) -> list[dict[str, Any]]:
    """Thomas's cyclic system, which is chaotic at every size, to a fixed time."""
    rows = []
    for n in (3,) if quick else (3, 5, 10, 20):
        equations = {f"x{i}": f"sin(x{(i + 1) % n}) - b*x{i}" for i in range(n)}
        model = sweep.Model(equations, {"b": 0.05}, np.linspace(1, 2, n).tolist())
        for exponents in (1, n):
            job = functools.partial(
                run,
                model,
                {"b": np.linspace(0.02, 0.08, 64)},
                method="taylor",
                exponents=exponents,
                max_time=50 if quick else 5000,
                early_exit=False,
                search=False,
                workers=1,
            )
            steps = int(job().steps.sum())
            rows.append(
                {
                    "variables": n,
                    "exponents": exponents,
                    "nanoseconds": 1e9 * fastest({0: job}, 3)[0] / steps,
                }
            )
    return rows


def _fig_3_5(side: int) -> tuple[Any, ...]:
    share = (np.arange(side) + 0.5) / side
    return "omnivory", {"delta": 0.8 * share, "gamma": 3.2 * share}, FIG_3_5


def _fig_2(side: int) -> tuple[Any, ...]:
    share = (np.arange(side) + 0.5) / side
    return "tritrophic", {"p": 10 * share, "q": 4 * share}


_STUDIES = {"Fig 3.5": _fig_3_5, "Fig 2": _fig_2}


def _workers(side: int, rounds: int) -> dict[str, float]:
    jobs: dict[str, Any] = {
        f"{n}": functools.partial(run, *_fig_3_5(side), workers=n) for n in (1, 2)
    }

    def pair() -> None:
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(lambda job: job(), [jobs["1"]] * 2))

    return medians({key: clock_of(job) for key, job in (jobs | {"pair": pair}).items()}, rounds)


def _search(figure: str, side: int, rounds: int) -> float:
    """The time of a default run, over that of one without the search."""
    job = functools.partial(run, *_STUDIES[figure](side), workers=1)
    clocks = {on: clock_of(functools.partial(job, search=on)) for on in (True, False)}
    seconds = medians(clocks, rounds)
    return seconds[True] / seconds[False]


def _refine(figure: str, side: int) -> dict[str, Any]:
    def labels(refine: bool) -> Any:
        found = run(*_STUDIES[figure](side), refine=refine)
        return found[["outcome", "dynamics", "survives", *["filled"] * refine]].compute()

    (quick, refined), (slow, full) = timed(lambda: labels(True)), timed(lambda: labels(False))
    same_fates = (refined.dynamics == full.dynamics) & (refined.survives == full.survives)
    same = (refined.outcome == full.outcome) & same_fates.all(["start", "species"])
    counts = {"computed": float((~refined.filled).mean()), "differing": int((~same).sum())}
    return {"figure": figure, "side": side, "refined": quick, "full": slow, **counts}


def _storage(folder: Path, side: int) -> dict[str, float]:
    """Fig 2 to a file on one worker: all of its time, and the part that is inside the kernel."""
    inside, kernel = [], Pool.advance

    def clocked(*arguments: Any) -> Any:
        seconds, results = timed(lambda: kernel(*arguments))
        inside.append(seconds)
        return results

    run("tritrophic")
    with mock.patch.object(Pool, "advance", clocked):
        total = timed(lambda: run(*_fig_2(side), output=folder / "fig2.nc", workers=1))[0]
    return {"side": side, "total": total, "kernel": sum(inside)}


def measure(quick: bool) -> dict[str, Any]:
    rounds = 1 if quick else 3
    searched = {"Fig 3.5": 6, "Fig 2": 2} if quick else {"Fig 3.5": 96, "Fig 2": 24}
    refined = {"Fig 3.5": 40} if quick else {"Fig 3.5": 1024, "Fig 2": 128}
    with tempfile.TemporaryDirectory() as name:
        return {
            "variables": _variables(quick),
            "workers": _workers(8 if quick else 256, rounds),
            "search": {figure: _search(figure, side, rounds) for figure, side in searched.items()},
            "refine": [_refine(figure, side) for figure, side in refined.items()],
            "storage": _storage(Path(name), 4 if quick else 48),
        }
