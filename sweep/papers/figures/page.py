"""What a figure is given to work with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sweep.analysis.equilibria import equilibria
from sweep.analysis.trajectory import trajectory
from sweep.dataset.assemble import study_of
from sweep.dataset.regions import regions_of
from sweep.errors import SweepError
from sweep.kernels.codes import NO_ATTRACTOR
from sweep.plotting import orbits
from sweep.plotting.canvas import legend_beside
from sweep.plotting.curves import INK
from sweep.plotting.palette import LINES
from sweep.plotting.regions import draw_outcomes
from sweep.running.api import run
from sweep.running.stored import open_dataset
from sweep.study.study import Study

WIDE = (9.6, 4.2)
SPECIES = ("x", "y", "z")

# An axis: from 0 to a number, with 0 itself left off; (first, last); or (first, last, "log").
Window = Mapping[str, float | tuple[Any, ...]]


@dataclass
class Page:
    name: str
    folder: Path
    size: int | None
    running: dict[str, Any]  # keywords of `run`
    figure: Figure
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def axes(self, window: Window, size: int) -> dict[str, NDArray[np.float64]]:
        count, values = self.size or size, {}
        for name, span in window.items():
            first, last, *scale = span if isinstance(span, tuple) else (0, span)
            share = (np.arange(count) + 0.5) / count
            values[name] = (
                first * (last / first) ** share if scale else first + (last - first) * share
            )
        return values

    def sweep(
        self,
        model: str,
        window: Window,
        params: Any = None,
        size: int = 256,
        suffix: str = "",
        **more: Any,
    ) -> xr.Dataset:
        self.files.append(path := self.folder / f"{self.name}{suffix}.nc")
        # An earlier release may have begun this file, by another method or at another size.
        if not self.running["overwrite"] and (earlier := _study_in(path)):
            more["method"] = earlier.settings.method
            if not path.exists():
                size = max(earlier.grid.shape, default=size)
        return run(model, self.axes(window, size), params, output=path, **self.running | more)

    def region_map(
        self, model: str, window: Window, params: Any = None, size: int = 256
    ) -> tuple[Axes, xr.Dataset]:
        dataset, ax = self.sweep(model, window, params, size), self.figure.add_subplot()
        draw_outcomes(ax, dataset)
        return ax, dataset

    def compare(
        self, dataset: xr.Dataset, predict: Callable[..., Any], source: str, **fixed: float
    ) -> None:
        """Note how often the computed survivors are those of a closed form."""
        self.agreement(
            survivor_words(dataset),
            predict(**fixed, **mesh(dataset)),
            f"survivors agree with {source}",
        )

    def agreement(self, computed: NDArray[Any], expected: NDArray[Any], claim: str) -> None:
        decided = expected != ""
        if count := int(decided.sum()):
            same = int((computed == expected)[decided].sum())
            self.notes.append(f"{claim} in {same / count:.2%} of {count:,} cells")

    def orbits(
        self,
        model: str,
        params: Any,
        starts: Sequence[Sequence[float]],
        species: Sequence[str] = SPECIES,
        **timing: Any,
    ) -> Axes:
        """A time series for each start, and one phase portrait, which is returned."""
        self.figure.set_size_inches(WIDE)
        grid = self.figure.add_gridspec(1, 2, width_ratios=(6, 5))
        left, right = grid[0], grid[1]
        rows, portrait = (
            left.subgridspec(len(starts), 1),
            orbits.portrait_axes(self.figure, right, len(species)),
        )
        for index, start in enumerate(starts):
            orbit = trajectory(model, params, initial=start, **timing)
            ax = self.figure.add_subplot(rows[index])
            orbits.draw_series(ax, orbit.sel(species=list(species)))
            text = None if timing.get("settled") and len(starts) == 1 else f"from {tuple(start)}"
            orbits.draw_portrait(portrait, orbit, species, color=LINES[index], label=text)
            if text:
                ax.set_title(text, loc="left", fontsize=9)
        _finish_portrait(portrait, model, params, species)
        return portrait

    def attractors(
        self, place: Any, model: str, params: Any, starts: Sequence[Sequence[float]]
    ) -> Axes:
        """One phase portrait, with the way from each start drawn faintly."""
        ax = orbits.portrait_axes(self.figure, place, len(SPECIES))
        for start, colour in zip(starts, LINES, strict=False):
            way, end = (trajectory(model, params, initial=start, settled=s) for s in (False, True))
            orbits.draw_portrait(ax, way, SPECIES, color=colour, alpha=0.3)
            orbits.draw_portrait(
                ax, end, SPECIES, color=colour, linewidth=1.4, label=f"from {tuple(start)}"
            )
        _finish_portrait(ax, model, params, SPECIES)
        return ax


def _study_in(path: Path) -> Study | None:
    try:
        with open_dataset(path) as stored:
            return study_of(stored)
    except SweepError:
        return None


def _finish_portrait(ax: Axes, model: str, params: Any, species: Sequence[str]) -> None:
    found = equilibria(model, params=params, guesses=32)
    on_face = [set(present.split()) <= {*species, "none"} for present in found.present.values]
    orbits.mark_equilibria(ax, found.isel(equilibrium=on_face), species)
    orbits.portrait_legend(ax)


def mesh(dataset: xr.Dataset) -> dict[str, NDArray[Any]]:
    names = [str(dim) for dim in dataset.outcome.dims]
    return dict(
        zip(
            names,
            np.meshgrid(*(dataset[name].values for name in names), indexing="ij"),
            strict=True,
        )
    )


def survivor_words(dataset: xr.Dataset) -> NDArray[np.str_]:
    """The computed survivors, spelt as the closed forms spell them; "?" where there is no label."""
    numbers, regions = regions_of(dataset)
    names = dataset.species.values

    def spelt(fate: Any) -> str:
        is_known = fate.dynamics not in NO_ATTRACTOR
        return "".join(np.delete(names, list(fate.dead))) or "none" if is_known else "?"

    return np.array(["|".join(sorted(set(map(spelt, region)))) for region in regions])[numbers]


def curve(ax: Axes, across: Any, up: Any, text: str, dashes: Any = "-") -> None:
    ax.plot(*np.broadcast_arrays(across, up), label=text, linestyle=dashes, **INK)
    legend_beside(ax)


def zero_line(ax: Axes, function: Callable[[Any, Any], Any], text: str, dashes: Any = "-") -> None:
    """Where `function(across, up)` is 0, over the window of `ax`."""
    from contourpy import contour_generator

    space = np.geomspace if ax.get_xscale() == "log" else np.linspace
    across, up = np.meshgrid(space(*ax.get_xlim(), 600), np.linspace(*ax.get_ylim(), 600))
    pieces: Any = contour_generator(across, up, np.ma.masked_invalid(function(across, up))).lines(0)
    if pieces:
        line = np.concatenate([np.vstack([piece, [np.nan, np.nan]]) for piece in pieces])
        curve(ax, line[:, 0], line[:, 1], text, dashes)


def tag(ax: Axes, text: str, place: tuple[float, float], is_point: bool = False) -> None:
    """A region's name, or a named point."""
    if is_point:
        ax.plot(*place, "o", color="white", markeredgecolor="black", markersize=5, zorder=5)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
    offset = (-7, 10) if is_point else (0, 0)
    ax.annotate(
        text, place, xytext=offset, textcoords="offset points", ha="center", va="center", bbox=box
    )


@dataclass(frozen=True)
class Entry:
    caption: str
    draw: Callable[[Page], None]
