"""A model as a tape, with populations as logarithms and parameters folded into constants."""

import functools
import operator
from dataclasses import dataclass

import sympy

from sweep.compiler.tape import Node, Tape, tangents_of
from sweep.errors import SweepError
from sweep.kernels.limits import ABSENT, MAX_CONSTANTS
from sweep.models.expressions import TIME, Expr, function_name
from sweep.models.model import Model
from sweep.models.structure import per_head, with_expm1

_LONGEST_CHAIN = 8


@dataclass(frozen=True)
class Program:
    rates: list[Node]  # for a population, its growth per head
    tangents: list[Node]
    integrands: list[Node]
    constants: list[Expr]  # in the parameters; computed once for each cell
    has_ratios: bool


def _total(terms: list[Node]) -> Node:
    if len(terms) > _LONGEST_CHAIN:
        return _total(terms[: len(terms) // 2]) + _total(terms[len(terms) // 2 :])
    return functools.reduce(operator.add, terms)


class _Lowering:
    def __init__(self, model: Model) -> None:
        self.tape = Tape()
        self.parameters = set(model.parameter_symbols.values())
        self.states = {
            symbol: self.tape.apply("state", payload=index)
            for index, symbol in enumerate(model.variable_symbols.values())
        }
        self.populations = {model.variable_symbols[name] for name in model.populations}
        self.constants: dict[Expr, Node] = {}
        self.has_ratios = False
        self.value = functools.cache(self._value)

    def rate(self, variable: Expr, expr: Expr) -> Node:
        if variable not in self.populations:
            return self.value(expr)
        terms = {term: per_head(term, variable) for term in sympy.Add.make_args(expr)}
        cancelled = sympy.Add(*(part for part in terms.values() if part is not None))
        rest = sympy.Add(*(term for term, part in terms.items() if part is None))
        return self.value(cancelled) + self.value(rest) / self.value(variable)

    def integrand(self, variable: Expr, rate: Node) -> Node:
        if variable not in self.populations:
            return self.states[variable]
        apply = self.tape.apply
        is_present = apply("frozen", apply("step", self.states[variable] - 0.5 * ABSENT))
        return apply("where", is_present, self.value(variable), rate)

    def _is_constant(self, expr: Expr) -> bool:
        return bool(expr.free_symbols <= self.parameters)

    def _split(self, expr: Expr) -> tuple[Node, list[Expr]]:
        """A sum or a product as its constant part and the others."""
        fixed, others = sympy.sift(expr.args, self._is_constant, binary=True)
        return self.value(expr.func(*fixed)), others

    def _value(self, expr: Expr) -> Node:
        apply = self.tape.apply
        if expr.is_Number:
            return self.tape.node(float(expr))
        if self._is_constant(expr):
            return self.constants.setdefault(expr, apply("constant", payload=len(self.constants)))
        if expr == TIME:
            return apply("time")
        if expr.is_Symbol:
            state = self.states[expr]
            return apply("density", state) if expr in self.populations else state
        if expr.is_Function:
            return self._function(function_name(expr), expr.args)
        if expr.is_Add:
            return self._sum(expr)
        factors = sympy.Mul.make_args(expr)
        if any(self._is_divisor(f) and self._vanishes(f.base) for f in factors):
            self.has_ratios = True
            mantissa, logarithm = self._scaled(expr)
            return mantissa * apply("exp", logarithm)
        return self._product(expr) if expr.is_Mul else self._power(*expr.args)

    def _sum(self, expr: Expr) -> Node:
        if (precise := with_expm1(expr)) != expr:
            return self.value(precise)
        fixed, others = self._split(expr)
        return _total([fixed, *map(self.value, others)])

    @staticmethod
    def _is_divisor(factor: Expr) -> bool:
        return bool(factor.is_Pow and factor.exp.could_extract_minus_sign())

    def _product(self, expr: Expr) -> Node:
        fixed, others = self._split(expr)
        result = self.tape.node(1)
        below, above = sympy.sift(others, self._is_divisor, binary=True)
        for factor in above:
            result = result * self.value(factor)
        for factor in below:
            result = result / self._power(factor.base, -factor.exp)
        return fixed * result

    def _power(self, base: Expr, exponent: Expr) -> Node:
        if base in self.populations and not exponent.is_Integer:
            return self.tape.apply("exp", self.value(exponent) * self.states[base])
        return self._raise(self.value(base), exponent)

    def _raise(self, base: Node, exponent: Expr) -> Node:
        apply = self.tape.apply
        if base.equals(1) or exponent == 1:
            return base
        if exponent.is_Number and exponent < 0:
            return 1 / self._raise(base, -exponent)
        if exponent.is_Integer:
            # As products: the Taylor recurrence for a power divides by its base.
            half = self._raise(base, exponent // 2)
            return half * half * base if exponent % 2 else half * half
        if exponent == sympy.S.Half:
            return apply("sqrt", base)
        if self._is_constant(exponent):
            return apply("pow", base, self.value(exponent))
        return apply("exp", self.value(exponent) * apply("log", base))

    def _function(self, name: str, arguments: tuple[Expr, ...]) -> Node:
        apply = self.tape.apply
        if name == "log":
            if not self._vanishes(arguments[0]):
                return apply("log", self.value(arguments[0]))
            mantissa, logarithm = self._scaled(arguments[0])
            return logarithm if mantissa.equals(1) else apply("log", mantissa) + logarithm
        x, *others = map(self.value, arguments)
        if name == "where" and x.varies:
            x = 1 - apply("step", x) * apply("step", -x)
        composed = {
            "tan": lambda: apply("sin", x) / apply("cos", x),
            "sinh": lambda: 0.5 * (apply("expm1", x) - apply("expm1", -x)),
            "cosh": lambda: 0.5 * (apply("exp", x) + apply("exp", -x)),
        }
        return composed[name]() if name in composed else apply(name, x, *others)

    def _vanishes(self, expr: Expr) -> bool:
        """Whether every term has a population as a factor, or divides by one."""
        if expr.is_Add or expr.is_Mul:
            return bool((all if expr.is_Add else any)(map(self._vanishes, expr.args)))
        if expr.is_Pow:
            return self._is_constant(expr.exp) and self._vanishes(expr.base)
        return expr in self.populations

    def _scaled(self, expr: Expr) -> tuple[Node, Node]:
        """(m, s) with expr = m exp(s), so that y/(y + z) is right at any depth of y and z."""
        apply, zero = self.tape.apply, self.tape.node(0)
        if not self._vanishes(expr):
            return self.value(expr), zero
        if expr.is_Symbol:
            return self.tape.node(1), self.states[expr]
        if expr.is_Pow:
            mantissa, logarithm = self._scaled(expr.base)
            return self._raise(mantissa, expr.exp), self.value(expr.exp) * logarithm
        if expr.is_Mul:
            fixed, others = self._split(expr)
            mantissas, logarithms = zip(*map(self._scaled, others), strict=True)
            return fixed * functools.reduce(operator.mul, mantissas), _total(list(logarithms))
        parts = [self._scaled(term) for term in expr.args]
        # The result does not depend on the common scale, so that needs no derivative.
        largest = functools.reduce(functools.partial(apply, "max"), (s for _, s in parts))
        common = apply("frozen", largest)
        return _total([m * apply("exp", s - common) for m, s in parts]), common


@functools.lru_cache(maxsize=32)
def program_of(model: Model) -> Program:
    lowering = _Lowering(model)
    variables = list(model.variable_symbols.values())
    rates = list(map(lowering.rate, variables, model.rates))
    if len(lowering.constants) > MAX_CONSTANTS:
        raise SweepError(
            f"{model.name} has {len(lowering.constants)} different combinations of parameters, "
            f"over the limit of {MAX_CONSTANTS}. Write those that you do not sweep as numbers."
        )
    integrands = list(map(lowering.integrand, variables, rates))
    constants = list(lowering.constants)
    return Program(rates, tangents_of(rates), integrands, constants, lowering.has_ratios)
