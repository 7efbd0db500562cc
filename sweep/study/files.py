"""Study files, and the arguments that override them."""

import os
from pathlib import Path
from typing import Any

from sweep import checks
from sweep.errors import SweepError
from sweep.locations import located_in_toml
from sweep.models.catalogue import builtin_files
from sweep.models.formats.registry import TOML, explaining_suffix, format_of
from sweep.models.indexed.arrays import beside
from sweep.models.table import from_table
from sweep.study import settings
from sweep.study.axes import sobol
from sweep.study.study import Study, make_study
from sweep.text import read_toml

KEYS = ("model", "axes", "points", "samples", "params", "initial", "initial_ranges", *settings.KEYS)


def overridden(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Axes and params are replaced name by name; one that changes its role leaves the old one."""
    given = {key: value for key, value in overrides.items() if value is not None}
    axes = checks.table(given.get("axes"), "axes", "{'a': [0.1, 0.2]}")
    params = checks.table(given.get("params"), "params", "{'beta': 0.5}")
    merged = base | given
    for key, own, other in (("axes", axes, params), ("params", params, axes)):
        with checks.about(key):
            stored = checks.table(base.get(key), key, "a = 0.5")
        merged[key] = {name: value for name, value in stored.items() if name not in other} | own
    # Each replaces the other, unless the base crosses them.
    is_crossed = base.get("points") is not None and base.get("axes")
    if "points" in given and not is_crossed:
        merged["axes"] = axes
    elif axes and not is_crossed:
        merged["points"] = None
    if "initial" in given and not isinstance(given["initial"], int):
        merged["initial_ranges"] = given.get("initial_ranges")
    return merged


def _arguments(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    for key in table:
        with checks.about(key):
            checks.one_of(key, KEYS, "key of a study")
    if "model" not in table:
        raise SweepError('The study names no model. Add model = "NAME or FILE" as its first line.')
    arguments = dict(table)
    with checks.about("model"):
        if isinstance(table["model"], dict):
            arguments["model"] = from_table(table["model"], folder=folder)
        elif checks.text(table["model"], "model") not in builtin_files():
            path = folder / table["model"]
            arguments["model"] = path if path.suffix else table["model"]
    arguments |= {key: beside(folder, table[key]) for key in {"axes", "params"} & table.keys()}
    if isinstance(table.get("points"), str):
        arguments["points"] = folder / table["points"]
    with checks.about("samples"):
        if (samples := arguments.pop("samples", None)) is not None:
            samples = checks.table(samples, "samples", "count = 1024")
            if samples.keys() != {"count", "ranges"} or "points" in table:
                raise SweepError("[samples] takes count and [samples.ranges], in place of points.")
            with checks.about("ranges"):
                arguments["points"] = sobol(
                    samples["ranges"], samples["count"], table.get("seed", 0)
                )
    return arguments


def load_study(source: Any, **overrides: Any) -> Study:
    """The study for a model or a study file, with the arguments of `run` that are not None."""
    is_file = isinstance(source, str | os.PathLike) and source not in builtin_files()
    if is_file and (path := Path(source)).suffix and format_of(path) is TOML:
        with explaining_suffix(path):
            table = read_toml(path, "file")
        if "equations" not in table and table.keys() & {"model", "axes", "params", "points"}:
            with located_in_toml(path, KEYS, unless=_given_keys(overrides)):
                if overrides.get("seed") is not None:
                    table["seed"] = overrides["seed"]
                return make_study(**overridden(_arguments(table, path.parent), overrides))
    return make_study(source, **overrides)


def _given_keys(overrides: dict[str, Any]) -> set[tuple[str, ...]]:
    keys: set[tuple[str, ...]] = set()
    for key, value in overrides.items():
        if key in ("axes", "params") and isinstance(value, dict):
            keys |= {(key, name) for name in value}
        elif value is not None:
            keys.add((key,))
    return keys
