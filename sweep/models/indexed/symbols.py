"""Templates: expressions that stand for every entry of a family at once.

They are ordinary SymPy. A symbol's name carries its indices with their sizes, as in `x00[0/50]`,
and a sum is a function that SymPy knows nothing about.
"""

import functools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy

from sweep.models.expressions import SUM, TIME, Expr, function_name

POSITION = "n"  # an index as a number, counted from 1


class Index(NamedTuple):
    number: int  # 0 in an equation's own; every sum has a new one
    size: int


def entry(base: str, indices: Iterable[Index]) -> Expr:
    listed = ",".join(f"{number}/{size}" for number, size in indices)
    return sympy.Symbol(f"{base}[{listed}]" if listed else base)


@functools.cache
def base_and_indices(symbol: Expr) -> tuple[str, tuple[Index, ...]]:
    base, _, listed = symbol.name.rstrip("]").partition("[")
    return base, tuple(Index(*map(int, each.split("/"))) for each in listed.split(",") if each)


def base_of(symbol: Expr) -> Expr:
    """The symbol of the whole array, or of the whole family."""
    return sympy.Symbol(base_and_indices(symbol)[0])


def is_variable(symbol: Expr) -> bool:
    return bool(symbol.name.startswith("x"))


def variables_in(*templates: Expr) -> set[Expr]:
    return set(filter(is_variable, sympy.Tuple(*templates).free_symbols))


@functools.lru_cache(maxsize=4096)
def is_constant(template: Expr) -> bool:
    return not (template.has(TIME) or variables_in(template))


def summed_over(total: Expr) -> Index:
    return base_and_indices(total.args[1])[1][0]


@functools.lru_cache(maxsize=4096)
def indices_of(template: Expr) -> tuple[Index, ...]:
    """Those that no sum takes away, in order."""
    if template.is_Symbol:
        return tuple(sorted(set(base_and_indices(template)[1])))
    found = {index for part in template.args for index in indices_of(part)}
    return tuple(
        sorted(found - {summed_over(template)} if function_name(template) == SUM else found)
    )


def renamed(template: Expr, changes: Mapping[Index, Index]) -> Expr:
    def changed(symbol: Expr) -> Expr:
        base, indices = base_and_indices(symbol)
        return entry(base, (changes.get(index, index) for index in indices))

    return template.xreplace({symbol: changed(symbol) for symbol in template.free_symbols})


def _depth(template: Expr) -> int:
    return (function_name(template) == SUM) + max(map(_depth, template.args), default=0)


def total(body: Expr, index: Index) -> Expr:
    """The sum over `index`, term by term, with all that does not depend on it taken out."""
    terms = []
    for term in sympy.Add.make_args(body):
        factors = sympy.Mul.make_args(term)
        inside, outside = sympy.sift(factors, lambda f: index in indices_of(f), binary=True)
        summed = sympy.Function(SUM)(sympy.Mul(*inside), entry(POSITION, [index]))
        if is_constant(summed):  # Equal constants are then equal expressions, and computed once.
            summed = renamed(summed, {index: Index(-_depth(summed), index.size)})
        terms.append(sympy.Mul(*outside, summed if inside else sympy.Float(index.size)))
    return sympy.Add(*terms)
