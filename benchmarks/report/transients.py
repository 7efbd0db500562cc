"""Chaos that ends."""

from collections.abc import Iterator

from benchmarks.report.tables import Rows, table


def section(rows: Rows) -> Iterator[str]:
    yield "## Chaos that ends"
    yield "Cells wrongly called chaos, and the seconds for all cells, by `chaos_efoldings`."
    yield table(
        ["model", "cells", "truly chaotic", *(str(wait["efoldings"]) for wait in rows[0]["waits"])],
        (
            [
                row["model"],
                row["cells"],
                row["chaotic"],
                *(f"{wait['wrong']} in {wait['seconds']:.2f} s" for wait in row["waits"]),
            ]
            for row in rows
        ),
    )
