"""The kernel beside its peers, and beside the core's peak."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.kernel import RK45, SHARED_TOLERANCE, TAYLOR, tangent_error_at, time_at_error
from benchmarks.report.tables import Rows, grouped, number, table, times
from sweep.plotting import canvas
from sweep.plotting.palette import LINES

EQUAL_ERROR = 1e-6
PICTURE = "work-precision.png"


def _errors(rows: Rows, solvers: list[str]) -> Iterator[str]:
    def both(row: dict[str, Any]) -> str:
        sizes = (row.get(key) for key in ("error", "tangent_error"))
        return " / ".join(f"{size:.0e}" for size in sizes if size is not None)

    shared = [row for row in rows if row["tolerance"] == SHARED_TOLERANCE]
    lines = []
    for labels, group in grouped(shared, "model", "tangents").items():
        errors = {row["solver"]: both(row) for row in group}
        lines.append([*labels, *(errors.get(name, "") for name in solvers)])
    yield "The errors at that tolerance: of the state / of the tangent, where that was measured."
    yield table(["model", "tangents", *solvers], lines)


def section(rows: Rows) -> Iterator[str]:
    solvers = [name for (name,) in grouped(rows, "solver")]
    same_method = [name for name in solvers[2:] if "heyoka" not in name]
    equal, shared, tangent = [], [], []
    for (model, tangents), group in grouped(rows, "model", "tangents").items():
        at_error = {
            name: time_at_error(own, EQUAL_ERROR)
            for (name,), own in grouped(group, "solver").items()
        }
        same = {r["solver"]: r["microseconds"] for r in group if r["tolerance"] == SHARED_TOLERANCE}
        against = {name: at_error[TAYLOR if "heyoka" in name else RK45] for name in solvers[2:]}
        ratios = [times(at_error[name] / own) for name, own in against.items()]
        equal.append([model, tangents, number(at_error[RK45]), number(at_error[TAYLOR]), *ratios])
        errors = (tangent_error_at(own, EQUAL_ERROR) for own in grouped(group, "solver").values())
        tangent.append([model, tangents, *("" if math.isnan(e) else f"{e:.0e}" for e in errors)])
        shared.append(
            [
                model,
                tangents,
                number(same[RK45]),
                *(times(same[name] / same[RK45]) for name in same_method),
            ]
        )
    yield f"## Kernel, at an error of {EQUAL_ERROR:g}"
    yield (
        "Microseconds for each cell, and each peer's time as a multiple of ours: heyoka's of our "
        "Taylor stepper's, the others' of our RK45's. Below 1 is a loss."
    )
    yield table(["model", "tangents", *solvers], equal)
    yield "The error there in the logarithm of the first tangent's growth:"
    yield table(["model", "tangents", *solvers], tangent)
    yield f"At the same tolerance, {SHARED_TOLERANCE:g}:"
    yield table(["model", "tangents", RK45, *same_method], shared)
    yield from _errors(rows, solvers)
    setups = {
        name: max(r["setup_seconds"] for r in own)
        for (name,), own in grouped(rows, "solver").items()
    }
    yield "The longest time to compile or load a problem and solve it briefly, not counted above:"
    yield table(solvers, [[f"{setups[name]:.1f} s" for name in solvers]])
    yield f"![Time against error]({PICTURE})"


def peak_section(found: dict[str, Any]) -> Iterator[str]:
    yield f"## Share of the core's peak, measured at {found['gigaflops']:.1f} Gflop/s"
    yield table(list(found["shares"]), [[f"{share:.0%}" for share in found["shares"].values()]])


def draw(rows: Rows, path: Path) -> None:
    groups, solvers = (
        grouped(rows, "tangents", "model"),
        [name for (name,) in grouped(rows, "solver")],
    )
    figure, down = canvas.new_figure((10, 6)), len(grouped(rows, "tangents"))
    panels = figure.subplots(down, len(groups) // down, squeeze=False, sharey=True).ravel()
    for ax, (tangents, model) in zip(panels, sorted(groups), strict=True):
        for (name,), own in grouped(groups[tangents, model], "solver").items():
            index = solvers.index(name)
            style: dict[str, Any] = {
                "color": LINES[index],
                "marker": "osv^D<PX"[index],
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
