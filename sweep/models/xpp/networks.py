"""The network sums of `special`, which take their weights from tables."""

import re

from sweep.models.xpp.contents import Kind
from sweep.models.xpp.source import Place, fold
from sweep.models.xpp.tables import Expanding, Tables
from sweep.models.xpp.tree import ZERO, Node, blocked, joined, total

_SIZE, _NAME = r"([1-9][0-9]{0,8})", r"([^,()]+)"
_CONVOLUTION = re.compile(rf"conv\w*\(([e0zp])\w*,{_SIZE},{_SIZE},{_NAME},{_NAME}\)")
_MATRIX = re.compile(rf"mmul\w*\({_SIZE},{_SIZE},{_NAME},{_NAME}\)")
_SPARSE = re.compile(rf"spar\w*\({_SIZE},{_SIZE},{_NAME},{_NAME},{_NAME}\)")


def unknown_subscript(node: Node, place: Place) -> Node:
    remedy = "Use finite numbers, parameters and i'."
    error = place.error(f"a subscript or a limit of a sum changes during the run. {remedy}")
    return blocked(node.obstacle or error)


class Networks:
    def __init__(self, expander: Expanding, tables: Tables) -> None:
        self._expander, self._found, self._tables = expander, expander.found, tables

    def row(self, key: str, at: Node, place: Place, user: Kind | None) -> Node:
        if self._found.is_discrete and user is not Kind.VARIABLE:
            remedy = "Use it in the equations themselves."
            return blocked(place.error(f"XPPAUT's network sum is an iteration old here. {remedy}"))
        if user is Kind.FIXED:
            place.warn(
                "this network sum gets its current value here, but the one before in XPPAUT, "
                "which is 0 at first. Use it in the equations themselves."
            )
        if (row := self._expander.constants.whole_number(at, place)) is None:
            return unknown_subscript(at, place)
        definition = self._found.names[key]
        if not (parsed := self._links("".join(fold(definition.formula).split()), row, place)):
            remedy = "Use conv, mmult or sparse, with tables for weights and a variable to sum."
            return blocked(definition.place.unsupported("such sums", definition.formula, remedy))
        weights, root, links = parsed
        terms = []
        for entry, steps in links:
            if (weight := self._tables.entry(weights, entry)) != ZERO:
                terms.append(joined(weight, "*", self._expander.shifted(root, steps, place)))
        return total(terms)

    def _links(
        self, text: str, row: int, place: Place
    ) -> tuple[str, str, list[tuple[int, int]]] | None:
        """The table and the first variable; and of each term, its weight and variable by number."""
        if match := _CONVOLUTION.fullmatch(text):
            ends, rows, reach, *tables, root = match.groups()
            width = 2 * int(reach) + 1
        elif match := _MATRIX.fullmatch(text):
            columns, rows, *tables, root = match.groups()
            width = int(columns)
        elif match := _SPARSE.fullmatch(text):
            rows, columns, *tables, root = match.groups()
            width = int(columns)
        if not match or self._found.kind(root) not in (Kind.VARIABLE, Kind.FIXED):
            return None
        if not self._found.grids.keys() >= {*tables}:
            return None
        self._expander.evaluator.budget.spend(2 * width)
        links = []
        for k in range(width if 0 <= row < int(rows) else 0):
            entry, source = row * width + k, k
            if match.re is _CONVOLUTION:
                entry, source = k, _within(row + k - width // 2, int(rows), ends)
            elif match.re is _SPARSE:
                index = self._tables.entry(tables[1], entry)
                if (whole := self._expander.constants.whole_number(index, place)) is None:
                    raise index.obstacle or place.error("an index is not finite. Check its table.")
                source = whole
            if source >= 0:
                links.append((entry, source))
        return tables[0], root, links


def _within(cell: int, cells: int, ends: str) -> int:
    """The cell that stands in for one beyond the ends, or -1."""
    if ends == "p":
        return cell % cells
    if ends == "e" and (cell := abs(cell)) < 2 * cells:
        return cell if cell < cells else abs(2 * cells - 2 - cell)
    return cell if 0 <= cell < cells else -1
