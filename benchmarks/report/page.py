"""The measurements as Markdown tables and as a work-precision plot."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from benchmarks.kernel import RK45, SHARED_TOLERANCE, TAYLOR, time_at_error
from sweep.plotting import canvas
from sweep.plotting.palette import LINES

EQUAL_ERROR = 1e-6

Rows = list[dict[str, Any]]


def _table(heads: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _grouped(rows: Rows, *keys: str) -> dict[Any, Rows]:
    groups: dict[Any, Rows] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _ratio(value: float) -> str:
    return "not reached" if math.isnan(value) else f"{_figure(value)} ×"


def _kernel(rows: Rows) -> Iterator[str]:
    solvers = [name for (name,) in _grouped(rows, "solver")]
    equal, shared = [], []
    for (model, tangents), group in _grouped(rows, "model", "tangents").items():
        times = {
            name: time_at_error(own, EQUAL_ERROR)
            for (name,), own in _grouped(group, "solver").items()
        }
        same = {r["solver"]: r["microseconds"] for r in group if r["tolerance"] == SHARED_TOLERANCE}
        against = {name: times[TAYLOR if name == "heyoka" else RK45] for name in solvers[2:]}
        ratios = [_ratio(times[name] / own) for name, own in against.items()]
        equal.append([model, tangents, _figure(times[RK45]), _figure(times[TAYLOR]), *ratios])
        shared.append(
            [
                model,
                tangents,
                _figure(same[RK45]),
                *(_ratio(same[name] / same[RK45]) for name in solvers[2:6]),
            ]
        )
    yield f"## Kernel, at an error of {EQUAL_ERROR:g}"
    yield (
        "Microseconds for each cell, and each peer's time as a multiple of ours: heyoka's of our "
        "Taylor stepper's, the others' of our RK45's. Below 1 is a loss."
    )
    yield _table(["model", "tangents", *solvers], equal)
    yield f"At the same tolerance, {SHARED_TOLERANCE:g}:"
    yield _table(["model", "tangents", RK45, *solvers[2:6]], shared)
    setups = {
        name: max(r["setup_seconds"] for r in own)
        for (name,), own in _grouped(rows, "solver").items()
    }
    yield "The longest time to compile or load a problem and solve it briefly, not counted above:"
    yield _table(solvers, [[f"{setups[name]:.1f} s" for name in solvers]])


def _peak(found: dict[str, Any]) -> Iterator[str]:
    yield f"## Share of the core's peak, measured at {found['gigaflops']:.1f} Gflop/s"
    yield _table(list(found["shares"]), [[f"{share:.0%}" for share in found["shares"].values()]])


def _maps(rows: Rows) -> Iterator[str]:
    peer = {row["model"]: row["seconds"] for row in rows if row["solver"] == "heyoka"}
    lines = []
    for row in rows:
        how = f", to t = {row['horizon']:,.0f} at {row['tolerance']:g}" if "horizon" in row else ""
        if "chaos_efoldings" in row:
            how = f", `chaos_efoldings={row['chaos_efoldings']}`"
        ratio = f"{peer[row['model']] / row['seconds']:.1f} ×" if row["model"] in peer else ""
        lines.append(
            [
                row["model"],
                row["solver"] + how,
                f"{row['seconds']:.2f}",
                f"{row['right']:.2%}",
                f"{row['wrong']:.2%}",
                ratio,
            ]
        )
    yield "## The reference maps, on one core"
    yield _table(["map", "solver", "seconds", "right", "wrong", "speed against heyoka"], lines)


def _scale(found: dict[str, Any]) -> Iterator[str]:
    workers, refine, storage = found["workers"], found["refine"], found["storage"]
    yield "## Scale"
    yield "A one-variable model to a file, from the command line, start-up and merge included:"
    yield _table(
        ["cells", "seconds", "µs for each cell", "peak MB"],
        (
            [
                f"{r['cells']:,}",
                f"{r['seconds']:.1f}",
                _figure(1e6 * r["seconds"] / r["cells"]),
                f"{r['megabytes']:.0f}",
            ]
            for r in found["cells"]
        ),
    )
    yield "Thomas's cyclic system, by the Taylor method:"
    yield _table(
        ["variables", "exponents", "ns for each step"],
        ([r["variables"], r["exponents"], _figure(r["nanoseconds"])] for r in found["variables"]),
    )
    lines = [
        ["Two workers against one, on Fig 3.5", f"{workers['1'] / workers['2']:.2f} ×"],
        [
            "What the machine allows: two such runs at once, on one worker each",
            f"{2 * workers['1'] / workers['pair']:.2f} ×",
        ],
        *(
            [f"Time with the search against without, on {figure} by RK45", f"{ratio:.2f} ×"]
            for figure, ratio in found["search"].items()
        ),
        [
            f"`refine` on Fig 3.5 at {refine['side']} × {refine['side']}",
            f"{refine['full'] / refine['refined']:.1f} × ({refine['refined']:.1f} s against "
            f"{refine['full']:.1f} s); the same in {refine['same']:.4%} of cells",
        ],
        [
            f"Time outside the kernel, for Fig 2 to a file ({storage['side'] ** 2:,} cells)",
            f"{1 - storage['kernel'] / storage['total']:.1%}",
        ],
    ]
    words = {
        "help": "`sweep --help`",
        "cold": "First small map, nothing compiled",
        "warm": "The same again",
        "new model": "First small map of a new model",
    }
    lines += [
        [words[key], f"{seconds:.2f} s"] for key, seconds in found.get("start_up", {}).items()
    ]
    yield _table(["measure", "result"], lines)


def _labels(found: dict[str, Rows]) -> Iterator[str]:
    closed = {
        row["model"]: f"{row['agree']:,} of {row['cells']:,}" for row in found["closed_forms"]
    }
    yield "## Labels on random parameters"
    yield _table(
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


def markdown(results: dict[str, Any]) -> str:
    machine = results["machine"]
    versions = ", ".join(f"{name} {version}" for name, version in machine["versions"].items())
    parts = [
        "# Benchmark results",
        "Written by `scripts/benchmark`; docs/benchmarks.md has the method.",
        f"{machine['cpu']}, {machine['cores']} cores, compiled for {machine['target']}.\n"
        f"{versions}.",
    ]
    for key, section in (
        ("kernel", _kernel),
        ("peak", _peak),
        ("maps", _maps),
        ("scale", _scale),
        ("labels", _labels),
    ):
        parts += section(results[key]) if key in results else []
        parts += (
            ["![Time against error](work-precision.png)"]
            if key == "kernel" and key in results
            else []
        )
    return "\n\n".join(parts) + "\n"


def draw_work_precision(rows: Rows, path: Path) -> None:
    groups, solvers = (
        _grouped(rows, "tangents", "model"),
        [name for (name,) in _grouped(rows, "solver")],
    )
    figure, down = canvas.new_figure((10, 6)), len(_grouped(rows, "tangents"))
    panels = figure.subplots(down, len(groups) // down, squeeze=False, sharey=True).ravel()
    for ax, (tangents, model) in zip(panels, sorted(groups), strict=True):
        for (name,), own in _grouped(groups[tangents, model], "solver").items():
            index = solvers.index(name)
            style: dict[str, Any] = {
                "color": LINES[index],
                "marker": "osv^D<P"[index],
                "markersize": 4,
                "linewidth": 2 if index < 2 else 1,
            }
            ax.loglog(
                [r["error"] for r in own], [r["microseconds"] for r in own], label=name, **style
            )
        ax.set_title(f"{model}, {tangents} tangent{'s' * (tangents > 1)}", fontsize=10)
        ax.grid(alpha=0.3)
    figure.supxlabel("measured error of the state")
    figure.supylabel("microseconds for each cell")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    canvas.save(figure, path)
