"""The figures by name."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from sweep import checks
from sweep.papers.figures import cassinari, freeze, hntsa, hsu, yang
from sweep.papers.figures.page import Page
from sweep.plotting import canvas
from sweep.running.execute import make_execution

FIGURES = hsu.FIGURES | cassinari.FIGURES | freeze.FIGURES | hntsa.FIGURES | yang.FIGURES

_PAPERS = {
    "hsu": "Hsu et al. (2015)",
    "cassinari": "Cassinari et al. (2007)",
    "freeze": "Freeze et al.",
    "hntsa": "Hntsa and Mengesha",
    "yang": "Yang et al. (2016)",
}


@dataclass(frozen=True)
class Drawn:
    figure: Figure
    files: list[Path]
    notes: list[str]  # what was measured, such as the agreement with the paper


def chosen(names: Sequence[str]) -> list[str]:
    known = [checks.one_of(name, ["all", *FIGURES], "figure") for name in names]
    return list(FIGURES if "all" in known else dict.fromkeys(known))


def title_of(name: str) -> str:
    paper, _, rest = name.partition("-")
    number = f", Fig {rest.split('-')[0]}" if rest[0].isdigit() else ""
    return f"After {_PAPERS[paper]}{number}: {FIGURES[name].caption}"


def figure(
    name: str,
    folder: str | os.PathLike[str] = "figures",
    *,
    size: int | None = None,
    refine: bool = False,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> Drawn:
    """Draw one of the papers' figures as FOLDER/NAME.png, with NAME.nc where it is a sweep.

    `size` is the number of cells along each axis; the rest is as in `run`.
    """
    entry = FIGURES[checks.one_of(name, FIGURES, "figure")]
    size = None if size is None else checks.whole(size, "size", 4, 30_000)
    make_execution(workers, shows_progress=progress)
    picture = canvas.picture_path(Path(folder) / f"{name}.png")
    running = {"refine": refine, "workers": workers, "overwrite": overwrite, "progress": progress}
    page = Page(name, picture.parent, size, running, canvas.new_figure())
    entry.draw(page)
    page.figure.suptitle(title_of(name), fontsize=10.5)
    return Drawn(page.figure, [canvas.save(page.figure, picture), *page.files], page.notes)
