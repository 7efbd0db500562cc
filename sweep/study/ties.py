"""Parameters that are fixed at a number, or tied to others by an expression."""

import graphlib
from collections.abc import Collection, Mapping
from typing import Any

import sympy

from sweep import checks
from sweep.errors import SweepError
from sweep.models.expressions import TIME, Expr, Scope
from sweep.models.printing import as_text
from sweep.models.syntax import NAME, Source
from sweep.text import parse_number


def checked_params(params: Any, known: Collection[str]) -> dict[str, float | str]:
    values: dict[str, float | str] = {}
    for name, value in checks.table(params, "params", "{'beta': 0.5}").items():
        with checks.about(name):
            checks.one_of(name, known, "parameter")
            value = (
                as_text(value, f"the value of {name}") if isinstance(value, sympy.Basic) else value
            )
            if isinstance(value, str):
                values[name] = value if (number := parse_number(value)) is None else number
            else:
                values[name] = checks.number(value, f"The parameter {name!r}")
    return values


def names_in_ties(params: Mapping[str, float | str]) -> list[str]:
    return [name for tie in params.values() if isinstance(tie, str) for name in NAME.findall(tie)]


def ordered_ties(params: Mapping[str, float | str], names: Collection[str]) -> dict[str, Expr]:
    """Each tie, in symbols named by position in `names`, after those that it uses."""
    symbols = {name: tie_symbol(index) for index, name in enumerate(names)}
    scope, ties = Scope(symbols, {}), {}
    for name, text in params.items():
        if isinstance(text, str):
            source = Source(text, f"the value of {name}", (name,))
            ties[name] = scope.read(source)
            if ties[name].has(TIME):
                source.fail(0, "a parameter cannot depend on t. Put forcing in the equations.")
    uses = {name: [n for n in ties if tie.has(symbols[n])] for name, tie in ties.items()}
    try:
        return {name: ties[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        circle = " -> ".join(reversed(error.args[1]))
        with checks.about(error.args[1][0]):
            raise SweepError(f"The ties are circular: {circle}. Give one a number.") from None


def tie_symbol(index: int) -> Expr:
    return sympy.Symbol(f"v{index:04}")
