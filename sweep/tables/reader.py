"""From a table file to named arrays."""

import os
import re
import warnings
from collections.abc import Collection

import numpy as np

from sweep.errors import SweepError, SweepWarning
from sweep.tables.cells import (
    evident_mark,
    lossless_numbers,
    refuse_ambiguous,
    to_numbers,
    why_not_a_number,
)
from sweep.tables.header import find_header
from sweep.tables.kinds import Kind, NotANumber, kind_of
from sweep.tables.names import KnownNames
from sweep.tables.rows import Rows, read_rows
from sweep.tables.source import Source, Worksheet, read_source
from sweep.text import excerpt

# NumPy pads every cell of a text column to the longest, at four bytes a character.
MAX_PADDED_CHARACTERS = 250_000_000

_REMEDIES = ("Fill it in or delete the row.", "Or delete the row.")
_UNNAMED = re.compile(r"|Unnamed: 0")  # the second is an index that went through pandas twice
SUMMARY = re.compile(r"(?i)(?:grand )?(?:totals?|sum|mean|average|median):?")


def read_table(path: str | os.PathLike[str], known: Collection[str]) -> dict[str, np.ndarray]:
    """The columns of a table, in file order. A workbook's sheet is named as in lake.xlsx#Sites.

    A column that stands for a name in `known` comes back under that name, as finite float64.
    Any other keeps its header, and is text unless numbers hold it without loss.
    """
    source = read_source(path, "table")
    names = KnownNames(known)
    header = find_header(source, names)
    rows = read_rows(source, header)
    if isinstance(source, Worksheet):
        _refuse_errors_as_headers(source, header.line)
    source.lines.clear()  # they take as much memory as the rows
    positions = _name_columns(rows, names, source, header.line)
    numeric = [position for name, position in positions.items() if name in known]
    mark = evident_mark(rows.columns[position] for position in numeric)

    table = {}
    for name, position in positions.items():
        if position in numeric:
            table[name] = _parameter(rows, position, mark, header.separator, source)
        else:
            table[name] = _carried(rows, position, mark, header.separator, source)
    for column in rows.columns:
        if SUMMARY.fullmatch(column[-1]) and column.count(column[-1]) == 1 < len(column):
            warnings.warn(
                f"{source.at(rows.lines[-1])}: the row labelled {column[-1]!r} is swept like "
                "any other. Delete it if it only sums up the rows above.",
                SweepWarning,
                stacklevel=2,
            )
    return table


def _refuse_errors_as_headers(source: Worksheet, line: int) -> None:
    """The column would be carried, and its parameter left at the default."""
    for column, cell in enumerate(source.rows[line]):
        if isinstance(cell, NotANumber) and cell.kind is Kind.ERROR:
            raise SweepError(f"{source.name}, {source.cell(line, column)}: {cell.problem}")


def _name_columns(rows: Rows, known: KnownNames, source: Source, line: int) -> dict[str, int]:
    """The position of each column worth keeping, by the name that it is returned under."""
    positions: dict[str, int] = {}
    exact, where = set(rows.headers), source.at(line)
    for position, (header, column) in enumerate(zip(rows.headers, rows.columns, strict=True)):
        if _UNNAMED.fullmatch(header):
            if not any(column) or (not positions and _counts(column)):
                continue
            if positions:
                row = next(row for row, cell in enumerate(column) if cell)
                raise SweepError(
                    f"{where}: column {source.column(position)} has no name, but holds "
                    f"{excerpt(column[row])} on {source.line(rows.lines[row])}. Name it or "
                    "delete it."
                )
            name = "row_name"
        else:
            # Beside a column headed exactly n, one headed N is something else.
            fits = [fit for fit in known.matching(header) if fit == header or fit not in exact]
            if len(fits) > 1:
                raise SweepError(
                    f"{where}: the header {header!r} could mean {' or '.join(map(repr, fits))}. "
                    "Spell it exactly as the model does."
                )
            name = fits[0] if fits else header
        if name in positions:
            raise SweepError(
                f"{where}: columns {source.column(positions[name])} and {source.column(position)} "
                f"are both {excerpt(name)}. Rename or delete one of them."
            )
        positions[name] = position
    return positions


def _counts(column: list[str]) -> bool:
    """Whether a column only numbers the rows, from 0 as pandas does or from 1 as R does."""
    first = int(column[0] == "1")
    return all(cell == str(number) for number, cell in enumerate(column, start=first))


def _place(rows: Rows, row: int, position: int, source: Source) -> str:
    return f"{source.name}, {source.cell(rows.lines[row], position, rows.headers[position])}"


def _parameter(
    rows: Rows, position: int, mark: str | None, separator: str, source: Source
) -> np.ndarray:
    column = rows.columns[position]

    def refuse(row: int, problem: str) -> SweepError:
        return SweepError(f"{_place(rows, row, position, source)}: {problem}")

    values = to_numbers(column, mark or ".")
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise refuse(row, why_not_a_number(column[row], mark, *_REMEDIES))
    refuse_ambiguous(column, mark, separator, refuse)
    return values


def _carried(
    rows: Rows, position: int, mark: str | None, separator: str, source: Source
) -> np.ndarray:
    column = rows.columns[position]
    mark = mark or (evident_mark([column]) if separator == ";" else ".")
    if (numbers := lossless_numbers(column, mark)) is not None:
        return numbers
    if isinstance(source, Worksheet) and Kind.MERGED in (kinds := list(map(kind_of, column))):
        warnings.warn(
            f"{_place(rows, kinds.index(Kind.MERGED), position, source)}: the cell is merged with "
            "another, and is carried as empty. Unmerge them, and fill in each.",
            SweepWarning,
            stacklevel=3,
        )
    longest = max(column, key=len)
    if len(longest) * len(column) > MAX_PADDED_CHARACTERS:
        raise SweepError(
            f"{_place(rows, column.index(longest), position, source)}: {len(longest):,} characters "
            f"are too many for a cell in a table of {len(column):,} rows. Shorten it or delete "
            "the column."
        )
    return np.array(column, dtype=str)
