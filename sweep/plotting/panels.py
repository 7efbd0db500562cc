"""Pictures of several panels, in the room of one."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

PANELS_SIZE = (11.0, 4.6)
_TITLE_LETTERS = 48  # fit above a panel


def split(ax: Axes, count: int, is_stacked: bool) -> list[Axes]:
    """Shrinks `ax`, and gives the new panels: beside it, or one low panel beneath it."""
    figure, place = ax.figure, ax.get_subplotspec()
    if place is not None:
        grid = (
            place.subgridspec(2, 1, height_ratios=(4, 1))
            if is_stacked
            else place.subgridspec(1, count + 1, wspace=0.08)
        )
        ax.set_subplotspec(grid[0])
        added = [figure.add_subplot(grid[n + 1]) for n in range(count)]
    else:
        box = ax.get_position()
        first, *others = box.splity(0.2)[::-1] if is_stacked else _columns(box, count + 1)
        ax.set_position(first.shrunk(0.85, 0.95))
        added = [figure.add_axes(other.shrunk(0.85, 0.95).bounds) for other in others]
    for panel in added:
        panel.sharex(ax)
        if not is_stacked:
            panel.sharey(ax)
    return added


def _columns(box: Bbox, count: int) -> list[Bbox]:
    return box.splitx(*(n / count for n in range(1, count)))


def label_once(ax: Axes, others: list[Axes], is_stacked: bool) -> None:
    if is_stacked:
        ax.set_xlabel("")
        ax.tick_params(which="both", labelbottom=False)
        return
    for panel in others:
        panel.set_ylabel("")
        panel.tick_params(which="both", labelleft=False)


def wrapped(text: str) -> str:
    return "\n".join(textwrap.fill(line, _TITLE_LETTERS) for line in text.splitlines())
