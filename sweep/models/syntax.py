"""From the text of an expression to a tree. The text is never run as code.

Python's own parser would refuse `lambda` as a name, and cannot say what is wrong with `2x`.
"""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from sweep.errors import SweepError
from sweep.text import MINUS_SIGNS, UNSIGNED_NUMBER

MAX_LENGTH = 20_000
MAX_NESTING = 50

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LETTER = rf"[^\W{_SUPERSCRIPTS}]"
NAME = re.compile(rf"(?![\d₀-₉]){_LETTER}(?:{_LETTER}|[\u0300-\u036f])*")
_TOKEN = re.compile(
    rf"(?P<number>{UNSIGNED_NUMBER})"
    rf"|(?P<name>{NAME.pattern})"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>≤≥≠\[\]])"
    r"|(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<other>.)",
    re.DOTALL,
)
_PASTED = str.maketrans(dict.fromkeys("×·⋅∗", "*") | {"÷": "/"}) | MINUS_SIGNS
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ROUND = "Use round brackets."
_HINTS = {
    "=": "Give only the right-hand side; to compare, write ==.",
    "'": "Give only the right-hand side, in first-order form.",
    **dict.fromkeys("{}", _ROUND),
    **dict.fromkeys("&|", "Multiply conditions for 'and'; use max for 'or', abs for a size."),
    "%": "Write mod(a, b).",
    "√": "Write sqrt(...).",
}


@dataclass(frozen=True)
class Source:
    """The text of an expression, and what to call it in a message."""

    text: str
    what: str
    keys: tuple[str, ...] = ()

    def fail(self, position: int, message: str) -> NoReturn:
        first = max(0, position - 40)
        shown = "".join(c if c.isprintable() else " " for c in self.text[first : position + 40])
        error = SweepError(
            f"In {self.what}, at character {position + 1}: {message}\n"
            f"    {shown}\n    {' ' * (position - first)}^"
        )
        error.keys = self.keys
        raise error


class Tree(NamedTuple):
    kind: str  # number, name, entry, call, sum, product, negative, inverse or power
    position: int
    text: str = ""
    children: tuple["Tree", ...] = ()


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def canonical(name: str) -> str:
    """Letters that look alike, such as the micro sign and mu, are one name."""
    return unicodedata.normalize("NFKC", name)


def _tokens(source: Source) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(source.text.translate(_PASTED)):
        kind, text, position = str(match.lastgroup), match.group(), match.start()
        if kind == "other":
            hint = _HINTS.get(text, "Use numbers, names, + - * / ^ and brackets.")
            source.fail(position, f"{text!r} has no meaning here. {hint}")
        if kind == "superscript":
            exponent = canonical(text).translate(_PASTED)
            tokens += [_Token("sign", "^", position), _Token("number", exponent, position)]
        elif kind != "space":
            tokens.append(_Token(kind, _SPELLINGS.get(text, text), position))
    return [*tokens, _Token("end", "", len(source.text))]


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source, self.tokens, self.index, self.depth = source, _tokens(source), 0, 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *texts: str) -> str:
        if self.next.text not in texts:
            return ""
        self.index += 1
        return self.tokens[self.index - 1].text

    def close(self, closer: str, opened_at: int) -> None:
        token, before = self.next, self.tokens[self.index - 1]
        if token.text == closer:
            self.index += bool(closer)
        elif token.kind == "end":
            self.source.fail(opened_at, f"this bracket is never closed. Add a {closer!r}.")
        elif token.text in ("[", "]"):
            self.source.fail(token.position, f"{token.text!r} has no meaning here. {_ROUND}")
        elif token.text == ")":
            self.source.fail(token.position, "this bracket was never opened. Remove it.")
        elif token.text == ",":
            self.source.fail(token.position, "a stray comma. Write decimals with a point: 0.5.")
        elif token.text in ("and", "or"):
            self.source.fail(token.position, "write (a < b)*(c < d) for 'and', and max for 'or'.")
        elif token.text in _COMPARISONS:
            self.source.fail(token.position, "comparisons do not chain. Write (a < b)*(b < c).")
        else:
            fix = f"{before.text}*{token.text}"
            self.source.fail(token.position, f"an operator is missing. To multiply, write {fix}")

    def comparison(self) -> Tree:
        left, position = self.sum(), self.next.position
        if relation := self.take(*_COMPARISONS):
            return Tree("call", position, relation, (left, self.sum()))
        return left

    def sum(self) -> Tree:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else Tree("negative", term.position, "", (term,)))
        return terms[0] if len(terms) == 1 else Tree("sum", terms[0].position, "", tuple(terms))

    def product(self) -> Tree:
        parts = [self.signed()]
        while sign := self.take("*", "/"):
            part = self.signed()
            parts.append(part if sign == "*" else Tree("inverse", part.position, "", (part,)))
        return parts[0] if len(parts) == 1 else Tree("product", parts[0].position, "", tuple(parts))

    def signed(self) -> Tree:
        position = self.next.position
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.source.fail(position, f"nested over {MAX_NESTING} deep, the limit. Flatten it.")
        if sign := self.take("+", "-"):
            tree = self.signed()
            tree = tree if sign == "+" else Tree("negative", position, "", (tree,))
        else:
            tree = self.operand()
            if self.take("^"):
                tree = Tree("power", position, "", (tree, self.signed()))
        self.depth -= 1
        return tree

    def operand(self) -> Tree:
        kind, text, position = self.next
        if self.take("("):
            tree = self.comparison()
            self.close(")", position)
            return tree
        if text == "[":
            self.source.fail(position, f"'[' has no meaning here. {_ROUND}")
        if kind not in ("number", "name"):
            found = f"before {text!r}" if text else "at the end"
            self.source.fail(position, f"a number or a name is missing {found}. Add one.")
        self.index += 1
        if kind == "number" or not (opener := self.take("(", "[")):
            return Tree(kind, position, text)
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self.close(")" if opener == "(" else "]", position + len(text))
        return Tree("call" if opener == "(" else "entry", position, text, tuple(arguments))


def parse(source: Source) -> Tree:
    if len(source.text) > MAX_LENGTH:
        source.fail(MAX_LENGTH, f"longer than the limit of {MAX_LENGTH:,} characters. Shorten it.")
    parser = _Parser(source)
    tree = parser.comparison()
    parser.close("", 0)
    return tree
