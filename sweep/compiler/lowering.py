"""From expressions to a tape, with populations as logarithms and parameters as constants."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

import sympy

from sweep.compiler.ratios import over_argument
from sweep.compiler.tape import Node, Tape
from sweep.kernels.limits import ABSENT
from sweep.models.expressions import TIME, Expr, function_name
from sweep.models.functions import RATIOS
from sweep.models.structure import per_head, with_expm1

_LONGEST_CHAIN = 8

# Functions through which a positive factor can be taken out.
_HOMOGENEOUS = ("min", "max", "abs", "where")


def _total(terms: list[Node]) -> Node:
    if len(terms) > _LONGEST_CHAIN:
        return _total(terms[: len(terms) // 2]) + _total(terms[len(terms) // 2 :])
    return functools.reduce(operator.add, terms)


class Lowering:
    """`places` has the payload of each variable's symbol."""

    def __init__(self, places: Mapping[Expr, Any], populations: set[Expr]) -> None:
        self.tape, self.moving, self.populations = Tape(), {*places, TIME}, populations
        self.states = {s: self.tape.apply("state", payload=place) for s, place in places.items()}
        self.constants: dict[Expr, Node] = {}
        self.has_ratios = False
        self.value = functools.cache(self._value)

    def rate(self, variable: Expr, expr: Expr) -> Node:
        if variable not in self.populations:
            return self.value(expr)
        terms = {term: per_head(term, variable) for term in sympy.Add.make_args(expr)}
        cancelled = sympy.Add(*(part for part in terms.values() if part is not None))
        rest = [self._per_head(term, variable) for term, part in terms.items() if part is None]
        if not rest:
            return self.value(cancelled)
        inflow = self.tape.apply("where", self._is_present(variable), _total(rest), 0)
        return self.value(cancelled) + inflow

    def _per_head(self, term: Expr, variable: Expr) -> Node:
        """As a ratio of densities, so that it is right at any depth."""
        self.has_ratios |= self._is_ratio(term)
        mantissa, logarithm = self._scaled(term)
        return mantissa * self.tape.apply("exp", logarithm - self.states[variable])

    def _is_present(self, variable: Expr) -> Node:
        apply = self.tape.apply
        return apply("frozen", apply("step", self.states[variable] - 0.5 * ABSENT))

    def integrand(self, variable: Expr, rate: Node) -> Node:
        if variable not in self.populations:
            return self.states[variable]
        return self.tape.apply("where", self._is_present(variable), self.value(variable), rate)

    def _is_constant(self, expr: Expr) -> bool:
        return self.moving.isdisjoint(expr.free_symbols)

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
        if self._is_ratio(expr):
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

    def _is_ratio(self, expr: Expr) -> bool:
        factors = sympy.Mul.make_args(expr)
        return any(self._is_divisor(f) and self._vanishes(f.base) for f in factors)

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
        if name in RATIOS:
            return over_argument(name, x, lambda plain: self._applied(plain, x, []))
        return self._applied(name, x, others)

    def _applied(self, name: str, x: Node, others: list[Node]) -> Node:
        apply = self.tape.apply
        if name == "where" and x.varies:
            x = 1 - apply("step", x) * apply("step", -x)
        composed = {
            "log1p": lambda: apply("log", 1 + x),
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
        if function_name(expr) in _HOMOGENEOUS:
            parts = [part for part in expr.args[function_name(expr) == "where" :] if part != 0]
            return bool(parts) and all(map(self._vanishes, parts))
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
        name = function_name(expr)
        terms = expr.args[name == "where" :]
        parts = {term: self._scaled(term) for term in terms if term != 0}
        # The result does not depend on the common scale, so that needs no derivative.
        largest = functools.reduce(functools.partial(apply, "max"), (s for _, s in parts.values()))
        common = apply("frozen", largest)
        shares = {term: m * apply("exp", s - common) for term, (m, s) in parts.items()}
        values = [
            *map(self.value, expr.args[: name == "where"]),
            *(shares.get(t, zero) for t in terms),
        ]
        return self._applied(name, values[0], values[1:]) if name else _total(values), common
