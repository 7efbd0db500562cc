"""Which sheet of a workbook is meant. Where that is in doubt, none is read."""

import unicodedata
import warnings

from sweep.errors import SweepError, SweepWarning, suggest
from sweep.tables.workbooks.survey import Book
from sweep.text import excerpt


def choose_sheet(book: Book, wanted: str | None, file: str) -> str:
    if not book.is_hidden:
        raise SweepError(f"{file} has no sheet of cells. Is it the right file?")
    if wanted is not None:
        return _named(list(book.is_hidden), wanted, file)
    if list(book.is_hidden.values()) == [False]:
        return next(iter(book.is_hidden))
    filled = [name for name in book.is_hidden if book.is_filled(name)]
    visible = [name for name in filled if not book.is_hidden[name]]
    hidden = [name for name in filled if book.is_hidden[name]]
    if not filled:
        raise SweepError(f"{file} is empty: no sheet holds anything. Is it the right file?")
    example = f"{file}#{(visible or hidden)[0][:60]}"
    if len(visible) != 1:
        listed = [excerpt(name) + " (hidden)" * book.is_hidden[name] for name in filled[:30]]
        raise SweepError(
            f"{file} has {'several' if visible else 'only hidden'} sheets with data: "
            f'{", ".join(listed)}. Name the one to read, as in "{example}".'
        )
    if hidden:
        warnings.warn(
            f"{file}: the sheet {excerpt(visible[0])} is read, and not the hidden "
            f'{excerpt(hidden[0])}. If that is right, write "{example}".',
            SweepWarning,
            stacklevel=2,
        )
    return visible[0]


def _named(names: list[str], wanted: str, file: str) -> str:
    if wanted in names:
        return wanted
    alike = [name for name in names if _folded(name) == _folded(wanted)]
    if len(alike) != 1:
        raise SweepError(f"{file} has no sheet {excerpt(wanted)}. {suggest(wanted, names)}")
    return alike[0]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()
