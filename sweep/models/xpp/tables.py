"""Tables, given by a formula or by data: as functions, and entry by entry."""

import math
from typing import Protocol

from sweep.models.xpp import lookups
from sweep.models.xpp.constants import Constants
from sweep.models.xpp.contents import Contents, Kind
from sweep.models.xpp.evaluation import Evaluator
from sweep.models.xpp.source import Place
from sweep.models.xpp.tree import ZERO, Form, Node, blocked, built_in, chain, joined, number


class Expanding(Protocol):
    """What tables need of the expander, whose formulas in turn look things up in them."""

    found: Contents
    evaluator: Evaluator
    constants: Constants

    def body(self, key: str) -> Node: ...
    def callees(self, key: str) -> set[str]: ...
    def table_formula(self, key: str, at: Node | None) -> Node: ...
    def shifted(self, key: str, steps: int, place: Place) -> Node: ...


class Tables:
    def __init__(self, expander: Expanding) -> None:
        self._expander, self._found = expander, expander.found
        self._entries: dict[tuple[str, int], Node] = {}

    def interpolation(self, key: str) -> Node:
        """The table as a function: straight between its points, and straight on beyond them."""
        if data := self._found.data.get(key):
            return lookups.function(self._found.grids[key], data, self._found.names[key].place)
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
        for name in sorted(self._found.grids.keys() & expander.callees(key)):
            if (later := self._found.names[name]).place.line > table.place.line:
                raise table.place.error(
                    f"the table uses the table {later.name!r}, which XPPAUT has not yet filled. "
                    f"Move line {later.place.line} above this one."
                )
        for name in sorted(expander.evaluator.mentions(formula) - expander.constants.steady):
            if (used := self._found.names.get(name)) and used.kind is not Kind.NUMBER:
                raise table.place.error(
                    f"the table uses the {used.kind.value} {used.name!r}, but XPPAUT fills it "
                    "as it loads the file. Use t, numbers and parameters that no event sets."
                )

    def lookup(self, key: str, at: Node, place: Place, is_in_sum: bool) -> Node:
        if key in self._found.data:
            return self._datum(key, at, place, is_in_sum)
        body, constants = self._expander.body(key), self._expander.constants
        if at.obstacle or self._expander.evaluator.inputs(at) or constants.value(at) is None:
            return Node(Form.CALL, key, (at,), obstacle=body.obstacle)
        points, first, spacing = self._found.grids[key]
        position = ((constants.value(at) or 0.0) - first) / spacing
        below = math.floor(min(max(position, 0), points - 2))
        if (share := position - below) in (0, 1):
            return self.entry(key, below + int(share))
        if not math.isfinite(share):
            return self._far_off(key)
        low, high = self.entry(key, below), self.entry(key, below + 1)
        return joined(low, "+", chain((high, low, number(share)), "-*"))

    def _datum(self, key: str, at: Node, place: Place, is_in_sum: bool) -> Node:
        expander = self._expander
        position = expander.constants.value(at)
        # The whole table for each term of a sum would be too much, so its parameters are held.
        if position is None or (
            expander.evaluator.inputs(at) and not is_in_sum and not expander.body(key).obstacle
        ):
            return Node(Form.CALL, key, (at,), obstacle=expander.body(key).obstacle)
        expander.constants.hold(at, "picks a value from a table", place)
        value = lookups.value_at(self._found.grids[key], self._found.data[key], position)
        return number(value) if math.isfinite(value) else self._far_off(key)

    def _far_off(self, key: str) -> Node:
        place = self._found.names[key].place
        return blocked(place.error("a lookup is far off this table. Widen it."))

    def entry(self, key: str, index: int) -> Node:
        if (key, index) not in self._entries:
            if not (data := self._found.data.get(key)):
                self._expander.body(key)
            points, first, spacing = self._found.grids[key]
            if index >= points:
                raise self._found.names[key].place.error(
                    f"a network sum needs more than this table's {points} points. Add some."
                )
            at = number(spacing * index + first)
            self._entries[key, index] = (
                number(data.values[index]) if data else self._expander.table_formula(key, at)
            )
        return self._entries[key, index]
