"""Discrete maps."""

from collections.abc import Iterator
from typing import Any

from benchmarks.report.tables import Rows, number, table, times


def _peer(row: dict[str, Any], level: str) -> str:
    peer = row["peer"][level]
    iterations = f" ({2 * peer['length']:,} iterations)" if peer["length"] else ""
    return times(peer["seconds"] / row["seconds"]) + iterations


def section(rows: Rows) -> Iterator[str]:
    yield "## Discrete maps"
    yield "Scalar Numba's time over ours from one start, when it gets so many labels right."
    levels = {"99%": "99%", "99.9%": "99.9%", "ours": "as many as we"}
    yield table(
        [
            "model",
            "cells",
            "we are right in",
            "µs a cell",
            "with the default starts and search",
            *levels.values(),
        ],
        (
            [
                row["model"],
                f"{row['cells']:,}",
                f"{row['right']:.2%}",
                *(number(1e6 * row[key] / row["cells"]) for key in ("seconds", "with_defaults")),
                *(_peer(row, level) for level in levels),
            ]
            for row in rows
        ),
    )
