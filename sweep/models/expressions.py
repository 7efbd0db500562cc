"""From trees to SymPy: names resolved, helpers put in, numbers folded, size bounded.

SymPy collects terms and factors. Functions stay opaque to it, so that it never starts an
evaluation that has no bound on its time. Users' names do not reach it.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy

from sweep.errors import closest, suggest
from sweep.models import functions
from sweep.models.syntax import Source, Tree, canonical, parse

Expr: TypeAlias = Any

TIME = sympy.Symbol("t")
SUM = "sum"  # the function that sums over an index

MAX_SIZE = 20_000  # operations in all, with every use of a helper written out
MAX_DEPTH = 100
MAX_POWER = 100


class Helper(NamedTuple):
    arguments: tuple[str, ...]
    source: Source
    tree: Tree
    is_indexed: bool = False  # its arguments are indices

    @property
    def indices(self) -> tuple[str, ...]:
        return self.arguments if self.is_indexed else ()


class Value(NamedTuple):
    expr: Expr
    size: int = 1
    depth: int = 0


def constant(value: float) -> Expr:
    # SymPy's integers are unbounded, so only those that simplify a product stay exact.
    return sympy.Integer(int(value)) if value in (-1, 0, 1) else sympy.Float(value)


def function_name(expr: Expr) -> str:
    return str(expr.func.__name__) if expr.is_Function else ""


def evaluate(expr: Expr, values: Mapping[Expr, Any]) -> Any:
    """The value for arrays of its symbols. Where it has none, NaN or infinity."""
    if expr.is_Symbol:
        return values[expr]
    if expr.is_Number:
        return np.float64(expr)
    return operate(expr, [evaluate(argument, values) for argument in expr.args])


def operate(expr: Expr, arguments: list[Any]) -> Any:
    """The outermost operation of `expr`, on the values of its arguments."""
    with np.errstate(all="ignore"):
        if expr.is_Function:
            name = function_name(expr)
            return (functions.PRIMITIVES.get(name) or functions.RATIOS[name])(*arguments)
        operation = np.add if expr.is_Add else np.multiply if expr.is_Mul else np.power
        return functools.reduce(operation, arguments)


@functools.cache
def _derived(name: str) -> Helper:
    arguments, formula = functions.DERIVED[name]
    source = Source(formula, f"the function {name}")
    return Helper(tuple(arguments.split()), source, parse(source))


class Scope:
    """The names that expressions may use."""

    def __init__(self, symbols: Mapping[str, Expr], helpers: Mapping[str, Helper]) -> None:
        self.shown = [*symbols, *helpers]
        self.symbols = {"t": TIME, "pi": constant(math.pi), "π": constant(math.pi)}
        self.symbols |= {canonical(name): symbol for name, symbol in symbols.items()}
        self.helpers = {canonical(name): helper for name, helper in helpers.items()}
        self._open: list[Helper] = []
        self._used: set[int] = set()
        self._work = self._depth = 0

    def read(self, source: Source) -> Expr:
        return self._value(parse(source), source, {}).expr

    def check(self, helpers: Iterable[Helper]) -> None:
        """Find the mistakes in helpers that nothing has used."""
        for helper in helpers:
            if id(helper) not in self._used:
                self._expand(helper, [Value(sympy.Dummy()) for _ in helper.arguments])

    def _value(self, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        self._work += 1
        self._depth += 1
        if self._depth > MAX_DEPTH:
            source.fail(
                tree.position, f"nested over {MAX_DEPTH} deep with its helpers. Flatten it."
            )
        value = self._node(tree, source, bound)
        self._depth -= 1
        if max(self._work, value.size) > MAX_SIZE or value.depth > MAX_DEPTH:
            source.fail(
                tree.position,
                f"with its helpers written out the model passes the limit of {MAX_SIZE:,} "
                f"operations, {MAX_DEPTH} deep. Simplify it, or write it with indices.",
            )
        return value

    @property
    def is_over_limit(self) -> bool:
        return self._work > MAX_SIZE

    def _node(self, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        if tree.kind == "entry":
            source.fail(tree.position, f"{tree.text} has no entries here. Use round brackets.")
        children = [self._value(child, source, bound) for child in tree.children]
        if tree.kind == "name":
            return self._name(tree, source, bound)
        if tree.kind == "call":
            return self._call(tree, source, children)
        return self._combine(tree, source, tree.kind, children)

    def _name(self, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        name = canonical(tree.text)
        if name in bound:
            return bound[name]
        if name in self.helpers:
            return self._use(self.helpers[name], tree, source, [])
        if name not in self.symbols:
            source.fail(tree.position, f"unknown name {tree.text!r}. {self._advice(name)}")
        return Value(self.symbols[name])

    def _advice(self, name: str) -> str:
        if name in functions.NAMES:
            return f"It is a function: write {name}(...)."
        if name == "e":
            return "For the exponential, write exp(...)."
        for cut in range(1, min(len(name), 40)):
            if name[:cut] in self.shown and name[cut:] in self.shown:
                return f"To multiply, write {name[:cut]}*{name[cut:]}."
        spelled = re.sub(r"GREEK \w+ LETTER ", "", unicodedata.name(name[0], "")).lower() + name[1:]
        if match := closest(name, self.shown) or closest(spelled, self.shown):
            return f"Did you mean {match!r}?"
        return f"Give it a value among the parameters. {suggest(name, self.shown)}"

    def _call(self, tree: Tree, source: Source, arguments: list[Value]) -> Value:
        name = canonical(tree.text)
        if (helper := self.helpers.get(name)) and helper.arguments and not helper.is_indexed:
            return self._use(self.helpers[name], tree, source, arguments)
        name = functions.ALIASES.get(name, name)
        if name in functions.DERIVED:
            _count_arguments(tree, source, len(_derived(name).arguments), arguments)
            # Its formula means the built-in functions, whatever the model calls its own.
            plain = Scope({}, {})
            try:
                return plain._expand(_derived(name), arguments)
            except ValueError:
                source.fail(tree.position, f"{name} has no finite value here. Check its arguments.")
        if name not in functions.PRIMITIVES:
            own = [known for known, helper in self.helpers.items() if helper.arguments]
            is_factor = name in self.symbols or name in self.helpers
            advice = suggest(name, [*own, *functions.NAMES])
            advice = f"To multiply, write {tree.text}*(...)." if is_factor else advice
            source.fail(tree.position, f"{tree.text!r} is not a function. {advice}")
        while name in ("min", "max") and len(arguments) > 2:
            arguments = [*arguments[2:], self._combine(tree, source, name, arguments[:2])]
        _count_arguments(tree, source, functions.ARITY[name], arguments)
        return self._combine(tree, source, name, arguments)

    def _use(self, helper: Helper, tree: Tree, source: Source, arguments: list[Value]) -> Value:
        _count_arguments(tree, source, len(helper.arguments), arguments)
        if any(helper is other for other in self._open):
            source.fail(tree.position, f"{tree.text!r} is defined by itself. Break the circle.")
        return self._expand(helper, arguments)

    def _expand(self, helper: Helper, arguments: list[Value]) -> Value:
        self._open.append(helper)
        self._used.add(id(helper))
        bound = dict(zip(map(canonical, helper.arguments), arguments, strict=True))
        value = self._value(helper.tree, helper.source, bound)
        self._open.pop()
        return value

    def _combine(self, tree: Tree, source: Source, kind: str, children: list[Value]) -> Value:
        expr = _operate(kind, tree.text, [child.expr for child in children])
        coefficient = expr.as_coeff_Mul()[0] if expr.is_Mul else expr
        if coefficient.is_Number and not math.isfinite(float(coefficient)):
            source.fail(
                tree.position,
                "this has no finite value: it is too large (the limit is 1e308), divides by 0, "
                "or is a root or logarithm of a negative number. Correct it.",
            )
        for factor in sympy.Mul.make_args(expr):
            if factor.is_Pow and factor.exp.is_Number and abs(factor.exp) > MAX_POWER:
                source.fail(tree.position, f"a power beyond the limit of {MAX_POWER}. Use exp.")
        size = 1 + sum(child.size for child in children)
        return Value(expr, size, 1 + max((child.depth for child in children), default=0))


def _count_arguments(tree: Tree, source: Source, wanted: int, given: list[Value]) -> None:
    if len(given) != wanted:
        message = f"{tree.text} takes {wanted} argument{'s' * (wanted != 1)}, and got {len(given)}."
        source.fail(tree.position, f"{message} Correct the call.")


def _operate(kind: str, text: str, operands: list[Expr]) -> Expr:
    if kind == "number":
        return constant(float(text))
    if kind == "sum":
        return sympy.Add(*operands)
    if kind == "product":
        return sympy.Mul(*operands)
    if kind == "negative":
        return -operands[0]
    if kind == "inverse":
        kind, operands = "power", [operands[0], constant(-1)]
    if all(operand.is_Number for operand in operands):
        operation: Any = np.power if kind == "power" else functions.PRIMITIVES[kind]
        with np.errstate(all="ignore"):
            return constant(float(operation(*map(np.float64, operands))))
    if kind != "power":
        return sympy.Function(kind)(*operands)
    base, exponent = operands
    if exponent.is_Number and abs(exponent) > MAX_POWER:
        return sympy.Pow(base, exponent, evaluate=False)
    if exponent.is_Number and (2 * float(exponent)).is_integer():
        exponent = sympy.Rational(int(2 * exponent), 2)
    # A root of a negative factor would bring in SymPy's imaginary unit.
    return sympy.Pow(base, exponent, evaluate=bool(exponent.is_Integer))
