"""XPPAUT's files, which `sweep.models.xpp` translates."""

import contextlib
import re
import warnings
from graphlib import CycleError
from pathlib import Path
from typing import Any

from sweep.errors import SweepError, SweepWarning
from sweep.models.display import listed
from sweep.models.expressions import MAX_SIZE
from sweep.models.model import Model
from sweep.models.table import from_table
from sweep.models.xpp import OdeFile, read_ode
from sweep.models.xpp.extras import Extras, name_of

MAX_TRIES = 6  # each can take seconds


def read(path: Path) -> Model:
    ode = read_ode(path)
    arguments, notes = ode.arguments, list[str]()
    while True:
        try:
            model = from_table(arguments, path.stem)
            break
        except SweepError as error:
            fewer = _fewer(arguments, error) if len(notes) + 1 < MAX_TRIES else None
            if fewer is None:
                raise SweepError(_described(error, ode, path)) from None
            fault = _described(error, ode, path).partition("\n")[0]
            notes.append(f"{fault} {_left_out(arguments, fewer)}")
            arguments = fewer
    for note in notes:
        warnings.warn(note, SweepWarning, stacklevel=2)
    return model


def _fewer(arguments: dict[str, Any], error: SweepError) -> dict[str, Any] | None:
    with contextlib.suppress(SweepError, CycleError):
        return Extras(arguments).without(error.keys)
    return None


def _left_out(before: dict[str, Any], after: dict[str, Any]) -> str:
    names = [
        name_of(k) for key in ("outputs", "helpers") for k in before[key] if k not in after[key]
    ]
    return f"Left out, as the equations do not need them: {listed([*dict.fromkeys(names)])}."


def _described(error: SweepError, ode: OdeFile, path: Path) -> str:
    line, message = _line_of(error, ode), str(error)
    if ode.table_lines:  # The formula that follows may hold values from a table's file.
        message = message.partition("\n")[0]
    if line in ode.table_lines and "operations" in message:
        message = (
            "with this table written out at each lookup, the model passes the limit of "
            f"{MAX_SIZE:,} operations. Thin the table out, or look it up less often."
        )
    return f"{path}{f', line {line}' if line else ''}: {message}"


def _line_of(error: SweepError, ode: OdeFile) -> int | None:
    if error.keys[:1] == ("events",):
        event = re.search(r"(?i)event (\d+)", str(error))
        return ode.event_lines[int(event[1]) - 1 if event else 0]
    return ode.lines.get(name_of(error.keys[-1])) if error.keys else None
