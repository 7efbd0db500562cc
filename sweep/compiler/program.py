"""A model as a tape, with populations as logarithms and parameters folded into constants."""

import functools
from dataclasses import dataclass

from sweep.compiler.indexed.lowering import Loops, TemplateLowering
from sweep.compiler.indexed.slots import Slot
from sweep.compiler.lowering import Lowering
from sweep.compiler.tape import Node, tangents_of
from sweep.errors import SweepError
from sweep.kernels.limits import MAX_CONSTANTS
from sweep.models.expressions import Expr, function_name
from sweep.space.chart import Equations
from sweep.space.siphons import members_of

_GENTLE_POWER = 4


@dataclass(frozen=True)
class Program:
    rates: list[Node]  # for a population, its growth per head
    tangents: list[Node]
    integrands: list[Node]
    constants: list[Slot]  # in the parameters; computed once for each cell
    has_ratios: bool
    can_switch: bool  # a rate may be flat, and then change steeply
    loops: Loops | None = None  # with them, there is one node for each family

    @property
    def amounts(self) -> list[Node]:
        """The integrands where no population is absent: each variable in its own units."""
        return [node.operands[1] if node.op == "where" else node for node in self.integrands]


def _can_switch(expr: Expr, moving: set[Expr], populations: set[Expr]) -> bool:
    """Low powers, sines and quotients by populations cannot: their series see what is coming."""
    if expr.is_Atom or moving.isdisjoint(expr.free_symbols):
        return False
    if expr.is_Pow:
        is_low = expr.exp.is_Integer and abs(expr.exp) <= _GENTLE_POWER
        if not is_low or (expr.exp < 0 and expr.base.free_symbols & moving - populations):
            return True
    elif expr.is_Function and function_name(expr) not in ("sin", "cos"):
        return True
    return any(_can_switch(part, moving, populations) for part in expr.args)


def _with_loops(equations: Equations) -> Program:
    lowering, firsts = TemplateLowering(equations), [family.first for family in equations.families]
    variables = [equations.symbols[i] for i in firsts]
    rates = list(map(lowering.rate, variables, [equations.rates[i] for i in firsts]))
    integrands, tangents = list(map(lowering.integrand, variables, rates)), tangents_of(rates)
    loops = lowering.loops([*rates, *integrands, *tangents])
    return Program(rates, tangents, integrands, [*loops.slots], lowering.has_ratios, False, loops)


@functools.lru_cache(maxsize=256)
def program_of(equations: Equations) -> Program:
    if equations.families:
        return _with_loops(equations)
    variables = equations.symbols
    populations = {variables[i] for i in members_of(equations.logarithms)}
    lowering = Lowering({symbol: i for i, symbol in enumerate(variables)}, populations)
    rates = list(map(lowering.rate, variables, equations.rates))
    if len(lowering.constants) > MAX_CONSTANTS:
        raise SweepError(
            f"The model has {len(lowering.constants)} different combinations of parameters, "
            f"over the limit of {MAX_CONSTANTS}. Write those that you do not sweep as numbers."
        )
    integrands = list(map(lowering.integrand, variables, rates))
    constants = list(lowering.constants)
    can_switch = any(_can_switch(e, lowering.moving, lowering.populations) for e in equations.rates)
    tangents = tangents_of(rates)
    return Program(rates, tangents, integrands, constants, lowering.has_ratios, can_switch)
