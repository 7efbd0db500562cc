"""TOML files, whose keys are the arguments of `Model`."""

from pathlib import Path

from sweep.locations import located_in_toml
from sweep.models.model import Model
from sweep.models.table import KEYS, from_table
from sweep.text import read_toml


def read(path: Path) -> Model:
    table = read_toml(path, "model file")
    with located_in_toml(path, KEYS):
        return from_table(table, path.stem, path.parent)
