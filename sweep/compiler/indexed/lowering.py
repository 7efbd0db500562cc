"""Templates as a tape, in which a node stands for all the entries of its indices."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from sweep.compiler.indexed.slots import Links, Packed, Slot
from sweep.compiler.lowering import Lowering
from sweep.compiler.tape import Node, needed_for
from sweep.models.expressions import SUM, Expr, function_name
from sweep.models.indexed.layout import Family
from sweep.models.indexed.symbols import (
    Index,
    base_and_indices,
    indices_of,
    is_constant,
    renamed,
    summed_over,
    total,
    variables_in,
)
from sweep.space.chart import Equations

REDUCTIONS = (SUM, "largest")

# The logarithm of a term whose coefficient is 0: below that of any absent population.
NOTHING = -1e290


class Entries(NamedTuple):
    """The payload of a variable, or of its tangent."""

    first: int
    indices: tuple[Index, ...]
    step: int = 1


class Reduction(NamedTuple):
    """The payload of a sum, which its derivatives inherit."""

    row: Index | None  # the index that is left
    column: Index
    links: int  # a slot; -1 where no index is left


@dataclass(frozen=True, eq=False)
class Loops:
    families: tuple[Family, ...]
    constants: tuple[Expr, ...]  # by the payload of a constant's node
    slots: dict[Slot, int]

    @functools.cache  # noqa: B019  (it lives as long as its program, which is cached too)
    def indices(self, node: Node) -> tuple[Index, ...]:
        if node.op == "constant":
            return indices_of(self.constants[node.payload])
        if isinstance(node.payload, Entries):
            return node.payload.indices
        if isinstance(node.payload, Reduction):
            return (node.payload.row,) if node.payload.row else ()
        return tuple(dict.fromkeys(i for operand in node.operands for i in self.indices(operand)))

    def standard(self, node: Node) -> Expr:
        return standard(self.constants[node.payload], *self.indices(node))

    def slot_of(self, node: Node, within: Reduction | None = None) -> int:
        """Of a constant; a matrix has one for each sum that it stands in."""
        template = self.constants[node.payload]
        if within is None or within.row is None:
            slot = self.standard(node)
        else:
            links: Any = list(self.slots)[within.links]
            slot = Packed(standard(template, within.row, within.column), links)
        return self.slots.setdefault(slot, len(self.slots))


def _standard_index(index: Index, place: int) -> Index:
    return Index(10**7 + place, index.size)


def standard(template: Expr, *indices: Index) -> Expr:
    """The same for any names of the indices."""
    return renamed(template, {index: _standard_index(index, k) for k, index in enumerate(indices)})


def _terms_of(factor: Expr) -> tuple[Expr, ...]:
    """With a bracket inside a sum multiplied out."""
    if function_name(factor) == SUM:
        inner = sympy.Mul.make_args(factor.args[0])
        for k, bracket in enumerate(inner):
            if bracket.is_Add and not is_constant(bracket):
                terms = (sympy.Mul(*inner[:k], term, *inner[k + 1 :]) for term in bracket.args)
                return tuple(total(term, summed_over(factor)) for term in terms)
    return tuple(sympy.Add.make_args(factor))


class TemplateLowering(Lowering):
    def __init__(self, equations: Equations) -> None:
        families = {family.base: family for family in equations.families}
        symbols = sorted(variables_in(*{*equations.rates, *equations.symbols}), key=str)
        places = {
            symbol: Entries(families[base].first, indices, families[base].step)
            for symbol, (base, indices) in zip(symbols, map(base_and_indices, symbols), strict=True)
        }
        super().__init__(
            places, {s for s in symbols if equations.logarithms >> places[s].first & 1}
        )
        self._families, self._slots = equations.families, dict[Slot, int]()

    def _coefficients(self, node: Node) -> set[Expr] | None:
        """Matrices where all of which are 0, the node is too."""
        if node.op == "constant":
            template = list(self.constants)[node.payload]
            return {template} if len(indices_of(template)) == 2 else None
        if node.op not in ("mul", "add", "neg", "div"):
            return None
        parts = [self._coefficients(operand) for operand in node.operands[: 2 - (node.op == "div")]]
        found = [part for part in parts if part]
        if node.op == "add":
            return set().union(*found) if len(found) == len(parts) else None
        return min(found, key=len, default=None)

    def _reduction(self, summed: Expr, term: Node) -> Reduction:
        column = summed_over(summed)
        if not indices_of(summed):
            return Reduction(None, column, -1)
        [row] = indices_of(summed)
        coefficients = (standard(each, row, column) for each in self._coefficients(term) or ())
        links = Links(
            tuple(sorted(coefficients, key=str)),
            _standard_index(row, 0),
            _standard_index(column, 1),
        )
        return Reduction(row, column, self._slots.setdefault(links, len(self._slots)))

    def _value(self, expr: Expr) -> Node:
        if function_name(expr) != SUM or self._is_constant(expr):
            return super()._value(expr)
        term = self.value(expr.args[0])
        return self.tape.apply(SUM, term, payload=self._reduction(expr, term))

    def _per_head(self, term: Expr, variable: Expr) -> Node:
        """An inflow such as d*(S[i] - R[i]) is taken apart: where S is 0, R can be at any depth."""
        factors = sympy.Mul.make_args(term)
        for k, factor in enumerate(() if self._vanishes(term) else factors):
            rest = sympy.Mul(*factors[:k], *factors[k + 1 :])
            if self.populations.isdisjoint(factor.free_symbols):
                continue
            if function_name(factor) == "where" and self._is_constant(factor.args[0]):
                branches = (self.rate(variable, rest * branch) for branch in factor.args[1:])
                return self.tape.apply("where", self.value(factor.args[0]), *branches)
            if len(parts := _terms_of(factor)) > 1:
                return self.rate(variable, sympy.Add(*(rest * part for part in parts)))
        return super()._per_head(term, variable)

    def _vanishes(self, expr: Expr) -> bool:
        return super()._vanishes(expr.args[0] if function_name(expr) == SUM else expr)

    def _scaled(self, expr: Expr) -> tuple[Node, Node]:
        apply = self.tape.apply
        if function_name(expr) == SUM and self._vanishes(expr):
            mantissa, logarithm = self._scaled(expr.args[0])
            over = self._reduction(expr, mantissa)
            common = apply("frozen", apply("largest", logarithm, payload=over))
            return apply(SUM, mantissa * apply("exp", logarithm - common), payload=over), common
        mantissa, logarithm = super()._scaled(expr)
        fixed = sympy.Mul(*filter(self._is_constant, sympy.Mul.make_args(expr)))
        if fixed.free_symbols:  # An entry may be 0, and must not then set the scale of a sum.
            logarithm = apply("where", self.value(fixed), logarithm, NOTHING)
        return mantissa, logarithm

    def loops(self, outputs: list[Node]) -> Loops:
        """With a slot for every constant that the outputs use."""
        loops = Loops(self._families, tuple(self.constants), self._slots)

        def place_matrices(node: Node, within: Reduction) -> None:
            if len(loops.indices(node)) == 2:
                if node.op == "constant":
                    loops.slot_of(node, within)
                for operand in node.operands:
                    place_matrices(operand, within)

        for node in needed_for(outputs):
            if node.op in REDUCTIONS:
                place_matrices(node.operands[0], node.payload)
            elif node.op == "constant" and len(loops.indices(node)) < 2:
                loops.slot_of(node)
        return loops
