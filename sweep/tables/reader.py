"""From a table file to named arrays."""

import os
import re
import warnings
from collections.abc import Collection

import numpy as np

from sweep.errors import SweepError, SweepWarning
from sweep.tables.cells import (
    evident_mark,
    looks_numeric,
    lossless_numbers,
    refuse_ambiguous,
    to_numbers,
)
from sweep.tables.header import find_header
from sweep.tables.names import KnownNames
from sweep.tables.rows import Rows, read_rows
from sweep.text import excerpt, read_text

# NumPy pads every cell of a text column to the longest, at four bytes a character.
MAX_PADDED_CHARACTERS = 250_000_000

_UNNAMED = re.compile(r"|Unnamed: 0")  # the second is an index that went through pandas twice
SUMMARY = re.compile(r"(?i)(?:grand )?(?:totals?|sum|mean|average|median):?")


def read_table(path: str | os.PathLike[str], known: Collection[str]) -> dict[str, np.ndarray]:
    """The columns of a table, in file order.

    A column that stands for a name in `known` comes back under that name, as finite float64.
    Any other keeps its header, and is text unless numbers hold it without loss.
    """
    file = os.fspath(path)
    lines = [f"{line}\n" for line in read_text(path, "table").split("\n")]
    names = KnownNames(known)
    header = find_header(lines, names, file)
    rows = read_rows(lines, header, file)
    del lines
    positions = _name_columns(rows, names, f"{file}, line {header.line}")
    numeric = [position for name, position in positions.items() if name in known]
    mark = evident_mark(rows.columns[position] for position in numeric)

    table = {}
    for name, position in positions.items():
        if position in numeric:
            table[name] = _parameter(rows, position, mark, header.separator, file)
        else:
            table[name] = _carried(rows, position, mark, header.separator, file)
    for column in rows.columns:
        if SUMMARY.fullmatch(column[-1]) and column.count(column[-1]) == 1 < len(column):
            warnings.warn(
                f"{file}, line {rows.lines[-1]}: the row labelled {column[-1]!r} is swept like "
                "any other. Delete it if it only sums up the rows above.",
                SweepWarning,
                stacklevel=2,
            )
    return table


def _name_columns(rows: Rows, known: KnownNames, where: str) -> dict[str, int]:
    """The position of each column worth keeping, by the name that it is returned under."""
    positions: dict[str, int] = {}
    exact = set(rows.headers)
    for position, (header, column) in enumerate(zip(rows.headers, rows.columns, strict=True)):
        if _UNNAMED.fullmatch(header):
            if not any(column) or (not positions and _counts(column)):
                continue
            if positions:
                row = next(row for row, cell in enumerate(column) if cell)
                raise SweepError(
                    f"{where}: column {position + 1} has no name, but holds "
                    f"{excerpt(column[row])} on line {rows.lines[row]}. Name it or delete it."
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
                f"{where}: columns {positions[name] + 1} and {position + 1} are both "
                f"{excerpt(name)}. Rename or delete one of them."
            )
        positions[name] = position
    return positions


def _counts(column: list[str]) -> bool:
    """Whether a column only numbers the rows, from 0 as pandas does or from 1 as R does."""
    first = int(column[0] == "1")
    return all(cell == str(number) for number, cell in enumerate(column, start=first))


def _parameter(
    rows: Rows, position: int, mark: str | None, separator: str, file: str
) -> np.ndarray:
    column = rows.columns[position]

    def refuse(row: int, problem: str) -> SweepError:
        return SweepError(
            f"{file}, line {rows.lines[row]}, column {rows.headers[position]!r}: {problem}"
        )

    values = to_numbers(column, mark or ".")
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise refuse(row, _why_not_a_number(column[row], mark))
    refuse_ambiguous(column, mark, separator, refuse)
    return values


def _why_not_a_number(cell: str, mark: str | None) -> str:
    if not cell:
        return "the cell is empty. Fill it in or delete the row."
    if looks_numeric(cell):
        return (
            f"{excerpt(cell)} does not fit the rest of the table, whose decimal mark is "
            f"{mark!r}. Use one mark throughout."
        )
    return (
        f"{excerpt(cell)} is not a finite number. Write a plain number, without a unit, "
        "a percent sign or a formula, or delete the row."
    )


def _carried(rows: Rows, position: int, mark: str | None, separator: str, file: str) -> np.ndarray:
    column = rows.columns[position]
    mark = mark or (evident_mark([column]) if separator == ";" else ".")
    if (numbers := lossless_numbers(column, mark)) is not None:
        return numbers
    longest = max(column, key=len)
    if len(longest) * len(column) > MAX_PADDED_CHARACTERS:
        raise SweepError(
            f"{file}, line {rows.lines[column.index(longest)]}, column "
            f"{rows.headers[position]!r}: {len(longest):,} characters are too many for a cell in "
            f"a table of {len(column):,} rows. Shorten it or delete the column."
        )
    return np.array(column, dtype=str)
