"""The section on large runs."""

from collections.abc import Iterator
from typing import Any

from benchmarks.report.tables import number, table

_COLUMNS = ["model", "`keep`", "cells", "kills", "run, s", "merge, s", "peak MB"]
_COLUMNS += ["parts, MB", "result, MB", "`status`, ms", "`status`, bytes read"]


def section(rows: list[dict[str, Any]]) -> Iterator[str]:
    yield "## Size"
    yield "Runs to a file that are killed and resumed, from the command line, start-ups included:"
    yield table(
        _COLUMNS,
        (
            [
                row["model"],
                row["keep"],
                f"{row['cells']:,}",
                row["kills"],
                f"{row['run_seconds']:.1f}",
                f"{row['merge_seconds']:.1f}",
                f"{row['megabytes']:.0f}",
                number(row["parts"] / 1e6),
                number(row["result"] / 1e6),
                number(1e3 * row["status_seconds"]),
                f"{row['status_bytes']:,}",
            ]
            for row in rows
        ),
    )
