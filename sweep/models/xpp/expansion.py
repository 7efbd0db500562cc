"""Formulas in the terms that a model has: sums written out, shifts named, idle noise dropped."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sweep.models.xpp.constants import Constants
from sweep.models.xpp.contents import CONSTANTS, Contents, Definition, Kind
from sweep.models.xpp.evaluation import Evaluator
from sweep.models.xpp.formulas import Formulas
from sweep.models.xpp.networks import Networks, unknown_subscript
from sweep.models.xpp.scope import Scope
from sweep.models.xpp.source import Place
from sweep.models.xpp.tables import Tables
from sweep.models.xpp.tree import TIME, Budget, Form, Node, blocked, joined, named, number, total
from sweep.models.xpp.writing import Writer


@dataclass(frozen=True)
class _Context:
    place: Place
    owner: str = ""  # the definition that is being written out
    arguments: Mapping[str, Node] = field(default_factory=dict)
    replaced: Mapping[str, Node] = field(default_factory=dict)
    index: list[int] = field(default_factory=list)  # i', until another sum overwrites it
    calls: tuple[str, ...] = ()
    folds: bool = False  # numbers that the reader put in are combined; those typed are not


class Expander:
    def __init__(self, found: Contents, budget: Budget) -> None:
        self.found, self.budget, self.writer = found, budget, Writer(found)
        self.evaluator = Evaluator(found, budget)
        self.constants = Constants(self.evaluator)
        self._formulas = Formulas(found, self.writer, budget)
        self._tables = Tables(self)
        self._networks = Networks(self, self._tables)
        self._parsed = {key: self._parse(each) for key, each in found.names.items()}
        self._open: list[str] = []
        self._summing: set[str] = set()
        self._states = found.slots[Kind.VARIABLE] + found.slots[Kind.FIXED]

    def _parse(self, definition: Definition) -> Node:
        kind, place = definition.kind, definition.place
        if kind in (Kind.PARAMETER, Kind.NUMBER):
            return number(float(definition.formula))
        if kind in (Kind.NOISE, Kind.NETWORK):
            remedy = "Set their amplitude to 0, or remove them."
            return blocked(place.unsupported("noise terms", definition.name, remedy))
        arguments = definition.arguments if kind is Kind.FUNCTION else ()
        return self._formulas.parse(definition.formula, Scope(self.found, place, arguments))

    def formula(self, text: str, place: Place, replaced: Mapping[str, Node] | None = None) -> Node:
        """One that no name stands for. `replaced` reaches into functions, but no further."""
        tree = self._formulas.parse(text, Scope(self.found, place))
        node = self._expand(tree, _Context(place, replaced=replaced or {}))
        self.budget.spend(node.size // 2)
        return node

    def body(self, key: str) -> Node:
        if key not in self.evaluator.bodies:
            definition = self.found.names[key]
            if key in self._open:
                raise definition.place.error(
                    f"{definition.name!r} is defined by itself. "
                    f"For an equation, write {definition.name}'=..."
                )
            if not self._open:
                self.budget.place = definition.place
            self._open.append(key)
            if definition.kind is Kind.TABLE:
                body = self._tables.interpolation(key)
            else:
                body = self._expand(
                    self._parsed[key], _Context(definition.place, key, calls=(key,))
                )
            self._open.pop()
            self.budget.spend(body.size // 2)
            self.evaluator.enter(key, self.budget.check(body))
        return self.evaluator.bodies[key]

    def table_formula(self, key: str, at: Node | None) -> Node:
        replaced = {} if at is None else {"t": at}
        context = _Context(self.found.names[key].place, key, replaced=replaced, folds=True)
        return self._expand(self._parsed[key], context)

    def callees(self, key: str) -> set[str]:
        """The functions and tables that a definition calls, itself or through others."""
        called: set[str] = set()
        pending = [key]
        while pending:
            self.budget.spend(1 + (tree := self._parsed[pending.pop()]).size // 8)
            new = {part.name for part in tree.walk() if part.form is Form.CALL} - called
            called |= new
            pending += new
        return called

    def reference(self, key: str) -> Node:
        if self.found.kind(key) not in (None, Kind.VARIABLE) and self.body(key).obstacle:
            return Node(Form.OBSTACLE, obstacle=self.body(key).obstacle)
        if key == "t" and (first := self.found.first_time):
            return joined(TIME, "+" if first > 0 else "-", number(abs(first)))
        return named(key)

    def shifted(self, key: str, steps: int, place: Place) -> Node:
        row = (
            self.found.slots[Kind.PARAMETER] if self.found.kind(key) in CONSTANTS else self._states
        )
        self.budget.spend(len(row) // 500)
        if key in row and 0 <= (slot := row.index(key) + steps) < len(row) and row[slot]:
            return self.reference(row[slot])
        count = "that many" if self.found.data else steps  # it may come from a table's file
        return blocked(
            place.error(f"nothing is declared {count} places after {key!r}. Check the subscripts.")
        )

    def _expand(self, node: Node, context: _Context) -> Node:
        with self.budget:
            result = self.budget.check(self._expanded(node, context))
            return self.constants.folded(result) if context.folds else result

    def _expanded(self, node: Node, context: _Context) -> Node:
        place = context.place
        match node.form:
            case Form.NUMBER | Form.OBSTACLE:
                return node
            case Form.NAME:
                return context.replaced.get(node.name) or self.reference(node.name)
            case Form.ARGUMENT:
                return context.arguments.get(node.name, node)
            case Form.INDEX if context.index:
                return number(context.index[0])
            case Form.INDEX:
                remedy = "Use it in sum(a,b)of(...), before any inner sum."
                return blocked(place.error(f"i' has no value of its own here. {remedy}"))
            case Form.SUM:
                return self._sum(node, context)
            case Form.SHIFT:
                steps = self._expand(node.parts[1], context)
                if (count := self.constants.whole_number(steps, place)) is None:
                    return unknown_subscript(steps, place)
                target = self.shifted(node.parts[0].name, count, place)
                return context.replaced.get(target.name, target)
        parts = [self._expand(part, context) for part in node.parts]
        if node.form is Form.CHAIN:
            return self.constants.chain(parts, [*node.operators], place)
        if node.form is Form.BUILT_IN:
            return self.constants.built_in(node.name, parts, place)
        if node.form is Form.CALL:
            return self._call(node.name, parts, context)
        return Node(node.form, node.name, tuple(parts))

    def _sum(self, node: Node, context: _Context) -> Node:
        limits = []
        for part in node.parts[:2]:
            limit = self._expand(part, context)
            if (value := self.constants.whole_number(limit, context.place)) is None:
                return unknown_subscript(limit, context.place)
            limits.append(value)
        indices = range(limits[0], limits[1] + 1)
        self.budget.spend(max(0, limits[1] - limits[0]))
        inner = (replace(context, index=[i], folds=True) for i in indices)
        terms = [self._expand(node.parts[2], each) for each in inner]
        context.index.clear()
        self._summing.add(context.owner)
        return total(terms)

    def _call(self, key: str, parts: list[Node], context: _Context) -> Node:
        definition = self.found.names[key]
        if definition.kind is Kind.NETWORK:
            return self._networks.row(key, parts[0], context.place, self.found.kind(context.owner))
        if key in context.calls or key in self._open:
            message = f"{definition.name!r} is defined by itself. Break the circle."
            return blocked(definition.place.error(message))
        if definition.kind is Kind.TABLE:
            return self._tables.lookup(key, parts[0], context.place, bool(context.index))
        call, body = Node(Form.CALL, key, tuple(parts)), self.body(key)
        # With a number for its argument, a lookup is one value rather than the whole table.
        picks_data = self.found.data and not self.found.data.keys().isdisjoint(self.callees(key))
        if not (body.obstacle or call.obstacle or key in self._summing or picks_data) and (
            not context.replaced or self.evaluator.mentions(body).isdisjoint(context.replaced)
        ):
            return call
        # What stands in the way may give way to the arguments of this call.
        arguments = dict(zip(definition.arguments, parts, strict=True))
        inner = replace(
            context, place=definition.place, arguments=arguments, calls=(*context.calls, key)
        )
        return self._expand(self._parsed[key], inner)
