"""What written-out formulas depend on, and their values."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sweep.models.functions import PRIMITIVES
from sweep.models.xpp.contents import CALLED, Contents, Kind
from sweep.models.xpp.tree import Budget, Form, Node
from sweep.models.xpp.vocabulary import FUNCTIONS

ARGUMENT = "an argument"  # among the inputs of a function's body; it cannot be a name

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: PRIMITIVES[own] for name, (own, _) in FUNCTIONS.items() if own in PRIMITIVES},
    **{"sqrt": np.sqrt, "log10": np.log10, "sign": np.sign, "if": PRIMITIVES["where"]},
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"==": np.equal, "!=": np.not_equal, "&": np.logical_and, "|": np.logical_or},
    "mod": lambda a, b: np.mod(a, np.abs(b)),
}
_LEAVES = (Kind.VARIABLE, Kind.PARAMETER, None)


class Evaluator:
    def __init__(self, found: Contents, budget: Budget) -> None:
        self.found, self.budget = found, budget
        self.bodies: dict[str, Node] = {}  # each is entered before any formula that uses it
        self._mentions: dict[str, frozenset[str]] = {}
        self._inputs: dict[str, frozenset[str]] = {}

    def enter(self, key: str, body: Node) -> None:
        self.bodies[key] = body
        if self.found.kind(key) is not Kind.VARIABLE:
            self._mentions[key] = self.mentions(body) - {ARGUMENT}
            self._inputs[key] = self.inputs(body) - {ARGUMENT}

    def mentions(self, node: Node) -> frozenset[str]:
        """The names that a formula uses itself or through functions."""
        self.budget.spend(node.size // 8)
        names: set[str] = set()
        for part in node.walk():
            if part.form is Form.ARGUMENT:
                names.add(ARGUMENT)
            elif part.form is Form.CALL:
                names |= self._mentions[part.name]
            elif part.form is Form.NAME and (part.name != "pi" or "pi" in self.found.names):
                names.add(part.name)
        self.budget.spend(len(names) // 8)
        return frozenset(names)

    def inputs(self, node: Node) -> frozenset[str]:
        """The variables, parameters and t on which a formula depends in the end."""
        names: set[str] = set()
        for key in self.mentions(node):
            names |= {key} if self.found.kind(key) in _LEAVES else self._inputs[key]
        return frozenset(names)

    def value(self, node: Node, given: Mapping[str, Any] | None = None) -> Any:
        """With the default of each parameter that is not `given`. NaN where there is none."""
        with np.errstate(all="ignore"):
            return self._value(node, dict(given or {}), {})

    def _value(self, node: Node, known: dict[str, Any], arguments: Mapping[str, Any]) -> Any:
        with self.budget:
            parts = [self._value(part, known, arguments) for part in node.parts]
            match node.form:
                case Form.NUMBER:
                    return node.value
                case Form.ARGUMENT:
                    return arguments[node.name]
                case Form.NEGATIVE:
                    return -parts[0]
                case Form.BUILT_IN:
                    return _OPERATIONS[node.name](*parts)
                case Form.CHAIN:
                    value = parts[0]
                    for operator, part in zip(node.operators, parts[1:], strict=True):
                        value = 1.0 * _OPERATIONS[operator](value, part)
                    return value
            if (definition := self.found.names.get(node.name)) is None:
                return math.pi if node.name == "pi" else known[node.name]
            if definition.kind in CALLED:
                bound = dict(zip(definition.arguments, parts, strict=True))
                return self._value(self.bodies[node.name], known, bound)
            if node.name not in known:
                known[node.name] = self._value(self.bodies[node.name], known, {})
            return known[node.name]
