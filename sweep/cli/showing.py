"""Commands that show models, results and the papers' figures."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import sweep
from sweep.cli import options as o

Picture = Annotated[Path | None, o.output("FILE.png", "The picture: .png, .pdf or .svg.")]


def draw(
    result: Any, output: Path, size: tuple[float, float] | None = None, **choices: Any
) -> None:
    from sweep.plotting import canvas, panels

    figure = canvas.new_figure(size or canvas.MAP_SIZE)
    ax = sweep.plot(result, ax=figure.add_subplot(), **choices)
    if size is None and len(ax.get_shared_y_axes().get_siblings(ax)) > 1:
        figure.set_size_inches(panels.PANELS_SIZE)
    print(f"The picture is in {canvas.save(figure, output)}")


def figure(
    names: Annotated[
        list[str] | None, Argument(metavar="NAME...|all", help="None lists them.")
    ] = None,
    size: Annotated[int | None, Option(metavar="N", help="Cells along each axis of a map.")] = None,
    output: Annotated[Path, o.output("FOLDER", "Where NAME.png and NAME.nc go.")] = Path("figures"),
    refine: o.Refine = None,
    workers: o.Workers = None,
    overwrite: o.Overwrite = False,
    progress: o.Progress = True,
) -> None:
    """Draw figures of the five papers."""
    from sweep.papers.figures.registry import FIGURES, chosen

    if not names:
        for name, entry in FIGURES.items():
            print(f"{name:<22}{entry.caption}")
    for name in chosen(names or []):
        drawn = sweep.figure(
            name,
            output,
            size=size,
            refine=bool(refine),
            workers=workers,
            overwrite=overwrite,
            progress=progress,
        )
        print("\n  ".join([f"{name}: {', '.join(map(str, drawn.files))}", *drawn.notes]))


def models(
    name: Annotated[str | None, Argument(metavar="[MODEL]", help="Show this one in full.")] = None,
) -> None:
    """List the built-in models, or show one."""
    from sweep.models.catalogue import builtin_files
    from sweep.text import read_toml

    if name:
        from sweep.space.words import state_space

        model = sweep.load_model(name)
        print(repr(model), "state space:", *state_space(model) or ["  no limits"], sep="\n")
        return
    for known, path in builtin_files().items():
        table = read_toml(path)
        print(f"{known:<22}{table['description']}\n{'':<22}  {' '.join(table['parameters'])}")


def info(output: o.Stored) -> None:
    """Show a result's study, and the share of each outcome."""
    from sweep.dataset.describe import summary
    from sweep.running.api import as_outcomes

    print(summary(as_outcomes(output)))


def plot(
    result: o.Stored,
    output: Picture = None,
    variable: Annotated[
        str | None,
        Option(
            metavar="NAME", help="What to map (outcome; for many species, richness and dynamics)."
        ),
    ] = None,
    at: o.At = None,
    start: Annotated[int, Option(metavar="N", help="Which start, from 0.")] = 0,
    species: Annotated[str | None, Option(metavar="NAME", help="Which species.")] = None,
    exponent: Annotated[int, Option(metavar="N", help="Which exponent, from 0.")] = 0,
    of: Annotated[
        str | None, Option(metavar="NAME", help="Which output, for output_mean, output_cv, ...")
    ] = None,
    curves: Annotated[bool, Option("--curves", help="Add the bifurcation curves.")] = False,
) -> None:
    """Draw the region map of a result, or a map of any variable."""
    from sweep.plotting.canvas import picture_path

    dataset = sweep.open_dataset(result)
    named = result.with_name("-".join(filter(None, (result.stem, variable, of))) + ".png")
    choices: dict[str, Any] = {
        "start": start,
        "species": species,
        "exponent": exponent,
        "of": of,
        "curves": curves,
    }
    draw(
        dataset, picture_path(output or named), variable=variable, at=o.pairs(at, "--at"), **choices
    )


def export(
    result: o.Stored,
    output: Annotated[Path | None, o.output("FILE.csv", "The table (OUT.csv).")] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a result as a tidy CSV, with labels in words."""
    path = sweep.export(result, output or result.with_suffix(".csv"), overwrite=overwrite)
    print(f"The table is in {path}")
