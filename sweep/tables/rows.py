"""The rows under a header, as columns of text."""

import csv
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

from sweep.errors import SweepError, SweepWarning
from sweep.tables.cells import stripped
from sweep.tables.header import Header, split_line
from sweep.tables.kinds import Kind, kind_of
from sweep.tables.source import Source, Worksheet
from sweep.text import excerpt

# #N/A, #DIV/0! and their translations are missing values. As comments they would vanish.
_SPREADSHEET_ERROR = re.compile(r"#(?:N/[A-Z]|NV|¡?[A-ZÀ-Þ/0]+[!?])(?:[,;\t|]|$)")


@dataclass(frozen=True)
class Rows:
    headers: list[str]  # "" for a column without a name
    columns: list[list[str]]
    lines: list[int]


def read_rows(source: Source, header: Header) -> Rows:
    lines = source.lines
    headers = [" ".join(cell.split()) for cell in header.cells]
    if isinstance(source, Worksheet):
        headers += [""] * (len(source.rows[header.line]) - len(headers))
    needed = max(column for column, name in enumerate(headers) if name) + 1
    cells: list[str] = []
    numbers: list[int] = []
    for number, row in records(source, header):
        if not numbers and len(row) > len(headers) and _has_row_names(lines, header, number, row):
            headers.insert(0, "")
            needed += 1
        if len(row) != len(headers):
            if len(row) < needed or "".join(row[len(headers) :]).strip():
                raise SweepError(
                    f"{source.at(number)}: {excerpt(lines[number - 1])} has {len(row)} "
                    f"cell{'s' * (len(row) > 1)}, but the header on line {header.line} has "
                    f"{needed}. Give each row one cell for each column, and put quotes around a "
                    f"cell that holds {header.separator!r}."
                )
            row = (row + [""] * len(headers))[: len(headers)]
        # One flat list: a million small ones would keep the garbage collector busy.
        cells += row
        numbers.append(number)
    if not numbers:
        raise SweepError(
            f"{source.name} has no rows under its header on {source.line(header.line)}. Add one "
            "for each point."
        )
    width = len(headers)
    strip = stripped if isinstance(source, Worksheet) else str.strip
    columns = [list(map(strip, cells[column::width])) for column in range(width)]
    return Rows(headers, columns, numbers)


def _has_row_names(lines: list[str], header: Header, number: int, row: list[str]) -> bool:
    """R's write.table numbers the rows, in quotes, and gives that column no header cell."""
    return (
        len(row) == len(header.cells) + 1
        and bool(row[-1].strip())
        and lines[header.line - 1].startswith('"')
        and lines[number - 1].startswith('"1"')
    )


def records(source: Source, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds anything, with the line on which it begins."""
    if isinstance(source, Worksheet):
        return _worksheet_records(source, header)
    return _text_records(source, header)


def _worksheet_records(source: Worksheet, header: Header) -> Iterator[tuple[int, list[str]]]:
    warned = False
    for number, row in source.rows.items():
        if number <= header.last_line:
            continue
        if row[0].startswith("#") and kind_of(row[0]) is not Kind.ERROR:
            line = source.lines[number - 1].removeprefix('"')
            # A row labelled #12 must not vanish because its numbers became errors or dates.
            is_spoilt = not line.startswith("# ") and any(map(kind_of, filter(None, row)))
            if not is_spoilt and _is_comment(line, header):
                continue
            if not warned and not _SPREADSHEET_ERROR.match(line):
                warned = True
                _warn_of_hash(line, number, source)
        yield number, row


def _text_records(source: Source, header: Header) -> Iterator[tuple[int, list[str]]]:
    lines = source.lines
    record: list[str] = []  # the lines that the csv module has taken for the current row
    first = 0

    def without_comments() -> Iterator[str]:
        nonlocal first
        warned = False
        for number, line in enumerate(lines[header.last_line :], start=header.last_line + 1):
            if not record:
                first = number
                if "#" in line and (start := line.lstrip(" ")).startswith("#"):
                    if _is_comment(start, header):
                        continue
                    if not warned and not _SPREADSHEET_ERROR.match(start):
                        warned = True
                        _warn_of_hash(line, number, source)
            record.append(line)
            yield line

    separator = header.separator
    try:
        for row in csv.reader(without_comments(), delimiter=separator, skipinitialspace=True):
            if len(record) > 1:
                # A stray quote would swallow the rows after it. Being strict everywhere would
                # refuse a harmless space after a closing quote.
                next(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            record.clear()
            if "".join(row).strip():
                yield first, row
    except csv.Error:
        raise SweepError(
            f"{source.at(first)}: {excerpt(lines[first - 1])} has a quote that is not closed, "
            'or a cell that is far too long. Close the quote; inside quotes, write " as "".'
        ) from None


def _is_comment(line: str, header: Header) -> bool:
    if _SPREADSHEET_ERROR.match(line):
        return False
    if line.startswith("# ") or 0 in header.known_columns:
        return True
    return not header.fits(split_line(line, header.separator))  # a label may be #12


def _warn_of_hash(line: str, number: int, source: Source) -> None:
    warnings.warn(
        f"{source.at(number)}: {excerpt(line)} is read as a row whose label begins with #. "
        f"To make such a {source.unit} a comment, put a space after the #.",
        SweepWarning,
        stacklevel=2,
    )
