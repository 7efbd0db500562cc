"""How time and memory go with cells, workers and variables; start-up; `refine`; storage."""

import functools
import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import sweep
from benchmarks.timing import fastest, timed
from sweep.kernels.pool import Pool
from sweep.papers.figures.hsu import FIG_3_5

_CHEAP_MODEL = '[equations]\nx = "r*x*(1 - x/K)"\n[parameters]\nr = 1\nK = 1\n'

run = functools.partial(sweep.run, method="taylor", progress=False)


def _command(*arguments: Any, cache: Path | None = None) -> dict[str, float]:
    """Seconds and peak memory of the command line, in a process of its own."""
    environment = os.environ | ({"SWEEP_CACHE_DIR": str(cache)} if cache else {})
    command = [sys.executable, "-m", "sweep", *map(str, arguments)]
    # A child's peak starts from its parent's size, so a small go-between reports it.
    watcher = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", watcher, *command], env=environment, check=True, capture_output=True
    )
    seconds, kilobytes = map(float, done.stdout.split())
    return {"seconds": seconds, "megabytes": kilobytes / 1e3}


def _cells(folder: Path, quick: bool) -> list[dict[str, Any]]:
    (model := folder / "cheap.toml").write_text(_CHEAP_MODEL)
    rows = []
    for cells in (10**3,) if quick else (10**3, 10**4, 10**5, 10**6, 10**7):
        axes = ("--axis", f"r=0.5:2:{cells // 1000}", "--axis", "K=1:3:1000")
        rows.append(
            {
                "cells": cells,
                **_command("run", model, *axes, "--initial", "0.9", "-o", folder / "cells.nc"),
            }
        )
        (folder / "cells.nc").unlink()
    return rows


def _start_up(folder: Path) -> dict[str, float]:
    def first_map(name: str, handling: float) -> float:
        (model := folder / f"{name}.toml").write_text(
            f'[equations]\nN = "N*(1 - N/K) - N*P/(1 + {handling}*N)"\n'
            f'P = "N*P/(1 + {handling}*N) - m*P"\n[parameters]\nK = 5\nm = 0.4\n'
        )
        axes = ("--axis", "K=0.5:8:24", "--axis", "m=0.1:0.9:24")
        return _command(
            "run", model, *axes, "--overwrite", "-o", folder / "first.nc", cache=folder / "cache"
        )["seconds"]

    return {
        "help": min(_command("--help")["seconds"] for _ in range(5)),
        "cold": first_map("one", 1.1),
        "warm": first_map("one", 1.1),
        "new model": first_map("other", 0.9),
    }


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


def _fig_3_5(side: int) -> dict[str, Any]:
    share = (np.arange(side) + 0.5) / side
    return {"delta": 0.8 * share, "gamma": 3.2 * share}


def _workers(side: int) -> dict[str, float]:
    jobs = {
        f"{n}": functools.partial(run, "omnivory", _fig_3_5(side), FIG_3_5, workers=n)
        for n in (1, 2)
    }

    def pair() -> None:
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(lambda job: job(), [jobs["1"]] * 2))

    rounds = [fastest({**jobs, "pair": pair}, 1) for _ in range(5)]
    return {key: statistics.median(each[key] for each in rounds) for key in rounds[0]}


def _search(side: int) -> dict[str, float]:
    """By figure: the time of a default run, over that of one without the search."""
    share, ratios = (np.arange(side // 3) + 0.5) / (side // 3), {}
    studies: dict[str, tuple[Any, ...]] = {
        "Fig 3.5": ("omnivory", _fig_3_5(side), FIG_3_5),
        "Fig 2": ("tritrophic", {"p": 10 * share, "q": 4 * share}),
    }
    for figure, study in studies.items():
        jobs = {
            on: functools.partial(sweep.run, *study, search=on, workers=1) for on in (True, False)
        }
        rounds = [fastest(jobs, 1) for _ in range(3)]
        ratios[figure] = statistics.median(each[True] / each[False] for each in rounds)
    return ratios


def _refine(side: int) -> dict[str, float]:
    def labels(refine: bool) -> Any:
        return run("omnivory", _fig_3_5(side), FIG_3_5, refine=refine)[
            ["outcome", "survives"]
        ].compute()

    (quick, refined), (slow, full) = timed(lambda: labels(True)), timed(lambda: labels(False))
    same = (refined.outcome == full.outcome) & (refined.survives == full.survives).all(
        ["start", "species"]
    )
    return {"side": side, "refined": quick, "full": slow, "same": float(same.mean())}


def _storage(folder: Path, side: int) -> dict[str, float]:
    """Fig 2 to a file on one worker: all of its time, and the part that is inside the kernel."""
    share, inside, kernel = (np.arange(side) + 0.5) / side, [], Pool.advance

    def clocked(*arguments: Any) -> Any:
        seconds, results = timed(lambda: kernel(*arguments))
        inside.append(seconds)
        return results

    run("tritrophic")
    with mock.patch.object(Pool, "advance", clocked):
        total = timed(
            lambda: run(
                "tritrophic",
                {"p": 10 * share, "q": 4 * share},
                output=folder / "fig2.nc",
                workers=1,
            )
        )[0]
    return {"side": side, "total": total, "kernel": sum(inside)}


def measure(quick: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        found = {
            "cells": _cells(folder, quick),
            "variables": _variables(quick),
            "workers": _workers(8 if quick else 256),
        }
        found |= {
            "search": _search(6 if quick else 72),
            "refine": _refine(40 if quick else 2048),
            "storage": _storage(folder, 4 if quick else 64),
        }
        return found if quick else found | {"start_up": _start_up(folder)}
