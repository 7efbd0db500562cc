"""Cells of which a workbook knows more than their text. Any other cell is a plain string."""

import enum


class StoredNumber(str):
    """The shortest text that gives the number back. Its point is never in doubt."""

    __slots__ = ()

    @classmethod
    def of(cls, value: float) -> "StoredNumber":
        # A workbook has only floats, but species 12 is not called 12.0.
        return cls(f"{value:.0f}" if value.is_integer() and abs(value) <= 2**53 else repr(value))


class Kind(enum.Enum):
    """With what to say when such a cell stands where a number should."""

    DATE = (
        "{} is a date or a time, as a spreadsheet may make of 1.5 or 1/2. Format the cell as a "
        "number, and type the number again."
    )
    LOGICAL = "{} is a logical value. Write 1 or 0."
    ERROR = "the cell holds the error {}. Mend its formula, or type the value."
    MERGED = "the cell is merged with another. Unmerge them, and fill in each."


class NotANumber(str):
    kind: Kind

    @classmethod
    def of(cls, text: str, kind: Kind) -> "NotANumber":
        cell = cls(text)
        cell.kind = kind
        return cell

    @property
    def problem(self) -> str:
        return self.kind.value.format(self[:60])


COVERED = NotANumber.of("", Kind.MERGED)  # any of some merged cells but the first


def kind_of(cell: str) -> Kind | None:
    return cell.kind if isinstance(cell, NotANumber) else None
