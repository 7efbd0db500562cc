"""Commands that look closer: at one cell, one orbit, or the equilibria."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import sweep
from sweep import atomic
from sweep.cli import options as o
from sweep.cli.showing import Picture, draw
from sweep.errors import SweepError

_MOST_NAMED = 6

Either = Annotated[Path, o.output("FILE", "A picture (.png, .pdf, .svg) or the data (.nc).")]


def _checked(output: Path, overwrite: bool) -> Path:
    from sweep.plotting.canvas import picture_path

    return (
        atomic.unused(output, overwrite) if output.suffix.lower() == ".nc" else picture_path(output)
    )


def _deliver(dataset: Any, output: Path, **choices: Any) -> None:
    from sweep.dataset.writing import write_plain

    if output.suffix.lower() != ".nc":
        draw(dataset, output, **choices)
        return
    with atomic.replacing(output) as temporary:
        write_plain(dataset, temporary)
    print(f"The data are in {output}")


def inspect(
    source: o.Source,
    output: Picture = None,
    at: o.At = None,
    sets: o.Sets = None,
    initial: o.Initial = None,
    extinction_threshold: o.Threshold = None,
    method: o.Method = None,
    tolerance: o.Tolerance = None,
    max_time: o.MaxTime = None,
    exponents: Annotated[
        str | None, Option(metavar="K|all", help="How many exponents (all; 2 for a community).")
    ] = None,
) -> None:
    """Show one cell's label with its evidence, orbits and equilibria."""
    from sweep.plotting.api import INSPECTION_SIZE
    from sweep.plotting.canvas import picture_path

    path = picture_path(output or f"{Path(source).stem}-inspect.png")
    found = sweep.inspect(
        source,
        o.pairs(sets, "--set"),
        at=o.pairs(at, "--at"),
        initial=o.states(initial),
        extinction_threshold=o.thresholds(extinction_threshold),
        method=method,
        tolerance=tolerance,
        max_time=max_time,
        exponents=int(exponents) if exponents and exponents.isdecimal() else exponents,
    )
    print(found)
    draw(found, path, INSPECTION_SIZE)


def trajectory(
    source: o.Source,
    output: Either,
    sets: o.Sets = None,
    initial: o.Initial = None,
    extinction_threshold: o.Threshold = None,
    duration: Annotated[
        float | None, Option(help="How long (long enough to show its fate).")
    ] = None,
    samples: Annotated[int, Option(metavar="N", help="How many times to record.")] = 4000,
    settled: Annotated[bool, Option("--settled", help="Start on the attractor.")] = False,
    method: o.Method = None,
    tolerance: o.Tolerance = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Follow one orbit in time."""
    path = _checked(output, overwrite)
    orbit = sweep.trajectory(
        source,
        o.pairs(sets, "--set"),
        initial=o.states(initial),
        extinction_threshold=o.thresholds(extinction_threshold),
        duration=duration,
        samples=samples,
        settled=settled,
        method=method,
        tolerance=tolerance,
    )
    _deliver(orbit, path)


def orbit_diagram(
    source: o.Source,
    output: Either,
    axis: o.Axes = None,
    sets: o.Sets = None,
    initial: o.Initial = None,
    extinction_threshold: o.Threshold = None,
    maxima: Annotated[
        str | None, Option(metavar="NAME", help="Whose maxima (the last variable).")
    ] = None,
    section: Annotated[
        str | None, Option(metavar="NAME=VALUE", help="A section, in place of maxima.")
    ] = None,
    crossing: Annotated[
        str, Option(metavar="up|down", help="Which way through the section.")
    ] = "up",
    carry: Annotated[bool, Option("--carry", help="Carry the state up and down the axis.")] = False,
    events: Annotated[int, Option(metavar="N", help="The most points for each value.")] = 200,
    method: o.Method = None,
    tolerance: o.Tolerance = None,
    workers: o.Workers = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Draw the attractor along one parameter, with its exponent."""
    path = _checked(output, overwrite)
    diagram = sweep.orbit_diagram(
        source,
        o.axes(axis),
        o.pairs(sets, "--set"),
        maxima=maxima,
        section=o.pairs([section] if section else None, "--section"),
        crossing=crossing,
        carry=carry,
        events=events,
        initial=o.states(initial),
        extinction_threshold=o.thresholds(extinction_threshold),
        method=method,
        tolerance=tolerance,
        workers=workers,
    )
    _deliver(diagram, path)


def equilibria(
    source: o.Source,
    output: Annotated[
        Path | None, o.output("FILE", "For a grid: a stability map, or the data (.nc).")
    ] = None,
    axis: o.Axes = None,
    sets: o.Sets = None,
    guesses: o.Guesses = None,
    workers: o.Workers = None,
    overwrite: o.Overwrite = False,
) -> None:
    """List the equilibria at a point, or map them over a grid."""
    from sweep.analysis.equilibria import equilibria_of
    from sweep.analysis.words import equilibria_table
    from sweep.running.api import study_from

    study = study_from(source, axes=o.axes(axis), params=o.pairs(sets, "--set"))
    if study.grid.swept and output is None:
        raise SweepError("Equilibria over a grid need an output. Add -o FILE.nc or -o FILE.png.")
    path = output and _checked(output, overwrite)
    found = equilibria_of(study, guesses, workers)
    if not study.grid.swept:
        print(equilibria_table(found))
    elif not found.attrs["complete"]:
        print(found.attrs["comment"])
    if path:
        # A community's curves are many and dear, and an ensemble has none.
        has_curves = found.attrs["complete"] and not (study.grid.is_table or study.grid.stacks)
        _deliver(found, path, curves=bool(has_curves))


def _in_short(present: str) -> str:
    return present if (count := len(present.split())) <= _MOST_NAMED else f"{count} variables"


def bifurcations(
    source: o.Source,
    output: Annotated[
        Path | None, o.output("FILE.csv", "Write the points, not print them.")
    ] = None,
    axis: o.Axes = None,
    sets: o.Sets = None,
    guesses: o.Guesses = None,
    workers: o.Workers = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Locate transcritical, fold and Hopf bifurcations."""
    from sweep.analysis.bifurcations import NOT_COMPLETE

    path = output and atomic.unused(output, overwrite)
    table = sweep.bifurcations(
        source, o.axes(axis), o.pairs(sets, "--set"), guesses=guesses, workers=workers
    )
    if path:
        with atomic.replacing(path) as temporary:
            table.to_csv(temporary, index=False)
        print(f"The table is in {path}")
    else:
        if not table.attrs["complete"]:
            table["present"] = [_in_short(names) for names in table.present]
        print(
            table.to_string(index=False, float_format="{:.7g}".format)
            if len(table)
            else "None found."
        )
    if not table.attrs["complete"]:
        print(NOT_COMPLETE)
