"""Stiff maps beside CVODE and LSODA at equal error in the period; cost against stiffness."""

import importlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import sweep
from benchmarks.available import has
from benchmarks.reference.cycles import Cycle, cycle_of, lateness
from benchmarks.stiff_cases import FAST_HANDLING, FOOD_CHAIN, OREGONATOR, Cell, Flow, StiffCase
from benchmarks.timing import without_subnormals
from benchmarks.turns import Clock, clock_of, medians
from sweep.schema.outcome import Outcome

DEFAULTS, ONE_START = "sweep, defaults", "sweep, one start"
PERIODS = 20

_PEERS = {"CVODE": ("roadrunner", "roadrunner_cvode"), "LSODA": ("scipy", "scipy_lsoda")}
_TOLERANCES = [10.0**-digits for digits in range(5, 14)]
_STIFFNESSES = (1e4, 1e5, 1e6, 1e7, 1e8)
# Radau's errors in the period are far below its tolerances: about 1e-11 and 1e-8.
_TIGHT, _FOR_CHECKING = 1e-8, 1e-6

# By place in the flattened map.
Sample = dict[int, tuple[Cell, Cycle]]
# A row of the results, less its seconds, and what measures those.
Entry = tuple[dict[str, Any], Clock]


def _sample(case: StiffCase, side: int, count: int, tolerance: float) -> Sample:
    cells = case.cells(side)
    places = np.random.default_rng(0).choice(len(cells), count, replace=False).tolist()
    return {place: (cells[place], cycle_of(case, cells[place], tolerance)) for place in places}


def _errors(errors: list[float]) -> dict[str, float]:
    sizes = np.nan_to_num(np.abs(errors), nan=1.0)  # No period is a wholly wrong one.
    return {"error": float(np.median(sizes)), "worst_error": float(sizes.max())}


def _ours(case: StiffCase, side: int, sample: Sample, **settings: Any) -> Entry:
    model = sweep.Model(case.equations, case.parameters, case.start)

    def job() -> xr.Dataset:
        return sweep.run(model, case.axes(side), workers=1, progress=False, **settings)

    found = job()
    periods = found.period.isel(start=0).values.ravel()
    row = {
        "right": float((found.outcome == Outcome.CYCLE).mean()),
        "steps": float(found.steps.sum("start").mean()),
        **_errors([periods[place] / cycle.period - 1 for place, (_, cycle) in sample.items()]),
    }
    return row, clock_of(job)


def _peer_at(case: StiffCase, flow: Flow, sample: Sample, cells: int) -> Entry | None:
    """Cells in which the peer gives up are counted, and left out of its time and its error."""

    def error(cell: Cell, cycle: Cycle) -> float:
        time = PERIODS * cycle.period
        return lateness(case, cell, cycle, flow(cell, cycle.state, time)) / time

    tried = [(pair, error(*pair)) for pair in sample.values()]
    if not (done := [(pair, size) for pair, size in tried if math.isfinite(size)]):
        return None
    job = clock_of(lambda: [error(*pair) for pair, _ in done])

    def clock() -> float:
        with without_subnormals():
            return job() * cells / len(done)

    return {"failed": len(tried) - len(done), **_errors([size for _, size in done])}, clock


def _peer(case: StiffCase, module: str, sample: Sample, cells: int, wanted: float) -> list[Entry]:
    """At the first tolerance whose error is no more than `wanted`, and at the one before."""
    flow, entries = importlib.import_module(f"benchmarks.peers.{module}").flow, []
    # A peer's error exceeds a thousandth of its tolerance, so looser ones are not worth trying.
    for tolerance in [t for t in _TOLERANCES if t <= 1e3 * wanted] or _TOLERANCES[-2:]:
        if entry := _peer_at(case, flow(case, tolerance), sample, cells):
            entries.append(({"tolerance": tolerance, **entry[0]}, entry[1]))
            if len(entries) > 1 and entry[0]["error"] <= wanted:
                break
    return entries[-2:]


def _timed(entries: list[Entry], quick: bool) -> Iterator[dict[str, Any]]:
    seconds = medians(dict(enumerate(clock for _, clock in entries)), 1 if quick else 3)
    return (row | {"seconds": seconds[index]} for index, (row, _) in enumerate(entries))


def _map(case: StiffCase, quick: bool) -> Iterator[dict[str, Any]]:
    side, count = (2, 1) if quick else (32, 16)
    sample = _sample(case, side, count, _TIGHT)
    named = [
        (DEFAULTS, _ours(case, side, sample)),
        (ONE_START, _ours(case, side, sample, initial=case.start)),
    ]
    our_error = named[0][1][0]["error"]
    for name, (package, module) in _PEERS.items():
        if package == "scipy" or (not quick and has(package)):
            named += [(name, each) for each in _peer(case, module, sample, side**2, our_error)]
    labels = {"model": case.name, "cells": side**2, "sampled": count}
    return _timed([(labels | {"solver": name} | row, clock) for name, (row, clock) in named], quick)


def _growth(case: StiffCase, quick: bool) -> Iterator[dict[str, Any]]:
    side, count = (2, 1) if quick else (10, 3)
    entries = []
    for stiffness in _STIFFNESSES[::4] if quick else _STIFFNESSES:
        stiffer = case.at_stiffness(stiffness)
        row, clock = _ours(stiffer, side, _sample(stiffer, side, count, _FOR_CHECKING))
        labels = {"model": case.name, "stiffness": stiffness, "cells": side**2, "sampled": count}
        entries.append((labels | row, clock))
    return _timed(entries, quick)


def measure(quick: bool) -> dict[str, Any]:
    maps = [FOOD_CHAIN] if quick else [OREGONATOR, FOOD_CHAIN]
    growths = [FAST_HANDLING] if quick else [FAST_HANDLING, FOOD_CHAIN]
    return {
        "maps": [row for case in maps for row in _map(case, quick)],
        "growth": [row for case in growths for row in _growth(case, quick)],
    }
