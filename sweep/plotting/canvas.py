"""Figures, axis labels, legends and files."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep import atomic
from sweep.errors import SweepError

MAP_SIZE = (8.6, 4.8)
DPI = 150
FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")


def plain(text: object) -> str:
    """Users' text stays text: Matplotlib reads $...$ as a formula, and hides _names."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def label(name: object, attributes: Mapping[Any, Any]) -> str:
    units = f" ({attributes['units']})" if "units" in attributes else ""
    return plain(f"{attributes.get('long_name', name)}{units}")


def new_figure(size: tuple[float, float] = MAP_SIZE) -> Figure:
    """Not known to pyplot, so it needs no screen and is freed like any object."""
    return Figure(figsize=size, layout="constrained")


def shown_figure(size: tuple[float, float] = MAP_SIZE) -> Figure:
    """Known to pyplot, so that a notebook or `plt.show()` displays it."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def legend_beside(ax: Axes) -> None:
    ax.legend(
        loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize=9, borderaxespad=0
    )


def picture_path(output: str | os.PathLike[str]) -> Path:
    if Path(output).suffix.lower().lstrip(".") not in FORMATS:
        raise SweepError(
            f"{output} is not a kind of picture that can be written. End it in .png, .pdf or .svg."
        )
    return atomic.writable(output)


def save(figure: Any, output: str | os.PathLike[str]) -> Path:
    path = picture_path(output)
    with atomic.replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix.lower().lstrip("."), dpi=DPI)
    return path


def legend_of_colours(ax: Axes, entries: Iterable[tuple[str, str]]) -> None:
    """Each entry is a text and its colour."""
    for text, colour in entries:
        ax.fill([], [], facecolor=colour, edgecolor="0.4", linewidth=0.5, label=plain(text))
    legend_beside(ax)
