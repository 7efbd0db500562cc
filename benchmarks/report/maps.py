"""Labels right against time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.map_times import GOOD_ENOUGH, OURS, PEER, fastest_as_right
from benchmarks.report.tables import Rows, grouped, table, times
from sweep.plotting import canvas
from sweep.plotting.palette import LINES

PICTURE = "maps.png"

_SHARES_MISSED = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)  # the ticks
_MOST_LISTED = 12


def _settings(row: dict[str, Any], quote: str = "`") -> str:
    words = ", ".join(f"{name}={value}" for name, value in row["settings"].items())
    return f"{quote}{words}{quote}" if words else "defaults"


def _by_map(rows: Rows) -> Iterator[tuple[str, Rows, Rows]]:
    """Our rows, of which the first has the defaults, and the peer's."""
    for (model,), group in grouped(rows, "model").items():
        ours, theirs = ([row for row in group if row["solver"] == name] for name in (OURS, PEER))
        yield model, ours, theirs


def _against_peer(model: str, ours: Rows, theirs: Rows) -> Iterator[list[str]]:
    best = max(row["right"] for row in theirs)
    for words, right in ((f"{GOOD_ENOUGH:.0%}", GOOD_ENOUGH), (f"its best, {best:.2%}", best)):
        if not (peer := fastest_as_right(theirs, right)):
            yield [model, words, "never", "", "", ""]
            continue
        ratio, tuned = times(peer["seconds"] / ours[0]["seconds"]), fastest_as_right(ours, right)
        yield [
            model,
            words,
            f"to t = {peer['horizon']:,.0f} at {peer['tolerance']:g}, {peer['batch']} at a time",
            f"{peer['seconds']:.2f}",
            f"**{ratio}**" if ours[0]["right"] >= right else f"{ratio}, but less often right",
            times(peer["seconds"] / tuned["seconds"]) if tuned else "none is",
        ]


def _misses(model: str, misses: Rows) -> str:
    def described(miss: dict[str, Any]) -> str:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in miss["at"].items())
        return f"`{miss['found']}` for `{miss['expected']}` at {place}"

    more = [f"and {len(misses) - _MOST_LISTED} more"] if len(misses) > _MOST_LISTED else []
    return f"- {model}: {'; '.join([*map(described, misses[:_MOST_LISTED]), *more]) or 'none'}."


def section(rows: Rows) -> Iterator[str]:
    maps = list(_by_map(rows))
    yield "## The reference maps, from one start on one core"
    yield f"![Labels right against time]({PICTURE})"
    if lines := [line for each in maps if each[2] for line in _against_peer(*each)]:
        yield "heyoka's time to be so often right, as a multiple of ours. Below 1 is a loss."
        heads = [
            "map",
            "right",
            "heyoka",
            "seconds",
            "our defaults",
            "our fastest as right",
        ]
        yield table(heads, lines)
    yield "Our own runs. A label that is neither right nor wrong is `undetermined`."
    yield table(
        ["map", "settings", "seconds", "right", "wrong"],
        (
            [model, _settings(r), f"{r['seconds']:.3f}", f"{r['right']:.2%}", f"{r['wrong']:.2%}"]
            for model, ours, _ in maps
            for r in ours
        ),
    )
    yield "The cells in which our defaults differ from the reference:"
    yield "\n".join(_misses(model, ours[0]["misses"]) for model, ours, _ in maps)


def _draw_rows(ax: Axes, rows: Rows, **style: Any) -> None:
    ax.plot([row["seconds"] for row in rows], [1 - row["right"] for row in rows], **style)


def _draw_map(ax: Axes, ours: Rows, theirs: Rows) -> None:
    curve = [row for row in ours if "method" not in row["settings"]]
    _draw_rows(ax, sorted(curve, key=lambda row: row["seconds"]), color=LINES[0], linewidth=1)
    for row, marker in zip(ours, "*os^D", strict=True):
        style = {"markersize": 15} if row is ours[0] else {"markerfacecolor": "white"}
        label = f"sweep, {_settings(row, '')}"
        _draw_rows(ax, [row], color=LINES[0], marker=marker, linestyle="", label=label, **style)
    tolerances = grouped(theirs, "tolerance").items()
    for ((tolerance,), own), dashes in zip(tolerances, ("-", "--", ":"), strict=False):
        label = f"heyoka at {tolerance:g}, to ever later times"
        _draw_rows(ax, own, color=LINES[1], marker=".", linestyle=dashes, label=label)
    ax.axhline(1 - GOOD_ENOUGH, color="0.5", linewidth=0.8, zorder=0)
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    # The last few cells are what the time buys, so the scale is of the share that is missed.
    ax.set_yscale("symlog", linthresh=_SHARES_MISSED[1], linscale=0.4)
    ax.set_yticks(_SHARES_MISSED, [f"{100 * (1 - share):g}%" for share in _SHARES_MISSED])
    ax.set(ylim=(0.5, -0.0004), xlabel="seconds for the map")
    ax.grid(alpha=0.3)


def draw(rows: Rows, path: Path) -> None:
    maps, figure = list(_by_map(rows)), canvas.new_figure((10, 4.6))
    panels = figure.subplots(1, len(maps), squeeze=False, sharex=True, sharey=True)[0]
    for ax, (model, ours, theirs) in zip(panels, maps, strict=True):
        _draw_map(ax, ours, theirs)
        ax.set_title(model, fontsize=10)
    panels[0].set_ylabel("labels right")
    entries = panels[0].get_legend_handles_labels()
    figure.legend(
        *entries, loc="outside lower center", ncols=3, frameon=False, fontsize=9, handlelength=4
    )
    canvas.save(figure, path)
