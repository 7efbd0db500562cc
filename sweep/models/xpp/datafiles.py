"""The files that `table` names.

An .ode file may come from anyone, so it can name only what lies beside it, and no message repeats
what such a file holds.
"""

import codecs
import math
import os
import re
import stat
from pathlib import Path, PureWindowsPath

from sweep.errors import SweepError
from sweep.models.xpp.contents import Contents, Data, Grid, Rule
from sweep.models.xpp.source import Place
from sweep.text import UNSIGNED_NUMBER, excerpt

# For all the tables of a model together.
MAX_FILES = 100  # twice XPPAUT's own limit
MAX_BYTES = 2_000_000
MAX_VALUES = 100_000

_LONGEST_LINE = 98  # XPPAUT takes the rest of a longer one for the next value
_HEADER = 3
_LAYOUT = "Give the count, the lower limit, the upper limit and the values, one to a line."
_NUMBER = re.compile(rf"\s*([-+]?{UNSIGNED_NUMBER})\s*(.*)")
_RULES = {"i": Rule.STEPS, "s": Rule.CUBIC}
_OPEN_FLAGS = ("O_NONBLOCK", "O_NOFOLLOW", "O_BINARY")  # where the system has them


def read_data(found: Contents, name: str, place: Place) -> tuple[Grid, Data]:
    file = _DataFile(name, place)
    if len(found.data) == MAX_FILES:
        raise file.error(f"brings the tables to more than {MAX_FILES} files. Use fewer.")
    content = file.content(MAX_BYTES - sum(each.file_bytes for each in found.data.values()))
    lines = content.removeprefix(codecs.BOM_UTF8).rstrip().splitlines()
    if len(lines) < _HEADER:
        raise file.error(f"is too short. {_LAYOUT}")
    rule = _RULES.get(chr(lines[0][0]) if lines[0] else "", Rule.STRAIGHT)
    count = file.count(lines[0][rule is not Rule.STRAIGHT :])
    if count > MAX_VALUES - sum(len(each.values) for each in found.data.values()):
        raise file.error(f"brings the tables to more than {MAX_VALUES:,} values. Use fewer.")
    rows = enumerate(lines[1 : _HEADER + count], start=2)
    first, last, *values = (file.number(line, row) for row, line in rows)
    if not 0 < (spacing := (last - first) / (count - 1)) < math.inf:
        raise file.error(f"has limits on lines 2 and 3 that do not rise. {_LAYOUT}")
    if len(values) < count:
        raise file.error(f"ends on line {len(lines)}, short of its count. {_LAYOUT}")
    if len(lines) > _HEADER + count:
        file.warn(f"is read only up to line {_HEADER + count}. Check the count on line 1.")
    return Grid(count, first, spacing), Data(tuple(values), rule, len(content))


class _DataFile:
    def __init__(self, name: str, place: Place) -> None:
        self._name, self._place = name, place
        self._subject = f"the table file {excerpt(name)}"
        self._has_warned = False

    def error(self, message: str) -> SweepError:
        return self._place.error(f"{self._subject} {message}")

    def warn(self, message: str) -> None:
        self._place.warn(f"as in XPPAUT, {self._subject} {message}")

    def content(self, max_bytes: int) -> bytes:
        try:
            path = self._path()
            # Opening a device can have effects. The flags are for a file swapped after this test.
            if not stat.S_ISREG(path.stat().st_mode):
                raise self.error("is not a regular file. Save the values as plain text.")
            flags = os.O_RDONLY | sum(getattr(os, flag, 0) for flag in _OPEN_FLAGS)
            with os.fdopen(os.open(path, flags), "rb") as file:
                content = file.read(max_bytes + 1) or b""
        except SweepError:
            raise
        except FileNotFoundError:
            raise self.error("does not exist. Put it in the folder of the .ode file.") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or "a faulty name"
            raise self.error(
                f"cannot be read ({reason}). Check its name and permissions."
            ) from None
        if len(content) > max_bytes:
            raise self.error(f"brings the tables to more than {MAX_BYTES:,} bytes. Use less.")
        return content

    def _path(self) -> Path:
        # Windows has the wider notion of both an absolute path and a separator.
        written = PureWindowsPath(self._name)
        if not written.anchor and ".." not in written.parts:
            folder = Path(os.path.realpath(Path(self._place.file).parent))
            if (path := Path(os.path.realpath(folder / self._name))).is_relative_to(folder):
                return path
        raise self.error(
            "must be in the folder of the .ode file, or below it. Copy it there, and name it "
            "without a leading /, a .. or a link that leads out."
        )

    def count(self, line: bytes) -> int:
        written = self.number(line, 1)
        digits = re.match(rb"\s*\+?([0-9]+)", line)
        if not digits or not 2 <= int(digits[1]) == written:
            raise self.error(f"needs a count on line 1: a whole number from 2 up. {_LAYOUT}")
        return int(digits[1])

    def number(self, line: bytes, row: int) -> float:
        if len(line) > _LONGEST_LINE:
            raise self.error(f"has more than {_LONGEST_LINE} characters on line {row}. {_LAYOUT}")
        match = _NUMBER.fullmatch(line.decode("ascii", errors="replace"))
        if not match or match[2][:1] in ("x", "X") or not math.isfinite(float(match[1])):
            raise self.error(f"has no finite decimal number on line {row}. {_LAYOUT}")
        if match[2][:1] not in ("", "#") and not self._has_warned:
            self._has_warned = True
            self.warn(f"is read only up to the end of the first number on line {row}. {_LAYOUT}")
        return float(match[1])
