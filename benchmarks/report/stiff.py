"""Stiff maps beside their peers, and cost against stiffness."""

import math
from collections.abc import Iterator
from typing import Any

from benchmarks.report.tables import Rows, grouped, number, table, times
from benchmarks.stiff import DEFAULTS, ONE_START, PERIODS


def at_error(rows: Rows, error: float) -> tuple[float, float]:
    """A peer's seconds and error, as near to `error` as its one or two measurements reach.

    Between two, the time is read off the straight line on logarithmic axes.
    """
    tight, loose = (pick(rows, key=lambda row: row["error"]) for pick in (min, max))
    if not tight["error"] < error < loose["error"]:
        nearest = tight if error <= tight["error"] else loose
        return nearest["seconds"], nearest["error"]
    share = math.log(loose["error"] / error) / math.log(loose["error"] / tight["error"])
    return loose["seconds"] * (tight["seconds"] / loose["seconds"]) ** share, error


def _map_lines(model: str, rows: Rows) -> Iterator[list[str]]:
    solvers = {name: own for (name,), own in grouped(rows, "solver").items()}
    ours = {name: solvers.pop(name)[0] for name in (DEFAULTS, ONE_START)}
    for name, row in ours.items():
        errors = f"{row['error']:.1e} (worst {row['worst_error']:.1e})"
        yield [model, name, f"{row['seconds']:.2f}", errors, f"{row['right']:.2%} right", "", ""]
    for name, own in solvers.items():
        seconds, error = at_error(own, ours[DEFAULTS]["error"])
        failed = max(row["failed"] for row in own)
        note = f"gave up in {failed} of {own[0]['sampled']}" if failed else ""
        ratios = (times(seconds / row["seconds"]) for row in ours.values())
        yield [model, name, f"{seconds:.2f}", f"{error:.1e}", note, *ratios]


def _growth_lines(model: str, rows: Rows) -> Iterator[list[str]]:
    for row in rows:
        yield [
            model,
            f"{row['stiffness']:.0e}",
            number(1e6 * row["seconds"] / row["cells"]),
            times(row["seconds"] / rows[0]["seconds"]),
            number(row["steps"]),
            f"{row['right']:.2%}",
            f"{row['worst_error']:.1e}",
        ]


def section(found: dict[str, Any]) -> Iterator[str]:
    maps, growth = (grouped(found[key], "model").items() for key in ("maps", "growth"))
    yield "## Stiff maps, on one core"
    yield (
        f"We label every cell. The peers integrate each for {PERIODS} periods, at our error in the "
        "period; the last two columns are their time as a multiple of ours."
    )
    yield table(
        ["map", "solver", "seconds", "error in the period", "cells", "defaults", "one start"],
        (line for (model,), rows in maps for line in _map_lines(model, rows)),
    )
    yield "The cost of a cell as its fastest rate grows, with default settings:"
    yield table(
        [
            "model",
            "stiffness",
            "µs",
            "growth",
            "steps",
            "labels right",
            "worst period error",
        ],
        (line for (model,), rows in growth for line in _growth_lines(model, rows)),
    )
