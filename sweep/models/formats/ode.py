"""XPPAUT's files, which `sweep.models.xpp` translates."""

from pathlib import Path

from sweep.errors import SweepError
from sweep.models.model import Model
from sweep.models.table import from_table
from sweep.models.xpp import read_ode


def read(path: Path) -> Model:
    ode = read_ode(path)
    try:
        return from_table(ode.arguments, path.stem)
    except SweepError as error:
        line = ode.lines.get(error.keys[-1].split("(")[0]) if error.keys else None
        raise SweepError(f"{path}{f', line {line}' if line else ''}: {error}") from None
