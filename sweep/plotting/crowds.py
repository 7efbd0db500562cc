"""Lines for more species than a legend can name: the largest in colour, the rest in grey."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from sweep.plotting.canvas import legend_beside
from sweep.plotting.palette import LINES

MOST_IN_LEGEND = len(LINES)
_NAMED_IN_A_CROWD = 5


def largest(values: NDArray[Any], count: int) -> list[int]:
    """The columns with the largest means, largest first. One with no finite value comes last."""
    is_finite = np.isfinite(values)
    means = np.where(is_finite, values, 0).sum(axis=0) / is_finite.sum(axis=0).clip(1)
    order = np.argsort(np.where(is_finite.any(axis=0), -means, np.inf), kind="stable")
    return [int(column) for column in order[:count]]


def draw_crowd(
    ax: Axes,
    across: NDArray[Any],
    values: NDArray[Any],
    ranked_by: NDArray[Any],
    name_of: Callable[[int], str],
    room: int = MOST_IN_LEGEND,
    **style: Any,
) -> None:
    """`values` and `ranked_by` have a column for each species; `room` is the legend's."""
    count = values.shape[1]
    named = largest(ranked_by, count if count <= room else min(room - 1, _NAMED_IN_A_CROWD))
    for column, colour in zip(named, LINES, strict=False):
        ax.plot(across, values[:, column], color=colour, label=name_of(column), zorder=3, **style)
    if rest := sorted(set(range(count)) - set(named)):
        faint: dict[str, Any] = style | {
            "color": "0.65",
            "linewidth": 0.5,
            "markersize": 2,
            "rasterized": True,
        }
        ax.plot(across, values[:, rest], **faint)[0].set_label(f"{len(rest)} others")
    legend_beside(ax)
