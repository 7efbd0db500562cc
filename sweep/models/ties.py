"""A model's own ties: starts and parameters that it derives from other parameters."""

import math
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any

from sweep import checks
from sweep.models.definitions import numbered, source_of
from sweep.models.expressions import TIME, Expr, Scope, evaluate
from sweep.models.symbolic import Symbolic


def start_name(variable: str) -> str:
    return f"initial_{variable}"


def numbers_of(model: Symbolic) -> dict[str, Any]:
    """The parameters that are no arrays."""
    return {name: value for name, value in model.parameters.items() if name not in model.arrays}


def _defaults(model: Symbolic) -> tuple[dict[str, float], dict[str, float]]:
    """Of the parameters that are numbers; and of all that can be tied."""
    numbers = numbers_of(model)
    starts = {start_name(name): v for name, v in zip(model.variables, model.initial, strict=True)}
    return numbers, starts | numbers


def _expressions(ties: Mapping[str, Any], symbols: dict[str, Expr]) -> dict[str, Expr]:
    scope, read = Scope(symbols, {}), {}
    for name, text in ties.items():
        source = source_of(text, f"the tie of {name}", "ties", name)
        read[name] = scope.read(source)
        if read[name].has(TIME):
            source.fail(0, "a tie may depend on parameters alone. Remove t.")
    return read


def read_ties(given: dict[str, Any], model: Symbolic) -> Mapping[str, str]:
    numbers, settable = _defaults(model)
    for name in given:
        with checks.about("ties", name):
            checks.one_of(name, settable, "parameter or start")
    _expressions(given, numbered((), numbers)[1])
    return MappingProxyType({name: source_of(text, name).text for name, text in given.items()})


def ties_that_matter(
    model: Symbolic, ties: Mapping[str, str], given: Collection[str], has_start: bool
) -> dict[str, str]:
    """Those that change a default when the `given` names are set or swept. They yield to those,
    and to a start of the user's."""
    numbers, settable = _defaults(model)
    symbols = numbered((), numbers)[1]
    values = {symbols[name]: value for name, value in numbers.items()}
    open_ties = {
        k: v for k, v in ties.items() if k not in given and (k in numbers or not has_start)
    }
    expressions, found = _expressions(open_ties, symbols), dict[str, str]()
    while True:
        changed = {symbols[name] for name in (*given, *found) if name in symbols}
        more = {
            name: ties[name]
            for name, tie in expressions.items()
            if tie.free_symbols & changed
            or not math.isclose(evaluate(tie, values), settable[name], rel_tol=1e-12)
        }
        if more == found:
            return found
        found = more
