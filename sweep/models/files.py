"""Models from names and files."""

import functools
import json
import os
from pathlib import Path
from typing import TypeAlias

from sweep import checks
from sweep.errors import SweepError, suggest
from sweep.models.catalogue import builtin_files
from sweep.models.formats.registry import TOML, explaining_suffix, format_of
from sweep.models.model import Model
from sweep.models.table import from_table

ModelLike: TypeAlias = Model | str | os.PathLike[str]


# Pickles made by release 0.1.0 name this function, so it stays in this module.
@functools.lru_cache(maxsize=32)
def from_json(text: str) -> Model:
    return from_table(json.loads(text))


@functools.cache
def _builtin(name: str) -> Model:
    return TOML.read(builtin_files()[name])


def load_model(model: ModelLike) -> Model:
    """A built-in model by its name, or the model in a file. docs/models.md lists the formats."""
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
    with explaining_suffix(path):
        return format_of(path).read(path)
