"""An .ode file as a series of statements, with comments set apart and continued lines joined."""

import re
import string
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sweep.errors import SweepError, suggest
from sweep.text import MINUS_SIGNS, excerpt

NAME = r"[^\W\d]\w*"
MAX_STATEMENT_LENGTH = 4096  # four times XPPAUT's own limit
MAX_LINES = 5000

_LOWER_CASE = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_PRIMES = str.maketrans(dict.fromkeys("’′´", "'"))
_END = re.compile(r"\s*+[dD][^\s=/'(]*+\s*+(?:[^=/'(].*)?")

Warnings = dict[tuple[int, str], str]


def fold(name: str) -> str:
    """The form in which names are compared. As in XPPAUT, only A to Z have a case."""
    return name.translate(_LOWER_CASE)


def is_name(text: str) -> bool:
    return bool(re.fullmatch(NAME, text))


def advice(name: str, known: Iterable[str]) -> str:
    """For an unknown name. Comparing many long names with it would take seconds."""
    return suggest(name, [each for each in known if len(each) <= 30][:1000])


@dataclass(frozen=True)
class Place:
    """The line on which a statement begins. Warnings are held until the whole file is read."""

    file: str
    line: int
    warnings: Warnings = field(compare=False, repr=False)

    def error(self, message: str) -> SweepError:
        return SweepError(f"{self.file}, line {self.line}: {message}")

    def unsupported(self, feature: str, written: str, remedy: str = "") -> SweepError:
        remedy = remedy or "Only ordinary differential equations and maps can be swept."
        return self.error(f"{feature} ({excerpt(written)}) are not supported. {remedy}")

    def warn(self, message: str) -> None:
        # The elements of an array differ only in their digits, and one warning does for all.
        key = (self.line, re.sub(r"\d+", "", message))
        self.warnings.setdefault(key, f"{self.file}, line {self.line}: {message}")


class Statement(NamedTuple):
    text: str
    place: Place
    comment: str = ""  # from the # on. XPPAUT 6.11 takes it for part of the statement
    is_indented: bool = False


def statements(text: str, file: str, warnings: Warnings) -> Iterator[Statement]:
    """Each statement in turn, lazily: whatever follows `done` must not be looked at."""
    lines = enumerate(text.translate(MINUS_SIGNS | _PRIMES).split("\n"), start=1)
    for number, line in lines:
        place = Place(file, number, warnings)
        if number > MAX_LINES:
            raise place.error(f"the model is longer than {MAX_LINES} lines. Sweep a smaller one.")
        if not (start := line.lstrip()):
            continue
        if line.startswith("#include "):
            raise place.unsupported("included files", line, "Paste that file's lines in here.")
        if start[0] not in '#"%':
            if (statement := _join_continued(line, lines, place)).text:
                yield statement
            continue
        if number > 1:  # XPPAUT never continues the first line
            _skip_continued_comment(line, lines, place)
        if start[0] == "%":  # it may open or close a block of arrays
            yield Statement(start[:MAX_STATEMENT_LENGTH].rstrip(), place, "", start != line)


def without_comments(text: str) -> str:
    """The same lines up to `done`, less what no model depends on."""
    kept, is_continued, is_comment = list[str](), False, False
    for line in text.split("\n"):
        if not is_continued:
            if _END.fullmatch(line.partition("#")[0]):
                break
            is_comment = line.lstrip().startswith(("#", '"', "%"))
        kept.append("" if is_comment else _without_remark(line))
        is_continued = "\\" in (line if is_comment else line.partition("#")[0])
        is_continued &= not is_comment or len(kept) > 1
    return "\n".join(kept)


def _without_remark(line: str) -> str:
    code = line.partition("#")[0]
    return code if fold(code).lstrip().startswith("ta") else code.partition("%")[0]


def _skip_continued_comment(line: str, lines: Iterator[tuple[int, str]], place: Place) -> None:
    # XPPAUT continues a line at a backslash anywhere in it, even the one in "# rate \alpha".
    while "\\" in line:
        number, line = next(lines, (0, ""))
        if line.strip() and line.lstrip()[0] not in '#"%':
            place.warn(
                f"the backslash makes line {number} ({excerpt(line)}) part of this comment, as it "
                "does in XPPAUT. Remove the backslash if that line should count."
            )


def _join_continued(line: str, lines: Iterator[tuple[int, str]], place: Place) -> Statement:
    text, is_indented = "", line[0].isspace()
    while True:
        code, mark, comment = line.partition("#")
        code, backslash, rest = code.partition("\\")
        if rest.replace("\\", "").strip():
            raise place.error(
                f"{excerpt(rest)} follows a backslash. A backslash continues a line and must "
                "come last; to divide, write /."
            )
        text += code
        if len(text) > MAX_STATEMENT_LENGTH:
            raise place.error(
                f"this statement is longer than {MAX_STATEMENT_LENGTH} characters. "
                "Move parts of it into fixed quantities."
            )
        if not backslash:
            gap = text[len(text.rstrip()) :]
            comment = (gap + mark + comment)[:MAX_STATEMENT_LENGTH] if mark else ""
            return Statement(text.strip(), place, comment, is_indented)
        _, line = next(lines, (0, ""))
