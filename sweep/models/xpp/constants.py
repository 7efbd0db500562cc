"""Values that must be known while reading. The parameters in them can then no longer be swept."""

import math

from sweep.models.xpp.contents import Kind
from sweep.models.xpp.evaluation import Evaluator
from sweep.models.xpp.source import Place, fold
from sweep.models.xpp.tree import ZERO, Form, Node, blocked, built_in, chain, number
from sweep.models.xpp.vocabulary import UNSUPPORTED

_NOISE = "switches off noise or a delay"
_ZERO_AT_ZERO = ("sqrt", "abs", "sin", "tanh")


class Constants:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._found = evaluator, evaluator.found
        self.held: dict[str, tuple[str, Place]] = {}  # parameters, with why and where
        targets = {fold(name) for event in self._found.events for name, _ in event.assignments}
        self.steady = self._found.of_kind(Kind.PARAMETER).keys() - targets

    def value(self, node: Node) -> float | None:
        """None unless it is finite and stays the same throughout a run."""
        if node.form is Form.NUMBER:
            return node.value
        if node.obstacle or not self._evaluator.inputs(node) <= self.steady:
            return None
        value = float(self._evaluator.value(node))
        return value if math.isfinite(value) else None

    def whole_number(self, node: Node, place: Place) -> int | None:
        if (value := self.value(node)) is None:
            return None
        self.hold(node, "sets a subscript or the length of a sum", place)
        return int(value)

    def folded(self, node: Node) -> Node:
        """One number, if the formula is an operation on numbers."""
        if node.parts and node.form is not Form.CALL:
            is_plain = all(part.form is Form.NUMBER for part in node.parts)
            if is_plain and (value := self.value(node)) is not None:
                return number(value)
        return node

    def chain(self, parts: list[Node], operators: list[str], place: Place) -> Node:
        """The chain, less any noise or other obstacle that it multiplies by 0."""
        if not any(part.obstacle for part in parts):
            return chain(parts, operators)
        kept, joints, is_blocked = parts[:1], list[str](), bool(parts[0].obstacle)
        for operator, part in zip(operators, parts[1:], strict=True):
            if operator == "*" and is_blocked != bool(part.obstacle):
                factor = part if is_blocked else chain(kept, joints)
                if self._switches_off(factor, place):
                    kept, joints, is_blocked = [ZERO], [], False
                    continue
            kept.append(part)
            joints.append(operator)
            is_blocked |= bool(part.obstacle)
        return chain(kept, joints)

    def built_in(self, name: str, parts: list[Node], place: Place) -> Node:
        is_switch = name == "if" and (
            any(part.obstacle for part in parts) or self._is_settled(parts[0])
        )
        if is_switch and (condition := self.value(parts[0])) is not None:
            self.hold(parts[0], _NOISE, place)
            return parts[1] if condition else parts[2]
        if name not in UNSUPPORTED:
            return built_in(name, *parts)
        if name in ("ran", "poisson", "normal", "delay") and self._switches_off(parts[-1], place):
            return parts[0] if len(parts) > 1 else ZERO
        _, feature, remedy = UNSUPPORTED[name]
        return blocked(place.unsupported(feature, name, remedy))

    def _is_settled(self, condition: Node) -> bool:
        """By a `number`. The other branch may then divide by 0, which a model would refuse."""
        return bool(self._evaluator.mentions(condition)) and not self._evaluator.inputs(condition)

    def _switches_off(self, node: Node, place: Place) -> bool:
        if zero := self._zero_factor(node):
            self.hold(zero, _NOISE, place)
        return bool(zero)

    def _zero_factor(self, node: Node) -> Node | None:
        """The smallest part that is 0 and makes the whole 0: in sqrt(2*D/tau), only D."""
        with self._evaluator.budget:
            for factor in self._factors(node):
                if zero := self._zero_factor(factor):
                    return zero
            return node if self.value(node) == 0 else None

    def _factors(self, node: Node) -> list[Node]:
        if node.form is Form.NAME and self._found.kind(node.name) in (Kind.FIXED, Kind.DERIVED):
            return [self._evaluator.bodies[node.name]]
        if node.form is Form.NEGATIVE or (
            node.form is Form.BUILT_IN and node.name in _ZERO_AT_ZERO
        ):
            return [node.parts[0]]
        if node.form is not Form.CHAIN:
            return []
        factors = [node.parts[0]]
        for operator, part in zip(node.operators, node.parts[1:], strict=True):
            if operator == "*":
                factors.append(part)
            elif operator != "/" and not (operator == "^" and part.value > 0):
                factors = []
        return factors

    def hold(self, node: Node, reason: str, place: Place) -> None:
        for key in sorted(self._evaluator.inputs(node)):
            self.held.setdefault(key, (reason, place))
