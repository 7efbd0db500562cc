"""Options that several commands share, and their conversion to the library's arguments."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sweep.errors import SweepError
from sweep.text import parse_number

Source = Annotated[
    str,
    Argument(metavar="MODEL", help="A built-in name; a model file; a study file; or a result."),
]
Stored = Annotated[Path, Argument(metavar="OUT.nc", help="The output of a run.")]
Axes = Annotated[
    list[str] | None,
    Option(
        "--axis",
        metavar="NAME=FIRST:LAST:COUNT[:log]",
        help="Sweep a parameter; NAME=FILE.npy for an ensemble. Repeatable.",
    ),
]
Sets = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Fix a parameter, tie it to others, or name its array's file (CSV, .npy, "
        "BOOK.xlsx#SHEET). Repeatable.",
    ),
]
Initial = Annotated[
    list[str] | None, Option("--initial", metavar="A,B,C", help="A start. Repeatable.")
]
Starts = Annotated[int | None, Option(metavar="N", help="Use this many Sobol starts.")]
Points = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A table of cells, as CSV or BOOK.xlsx#SHEET (or .ods); crossed with any axes.",
    ),
]
Ranges = Annotated[
    list[str] | None,
    Option("--sample", metavar="NAME=LOW:HIGH[:log]", help="Sample a parameter. Repeatable."),
]
Samples = Annotated[int | None, Option(metavar="N", help="How many Sobol samples (1024).")]
Seed = Annotated[int | None, Option(metavar="N", help="For Sobol starts and samples (0).")]
Exponents = Annotated[str | None, Option(metavar="K|all", help="How many Lyapunov exponents (1).")]
Method = Annotated[
    str | None, Option(metavar="auto|rk45|taylor|rosenbrock", help="The stepper (auto).")
]
Tolerance = Annotated[float | None, Option(help="The error allowed in a step (1e-8).")]
MaxTime = Annotated[float | None, Option(help="Where to give up.")]
MaxSteps = Annotated[int | None, Option(metavar="N", help="The most steps for one start.")]
EarlyExit = Annotated[
    bool | None, Option("--early-exit/--no-early-exit", help="Stop a start once it is judged (on).")
]
ChaosEfoldings = Annotated[
    int | None, Option(metavar="N", help="How long chaos must last, in e-folding times (500).")
]
Search = Annotated[
    bool | None,
    Option(
        "--search/--no-search", help="Look for further attractors (on, unless starts are given)."
    ),
]
Threshold = Annotated[
    list[str] | None,
    Option(
        "--extinction-threshold",
        metavar="[NAME=]DENSITY",
        help="Remove a species for good below this density. Repeatable with names.",
    ),
]
Refine = Annotated[
    bool | None,
    Option("--refine/--no-refine", help="Compute only where neighbours disagree (off)."),
]
Keep = Annotated[
    list[str] | None,
    Option(metavar="NAME,...|labels|all", help="The variables to store, beside outcome (all)."),
]
Workers = Annotated[int | None, Option(metavar="N", help="Threads (the cores available).")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing output.")]
Progress = Annotated[bool, Option("--progress/--no-progress", help="Report progress.")]
Guesses = Annotated[int | None, Option(metavar="N", help="Newton's starts for each variable (8).")]
At = Annotated[
    list[str] | None,
    Option("--at", metavar="NAME=VALUE", help="The nearest value on an axis. Repeatable."),
]


def output(metavar: str, text: str) -> Any:
    return Option("--output", "-o", metavar=metavar, help=text)


def pairs(items: list[str] | None, flag: str, form: str = "VALUE") -> dict[str, Any] | None:
    """NAME=VALUE items, with numbers as numbers."""
    found: dict[str, Any] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise SweepError(f"{flag} {item!r} is incomplete. Write {flag} NAME={form}.")
        if name in found:
            raise SweepError(f"{flag} gives {name!r} twice. Give it once.")
        is_plain = form == "VALUE" and parse_number(value) is not None
        found[name] = parse_number(value) if is_plain else value
    return found or None


def axes(items: list[str] | None) -> dict[str, Any] | None:
    return pairs(items, "--axis", "FIRST:LAST:COUNT")


def states(items: list[str] | None) -> list[list[float]] | None:
    starts = []
    for item in items or ():
        values = [parse_number(word) for word in item.strip("[]() ").split(",")]
        if None in values:
            raise SweepError(f"--initial {item!r} is not a list of numbers. Write it like 0.5,0.3.")
        starts.append([value for value in values if value is not None])
    return starts or None


def thresholds(items: list[str] | None) -> Any:
    if items and len(items) == 1 and "=" not in items[0]:
        return items[0] if (number := parse_number(items[0])) is None else number
    return pairs(items, "--extinction-threshold")


def study_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `run`, from the options of a command that describes a study."""
    from sweep.study.axes import sobol
    from sweep.study.settings import KEYS

    points, ranges = given["points"], pairs(given["sample"], "--sample", "LOW:HIGH")
    if (ranges and points) or (given["samples"] is not None and not ranges):
        raise SweepError("--samples goes with --sample NAME=LOW:HIGH, and without --points.")
    if ranges:
        points = sobol(
            ranges, 1024 if given["samples"] is None else given["samples"], given["seed"] or 0
        )
    if given["starts"] is not None and given["initial"]:
        raise SweepError("Both --starts and --initial are given. Give one of them.")
    exponents = given["exponents"]
    return {name: given[name] for name in KEYS} | {
        "keep": given["keep"] or None,
        "axes": axes(given["axis"]),
        "params": pairs(given["sets"], "--set"),
        "points": points,
        "extinction_threshold": thresholds(given["extinction_threshold"]),
        "initial": states(given["initial"]) or given["starts"],
        "exponents": int(exponents) if exponents and exponents.isdecimal() else exponents,
    }
