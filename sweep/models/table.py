"""A model from a table of its arguments, which is what every file is read into."""

import inspect
from pathlib import Path
from typing import Any

from sweep import checks
from sweep.errors import SweepError
from sweep.models.indexed.arrays import beside, is_file
from sweep.models.model import Model

KEYS = tuple(inspect.signature(Model).parameters)


def from_table(table: dict[str, Any], name: str = "model", folder: Path | None = None) -> Model:
    """`folder` is where its arrays' files are. Without one, it may name none."""
    for key in table:
        with checks.about(key):
            checks.one_of(key, KEYS, "key of a model")
    if "equations" not in table:
        raise SweepError('The model has no equations. Add [equations], with lines like x = "r*x".')
    arguments: dict[str, Any] = {"name": name} | table
    for key in ("parameters", "initial"):
        if isinstance(entries := table.get(key), dict) and folder:
            arguments[key] = beside(folder, entries)
        elif isinstance(entries, dict) and any(map(is_file, entries.values())):
            raise SweepError(f"The {key} of this model name a file. Give the values themselves.")
    return Model(**arguments)
