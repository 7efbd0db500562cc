"""Tables given by a formula, and the network sums (`special`) that take weights from them."""

import math
import re
from typing import Protocol

from sweep.models.xpp.constants import Constants
from sweep.models.xpp.contents import Contents, Kind
from sweep.models.xpp.evaluation import Evaluator
from sweep.models.xpp.source import Place, fold
from sweep.models.xpp.tree import ZERO, Form, Node, blocked, built_in, chain, joined, number, total

_SIZE, _NAME = r"([1-9][0-9]{0,8})", r"([^,()]+)"
_CONVOLUTION = re.compile(rf"conv\w*\(([e0zp])\w*,{_SIZE},{_SIZE},{_NAME},{_NAME}\)")
_MATRIX = re.compile(rf"mmul\w*\({_SIZE},{_SIZE},{_NAME},{_NAME}\)")
_SPARSE = re.compile(rf"spar\w*\({_SIZE},{_SIZE},{_NAME},{_NAME},{_NAME}\)")


class Expanding(Protocol):
    """What tables need of the expander, whose formulas in turn look things up in them."""

    found: Contents
    evaluator: Evaluator
    constants: Constants

    def body(self, key: str) -> Node: ...
    def table_formula(self, key: str, at: Node | None) -> Node: ...
    def shifted(self, key: str, steps: int, place: Place) -> Node: ...


def unknown_subscript(node: Node, place: Place) -> Node:
    remedy = "Use finite numbers, parameters and i'."
    error = place.error(f"a subscript or a limit of a sum changes during the run. {remedy}")
    return blocked(node.obstacle or error)


class Tables:
    def __init__(self, expander: Expanding) -> None:
        self._expander, self._found = expander, expander.found
        self._entries: dict[tuple[str, int], Node] = {}

    def interpolation(self, key: str) -> Node:
        """The table as a function: straight between its points, and straight on beyond them."""
        self._check(key)
        points, first, spacing = self._found.grids[key]
        x, step = Node(Form.ARGUMENT, "t"), number(spacing)
        below = built_in("flr", chain((x, number(first), step), "-/"))
        below = built_in("min", built_in("max", below, ZERO), number(points - 2))
        left = chain((below, step, number(first)), "*+")
        right = chain((below, number(1), step, number(first)), "+*+")
        low, high = (self._expander.table_formula(key, at) for at in (left, right))
        return joined(low, "+", chain((high, low, joined(x, "-", left), step), "-*/"))

    def _check(self, key: str) -> None:
        table, expander = self._found.names[key], self._expander
        formula = expander.table_formula(key, None)
        for name in sorted(expander.evaluator.mentions(formula) - expander.constants.steady):
            if (used := self._found.names.get(name)) and used.kind is not Kind.NUMBER:
                raise table.place.error(
                    f"the table uses the {used.kind.value} {used.name!r}, but XPPAUT fills it "
                    "as it loads the file. Use t, numbers and parameters that no event sets."
                )

    def lookup(self, key: str, at: Node) -> Node:
        body, constants = self._expander.body(key), self._expander.constants
        if at.obstacle or self._expander.evaluator.inputs(at) or constants.value(at) is None:
            return Node(Form.CALL, key, (at,), obstacle=body.obstacle)
        points, first, spacing = self._found.grids[key]
        position = ((constants.value(at) or 0.0) - first) / spacing
        below = math.floor(min(max(position, 0), points - 2))
        if (share := position - below) in (0, 1):
            return self._entry(key, below + int(share))
        if not math.isfinite(share):
            return blocked(
                self._found.names[key].place.error("a lookup is far off this table. Widen it.")
            )
        low, high = self._entry(key, below), self._entry(key, below + 1)
        return joined(low, "+", chain((high, low, number(share)), "-*"))

    def _entry(self, key: str, index: int) -> Node:
        if (key, index) not in self._entries:
            self._expander.body(key)
            points, first, spacing = self._found.grids[key]
            if index >= points:
                raise self._found.names[key].place.error(
                    f"a network sum needs more than this table's {points} points. Add some."
                )
            at = number(spacing * index + first)
            self._entries[key, index] = self._expander.table_formula(key, at)
        return self._entries[key, index]

    def network(self, key: str, at: Node, place: Place, is_equation: bool) -> Node:
        if self._found.is_discrete and not is_equation:
            remedy = "Use it in the equations themselves."
            return blocked(place.error(f"XPPAUT's network sum is an iteration old here. {remedy}"))
        if (row := self._expander.constants.whole_number(at, place)) is None:
            return unknown_subscript(at, place)
        definition = self._found.names[key]
        if not (parsed := self._links("".join(fold(definition.formula).split()), row, place)):
            remedy = "Use conv, mmult or sparse, with tables for weights and a variable to sum."
            return blocked(definition.place.unsupported("such sums", definition.formula, remedy))
        weights, root, links = parsed
        terms = []
        for entry, steps in links:
            if (weight := self._entry(weights, entry)) != ZERO:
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
                index = self._entry(tables[1], entry)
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
