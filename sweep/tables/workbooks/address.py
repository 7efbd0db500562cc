"""How a sheet is named, as in lake.xlsx#Rates, and a cell, as in B7."""

import os
import re

# Those that are refused are here too, so that the reader gets to say why.
_ADDRESS = re.compile(r"(?is)(.*\.(?:xlsx|xlsm|xlsb|xls|ods))(?:#(.*))?")
_RENAMED = re.compile(r"(?is)(.*\.(?:csv|tsv|txt))#([^/\\]*)")


def names_workbook(text: str) -> bool:
    return bool(_ADDRESS.fullmatch(text))


def split_address(text: str) -> tuple[str, str | None]:
    """The file, and the sheet if one is named. A file may have # in its own name."""
    found = _ADDRESS.fullmatch(text) or _RENAMED.fullmatch(text)
    if found is None or os.path.exists(text):  # noqa: PTH110  (never raises)
        return text, None
    return found[1], found[2]


def column_letters(column: int) -> str:
    """Counted from 0."""
    before, letter = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def cell_name(row: int, column: int) -> str:
    """Both are counted from 0."""
    return f"{column_letters(column)}{row + 1}"
