"""Every format of model file, and which one a file has."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from sweep.errors import SweepError
from sweep.models.formats import ode, sbml, toml
from sweep.models.model import Model


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]  # in lower case
    read: Callable[[Path], Model]  # raises a SweepError that names the file


TOML = Format("TOML", (".toml",), toml.read)
FORMATS = [
    TOML,
    Format("XPPAUT", (".ode",), ode.read),
    Format("SBML", (".xml", ".sbml"), sbml.read),
]


def known_suffixes() -> list[str]:
    return [suffix for each in FORMATS for suffix in each.suffixes]


def format_of(path: Path) -> Format:
    """A file whose suffix no format claims is taken for TOML."""
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), TOML)


@contextlib.contextmanager
def explaining_suffix(path: Path) -> Iterator[None]:
    """An error in a file that was only taken for TOML may mean that it is something else."""
    try:
        yield
    except SweepError as error:
        is_file = os.path.isfile(path)  # noqa: PTH113  (never raises)
        if path.suffix.lower() in known_suffixes() or not is_file:
            raise
        listed = ", ".join(f"{each.name} ({', '.join(each.suffixes)})" for each in FORMATS)
        raise SweepError(f"{error} It was read as TOML; the formats are {listed}.") from None
