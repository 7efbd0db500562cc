"""The generated function that expands the orbit, its tangents and its integrals in time.

Entry k of a row, from 1 on, is term k - 1 of that row's rate. For an integral it is to be
multiplied by entry 0, and is always that of the density: the stepper sees to absent populations.
"""

import functools
from typing import Any

from llvmlite import ir

from sweep.compiler.instructions import Emitter, finite
from sweep.compiler.program import Program
from sweep.compiler.series import EXPONENTIALS, Series, Term
from sweep.compiler.tape import Node, derivative_of
from sweep.kernels.limits import LOG_DENSITY_CLAMP, MAX_ORDER, MOST_RISE
from sweep.kernels.simd.elementary import rough_inverse
from sweep.kernels.simd.vector import Vector

_NOT_SMOOTH = {"abs", "min", "max", "step", "floor", "atan2"}

# Beyond this many operations the unrolled jet takes minutes to compile.
MAX_OPERATIONS = 150_000

# Terms at either end of a rate's series: the rest are read back from the output, since a second
# store, to the stack, costs as much as two products.
_IN_REGISTERS = 2

# Of the e-foldings by which a density lies below any effect: it may rise so far in one step.
_OF_THE_DEPTH = 0.125

_STRIDE = MAX_ORDER + 1


def _expanded(outputs: list[Node]) -> list[Node]:
    """The nodes that need a series: those that vary, and the derivatives in their recurrences."""
    found, pending = set(), list(outputs)
    while pending:
        if (node := pending.pop()) not in found and node.varies:
            found.add(node)
            pending += [*node.operands, *filter(None, [derivative_of(node)])]
    return sorted(found, key=lambda node: node.index)


def obstacle(program: Program, order: int, most_operations: float = MAX_OPERATIONS) -> str:
    """Why the model cannot be expanded, or nothing."""
    if program.loops:
        return "it is too large to expand"
    if rough := {node.op for node in _expanded(program.rates)} & _NOT_SMOOTH:
        return f"it is not smooth (it uses {', '.join(sorted(rough))}, or a comparison)"
    nodes = _expanded(program.rates + program.tangents)
    linear = sum(n.op in ("add", "neg") or not all(x.varies for x in n.operands) for n in nodes)
    if order * (linear + (len(nodes) - linear) * order // 2) > min(most_operations, MAX_OPERATIONS):
        return "it is too large to expand"
    return ""


def _rise(series: Series, node: Node, k: int, order: int) -> Term:
    """Term k of an exponential's argument. From far below any effect, it may rise further."""
    depth = -LOG_DENSITY_CLAMP - series.value(node.operands[0])
    leeway = (depth * (_OF_THE_DEPTH / (MOST_RISE * order))).at_least(1.0)
    term = series.term(node.operands[0], k)
    return term and term * rough_inverse(leeway)


def _pace_of(series: Series, node: Node, order: int) -> Term:
    if node.op in EXPONENTIALS:
        return _rise(series, node, 1, order)
    if node.op not in ("sqrt", "pow"):
        return None
    # The series of a root runs smoothly through 0 onto its negative branch.
    base = node if node.op == "sqrt" else node.operands[0]
    slope = series.term(base, 1)
    return slope and finite(slope * series.emitter.inverse(base) * -order)


def _approach(series: Series, node: Node, k: int, order: int) -> Term:
    """Term k of how fast a sigmoid nears its turn, or an exponential comes down to 1."""
    value, term = series.value(node.operands[0]), series.term(node.operands[0], k)
    if term is None:
        return None
    if node.op == "tanh":
        value, term = abs(value) * 2, abs(term) * 2
    else:
        term = (value > 0).select(-term, term.like(0))
    return term * rough_inverse((value * (_OF_THE_DEPTH / (MOST_RISE * order))).at_least(1.0))


def _pace(series: Series, nodes: list[Node], order: int, can_switch: bool) -> Vector:
    """A rate that limits the step where the series alone would look converged."""
    # One step could otherwise pass a whole pulse, with the same rates at both its ends.
    switches = [node for node in nodes if can_switch and node.op in ("exp", "tanh")]
    rises = [_pace_of(series, node, order) for node in nodes]
    rises += [_approach(series, node, 1, order) for node in switches]
    # A density that is still falling can turn, and recover unseen, within one long step.
    bends = [_rise(series, node, 2, order) for node in nodes if node.op in EXPONENTIALS]
    bends += [_approach(series, node, 2, order) for node in switches]
    bend = functools.reduce(Vector.at_least, filter(None, bends), series.emitter.zero)
    turning = (bend * (MOST_RISE * order)).intrinsic("sqrt")
    return functools.reduce(Vector.at_least, filter(None, rises), turning)


class _Jet:
    def __init__(self, program: Program, width: int) -> None:
        self.emitter = Emitter(len(program.rates), width, is_jet=True)
        self.series = Series(self.emitter)
        self.expanded = _expanded(program.rates + program.amounts + program.tangents)
        self._arguments = {node.operands[0] for node in self.expanded if derivative_of(node)}

    def store(self, term: Term, index: int, k: int, row: Any) -> None:
        emitter = self.emitter
        emitter.store(term or emitter.zero, emitter.output, index * _STRIDE + k, row, _STRIDE)

    def _read_back(self, variable: Node, index: int, newest: int) -> None:
        for k in range(1 + _IN_REGISTERS, newest + 1 - _IN_REGISTERS):
            slope = self.emitter.load(self.emitter.written, index * _STRIDE + k)
            self.series.set_slope(variable, k, slope)

    def expand(self, op: str, rates: list[Node], order: int, row: Any = None) -> None:
        """The rows of the `op` nodes: the state, or one tangent."""
        nodes = [node for node in self.expanded if node.is_tangent == (op == "tangent")]
        for k in range(order):
            self.series.extend(nodes, k)
            for index, rate in enumerate(rates):
                variable, slope = rate.tape.apply(op, payload=index), self.series.term(rate, k)
                self.series.set_slope(variable, k + 1, slope)
                self.store(slope, index, k + 1, row)
                if variable in self._arguments:
                    self._read_back(variable, index, k + 1)

    def store_integrands(self, amounts: list[Node], entries: range, row: Any) -> None:
        series = self.series
        for index, amount in enumerate(amounts):
            first = [series.value(node) for node in series.factored(amount)]
            for k in entries:
                self.store(first[k] if k < 2 else series.over_factor(amount, k - 1), index, k, row)


def emit_jet(program: Program, order: int, tangent_order: int, width: int) -> ir.Module:
    """One native vector at a time: the jet is bound by throughput, and short of registers."""
    jet = _Jet(program, width)
    emitter = jet.emitter
    with emitter.each_part_of_the_lanes():
        jet.expand("state", program.rates, order)
        emitter.store(_pace(jet.series, jet.expanded, order, program.can_switch), emitter.pace, 0)
        with emitter.if_any_tangents() as integral_row:
            jet.store_integrands(program.amounts, range(tangent_order + 1), integral_row)
            with emitter.if_integrals_exceed(tangent_order):
                highest = range(tangent_order + 1, order + 1)
                jet.store_integrands(program.amounts, highest, integral_row)
            with emitter.each_tangent() as row:
                jet.expand("tangent", program.tangents, tangent_order, row)
    return emitter.module
