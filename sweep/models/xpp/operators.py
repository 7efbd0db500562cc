"""How XPPAUT ranks its operators, and how each is written in the model's expression language."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Grammar(NamedTuple):
    """A higher rank binds tighter. `prefix` is the rank of a leading minus and of `not`."""

    ranks: Mapping[str, int]
    prefix: int
    powers_from_right: bool


# From the symbol table in XPPAUT's parserslow2.c: 2^3^2 is 64, and a+b>c is a+(b>c).
XPPAUT = Grammar(
    {"+": 4, "-": 4, "|": 4, "*": 6, "/": 6, "&": 6, "^": 7} | dict.fromkeys(COMPARISONS, 7),
    prefix=6,
    powers_from_right=False,
)
# What a reader expects. Used only to notice formulas that XPPAUT reads otherwise.
CUSTOMARY = Grammar(
    {"|": 1, "&": 2, "+": 4, "-": 4, "*": 6, "/": 6, "^": 7} | dict.fromkeys(COMPARISONS, 3),
    prefix=6,
    powers_from_right=True,
)


class Binding(IntEnum):
    """How tightly translated text holds together."""

    COMPARISON = 0
    SUM = 1
    PRODUCT = 2
    NEGATION = 3
    POWER = 4
    ATOM = 5


class Term(NamedTuple):
    """Translated text. It gets only the brackets it needs, as people will read it."""

    text: str
    binding: Binding = Binding.ATOM

    def at_least(self, binding: Binding) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def negated(term: Term) -> Term:
    return Term(f"-{term.at_least(Binding.POWER)}", Binding.NEGATION)


def compared(left: Term, operator: str, right: Term) -> Term:
    text = f"{left.at_least(Binding.SUM)} {operator} {right.at_least(Binding.SUM)}"
    return Term(text, Binding.COMPARISON)


def combined(left: Term, operator: str, right: Term) -> Term:
    if operator in COMPARISONS:
        return compared(left, operator, right)
    if operator == "&":
        return combined(_truth(left), "*", _truth(right))
    if operator == "|":
        return compared(combined(_truth(left), "+", _truth(right)), ">", Term("0"))
    if operator == "^":
        return Term(f"{left.at_least(Binding.ATOM)}^{right.at_least(Binding.ATOM)}", Binding.POWER)
    if operator in ("*", "/"):
        text = f"{left.at_least(Binding.PRODUCT)}{operator}{right.at_least(Binding.POWER)}"
        return Term(text, Binding.PRODUCT)
    text = f"{left.at_least(Binding.SUM)} {operator} {right.at_least(Binding.PRODUCT)}"
    return Term(text, Binding.SUM)


def _truth(term: Term) -> Term:
    return term if term.binding is Binding.COMPARISON else compared(term, "!=", Term("0"))
