"""Where a table's header is, and which character separates its columns."""

import csv
import re
import warnings
from dataclasses import dataclass

from sweep.errors import SweepError, SweepWarning, closest
from sweep.tables.cells import looks_numeric
from sweep.tables.names import KnownNames
from sweep.tables.source import WORKBOOK_SEPARATOR, Source, Worksheet
from sweep.text import excerpt

MAX_LINES_ABOVE = 200
MAX_HEADER_LINES = 10  # a quoted header may hold line breaks

# The first wins a tie, so that in a table of one column 0,5 is one cell.
SEPARATORS = ("\t", ";", ",", "|")
DECLARED_SEPARATOR = re.compile(r'(?i)"?sep=([^\w"])"?[,;\t ]*')


@dataclass(frozen=True)
class Header:
    cells: list[str]
    separator: str
    line: int
    last_line: int
    known_columns: list[int]

    def fits(self, cells: list[str]) -> bool:
        """Whether a row has a number under some known name."""
        return any(looks_numeric(cells[i]) for i in self.known_columns if i < len(cells))


def split_line(line: str, separator: str) -> list[str]:
    return _first_record([line], separator)[0]


def find_header(source: Source, known: KnownNames) -> Header:
    """The last line that names the most known columns before the numbers begin."""
    blank = min(source.rows, default=1) - 1 if isinstance(source, Worksheet) else 0
    top = [line.removesuffix("\n") for line in source.lines[: blank + MAX_LINES_ABOVE]]
    filled = [index for index, line in enumerate(top) if line.strip()]
    if not filled:
        raise SweepError(
            f"{source.name} is empty. It needs a header of parameter names, then rows."
        )
    declared = DECLARED_SEPARATOR.fullmatch(top[filled[0]])
    separators = (declared[1],) if declared else SEPARATORS
    if isinstance(source, Worksheet):
        separators = (WORKBOOK_SEPARATOR,)
    plain = [index for index in filled if not re.match(r"\s*#(?![,;\t|])", top[index])]

    header = None
    for index in plain:
        if header and index < header.last_line:
            continue
        if header and header.fits(split_line(top[index], header.separator)):
            break
        rival = _as_header(top[index : index + MAX_HEADER_LINES], index, separators, known)
        # A title such as "Runs over a, b" can hold a name too.
        if rival and (header is None or len(rival.known_columns) >= len(header.known_columns)):
            header = rival
    if header is None and plain and plain[0] > filled[0]:
        index = filled[filled.index(plain[0]) - 1]  # numpy.savetxt puts its header in a comment
        header = _as_header([top[index].lstrip("# ")], index, separators, known)
    if header is None:
        raise _no_known_column([top[index] for index in plain or filled], known, source)

    for index in plain:
        if index + 1 < header.line and any(
            map(looks_numeric, split_line(top[index], header.separator))
        ):
            warnings.warn(
                f"{source.at(index + 1)}: {excerpt(top[index])} is above the header on "
                f"{source.line(header.line)}, so it is skipped. Begin it with # if that is right.",
                SweepWarning,
                stacklevel=3,
            )
            break
    return header


def _first_record(lines: list[str], separator: str) -> tuple[list[str], int]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [], 1


def _as_header(
    lines: list[str], index: int, separators: tuple[str, ...], known: KnownNames
) -> Header | None:
    readings = []
    for separator in separators:
        cells, length = _first_record(lines, separator)
        columns = [column for column, cell in enumerate(cells) if known.matching(cell)]
        if columns:
            readings.append(Header(cells, separator, index + 1, index + length, columns))
    return max(readings, key=lambda each: (len(each.known_columns), len(each.cells)), default=None)


def _no_known_column(lines: list[str], known: KnownNames, source: Source) -> SweepError:
    words = [word for line in lines[:5] for word in re.findall(r"\w+", line[:500])]
    hint = ""
    if any(word in known.names for word in words):
        how = "" if isinstance(source, Worksheet) else ", between commas, semicolons or tabs"
        hint = f" Give each name a cell to itself{how}."
    elif guess := next(filter(None, (closest(word, known.names) for word in words)), None):
        hint = f" Did you mean {guess!r}?"
    return SweepError(
        f"{source.name} has no column named after a parameter; it begins {excerpt(lines[0])}. "
        f"The header needs at least one of: {', '.join(known.names)}.{hint}"
    )
