"""The Taylor coefficients of the orbit and its tangents, by the usual recurrences.

See Jorba and Zou (2005). A coefficient that is known to be zero is None, and costs nothing.
"""

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator
from typing import Any

from llvmlite import ir

from sweep.compiler.instructions import Emitter, finite
from sweep.compiler.program import Program
from sweep.compiler.tape import Node, derivative_of, needed_for
from sweep.kernels.limits import MAX_ORDER, MOST_RISE
from sweep.kernels.simd.vector import Vector

_NOT_SMOOTH = {"abs", "min", "max", "step", "floor", "atan2"}

# Beyond this many operations the unrolled jet takes minutes to compile.
MAX_OPERATIONS = 150_000

_LONG_SUM = 6


def _expanded(outputs: list[Node]) -> list[Node]:
    """The nodes that need a series: those that vary, and the derivatives in their recurrences."""
    found, pending = set(), list(outputs)
    while pending:
        if (node := pending.pop()) not in found and node.varies:
            found.add(node)
            pending += [*node.operands, *filter(None, [derivative_of(node)])]
    return sorted(found, key=lambda node: node.index)


def obstacle(program: Program, order: int) -> str:
    """Why the model cannot be expanded, or nothing."""
    if rough := {node.op for node in _expanded(program.rates)} & _NOT_SMOOTH:
        return f"it is not smooth (it uses {', '.join(sorted(rough))}, or a comparison)"
    nodes = _expanded(program.rates + program.tangents)
    linear = sum(n.op in ("add", "neg") or not all(x.varies for x in n.operands) for n in nodes)
    if order * (linear + (len(nodes) - linear) * order // 2) > MAX_OPERATIONS:
        return "it is too large to expand"
    return ""


def _products(pairs: list[tuple[Vector | None, Vector | None]]) -> Iterator[Vector]:
    return (a * b for a, b in pairs if a is not None and b is not None)


def _sum(terms: Iterable[Vector | None]) -> Vector | None:
    present = [term for term in terms if term is not None]
    return functools.reduce(operator.add, present) if present else None


class _Series:
    def __init__(self, emitter: Emitter) -> None:
        self.emitter = emitter
        self.terms: dict[tuple[Node, int], Vector | None] = {}
        self.slopes: dict[tuple[Node, int], Vector | None] = {}

    def term(self, node: Node, k: int) -> Vector | None:
        if k == 0:
            return None if node.equals(0) else self.emitter.values[node]
        return self.terms[node, k] if node.varies else None

    def slope(self, node: Node, k: int) -> Vector | None:
        """k times term k: the coefficient k - 1 of the node's derivative."""
        if (node, k) not in self.slopes:
            term = self.term(node, k)
            self.slopes[node, k] = term if term is None or k == 1 else term * k
        return self.slopes[node, k]

    @staticmethod
    def _dot(pairs: list[tuple[Vector | None, Vector | None]]) -> Vector | None:
        # The two ends hold the newest coefficients. They go last, so the rest need not wait.
        middle, ends = pairs[1:-1], pairs[:1] + pairs[1:][-1:]
        # A long sum is made in two halves, each of which waits only for itself.
        half = len(middle) // 2 + 1 if len(middle) >= _LONG_SUM else 0
        halves = [_sum(_products(part)) for part in (middle[:half], middle[half:])]
        return _sum(itertools.chain(halves, _products(ends)))

    def _product(self, a: Node, b: Node, k: int) -> Vector | None:
        if a is not b:
            return self._dot([(self.term(a, j), self.term(b, k - j)) for j in range(k + 1)])
        half = self._dot([(self.term(a, j), self.term(a, k - j)) for j in range((k + 1) // 2)])
        middle = None if k % 2 else self.term(a, k // 2)
        return _sum([half and half * 2, middle and middle * middle])

    def _recur(self, node: Node, k: int) -> Vector | None:
        term, zero = self.term, self.emitter.zero
        if node.op == "time":
            return zero.like(1) if k == 1 else None
        a, *others = node.operands
        if (derivative := derivative_of(node)) is not None:
            pairs = [(self.slope(a, j), term(derivative, k - j)) for j in range(1, k + 1)]
            total = self.slopes[node, k] = self._dot(pairs)
            return total if total is None or k == 1 else total * (1 / k)
        first = term(a, k)
        match node.op, others:
            case "neg", _:
                return first and -first
            case "finite", _:
                return first and finite(first)
            case "add", [b]:
                return _sum([first, term(b, k)])
            case "mul", [b]:
                return self._product(a, b, k)
            case "div", [b]:
                known = self._dot([(term(b, j), term(node, k - j)) for j in range(1, k + 1)])
                rest = _sum([first, known and -known])
                return rest and rest * self.emitter.inverse(b)
            case "where", [b, c]:
                is_false = self.emitter.values[a].equals(0)
                return is_false.select(term(c, k) or zero, term(b, k) or zero)
        raise AssertionError(f"no recurrence for {node.op}")

    def pace(self, node: Node, order: int) -> Vector | None:
        """A rate that limits the step where the series alone would look converged."""
        if node.op in ("exp", "density"):
            return self.term(node.operands[0], 1)
        if node.op not in ("sqrt", "pow"):
            return None
        # The series of a root runs smoothly through 0 onto its negative branch.
        base = node if node.op == "sqrt" else node.operands[0]
        slope = self.term(base, 1)
        return slope and finite(slope * self.emitter.inverse(base) * -order)

    def extend(self, nodes: list[Node], k: int) -> None:
        for node in nodes:
            if k == 0:
                self.emitter.compute(node)
            elif node.varies and node.op not in ("state", "tangent"):
                self.terms[node, k] = self._recur(node, k)

    def integrate(self, rates: list[Node], k: int, row: Any, op: str = "") -> None:
        """Store term k + 1 of the rows with these rates, and make it that of the `op` nodes."""
        emitter, stride = self.emitter, MAX_ORDER + 1
        for index, rate in enumerate(rates):
            slope = self.term(rate, k)
            term = slope if slope is None or k == 0 else slope * (1 / (k + 1))
            emitter.store(term or emitter.zero, emitter.output, index * stride + k + 1, row, stride)
            if op:
                node = rate.tape.apply(op, payload=index)
                self.terms[node, k + 1], self.slopes[node, k + 1] = term, slope


def emit_jet(program: Program, order: int, tangent_order: int, width: int) -> ir.Module:
    """One native vector at a time: the jet is bound by throughput, and short of registers."""
    emitter = Emitter(len(program.rates), width, is_jet=True)
    series = _Series(emitter)
    outputs = program.rates + program.integrands + program.tangents
    expanded = _expanded(outputs)
    nodes = needed_for([*outputs, *expanded, *filter(None, map(derivative_of, expanded))])

    def expand(rates: list[Node], row: Any, op: str) -> None:
        for k in range(order if op == "state" else tangent_order):
            mine = [n for n in (expanded if k else nodes) if n.is_tangent == (op == "tangent")]
            series.extend(mine, k)
            series.integrate(rates, k, row, op)

    with emitter.each_part_of_the_lanes():
        expand(program.rates, None, "state")
        rises = filter(None, (series.pace(node, order) for node in expanded))
        # A density that is still falling can turn, and recover unseen, within one long step.
        bends = (series.term(n.operands[0], 2) for n in expanded if n.op in ("exp", "density"))
        bend = functools.reduce(Vector.at_least, filter(None, bends), emitter.zero)
        turning = (bend * (MOST_RISE * order)).intrinsic("sqrt")
        emitter.store(functools.reduce(Vector.at_least, rises, turning), emitter.pace, 0)
        with emitter.if_any_tangents() as integral_row:
            for k in range(order):
                series.integrate(program.integrands, k, integral_row)
            with emitter.each_tangent() as row:
                expand(program.tangents, row, "tangent")
    return emitter.module
