"""A straight-line program in which equal operations are one node, and its derivative."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

# A jump has no derivative, yet it moves neighbouring orbits apart. It enters a tangent as its
# difference over this length, which the stepper resolves like any other fast event.
JUMP_WIDTH = 2.0**-13


@dataclass(frozen=True, eq=False)
class Node:
    tape: Tape = field(repr=False)
    index: int
    op: str
    operands: tuple[Node, ...]
    payload: Any  # a literal's value; which state, tangent or constant; what a sum runs over
    varies: bool  # within a step
    is_tangent: bool

    def __add__(self, other: Node | float) -> Node:
        other = self.tape.node(other)
        if self.equals(0) or other.equals(0):
            return other if self.equals(0) else self
        return self.tape.apply("add", *sorted((self, other), key=lambda node: node.index))

    def __mul__(self, other: Node | float) -> Node:
        other = self.tape.node(other)
        for one, rest in ((self, other), (other, self)):
            if one.op == "literal" and one.payload in (-1, 0, 1):
                return one if one.payload == 0 else rest if one.payload == 1 else -rest
        return self.tape.apply("mul", *sorted((self, other), key=lambda node: node.index))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Node:
        if self.op == "literal":
            return self.tape.node(-self.payload)
        return self.operands[0] if self.op == "neg" else self.tape.apply("neg", self)

    def __sub__(self, other: Node | float) -> Node:
        return self + -self.tape.node(other)

    def __rsub__(self, other: float) -> Node:
        return -self + other

    def __truediv__(self, other: Node) -> Node:
        return self if self.equals(0) or other.equals(1) else self.tape.apply("div", self, other)

    def __rtruediv__(self, other: float) -> Node:
        return self.tape.node(other) / self

    def equals(self, number: float) -> bool:
        return self.op == "literal" and self.payload == number


class Tape:
    def __init__(self) -> None:
        self._nodes: dict[tuple[object, ...], Node] = {}

    def apply(self, op: str, *operands: Node | float, payload: Any = 0) -> Node:
        nodes = tuple(map(self.node, operands))
        key = (op, payload, *(node.index for node in nodes))
        if key not in self._nodes:
            varies = op in ("state", "tangent", "time") or any(node.varies for node in nodes)
            is_tangent = op == "tangent" or any(node.is_tangent for node in nodes)
            varies &= op != "frozen"
            self._nodes[key] = Node(self, len(self._nodes), op, nodes, payload, varies, is_tangent)
        return self._nodes[key]

    def node(self, value: Node | float) -> Node:
        return value if isinstance(value, Node) else self.apply("literal", payload=value + 0.0)


def needed_for(outputs: Iterable[Node]) -> list[Node]:
    """The nodes that the outputs use, each after its operands."""
    found, pending = set(), list(outputs)
    while pending:
        if (node := pending.pop()) not in found:
            found.add(node)
            pending += node.operands
    return sorted(found, key=lambda node: node.index)


def derivative_of(node: Node) -> Node | None:
    """For a smooth function of its first operand, the derivative. It may use the node itself."""
    if not node.operands:
        return None
    x, apply = node.operands[0], node.tape.apply
    rules = {
        "exp": lambda: node,
        "density": lambda: node,
        "expm1": lambda: apply("exp", x),
        "log": lambda: 1 / x,
        "sqrt": lambda: apply("finite", 0.5 / node),
        "pow": lambda: apply("finite", node.operands[1] * (node / x)),
        "sin": lambda: apply("cos", x),
        "cos": lambda: -apply("sin", x),
        "tanh": lambda: 1 - node * node,
        "asin": lambda: 1 / apply("sqrt", 1 - x * x),
        "acos": lambda: -1 / apply("sqrt", 1 - x * x),
        "atan": lambda: 1 / (1 + x * x),
    }
    return rules[node.op]() if node.op in rules else None


def change_of(node: Node, changes: list[Node]) -> Node:
    """The chain rule for one operation, from the changes of its operands."""
    apply, (a, *others), da = node.tape.apply, node.operands, changes[0]
    if (derivative := derivative_of(node)) is not None:
        return derivative * da
    match node.op, others, changes[1:]:
        case "neg", _, _:
            return -da
        case "sum", _, _:
            return apply("sum", da, payload=node.payload)
        case "largest", _, _:  # It is only ever a scale, on which no result depends.
            return node.tape.node(0)
        case "add", _, [db]:
            return da + db
        case "mul", [b], [db]:
            return 2 * (a * da) if a is b else da * b + a * db
        case "div", [b], [db]:
            return (da - node * db) / b
        case "atan2", [b], [db]:
            return (b * da - a * db) / (a * a + b * b)
        case "abs", _, _:
            return apply("where", apply("step", a), da, -da)
        case (("min" | "max"), [b], [db]):
            return apply("where", apply("step", a - b if node.op == "max" else b - a), da, db)
        case (("step" | "floor"), _, _):
            return (apply(node.op, a + JUMP_WIDTH * da) - node) * (1 / JUMP_WIDTH)
        case "where", [b, c], [db, dc]:
            # The branch not taken may have no value here.
            jump = da if da.equals(0) else apply("finite", (b - c) * da)
            return apply("where", a, db, dc) + jump
    raise AssertionError(f"no derivative for {node.op}")


def _saturation(divisor: Node, relative: dict[Node, Node], used: set[Node]) -> Node | None:
    """The relative change of `h + p*x`, if `x/(h + p*x)` is at hand: it saves a quotient."""
    if divisor.op != "add":
        return None
    fixed, x = sorted(divisor.operands, key=lambda node: node.varies)
    factor = divisor.tape.node(1)
    if x.op == "mul" and not all(node.varies for node in x.operands):
        factor, x = sorted(x.operands, key=lambda node: node.varies)
    if fixed.varies or x not in relative or x / divisor not in used:
        return None
    return factor * (x / divisor * relative[x])


def _relative_change(
    node: Node, changes: dict[Node, Node], relative: dict[Node, Node], used: set[Node]
) -> Node | None:
    """Its tangent over its value, for products and quotients of densities: there it is a sum."""
    if node.op in ("density", "exp"):
        return changes[node.operands[0]]
    if node.op == "neg":
        return relative.get(node.operands[0])
    if node.op not in ("mul", "div"):
        return None
    a, b = node.operands
    if node.op == "mul":
        return relative[a] + relative[b] if a in relative and b in relative else None
    if a not in relative:
        return None
    return relative[a] - (relative.get(b) or _saturation(b, relative, used) or changes[b] / b)


def tangents_of(
    outputs: list[Node], across_jumps: bool = True, but: Collection[Node] = ()
) -> list[Node]:
    """The Jacobian times a tangent, by forward differentiation: the matrix is never formed.

    A flow passes through every jump in its rates, `but` those at which it is reset. A map only
    lands on one side or the other.
    """
    zero = outputs[0].tape.node(0)
    changes: dict[Node, Node] = {}
    relative: dict[Node, Node] = {}
    used = set(nodes := needed_for(outputs))
    for node in nodes:
        if node.op == "state":
            changes[node] = zero.tape.apply("tangent", payload=node.payload)
        elif (
            (node.op in ("step", "floor") and (not across_jumps or node in but))
            or not node.varies
            or all(changes[operand] is zero for operand in node.operands)
        ):
            changes[node] = relative[node] = zero
        else:
            changes[node] = change_of(node, [changes[operand] for operand in node.operands])
            if (share := _relative_change(node, changes, relative, used)) is not None:
                relative[node] = share
                if len(node.operands) == 2 and all(operand.varies for operand in node.operands):
                    changes[node] = node * share
    return [changes[output] for output in outputs]
