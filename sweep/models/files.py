"""Models from names and files."""

import functools
import inspect
import json
import os
from pathlib import Path
from typing import Any, TypeAlias

from sweep import checks
from sweep.errors import SweepError, suggest
from sweep.locations import located_in_toml
from sweep.models.catalogue import builtin_files
from sweep.models.model import Model
from sweep.models.xpp import read_ode
from sweep.text import read_toml

ModelLike: TypeAlias = Model | str | os.PathLike[str]

KEYS = tuple(inspect.signature(Model).parameters)


def from_table(table: dict[str, Any], name: str = "model") -> Model:
    for key in table:
        with checks.about(key):
            checks.one_of(key, KEYS, "key of a model")
    if "equations" not in table:
        raise SweepError('The model has no equations. Add [equations], with lines like x = "r*x".')
    arguments: dict[str, Any] = {"name": name} | table
    return Model(**arguments)


@functools.lru_cache(maxsize=32)
def from_json(text: str) -> Model:
    return from_table(json.loads(text))


def _from_toml(path: Path) -> Model:
    table = read_toml(path, "model file")
    with located_in_toml(path, KEYS):
        return from_table(table, path.stem)


def _from_ode(path: Path) -> Model:
    ode = read_ode(path)
    try:
        return from_table(ode.arguments, path.stem)
    except SweepError as error:
        line = ode.lines.get(error.keys[-1].split("(")[0]) if error.keys else None
        raise SweepError(f"{path}{f', line {line}' if line else ''}: {error}") from None


@functools.cache
def _builtin(name: str) -> Model:
    return _from_toml(builtin_files()[name])


def load_model(model: ModelLike) -> Model:
    """A built-in model by its name, or the model in a TOML or XPPAUT (.ode) file."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise SweepError(f"The model is {checks.shown(model)}. Give a name, a file or a Model.")
    if model in builtin_files():
        return _builtin(str(model))
    path = Path(model)
    if not path.suffix and not os.path.isfile(path):  # noqa: PTH113  (never raises)
        raise SweepError(
            f"{checks.shown(str(model))} is neither a built-in model nor a file. "
            f"{suggest(model, builtin_files())}"
        )
    return _from_ode(path) if path.suffix.lower() == ".ode" else _from_toml(path)
