"""An .ode file as a series of statements, without comments and with continued lines joined."""

import string
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from sweep.errors import SweepError, SweepWarning
from sweep.text import MINUS_SIGNS, excerpt

NAME = r"[^\W\d]\w*"
MAX_STATEMENT_LENGTH = 4096  # four times XPPAUT's own limit
MAX_LINES = 5000

_LOWER_CASE = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_PRIMES = str.maketrans(dict.fromkeys("’′´", "'"))


def fold(name: str) -> str:
    """The form in which names are compared. As in XPPAUT, only A to Z have a case."""
    return name.translate(_LOWER_CASE)


@dataclass(frozen=True)
class Place:
    """The line on which a statement begins."""

    file: str
    line: int

    def error(self, message: str) -> SweepError:
        return SweepError(f"{self.file}, line {self.line}: {message}")

    def unsupported(self, feature: str, written: str, remedy: str = "") -> SweepError:
        remedy = remedy or "Only ordinary differential equations can be swept."
        return self.error(f"{feature} ({excerpt(written)}) are not supported. {remedy}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.file}, line {self.line}: {message}", SweepWarning, stacklevel=2)


def statements(text: str, file: str) -> Iterator[tuple[str, Place]]:
    """Each statement in turn, lazily: whatever follows `done` must not be looked at."""
    lines = enumerate(text.translate(MINUS_SIGNS | _PRIMES).split("\n"), start=1)
    for number, line in lines:
        place = Place(file, number)
        if number > MAX_LINES:
            raise place.error(f"the model is longer than {MAX_LINES} lines. Sweep a smaller one.")
        if not (start := line.lstrip()):
            continue
        if line.startswith("#include "):
            raise place.unsupported("included files", line, "Paste that file's lines in here.")
        if start[0] in '#"':
            _skip_continued_comment(line, lines, place)
        elif statement := _join_continued(line, lines, place):
            yield statement, place


def _skip_continued_comment(line: str, lines: Iterator[tuple[int, str]], place: Place) -> None:
    # XPPAUT continues a line at a backslash anywhere in it, even the one in "# rate \alpha".
    while "\\" in line:
        number, line = next(lines, (0, ""))
        if line.strip() and line.lstrip()[0] not in '#"':
            place.warn(
                f"the backslash makes line {number} ({excerpt(line)}) part of this comment, as it "
                "does in XPPAUT. Remove the backslash if that line should count."
            )


def _join_continued(line: str, lines: Iterator[tuple[int, str]], place: Place) -> str:
    statement = ""
    while True:
        code, backslash, rest = line.partition("#")[0].partition("\\")
        if rest.replace("\\", "").strip():
            raise place.error(
                f"{excerpt(rest)} follows a backslash. A backslash continues a line and must "
                "come last; to divide, write /."
            )
        statement += code
        if len(statement) > MAX_STATEMENT_LENGTH:
            raise place.error(
                f"this statement is longer than {MAX_STATEMENT_LENGTH} characters. "
                "Move parts of it into fixed quantities."
            )
        if not backslash:
            return statement.strip()
        _, line = next(lines, (0, ""))
