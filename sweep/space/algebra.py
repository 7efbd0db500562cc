"""Small operations on expressions. None expands or simplifies, so each takes a bounded time."""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import sympy

from sweep.models.expressions import SUM, Expr, constant, evaluate, function_name

Values = Mapping[Expr, Any]

ONE = sympy.Integer(1)


def call(name: str, *arguments: Expr) -> Expr:
    return sympy.Function(name)(*arguments)


def _rebuilt(expr: Expr, arguments: list[Expr]) -> Expr:
    if function_name(expr) == "where" and arguments[0].is_Number:
        return arguments[2 if arguments[0].is_zero else 1]
    if function_name(expr) == SUM and arguments[0] == 0:
        return arguments[0]
    if not expr.is_Pow:
        result = expr.func(*arguments)
    else:
        result = sympy.Pow(*arguments, evaluate=bool(arguments[1].is_Integer))
    is_folded = (result.is_Function or result.is_Pow) and not result.free_symbols
    return constant(float(evaluate(result, {}))) if is_folded else result


def rewritten(expr: Expr, rule: Callable[[Expr], Expr]) -> Expr:
    """Apply `rule` to every part, from the leaves up. Functions of numbers become numbers."""

    @functools.cache
    def walk(part: Expr) -> Expr:
        arguments = [walk(argument) for argument in part.args]
        return rule(part if arguments == list(part.args) else _rebuilt(part, arguments))

    return walk(expr)


def substituted(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    return rewritten(expr, lambda part: replacements.get(part, part)) if replacements else expr


def affine(expr: Expr, unknowns: Collection[Expr]) -> dict[Expr, Expr] | None:
    """The coefficient of each unknown, and of `ONE`; None if `expr` is not linear in them."""
    if expr.free_symbols.isdisjoint(unknowns):
        return {ONE: expr}
    if expr.is_Symbol:
        return {expr: ONE}
    if expr.is_Mul:
        fixed, rest = sympy.sift(
            expr.args, lambda factor: factor.free_symbols.isdisjoint(unknowns), binary=True
        )
        inner = affine(rest[0], unknowns) if len(rest) == 1 else None
        return inner and {key: sympy.Mul(*fixed, value) for key, value in inner.items()}
    if not expr.is_Add:
        return None
    total: dict[Expr, Expr] = {}
    for term in expr.args:
        if (inner := affine(term, unknowns)) is None:
            return None
        total |= {key: total.get(key, 0) + value for key, value in inner.items()}
    return total


def magnitude(expr: Expr, values: Values) -> Any:
    """The value if nothing cancelled. Rounding errors are in proportion to it."""
    if not (expr.is_Add or expr.is_Mul):
        return np.abs(evaluate(expr, values))
    with np.errstate(all="ignore"):
        parts = (magnitude(argument, values) for argument in expr.args)
        return functools.reduce(np.add if expr.is_Add else np.multiply, parts)


def parts_of(*expressions: Expr) -> list[Expr]:
    """Every different part, in an order that is the same in every process."""
    found: dict[Expr, None] = {}
    pending = list(expressions)
    while pending:
        if (part := pending.pop()) not in found:
            found[part] = None
            pending += part.args
    return list(found)
