"""The Taylor series of a tape's nodes, by the usual recurrences (Jorba and Zou 2005).

A series is kept as a factor, which holds for the whole step, times a *shape*. Constants then cost
one product in a step, not one in each order, and `1 + p*x` shares the stored terms of `x`.
A coefficient that is known to be zero is None, and costs nothing.
"""

import functools
import operator
from collections.abc import Iterable
from typing import NamedTuple

from sweep.compiler.instructions import Emitter, finite
from sweep.compiler.tape import Node, derivative_of, needed_for
from sweep.kernels.simd.vector import Vector

EXPONENTIALS = ("exp", "density")

# Products: a longer sum is made in two halves, each of which waits only for itself.
_LONG_SUM = 4

Term = Vector | None


class Form(NamedTuple):
    """From order 1 on, a node's terms are `factor` times the shape of `owner`."""

    factor: Node
    owner: Node
    head: Node | None  # the value over the factor; None where that would take a division


def _sum(terms: Iterable[Term]) -> Term:
    present = [term for term in terms if term is not None]
    return functools.reduce(operator.add, present) if present else None


def _dot(pairs: list[tuple[Term, Term]]) -> Term:
    half = len(pairs) // 2 + 1 if len(pairs) >= _LONG_SUM else 0
    parts = (pairs[:half], pairs[half:])
    return _sum(_sum(a * b for a, b in part if a and b) for part in parts)


def _frozen(node: Node) -> Node:
    return node.tape.apply("frozen", node) if node.varies else node


class Series:
    def __init__(self, emitter: Emitter) -> None:
        self.emitter = emitter
        self._forms: dict[Node, Form] = {}
        self._shapes: dict[tuple[Node, int], Term] = {}
        self._terms: dict[tuple[Node, int], Term] = {}
        self._slopes: dict[tuple[Node, int], Term] = {}

    def value(self, node: Node) -> Vector:
        if node not in self.emitter.values:
            for needed in needed_for([node]):
                if needed not in self.emitter.values:
                    self.emitter.compute(needed)
        return self.emitter.values[node]

    def _times(self, factor: Node, term: Term) -> Term:
        if term is None or factor.equals(0):
            return None
        if factor.equals(1) or factor.equals(-1):
            return term if factor.equals(1) else -term
        return term * self.value(factor)

    def form(self, node: Node) -> Form:
        if node not in self._forms:
            self._forms[node] = self._form(node)
        return self._forms[node]

    def _form(self, node: Node) -> Form:
        one = node.tape.node(1)
        if not node.varies:
            return Form(node, node, one)
        if node.op in EXPONENTIALS:
            return Form(_frozen(node), node, one)
        match node.op, sorted(node.operands, key=lambda x: x.varies):
            case "neg", [a]:
                return self.form(a)._replace(factor=-self.form(a).factor)
            case "add", [a, b] if not a.varies:
                factor, owner, _ = self.form(b)
                is_sign = factor.equals(1) or factor.equals(-1)
                return Form(factor, owner, node * factor if is_sign else None)
            case "mul", [a, b] if not a.varies:
                return self.form(b)._replace(factor=a * self.form(b).factor)
            case "mul", [a, b]:
                (first, x), (second, y) = self.factored(a), self.factored(b)
                return Form(first * second, node, x * y)
            case "div", _:
                a, b = node.operands
                if not b.varies:
                    return self.form(a)._replace(factor=self.form(a).factor / b)
                if self.factored(a)[1] is one:
                    return Form(_frozen(node), node, one)
        return Form(one, node, node)

    def factored(self, node: Node) -> tuple[Node, Node]:
        """A factor of the whole series, the value included; and the value over it."""
        factor, _, head = self.form(node)
        return (node.tape.node(1), node) if head is None else (factor, head)

    def over_factor(self, node: Node, k: int) -> Term:
        """Term k, from 1 on, over the factor that `factored` gives."""
        return self.term(node, k) if self.form(node).head is None else self._shape(node, k)

    def _shape(self, node: Node, k: int) -> Term:
        key = self.form(node).owner, k
        if node.varies and key not in self._shapes:
            # A variable, known by its slopes. The terms of a log density are seldom wanted.
            slope = self._slopes[key]
            self._shapes[key] = slope if slope is None or k == 1 else slope * (1 / k)
        return self._shapes.get(key)

    def term(self, node: Node, k: int) -> Term:
        if k == 0:
            return None if node.equals(0) else self.value(node)
        if (node, k) not in self._terms:
            self._terms[node, k] = self._times(self.form(node).factor, self._shape(node, k))
        return self._terms[node, k]

    def _slope(self, node: Node, k: int) -> Term:
        """k times term k: the coefficient k - 1 of the node's derivative."""
        if (node, k) not in self._slopes:
            term = self.term(node, k)
            self._slopes[node, k] = term if term is None or k == 1 else term * k
        return self._slopes[node, k]

    def set_slope(self, variable: Node, k: int, slope: Term) -> None:
        """Give a variable its term k, by term k - 1 of its rate."""
        self._slopes[variable, k] = slope

    def extend(self, nodes: list[Node], k: int) -> None:
        """Find term k of these nodes, given that of the variables."""
        for node in nodes:
            if k == 0:
                self.value(node)
            elif node.op not in ("state", "tangent") and self.form(node).owner is node:
                self._shapes[node, k] = self._recur(node, k)

    # In each sum below, the products with the newest terms go last, so the rest need not wait.

    def _product(self, a: Node, b: Node, k: int) -> Term:
        part, (_, first), (_, second) = self.over_factor, self.factored(a), self.factored(b)
        if a is not b:
            older = _dot([(part(a, j), part(b, k - j)) for j in range(1, k)])
            return _sum([older, self._times(second, part(a, k)), self._times(first, part(b, k))])
        older = _dot([(part(a, j), part(a, k - j)) for j in range(1, (k + 1) // 2)])
        half = _sum([older, self._times(first, part(a, k))])
        middle = None if k % 2 else part(a, k // 2)
        return _sum([middle and middle * middle, half and half * 2])

    def _quotient(self, node: Node, a: Node, b: Node, k: int) -> Term:
        inverse, head = _frozen(1 / b), self.factored(node)[1]
        older = _dot([(self._shape(b, j), self._shape(node, k - j)) for j in range(1, k)])
        known = _sum([older, self._times(head, self._shape(b, k))])
        first = self._shape(a, k)
        if not head.equals(1):
            first = self._times(self.form(a).factor * inverse, first)
        return _sum([self._times(-(self.form(b).factor * inverse), known), first])

    def _composed(self, node: Node, a: Node, derivative: Node, k: int) -> Term:
        factor, head = self.factored(derivative)
        older = _dot(
            [(self._slope(a, j), self.over_factor(derivative, k - j)) for j in range(1, k)]
        )
        total = _sum([older, self._times(head, self._slope(a, k))])
        if derivative is not node:
            total = self._slopes[node, k] = self._times(factor, total)
        return total if total is None or k == 1 else total * (1 / k)

    def _recur(self, node: Node, k: int) -> Term:
        term, zero = self.term, self.emitter.zero
        if node.op == "time":
            return zero.like(1) if k == 1 else None
        a, *others = node.operands
        if (derivative := derivative_of(node)) is not None:
            return self._composed(node, a, derivative, k)
        match node.op, others:
            case "finite", _:
                return (first := term(a, k)) and finite(first)
            case "add", [b]:
                return _sum([term(a, k), term(b, k)])
            case "mul", [b]:
                return self._product(a, b, k)
            case "div", [b]:
                return self._quotient(node, a, b, k)
            case "where", [b, c]:
                return self.value(a).equals(0).select(term(c, k) or zero, term(b, k) or zero)
        raise AssertionError(f"no recurrence for {node.op}")
