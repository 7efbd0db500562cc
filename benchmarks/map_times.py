"""Labels right against time on the reference maps, for us and for heyoka to a fixed horizon."""

import functools
import statistics
from typing import Any

import numpy as np
import xarray as xr

import sweep
from benchmarks.available import has
from benchmarks.maps import NAMES, Labels, MapCase, labels_of, map_case, score
from benchmarks.timing import timed

OURS, PEER = "sweep", "heyoka"
GOOD_ENOUGH = 0.99

# The defaults come first, and are the headline.
_SETTINGS: tuple[dict[str, Any], ...] = (
    {},
    {"chaos_efoldings": 100},
    {"chaos_efoldings": 30},
    {"chaos_efoldings": 30, "tolerance": 1e-5},
    {"method": "rk45"},
)

Rows = list[dict[str, Any]]


def _run(given: MapCase, settings: dict[str, Any]) -> xr.Dataset:
    model, start = given.case.model, given.case.start
    return sweep.run(
        model, given.axes, given.params, initial=start, workers=1, progress=False, **settings
    )


def _misses(given: MapCase, labels: Labels) -> Rows:
    return [
        {
            "at": {
                name: float(values[i])
                for (name, values), i in zip(given.axes.items(), place, strict=True)
            },
            "found": str(labels[*place]),
            "expected": str(given.expected[*place]),
        }
        for place in np.argwhere((labels != given.expected) & (given.expected != "?"))
    ]


def _rows(given: MapCase, quick: bool) -> Rows:
    jobs = [functools.partial(_run, given, settings) for settings in _SETTINGS]
    labels = [labels_of(job()) for job in jobs]

    def our_turn() -> list[float]:
        return [timed(job)[0] for job in jobs]

    turns, theirs = [our_turn()], []
    if not quick and has("heyoka"):
        from benchmarks.peers import heyoka_map

        batch = heyoka_map.best_batch(given)
        for tolerance in heyoka_map.TOLERANCES:
            theirs += [{"solver": PEER, **row} for row in heyoka_map.rows(given, tolerance, batch)]
            turns.append(our_turn())
    elif not quick:
        turns += [our_turn(), our_turn()]
    ours: Rows = [
        {"solver": OURS, "settings": settings, "seconds": statistics.median(seconds)}
        | score(found, given.expected)
        for settings, found, *seconds in zip(_SETTINGS, labels, *turns, strict=True)
    ]
    ours[0]["misses"] = _misses(given, labels[0])
    return [{"model": given.case.name, **row} for row in ours + theirs]


def measure(quick: bool) -> Rows:
    if quick:
        return _rows(map_case("omnivory", slice(4, None, 8)), quick)
    return [row for name in NAMES for row in _rows(map_case(name), quick)]


def fastest_as_right(rows: Rows, right: float) -> dict[str, Any] | None:
    good = [row for row in rows if row["right"] >= right]
    return min(good, key=lambda row: row["seconds"], default=None)
