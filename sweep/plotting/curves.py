"""Bifurcation curves over a map."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from sweep.plotting.canvas import legend_beside

# Black with a pale rim, to show on every region; the dashes tell the kinds apart.
INK: dict[str, Any] = {
    "color": "black",
    "linewidth": 1.1,
    "path_effects": [withStroke(linewidth=2.2, foreground="white", alpha=0.6)],
}
_DASHES = {"transcritical": "-", "hopf": "--", "fold": ":", "period_doubling": "-."}
_WORDS = {
    "transcritical": "transcritical",
    "hopf": "Hopf",
    "fold": "fold",
    "period_doubling": "period doubling",
}


def draw_bifurcations(ax: Axes, table: pd.DataFrame, names: Sequence[str]) -> None:
    for kind, points in table.groupby("kind"):
        style: dict[str, Any] = INK | {"linestyle": _DASHES[str(kind)]}
        for _, curve in points.groupby("curve"):
            if len(names) == 1:
                ax.axvline(curve[names[0]].iloc[0], **style)
            else:
                ax.plot(curve[names[0]], curve[names[1]], **style)
        ax.plot([], [], label=_WORDS[str(kind)], **style)
    if len(table):
        legend_beside(ax)
