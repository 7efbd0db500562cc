"""MathML's operators in terms of those that a `Model` has."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

from sweep.errors import SweepError
from sweep.models.sbml.elements import shown
from sweep.models.sbml.formulas import (
    COMPARISONS,
    ONE,
    UNDEFINED,
    ZERO,
    Formula,
    apply,
    balanced,
    name,
    number,
    substituted,
)
from sweep.models.syntax import Source, Tree, parse

# Stirling's series for (a + 12)!, brought down to a!. It is good to 14 digits.
_GAMMA = (
    "exp((a + 12.5)*log(a + 12) - (a + 12) + 0.9189385332046728 + 1/(12*(a + 12))"
    " - 1/(360*(a + 12)^3) + 1/(1260*(a + 12)^5) - 1/(1680*(a + 12)^7) + 1/(1188*(a + 12)^9)"
    f" - log({'*'.join(f'(a + {k})' for k in range(1, 13))}))"
)
_ARCSINH = "where({0} < 0, -log(({0}^2 + 1)^0.5 - {0}), log(({0}^2 + 1)^0.5 + {0}))"
_QUOTIENT = "where(a/b < 0, -floor(-(a/b)), floor(a/b))"
_SAME = ("exp", "abs", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh")
# In a and b. A root's degree and a logarithm's base come first.
_FORMULAS = {tag: f"{tag}(a)" for tag in _SAME} | {
    "divide": "a/b",
    "power": "a^b",
    "root": "b^(1/a)",
    "log": "log(b)/log(a)",
    "ln": "log(a)",
    "ceiling": "-floor(-a)",
    "quotient": _QUOTIENT,
    "rem": f"a - b*{_QUOTIENT}",
    "factorial": f"where(a == floor(a), floor({_GAMMA} + 0.5), {_GAMMA})",
    "sec": "1/cos(a)",
    "csc": "1/sin(a)",
    "cot": "1/tan(a)",
    "sech": "1/cosh(a)",
    "csch": "1/sinh(a)",
    "coth": "1/tanh(a)",
    "arcsin": "asin(a)",
    "arccos": "acos(a)",
    "arctan": "atan(a)",
    "arcsec": "acos(1/a)",
    "arccsc": "asin(1/a)",
    "arccot": "where(a < 0, -atan2(1, -a), atan2(1, a))",
    "arcsinh": _ARCSINH.format("a"),
    "arccosh": "log(a + (a^2 - 1)^0.5)",
    "arctanh": "log((1 + a)/(1 - a))/2",
    "arcsech": "log((1 + (1 - a^2)^0.5)/a)",
    "arccsch": _ARCSINH.format("(1/a)"),
    "arccoth": "log((a + 1)/(a - 1))/2",
}
_RELATIONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
# log(1000)/log(10) is just below 3.
_EXACT_LOGARITHMS: dict[float, Callable[[float], float]] = {2: math.log2, 10: math.log10}
_MOST_NESTED_PIECES = 8


def _from_tree(tree: Tree) -> Formula:
    if not tree.children:
        return name(tree.text) if tree.kind == "name" else number(float(tree.text))
    if tree.kind == "product" and tree.children[-1].kind == "inverse":
        above = tree._replace(children=tree.children[:-1])
        return apply("/", _from_tree(above), _from_tree(tree.children[-1].children[0]))
    kind = tree.text or {"sum": "+", "product": "*", "power": "^"}.get(tree.kind, tree.kind)
    return apply(kind, *map(_from_tree, tree.children))


@functools.cache
def _template(tag: str) -> Formula:
    return _from_tree(parse(Source(_FORMULAS[tag], tag)))


def cost_of(tag: str) -> int:
    """The operations that it takes to write this operator out."""
    return _template(tag).size if tag in _FORMULAS else 1


def _is_truth(formula: Formula) -> bool:
    if formula.kind in ("*", "max"):
        return all(map(_is_truth, formula.arguments))
    return formula.kind in (*COMPARISONS, "not") or formula in (ZERO, ONE)


def truth(formula: Formula) -> Formula:
    """1 or 0. Any number but 0 counts as true."""
    return formula if _is_truth(formula) else apply("!=", formula, ZERO)


def negation(condition: Formula) -> Formula:
    if condition.kind in _OPPOSITES:
        return apply(_OPPOSITES[condition.kind], *condition.arguments)
    return apply("not", truth(condition))


def any_of(conditions: Sequence[Formula]) -> Formula:
    return balanced(functools.partial(apply, "max"), [*map(truth, conditions)] or [ZERO])


def piecewise(pieces: Sequence[tuple[Formula, Formula]], otherwise: Formula | None) -> Formula:
    """`pieces` are pairs of a value and its condition. The first that holds counts."""
    if otherwise is None and pieces and negation(pieces[-1][1]) in [c for _, c in pieces[:-1]]:
        pieces, otherwise = pieces[:-1], pieces[-1][0]
    if len(pieces) > _MOST_NESTED_PIECES:
        early, late = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
        is_early = any_of([condition for _, condition in early])
        return apply(
            "where", is_early, piecewise(early[:-1], early[-1][0]), piecewise(late, otherwise)
        )
    result = UNDEFINED if otherwise is None else otherwise
    for value, condition in reversed(pieces):
        result = apply("where", condition, value, result)
    return result


_OF_ANY_NUMBER: dict[str, Callable[[Sequence[Formula]], Formula]] = {
    "plus": lambda terms: apply("+", *terms),
    "times": lambda factors: apply("*", *factors),
    "and": lambda conditions: apply("*", *map(truth, conditions)),
    "or": any_of,
    "xor": lambda conditions: balanced(
        functools.partial(apply, "!="), [*map(truth, conditions)] or [ZERO]
    ),
}


def operate(tag: str, arguments: Sequence[Formula]) -> Formula:
    match tag, arguments:
        case _ if tag in _OF_ANY_NUMBER:
            return _OF_ANY_NUMBER[tag](arguments)
        case "log", [base, of] if base.value in _EXACT_LOGARITHMS and of.value > 0:
            return number(_EXACT_LOGARITHMS[base.value](of.value))
        case _ if tag in _FORMULAS and len(arguments) == len(_template(tag).names()):
            return substituted(_template(tag), dict(zip("ab", arguments, strict=False)))
        case _, [_, *others] if tag in _RELATIONS and (tag != "neq" or len(others) == 1):
            pairs = itertools.pairwise(arguments)
            return apply("*", *[apply(_RELATIONS[tag], *pair) for pair in pairs])
        case "min" | "max", [_, *_]:
            return balanced(functools.partial(apply, tag), arguments)
        case "minus", [only]:
            return apply("negative", only)
        case "minus", [first, second]:
            return apply("+", first, apply("negative", second))
        case "not", [only]:
            return negation(only)
        case "implies", [first, second]:
            return any_of([negation(first), second])
        case "rateOf", [only]:
            return apply("rateOf", only)
    if tag in (*_FORMULAS, *_RELATIONS, "min", "max", "minus", "not", "implies", "rateOf"):
        raise SweepError(f"{tag} has the wrong number of arguments. Correct the formula.")
    raise SweepError(f"the MathML operator {shown(tag)} is not supported. Write it another way.")
