"""A model as a tape, with populations as logarithms and parameters folded into constants."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from sweep.compiler.indexed.lowering import Loops, TemplateLowering
from sweep.compiler.indexed.slots import Slot
from sweep.compiler.jumps import EventProgram, JumpLowering, event_program
from sweep.compiler.lowering import Lowering
from sweep.compiler.tape import Node, tangents_of
from sweep.errors import SweepError
from sweep.kernels.limits import MAX_CONSTANTS
from sweep.models.expressions import Expr, function_name
from sweep.space.algebra import parts_of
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
    image: "Program | None" = None  # of a map: the next values, where `rates` are the changes
    events: EventProgram | None = None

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


def _of_map(equations: Equations, populations: set[Expr]) -> Program:
    variables = equations.symbols
    lowering = JumpLowering({symbol: i for i, symbol in enumerate(variables)}, populations)
    pairs = map(lowering.jump, variables, equations.jumps[0].values)
    values, changes = map(list, zip(*pairs, strict=True))
    integrands = list(map(lowering.integrand, variables, changes))

    def program(outputs: list[Node], image: Program | None) -> Program:
        tangents, constants = tangents_of(outputs, across_jumps=False), list(lowering.constants)
        return Program(
            outputs, tangents, integrands, constants, lowering.has_ratios, False, image=image
        )

    return program(changes, program(values, None))


def _barriers(equations: Equations) -> Iterator[Expr]:
    """The steps in the rates that no orbit passes, since a reset there throws it back."""
    in_rates = parts_of(*equations.rates) if equations.jumps else []
    for jump in (each for each in equations.jumps if each.is_reset):
        step = jump.condition if jump.condition.is_Function else 1 - jump.condition
        changed = [equations.symbols[i] for i in jump.changes(equations.symbols)]
        if function_name(step) == "step" and step.has(*changed):
            yield from (each for each in (step, step.func(-step.args[0])) if each in in_rates)


def _of_flow(equations: Equations, populations: set[Expr]) -> Program:
    variables = equations.symbols
    lowering = Lowering({symbol: i for i, symbol in enumerate(variables)}, populations)
    rates = list(map(lowering.rate, variables, equations.rates))
    integrands = list(map(lowering.integrand, variables, rates))
    barriers = [lowering.value(step) for step in _barriers(equations)]
    events, constants = None, list(lowering.constants)
    if equations.jumps:
        events, constants = event_program(variables, populations, equations.jumps, constants)
    can_switch = any(_can_switch(e, lowering.moving, lowering.populations) for e in equations.rates)
    tangents, has_ratios = tangents_of(rates, but=barriers), lowering.has_ratios
    return Program(rates, tangents, integrands, constants, has_ratios, can_switch, events=events)


@functools.lru_cache(maxsize=256)
def program_of(equations: Equations) -> Program:
    if equations.families:
        return _with_loops(equations)
    populations = {equations.symbols[i] for i in members_of(equations.logarithms)}
    program = (_of_map if equations.is_discrete else _of_flow)(equations, populations)
    if len(program.constants) > MAX_CONSTANTS:
        raise SweepError(
            f"The model has {len(program.constants)} different combinations of parameters, "
            f"over the limit of {MAX_CONSTANTS}. Write those that you do not sweep as numbers."
        )
    return program
