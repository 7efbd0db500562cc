"""Columns of text as numbers, whichever decimal mark the table uses."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

import numpy as np

from sweep.errors import SweepError
from sweep.tables.kinds import NotANumber, StoredNumber
from sweep.text import MINUS_SIGNS, excerpt, parse_number

_OTHER_MARK = {".": ",", ",": "."}
_SPACERS = " '’\xa0\u2009\u202f"
_IN_THOUSANDS = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other}{_SPACERS}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_PLAIN_COLUMN = {mark: re.compile(rf"[0-9eE+\-{mark}]*") for mark in _OTHER_MARK}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# No leading zero or plus, and no bare exponent: 007, +44 and 12E3 are labels.
_DECIMAL = re.compile(
    r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+(?:[eE][+-]?[0-9]{1,3})?|[eE][+-][0-9]{1,3})?"
)


def to_number(cell: str, mark: str) -> float | None:
    """The finite number in a cell, if its decimal mark is `mark`."""
    if isinstance(cell, StoredNumber):
        return parse_number(cell)
    if isinstance(cell, NotANumber):
        return None
    if not cell.isascii():
        cell = cell.translate(MINUS_SIGNS)
    if grouped := _IN_THOUSANDS[mark].fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    return None if _OTHER_MARK[mark] in cell else parse_number(cell.replace(mark, "."))


def stripped(cell: str) -> str:
    """A workbook's cell keeps its kind."""
    return cell.strip() if type(cell) is str else cell


def looks_numeric(cell: str) -> bool:
    return any(to_number(stripped(cell), mark) is not None for mark in _OTHER_MARK)


def evident_mark(columns: Iterable[list[str]]) -> str | None:
    """The decimal mark of the first cell that is a number in only one convention."""
    for column in columns:
        for cell in column:
            if ("." in cell or "," in cell) and not isinstance(cell, StoredNumber):
                marks = [mark for mark in _OTHER_MARK if to_number(cell, mark) is not None]
                if len(marks) == 1:
                    return marks[0]
    return None


def to_numbers(column: list[str], mark: str) -> np.ndarray:
    """The column as float64, with NaN wherever a cell is not a finite number."""
    if _PLAIN_COLUMN[mark].fullmatch("".join(column)) and NotANumber not in map(type, column):
        try:
            values = np.array([float(cell.replace(mark, ".")) for cell in column])
        except ValueError:
            pass  # the slow way finds which cell
        else:
            return np.where(np.isfinite(values), values, np.nan)
    return np.array([to_number(cell, mark) for cell in column], dtype=np.float64)


def why_not_a_number(cell: str, mark: str | None, if_empty: str, if_text: str) -> str:
    """The last two are remedies, which depend on the kind of table."""
    if isinstance(cell, NotANumber):
        return cell.problem
    if not cell:
        return f"the cell is empty. {if_empty}"
    if looks_numeric(cell):
        return (
            f"{excerpt(cell)} does not fit the rest of the table, whose decimal mark is "
            f"{mark!r}. Use one mark throughout."
        )
    return (
        f"{excerpt(cell)} is not a finite number. Write a plain number, without a unit, "
        f"a percent sign or a formula. {if_text}"
    )


def refuse_ambiguous(
    column: list[str], mark: str | None, separator: str, refuse: Callable[[int, str], SweepError]
) -> None:
    # A lone 1,234 is always in doubt unless commas are decimal here. So is 1.234 where decimal
    # commas occur or, going by the semicolons, are likely.
    doubtful = {".": ",", ",": ".", None: ",." if separator == ";" else ","}[mark]
    if any(sign in "".join(column) for sign in doubtful):
        lone = re.compile(rf"\D?[0-9]+[{doubtful}][0-9]{{3}}")
        for row, cell in enumerate(column):
            if lone.fullmatch(cell) and not isinstance(cell, StoredNumber):
                whole, fraction = re.split("[.,]", cell)
                raise refuse(
                    row,
                    f"{cell!r} is ambiguous: the mark may be decimal or separate thousands. "
                    f"Write {whole}{fraction}, or {whole}{mark or cell[-4]}{fraction}0.",
                )


def lossless_numbers(column: list[str], mark: str | None) -> np.ndarray | None:
    """A carried column as numbers, or None if that would lose digits or merge labels."""
    if all(map(_INTEGER.fullmatch, column)):
        return np.array([int(cell) for cell in column], dtype=np.int64)
    if StoredNumber in map(type, column):
        return _with_stored_numbers(column, mark)
    if mark is None or any(_OTHER_MARK[mark] in cell for cell in column):
        return None
    pointed = [cell.replace(mark, ".") for cell in column]
    if not all(map(_DECIMAL.fullmatch, pointed)) or not all(map(_survives_as_float, pointed)):
        return None
    values = np.array([float(cell) for cell in pointed])
    return values if len(np.unique(values)) == len(set(column)) else None  # plots 1.1 and 1.10


def _with_stored_numbers(column: list[str], mark: str | None) -> np.ndarray | None:
    typed = [cell for cell in column if not isinstance(cell, StoredNumber)]
    if lossless_numbers(typed, mark) is None:
        return None
    return lossless_numbers([str(cell).replace(mark or ".", ".") for cell in column], ".")


def _survives_as_float(cell: str) -> bool:
    if len(cell) <= 15 and "e" not in cell.lower():
        return True
    value = float(cell)
    if repr(value) == cell:
        return True
    if cell.lstrip("-").isdigit():
        return False  # a long whole number is an identifier
    # Programs print floats to any number of digits, so compare at the precision given.
    written = Decimal(cell)
    return Decimal(f"{value:.{len(written.as_tuple().digits) - 1}e}") == written
