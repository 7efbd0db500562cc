"""The survey of one sheet of an .xlsx workbook."""

import functools
import re
from collections.abc import Collection

from sweep.tables.kinds import Kind, NotANumber
from sweep.tables.workbooks.address import cell_name
from sweep.tables.workbooks.archive import DamagedError
from sweep.tables.workbooks.markup import Attributes, Walker, is_true, local, whole
from sweep.tables.workbooks.survey import Block, Survey

_CELL_NAME = re.compile(r"([A-Za-z]{1,3})([1-9][0-9]{0,7})")


@functools.lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    before = _column(letters[:-1]) + 1 if len(letters) > 1 else 0
    return 26 * before + ord(letters[-1].upper()) - ord("A")


def _position(name: str) -> tuple[int, int]:
    if not (found := _CELL_NAME.fullmatch(name)):
        raise DamagedError(f"{name[:20]!r} stands for a cell")
    return int(found[2]) - 1, _column(found[1])


class CellWalker(Walker):
    def __init__(
        self,
        *,
        date_styles: Collection[str] = (),
        doubts_zeros: bool = False,
        stops_when_filled: bool = False,
    ) -> None:
        super().__init__()
        self.survey = Survey()
        self.has_formulas = False
        self._date_styles = date_styles
        self._doubts_zeros = doubts_zeros
        self._stops_when_filled = stops_when_filled
        self._row, self._column = -1, -1
        self._last = (-1, -1)
        self._cell: Attributes | None = None
        self._value: str | None = None
        self._is_formula = self._is_in_value = False

    def enter(self, tag: str, attributes: Attributes) -> None:
        tag = local(tag)
        if self._cell is not None:
            if tag in ("v", "is"):
                self._value, self._is_in_value = "", True
            elif tag == "f":
                self._is_formula = self.has_formulas = True
        elif tag == "c":
            self._enter_cell(attributes)
        elif tag == "row":
            self._row = whole(attributes["r"]) - 1 if "r" in attributes else self._row + 1
            self._column = -1
            if is_true(attributes.get("hidden")):
                self.survey.hidden_rows.append(range(self._row, self._row + 1))
        elif tag == "col" and is_true(attributes.get("hidden")):
            first, last = (whole(attributes.get(end, "")) for end in ("min", "max"))
            self.survey.hidden_columns.append(range(first - 1, last))
        elif tag == "mergeCell":
            corner, _, opposite = attributes.get("ref", "").partition(":")
            bottom, right = _position(opposite or corner)
            self.survey.merged.append(Block(*_position(corner), bottom + 1, right + 1))

    def text(self, text: str) -> None:
        if self._is_in_value and not self._value:  # its beginning tells enough
            self._value = text

    def leave(self, tag: str) -> None:
        tag = local(tag)
        if tag in ("v", "is"):
            self._is_in_value = False
        elif tag == "c" and self._cell is not None:
            self._leave_cell(self._cell)
            self._cell = None

    def _enter_cell(self, attributes: Attributes) -> None:
        name = attributes.get("r")
        place = (self._row, self._column + 1) if name is None else _position(name)
        # Of two values for one cell, calamine would keep the last.
        if place <= self._last:
            raise DamagedError("its cells are out of order")
        self._last, self._column = place, place[1]
        self._cell, self._value, self._is_formula = attributes, None, False

    def _leave_cell(self, cell: Attributes) -> None:
        (row, column), value, kind = self._last, self._value, cell.get("t", "n")
        has_value = bool(value) or (value is not None and kind in ("str", "inlineStr"))
        if not (has_value or self._is_formula or kind == "e"):
            return
        self.survey.fill(row, column, row + 1, column + 1)
        self.survey.numbers += has_value and kind == "n"
        self.is_done = self._stops_when_filled
        if self._is_formula and (not has_value or (self._doubts_zeros and value == "0")):
            self.survey.lacks_result(row, column)
        elif kind == "e":
            self._correct(NotANumber.of(value or "#N/A", Kind.ERROR))
        elif kind == "d" or (kind == "n" and cell.get("s") in self._date_styles):
            self._correct(NotANumber.of(f"day {value}" if kind == "n" else value or "", Kind.DATE))
        elif kind == "s" and not (value or "").isdecimal():  # calamine would take the first text
            raise DamagedError(f"the text of cell {cell_name(row, column)} is lost")

    def _correct(self, cell: str) -> None:
        row, column = self._last
        self.survey.corrections.append((Block(row, column, row + 1, column + 1), cell))
