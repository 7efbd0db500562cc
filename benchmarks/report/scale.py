"""Cells, variables, workers and `refine`."""

from collections.abc import Iterator
from typing import Any

from benchmarks.report.tables import number, table, times


def section(found: dict[str, Any]) -> Iterator[str]:
    workers, storage = found["workers"], found["storage"]
    yield "## Scale"
    yield "Thomas's cyclic system, by the Taylor method:"
    yield table(
        ["variables", "exponents", "ns for each step"],
        ([r["variables"], r["exponents"], number(r["nanoseconds"])] for r in found["variables"]),
    )
    lines = [
        ["Two workers against one, on Fig 3.5", f"{workers['1'] / workers['2']:.2f} ×"],
        [
            "What the machine allows: two such runs at once, on one worker each",
            f"{2 * workers['1'] / workers['pair']:.2f} ×",
        ],
        *(
            [f"Time with the search against without, on {figure}", f"{ratio:.2f} ×"]
            for figure, ratio in found["search"].items()
        ),
        [
            f"Time outside the kernel, for Fig 2 to a file ({storage['side'] ** 2:,} cells)",
            f"{1 - storage['kernel'] / storage['total']:.1%}",
        ],
    ]
    yield table(["measure", "result"], lines)
    yield "`refine`, against the full computation:"
    yield table(
        ["map", "cells computed", "filled in differently", "seconds", "in full", "gain"],
        (
            [
                f"{r['figure']}, {r['side']} × {r['side']}",
                f"{r['computed']:.1%}",
                f"{r['differing']:,}",
                f"{r['refined']:.1f}",
                f"{r['full']:.1f}",
                times(r["full"] / r["refined"]),
            ]
            for r in found["refine"]
        ),
    )
