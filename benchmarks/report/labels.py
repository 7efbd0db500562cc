"""Labels on random parameters."""

from collections.abc import Iterator

from benchmarks.report.tables import Rows, table


def section(found: dict[str, Rows]) -> Iterator[str]:
    closed = {
        row["model"]: f"{row['agree']:,} of {row['cells']:,}" for row in found["closed_forms"]
    }
    yield "## Labels on random parameters"
    yield table(
        [
            "model",
            "agree with a long run",
            "undetermined in either",
            "differ",
            "agree with the paper's closed form",
        ],
        (
            [
                r["model"],
                f"{r['agree']} of {r['cells']}",
                len(r["undetermined"]),
                len(r["contradicted"]),
                closed.get(r["model"], ""),
            ]
            for r in found["long_run"]
        ),
    )
