"""A model from a table of its arguments, which is what every file is read into."""

import inspect
from typing import Any

from sweep import checks
from sweep.errors import SweepError
from sweep.models.model import Model

KEYS = tuple(inspect.signature(Model).parameters)


def from_table(table: dict[str, Any], name: str = "model") -> Model:
    for key in table:
        with checks.about(key):
            checks.one_of(key, KEYS, "key of a model")
    if "equations" not in table:
        raise SweepError('The model has no equations. Add [equations], with lines like x = "r*x".')
    arguments: dict[str, Any] = {"name": name} | table
    return Model(**arguments)
