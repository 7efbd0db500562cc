"""Translation of one XPPAUT formula into the model's expression language."""

import re
from itertools import accumulate

from sweep.errors import SweepError
from sweep.models.xpp.operators import (
    CUSTOMARY,
    XPPAUT,
    Grammar,
    Term,
    combined,
    compared,
    negated,
)
from sweep.models.xpp.scope import Scope
from sweep.models.xpp.source import NAME, fold
from sweep.text import UNSIGNED_NUMBER, excerpt, parse_number

MAX_NESTING = 50

_NAME = re.compile(NAME)
_TOKEN = re.compile(rf"{UNSIGNED_NUMBER}|{NAME}|\*\*|[<>=!]=|\S")
_END = ""
_OPENERS = (_END, "(", ",")


def translate(formula: str, scope: Scope) -> str:
    """The formula as XPPAUT computes it, with a warning if a reader would expect otherwise."""
    tokens = ["^" if token == "**" else token for token in _TOKEN.findall(formula)]
    parser = _Parser(tokens, XPPAUT, scope)
    text = parser.formula()
    if text != (customary := _Parser(tokens, CUSTOMARY, scope).formula()):
        readings = f"{excerpt(text, 200)}, not as {excerpt(customary, 200)}"
        if parser.beyond_xppaut:
            # XPPAUT rejects this formula, so its author cannot have relied on those ranks.
            raise scope.place.error(
                f"{excerpt(formula)} is ambiguous: XPPAUT's rules would read it as {readings}. "
                "Add brackets."
            )
        scope.place.warn(
            f"as in XPPAUT, {excerpt(formula)} is read as {readings}. "
            "Add brackets to say which you mean."
        )
    return text


class _Parser:
    """Precedence climbing over the ranks of a `Grammar`."""

    def __init__(self, tokens: list[str], grammar: Grammar, scope: Scope) -> None:
        self.tokens = [_END, *tokens, _END]
        self.position = 1
        self.grammar = grammar
        self.scope = scope
        self.beyond_xppaut = False  # a sign that XPPAUT does not allow, as in a*-b

    def formula(self) -> str:
        term = self._expression(0, depth=0)
        if self._next != _END:
            raise self._expected("an operator such as *")
        # Translation adds brackets of its own, as in a|b|c.
        steps = (1 if bracket == "(" else -1 for bracket in re.findall("[()]", term.text))
        self._check_depth(max(accumulate(steps), default=0))
        return term.text

    @property
    def _next(self) -> str:
        return self.tokens[self.position]

    def _take(self, token: str) -> bool:
        found = fold(self._next) == token
        self.position += found
        return found

    def _expression(self, above: int, depth: int) -> Term:
        """Everything up to the first operator whose rank is no higher than `above`."""
        left = self._operand(above, depth)
        while (rank := self.grammar.ranks.get(operator := self._next, 0)) > above:
            self.position += 1
            from_right = operator == "^" and self.grammar.powers_from_right
            right = self._expression(rank - from_right, depth + from_right)
            left = combined(left, operator, right)
        return left

    def _operand(self, above: int, depth: int) -> Term:
        self._check_depth(depth)
        previous, token = self.tokens[self.position - 1], self._next
        if token in ("-", "+"):
            self.position += 1
            self.beyond_xppaut |= token == "+" or previous not in _OPENERS
            term = self._expression(max(above, self.grammar.prefix), depth + 1)
            return negated(term) if token == "-" else term
        if self._take("not"):
            if above >= self.grammar.prefix:
                raise self.scope.place.error(
                    f"XPPAUT miscalculates 'not' straight after {previous!r}. "
                    "Put it in brackets: (not(...))."
                )
            return compared(self._expression(self.grammar.prefix, depth + 1), "==", Term("0"))
        if token == "(":
            return self._bracketed("(...)", 1, depth)[0]
        if (number := parse_number(token)) is not None:
            self.position += 1
            return Term(repr(number).removesuffix(".0"))
        if not _NAME.fullmatch(token):
            raise self._expected("a name or a finite number")
        self.position += 1
        if self._next != "(":
            return self.scope.value(token)
        if fold(token) == "if":
            return self._conditional(depth)
        return self.scope.call(token, self._bracketed(token, self.scope.arity(token), depth))

    def _conditional(self, depth: int) -> Term:
        parts = self._bracketed("if", 1, depth)
        for keyword in ("then", "else"):
            if not self._take(keyword):
                raise self._expected(f"the {keyword!r} of if(...)then(...)else(...)")
            parts += self._bracketed(keyword, 1, depth)
        return self.scope.built_in("where", parts)

    def _bracketed(self, owner: str, count: int, depth: int) -> list[Term]:
        if not self._take("("):
            raise self._expected("'('")
        terms = [self._expression(0, depth + 1)]
        while self._take(","):
            terms.append(self._expression(0, depth + 1))
        if not self._take(")"):
            raise self._expected("an operator or ')'")
        if len(terms) != count:
            raise self.scope.place.error(
                f"{owner} takes {count} value{'s' * (count > 1)}, not {len(terms)}. "
                "Check the commas; decimals take a point."
            )
        return terms

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.scope.place.error(
                f"this formula is nested more than {MAX_NESTING} deep. "
                "Move parts of it into fixed quantities."
            )

    def _expected(self, wanted: str) -> SweepError:
        before = "".join(self.tokens[max(0, self.position - 8) : self.position])
        where = f"after {excerpt(before)}" if before else "after '='"
        found = excerpt(self._next) if self._next else "the end of the line"
        return self.scope.place.error(f"expected {wanted} {where}, but found {found}.")
