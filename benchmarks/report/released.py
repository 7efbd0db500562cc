"""Default settings and start-up, beside the released commit."""

from collections.abc import Iterator
from typing import Any

from benchmarks.released import COMMIT, IMPORTS
from benchmarks.report.tables import table, times


def section(found: dict[str, Any]) -> Iterator[str]:
    yield f"## Default settings against commit {COMMIT}, on one core"
    yield table(
        ["map", "seconds", f"at {COMMIT}", "speed"],
        (
            [
                f"{r['figure']}, {r['side']} × {r['side']}",
                f"{r['now']:.2f}",
                f"{r['released']:.2f}" if "released" in r else "",
                times(r["released"] / r["now"]) if "released" in r else "",
            ]
            for r in found["figures"]
        ),
    )
    warm, first = found["start_up"], found.get("first_run", {})
    imports = f'`python -c "{IMPORTS}"`', warm["imports"]
    measures = [
        ("A small map", warm["small map"], *imports),
        ("The first of a new model", warm["new model"], *imports),
        ("`sweep --help`", warm["help"], *imports),
    ]
    if first:
        then = first.get("released")
        against = f"the same at {COMMIT}" if then else ""
        measures.append(("The first with nothing compiled", first["now"], against, then))
    yield "## Start-up, from the command line"
    yield table(
        ["command", "seconds", "against", "its seconds", "ratio of times"],
        (
            [words, f"{ours:.2f}", other, *([f"{its:.2f}", times(ours / its)] if its else ["", ""])]
            for words, ours, other, its in measures
        ),
    )
