"""Jumps as tapes: what a population's logarithm becomes, and the switches of the conditions."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from sweep.compiler.lowering import Lowering
from sweep.compiler.tape import Node, needed_for, tangents_of
from sweep.errors import SweepError
from sweep.kernels.limits import ABSENT, LAST_DIGIT, MAX_SWITCHES
from sweep.models.expressions import TIME, Expr, function_name
from sweep.models.jumps import Jump
from sweep.models.structure import per_head
from sweep.space.algebra import ONE, affine, call


class JumpLowering(Lowering):
    def _scaled(self, expr: Expr) -> tuple[Node, Node]:
        """Exponentials go into the logarithm too: exp(r - N) may be below the smallest double."""
        if function_name(expr) == "exp":
            return self.tape.node(1), self.value(expr.args[0])
        if not expr.is_Mul or self._is_constant(expr):
            return super()._scaled(expr)
        fixed, others = self._split(expr)
        mantissas, logarithms = zip(*map(self._scaled, others), strict=True)
        product = functools.reduce(operator.mul, mantissas, fixed)
        return product, functools.reduce(operator.add, logarithms)

    def _function(self, name: str, arguments: tuple[Expr, ...]) -> Node:
        if name != "floor" or not arguments[0].is_Mul:
            return super()._function(name, arguments)
        # A quotient is a product with a rounded inverse, by which 49/49 would be below 1.
        quotient = self.value(arguments[0])
        return self.tape.apply(
            "floor", quotient + 2 * LAST_DIGIT * self.tape.apply("abs", quotient)
        )

    def _logarithm(self, expr: Expr) -> Node:
        mantissa, logarithm = self._scaled(expr)
        return logarithm if mantissa.equals(1) else self.tape.apply("log", mantissa) + logarithm

    def jump(self, variable: Expr, value: Expr) -> tuple[Node, Node]:
        """The variable afterwards, as integrated; and by how much it has changed."""
        apply, state = self.tape.apply, self.states[variable]
        if variable not in self.populations:
            return self.value(value), self.value(value - variable)
        if (factor := per_head(value, variable)) is not None:
            growth = self._logarithm(factor)
        elif self._vanishes(value):
            after = self._logarithm(value)
            return after, apply("where", self._is_present(variable), after - state, 0)
        else:  # Over the density as it was clamped, which leaves the right ratio at any depth.
            growth = apply("log", self.value(value) / apply("density", state))
        return state + growth, growth


class _EventLowering(JumpLowering):
    """Time is one more state, so that it has a tangent; and what is absent is exactly 0."""

    def _value(self, expr: Expr) -> Node:
        if expr == TIME:
            return self.states[TIME]
        node = super()._value(expr)
        return node * self._is_present(expr) if expr in self.populations else node

    def _function(self, name: str, arguments: tuple[Expr, ...]) -> Node:
        """A population meets a level as logarithms: at any depth, and exactly at the start."""
        line = (affine(arguments[0], self.moving) or {}) if name == "step" else {}
        moving = list(line.keys() - {ONE})
        if len(moving) != 1 or moving[0] not in self.populations or abs(line[moving[0]]) != 1:
            return super()._function(name, arguments)
        sign = line[moving[0]]
        level = -sign * line.get(ONE, ONE - 1)
        logarithm = call("max", call("log", call("abs", level)), sympy.Float(ABSENT))
        # Even what is absent lies above a negative level.
        logarithm = call("where", call("step", level), logarithm, sympy.Float(2 * ABSENT))
        return self.tape.apply(
            "step", float(sign) * (self.states[moving[0]] - self.value(logarithm))
        )


@dataclass(frozen=True)
class EventProgram:
    """For each question that `kernels.events.code` lists: the rows of its answer."""

    variables: int
    switches: int
    answers: list[dict[int, Node]]


def _watched(lowering: Lowering, jumps: Sequence[Jump]) -> tuple[list[Node], int]:
    conditions = [lowering.value(jump.condition) for jump in jumps]
    of_resets = [node for node, jump in zip(conditions, jumps, strict=True) if jump.is_reset]
    nodes = needed_for(of_resets)
    presences = {node.operands[0] for node in nodes if node.op == "frozen"}
    sides = [n for n in nodes if n.op in ("step", "floor") and n.varies and n not in presences]
    if len(sides) > MAX_SWITCHES:
        raise SweepError(
            f"The conditions of the events have {len(sides)} comparisons, over the limit of "
            f"{MAX_SWITCHES}. Use fewer."
        )
    arguments = [side.operands[0] for side in sides]
    phases = [node.operands[0] for node in nodes if node.op in ("sin", "cos")]
    slopes = tangents_of(arguments + phases, across_jumps=False) if sides else []
    apply, turning = lowering.tape.apply, lowering.tape.node(0)
    for speed in slopes[len(sides) :]:
        turning = apply("max", turning, apply("abs", speed))
    return [*conditions, *sides, *arguments, *slopes[: len(sides)], turning], len(sides)


def event_program(
    symbols: Sequence[Expr], populations: set[Expr], jumps: Sequence[Jump], constants: list[Expr]
) -> tuple[EventProgram, list[Expr]]:
    """`constants` are those of the field. They are returned with the events' own after them."""
    n = len(symbols)
    lowering = _EventLowering({s: i for i, s in enumerate((*symbols, TIME))}, populations)
    for constant in constants:
        lowering.value(constant)
    watched, switches = _watched(lowering, jumps)
    times = [*(jump.every or jump.phase for jump in jumps), *(jump.phase for jump in jumps)]
    answers = [dict(enumerate(watched)), dict(enumerate(map(lowering.value, times)))]
    for jump in jumps:
        pairs = {i: lowering.jump(symbols[i], v) for i, v in jump.changes(symbols).items()}
        tangents = tangents_of([after for after, _ in pairs.values()], across_jumps=False)
        answers.append({})
        for (i, (after, change)), tangent in zip(pairs.items(), tangents, strict=True):
            answers[-1] |= {i: after, n + i: tangent, 2 * n + i: change}
    return EventProgram(n, switches, answers), list(lowering.constants)
