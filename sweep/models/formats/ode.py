"""XPPAUT's files, which `sweep.models.xpp` translates."""

import re
from pathlib import Path

from sweep.errors import SweepError
from sweep.models.model import Model
from sweep.models.table import from_table
from sweep.models.xpp import OdeFile, read_ode


def read(path: Path) -> Model:
    ode = read_ode(path)
    try:
        return from_table(ode.arguments, path.stem)
    except SweepError as error:
        line = _line_of(error, ode)
        raise SweepError(f"{path}{f', line {line}' if line else ''}: {error}") from None


def _line_of(error: SweepError, ode: OdeFile) -> int | None:
    if error.keys[:1] == ("events",):
        event = re.search(r"(?i)event (\d+)", str(error))
        return ode.event_lines[int(event[1]) - 1 if event else 0]
    return ode.lines.get(error.keys[-1].split("(")[0]) if error.keys else None
