"""The sheets of an .xlsx workbook, and the parts in which they are kept."""

import posixpath

from sweep.tables.workbooks.archive import Archive, DamagedError
from sweep.tables.workbooks.markup import Attributes, Walker, is_true, local
from sweep.tables.workbooks.survey import Survey, check_new
from sweep.tables.workbooks.xlsx_cells import CellWalker

WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_STYLES = "xl/styles.xml"
_COMMON_PARTS = ("_rels/.rels", "xl/sharedStrings.xml")
_MAX_ELEMENTS = 100_000  # Excel allows 65,490 styles
# Built-in formats of dates in East Asia and Thailand, which calamine takes for plain numbers.
_ASIAN_DATES = {str(code) for code in (*range(27, 37), *range(50, 59), *range(71, 82))}


class _Collector(Walker):
    def __init__(self, parent: str, tag: str) -> None:
        super().__init__()
        self._parent, self._tag = parent, tag
        self.found: list[Attributes] = []

    def enter(self, tag: str, attributes: Attributes) -> None:
        if local(tag) == self._tag and self.path and local(self.path[-1]) == self._parent:
            self.found.append({local(key): value for key, value in attributes.items()})
            if len(self.found) > _MAX_ELEMENTS:
                raise DamagedError("it has too many sheets or styles")


def _elements(content: bytes, path: str) -> list[Attributes]:
    """The attributes of each element at a path such as sheets/sheet."""
    collector = _Collector(*path.split("/"))
    collector.walk(content)
    return collector.found


class XlsxBook:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._parts = {name: archive.read(name) for name in (WORKBOOK, _RELATIONS)}
        relations = _elements(self._parts[_RELATIONS], "Relationships/Relationship")
        by_id = {relation.get("Id"): relation for relation in relations}
        self._calculation = next(iter(_elements(self._parts[WORKBOOK], "workbook/calcPr")), {})
        self._part_of: dict[str, str] = {}
        self.is_hidden: dict[str, bool] = {}
        for sheet in _elements(self._parts[WORKBOOK], "sheets/sheet"):
            name, relation = sheet.get("name", ""), by_id.get(sheet.get("id"))
            if relation is None:
                raise DamagedError(f"it lacks the sheet {name[:60]!r}")
            if relation.get("Type", "").endswith("/worksheet"):  # not a chart or a macro
                check_new(name, self.is_hidden)
                self.is_hidden[name] = sheet.get("state", "visible") != "visible"
                self._part_of[name] = posixpath.join("/xl", relation.get("Target", ""))[1:]
        if len({part.lower() for part in self._part_of.values()}) < len(self._part_of):
            raise DamagedError("two sheets are kept in one part")

    def _content(self, sheet: str) -> bytes:
        if (part := self._part_of[sheet]) not in self._parts:
            self._parts[part] = self._archive.read(part)
        return self._parts[part]

    def is_filled(self, sheet: str) -> bool:
        walker = CellWalker(stops_when_filled=True)
        walker.walk(self._content(sheet))
        return walker.survey.is_filled

    def extract(self, sheet: str) -> tuple[Survey, dict[str, bytes]]:
        parts = {name: self._parts[name] for name in (WORKBOOK, _RELATIONS)}
        for name in (*_COMMON_PARTS, _STYLES):
            if name in self._archive:
                parts[name] = self._archive.read(name)
                Walker().walk(parts[name])  # calamine would pass over some damage
        styles = _elements(parts[_STYLES], "cellXfs/xf") if _STYLES in parts else []
        walker = CellWalker(
            date_styles={
                str(n) for n, xf in enumerate(styles) if xf.get("numFmtId") in _ASIAN_DATES
            },
            # Programs that cannot calculate store 0 for each result, and ask Excel to do it.
            doubts_zeros=is_true(self._calculation.get("fullCalcOnLoad")),
        )
        walker.walk(self._content(sheet))
        walker.survey.may_be_stale = (
            walker.has_formulas
            and self._calculation.get("calcMode") == "manual"
            and not is_true(self._calculation.get("calcOnSave", "true"))
        )
        return walker.survey, parts | {self._part_of[sheet]: self._content(sheet)}
