"""Whole communities: their speed, and their labels."""

from collections.abc import Iterator
from typing import Any

from benchmarks.community_labels import CALM_SPREADS
from benchmarks.report.tables import grouped, number, table, times


def section(found: dict[str, Any]) -> Iterator[str]:
    ensemble = found["ensemble"]
    seconds, to = ensemble["seconds"], f"to t = {ensemble['horizon']:,.0f}"
    yield "## Communities"
    yield f"{ensemble['members']} Lotka-Volterra communities of {ensemble['species']} species."
    rows = [
        ["sweep, one start", "", "one start"],
        ["sweep, default starts and search", "", "defaults"],
    ]
    rows += [
        [f"solve_ivp's {m}, one start, {to}", f"{same:.0%}", m]
        for m, same in ensemble["same"].items()
    ]
    yield table(
        ["solver", "same survivors", "seconds", "beside our one start"],
        (
            [*row, f"{seconds[key]:.2f}", times(seconds[key] / seconds["one start"])]
            for *row, key in rows
        ),
    )
    yield "One step of one community, in microseconds, and in nanoseconds for each link."
    by_kind = grouped(found["steps"], "webs")
    yield table(
        ["webs", *(f"{row['species']} species" for row in next(iter(by_kind.values())))],
        (
            [
                kind,
                *(
                    f"{number(r['microseconds'])} ({number(1e3 * r['microseconds'] / r['links'])})"
                    for r in steps
                ),
            ]
            for (kind,), steps in by_kind.items()
        ),
    )
    if start := found.get("start_up"):
        yield (
            f"From starting Python to the first steps of a new {start['species']}-species model: "
            f"{start['new_model']:.1f} s; with nothing compiled, {start['first']:.1f} s."
        )


def labels_section(found: dict[str, Any]) -> Iterator[str]:
    yield "## Labels of communities"
    yield "Random Lotka-Volterra communities, and the share of their species that survives."
    yield table(
        [
            "species",
            "cells",
            "at rest",
            "feasible, stable and closed",
            *(f"spread {s}" for s in CALM_SPREADS),
        ],
        [
            *(
                [
                    row["species"],
                    row["cells"],
                    row["at_rest"],
                    row["saturated"],
                    *(f"{s:.3f}" for s in row["shares"]),
                ]
                for row in found["at_rest"]
            ),
            ["cavity theory", "", "", "", *(f"{s:.3f}" for s in found["at_rest"][0]["theory"])],
        ],
    )
    yield "The share with a unique equilibrium, by spread. In theory it falls from 1 to 0 at 1.41."
    yield table(
        ["species", "members", *map(str, found["uniqueness"][0]["spreads"])],
        (
            [r["species"], r["members"], *(f"{s:.2f}" for s in r["unique"])]
            for r in found["uniqueness"]
        ),
    )
    yield "Bioenergetic niche webs."
    yield table(
        [
            "species",
            "threshold",
            "cells",
            "with a richness",
            "same survivors as SciPy",
            "median error of an extinction time",
        ],
        (
            [
                row["species"],
                row["threshold"] or "none",
                row["cells"],
                f"{row['known'] / row['cells']:.1%}",
                f"{row['agree']} of {row['sampled']}",
                f"{row['time_error']:.0e}" if row["threshold"] else "",
            ]
            for row in found["niche"]
        ),
    )
