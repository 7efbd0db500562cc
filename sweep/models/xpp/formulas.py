"""From the text of one XPPAUT formula to a tree."""

import re

from sweep.errors import SweepError
from sweep.models.xpp.contents import LONGEST_NAME, Contents
from sweep.models.xpp.operators import COMPARISONS, CUSTOMARY, XPPAUT, Grammar
from sweep.models.xpp.scope import Scope
from sweep.models.xpp.source import NAME, fold, is_name
from sweep.models.xpp.tree import ZERO, Budget, Form, Node, built_in, chain, joined, number
from sweep.models.xpp.writing import Writer, check_nesting
from sweep.text import UNSIGNED_NUMBER, excerpt, parse_number

_SPACED_EXPONENT = r"[0-9.]++[eE]\s*+[-+]\s*+[0-9]+"
_TOKEN = rf"[iI]'|{_SPACED_EXPONENT}|{UNSIGNED_NUMBER}|{NAME}|\*\s*\*|[<>=!]\s*=|\S"
_END = ""
_OPENERS = (_END, "(", ",")
_LOGICAL = frozenset((*COMPARISONS, "&", "|"))
_STEPS_PER_TOKEN = 2


class Formulas:
    def __init__(self, found: Contents, writer: Writer, budget: Budget) -> None:
        self._writer, self._budget = writer, budget
        # XPPAUT drops spaces and takes the longest name that fits, so k - 1 may be the name k-1.
        longest_first = sorted(found.odd_names, key=len, reverse=True)
        odd = (r"\s*".join(map(re.escape, name)) for name in longest_first)
        self._token = re.compile("|".join([*(f"(?ai:{name})" for name in odd), _TOKEN]))

    def parse(self, formula: str, scope: Scope) -> Node:
        """The formula as XPPAUT computes it, with a warning if a reader would expect otherwise."""
        tokens = ["".join(token.split()) for token in self._token.findall(formula)]
        tokens = ["^" if token == "**" else token for token in tokens]
        self._budget.place = place = scope.place
        self._budget.spend(_STEPS_PER_TOKEN * len(tokens))
        if "[" in tokens:
            raise place.error(
                f"cannot read a subscript in {excerpt(formula)}. Close it with ], and use j only "
                "with a range, as in x[1..3]'=-x[j]."
            )
        parser = _Parser(tokens, XPPAUT, scope)
        tree = self._budget.check(parser.formula())
        if parser.beyond_xppaut or any(
            len(each) > LONGEST_NAME for each in filter(is_name, tokens)
        ):
            scope.found.is_loadable = False
        if tokens.count("^") < 2 and _LOGICAL.isdisjoint(tokens):
            return tree
        other = self._budget.check(_Parser(tokens, CUSTOMARY, scope).formula())
        text, customary = self._writer.text(tree, place), self._writer.text(other, place)
        if text != customary:
            readings = f"{excerpt(text, 200)}, not as {excerpt(customary, 200)}"
            if parser.beyond_xppaut:
                # XPPAUT rejects this formula, so its author cannot have relied on those ranks.
                raise place.error(
                    f"{excerpt(formula)} is ambiguous: XPPAUT's rules would read it as "
                    f"{readings}. Add brackets."
                )
            place.warn(
                f"as in XPPAUT, {excerpt(formula)} is read as {readings}. "
                "Add brackets to say which you mean."
            )
        return tree


class _Parser:
    """Precedence climbing over the ranks of a `Grammar`."""

    def __init__(self, tokens: list[str], grammar: Grammar, scope: Scope) -> None:
        self.tokens = [_END, *tokens, _END]
        self.position = 1
        self.grammar = grammar
        self.scope = scope
        self.beyond_xppaut = False  # a sign that XPPAUT does not allow, as in a*-b

    def formula(self) -> Node:
        tree = self._expression(0, depth=0)
        if self._next != _END:
            raise self._expected("an operator such as *")
        return tree

    @property
    def _next(self) -> str:
        return self.tokens[self.position]

    def _take(self, token: str) -> bool:
        found = fold(self._next) == token
        self.position += found
        return found

    def _expression(self, above: int, depth: int) -> Node:
        """Everything up to the first operator whose rank is no higher than `above`."""
        parts, operators = [self._operand(above, depth)], []
        while (rank := self.grammar.ranks.get(operator := self._next, 0)) > above:
            self.position += 1
            from_right = operator == "^" and self.grammar.powers_from_right
            parts.append(self._expression(rank - from_right, depth + from_right))
            operators.append(operator)
        return chain(parts, operators)

    def _operand(self, above: int, depth: int) -> Node:
        check_nesting(depth, self.scope.place)
        previous, token = self.tokens[self.position - 1], self._next
        if token in ("-", "+"):
            self.position += 1
            self.beyond_xppaut |= token == "+" or previous not in _OPENERS
            tree = self._expression(max(above, self.grammar.prefix), depth + 1)
            return Node(Form.NEGATIVE, parts=(tree,)) if token == "-" else tree
        if self._take("not"):
            if above >= self.grammar.prefix:
                raise self.scope.place.error(
                    f"XPPAUT miscalculates 'not' straight after {previous!r}. "
                    "Put it in brackets: (not(...))."
                )
            return joined(self._expression(self.grammar.prefix, depth + 1), "==", ZERO)
        if token == "(":
            return self._bracketed("(...)", 1, depth)[0]
        if self._take("i'"):
            return Node(Form.INDEX, "i'")
        if not self.scope.is_declared(token):
            if (value := parse_number(token)) is not None:
                self.position += 1
                return number(value)
            if not is_name(token):
                raise self._expected("a name or a finite number")
        self.position += 1
        return self._call(token, depth) if self._next == "(" else self.scope.value(token)

    def _call(self, name: str, depth: int) -> Node:
        key = fold(name)
        if key == "if":
            parts = self._bracketed("if", 1, depth)
            for keyword in ("then", "else"):
                parts += self._clause(keyword, "if(...)then(...)else(...)", depth)
            return built_in("if", *parts)
        if key == "sum" and not self.scope.is_declared(key):
            parts = self._bracketed(key, 2, depth) + self._clause("of", "sum(...)of(...)", depth)
            return Node(Form.SUM, key, tuple(parts))
        if key == "shift" and not self.scope.is_declared(key):
            parts = self._bracketed(key, 2, depth)
            if parts[0].form is not Form.NAME:
                raise self.scope.place.error(
                    "shift counts from a variable or a parameter. Name one, as in shift(x0,i')."
                )
            return Node(Form.SHIFT, key, tuple(parts))
        return self.scope.call(name, self._bracketed(name, self.scope.arity(name), depth))

    def _clause(self, keyword: str, whole: str, depth: int) -> list[Node]:
        if not self._take(keyword):
            raise self._expected(f"the {keyword!r} of {whole}")
        return self._bracketed(keyword, 1, depth)

    def _bracketed(self, owner: str, count: int, depth: int) -> list[Node]:
        if not self._take("("):
            raise self._expected("'('")
        parts = [self._expression(0, depth + 1)]
        while self._take(","):
            parts.append(self._expression(0, depth + 1))
        if not self._take(")"):
            raise self._expected("an operator or ')'")
        if len(parts) != count:
            raise self.scope.place.error(
                f"{owner} takes {count} value{'s' * (count > 1)}, not {len(parts)}. "
                "Check the commas; decimals take a point."
            )
        return parts

    def _expected(self, wanted: str) -> SweepError:
        before = "".join(self.tokens[max(0, self.position - 8) : self.position])
        where = f"after {excerpt(before)}" if before else "after '='"
        found = excerpt(self._next) if self._next else "the end of the line"
        return self.scope.place.error(f"expected {wanted} {where}, but found {found}.")
