"""SBML files, which `sweep.models.sbml` translates."""

import warnings
from pathlib import Path

from sweep.errors import SweepError, SweepWarning
from sweep.models.model import Model
from sweep.models.sbml.elements import LocatedError
from sweep.models.sbml.reader import Reading
from sweep.models.table import from_table
from sweep.text import read_text

MAX_BYTES = 50_000_000


def _fullest_model(reading: Reading, name: str) -> tuple[Model, list[str]]:
    """With as many outputs as the limits leave room for; and those."""
    *others, fewest = reading.choices_of_outputs()
    for outputs in others:
        try:
            return from_table(reading.arguments(outputs), name), outputs
        except SweepError as error:
            if error.keys[:1] == ("equations",):
                break
    try:
        return from_table(reading.arguments(fewest), name), fewest
    except SweepError as error:
        raise LocatedError(f"{reading.place_of(error)}: {error}") from None


def read(path: Path) -> Model:
    text = read_text(path, "SBML file", max_bytes=MAX_BYTES)
    try:
        reading = Reading(text)
        model, outputs = _fullest_model(reading, path.stem)
    except SweepError as error:
        raise SweepError(
            f"{path}{',' if isinstance(error, LocatedError) else ':'} {error}"
        ) from None
    for remark in reading.remarks(outputs):
        warnings.warn(f"{path}: {remark}", SweepWarning, stacklevel=3)
    return model
