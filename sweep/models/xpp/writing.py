"""From trees to the text of the model's expression language."""

import re
from collections.abc import Mapping
from itertools import accumulate

from sweep.models.syntax import MAX_LENGTH
from sweep.models.xpp.contents import CALLED, Contents, Definition
from sweep.models.xpp.operators import Term, combined, compared, negated
from sweep.models.xpp.source import Place, fold, is_name
from sweep.models.xpp.tree import Form, Node, built_in
from sweep.models.xpp.vocabulary import FUNCTIONS
from sweep.text import parse_number

MAX_NESTING = 50
MAX_CHARACTERS = 50_000_000  # of all the text that is handled, so that it takes little time
_LARGEST_PART = MAX_LENGTH // 30  # in nodes, none of which takes 30 characters


def check_nesting(depth: int, place: Place) -> None:
    if depth > MAX_NESTING:
        raise place.error(
            f"this formula is nested more than {MAX_NESTING} deep. "
            "Move parts of it into fixed quantities."
        )


class Writer:
    """Spells names as they were declared, but 5HT as _5HT and k-1 as k_1."""

    def __init__(self, found: Contents) -> None:
        self._found, self._characters = found, 0
        self.spelling = {key: each.name for key, each in found.names.items()}
        self._taken = {*found.names}
        for key, name in self.spelling.items():
            if not is_name(name):
                self.spelling[key] = self._unused(re.sub(r"\W|^(?=\d)", "_", name))

    def _unused(self, name: str) -> str:
        while fold(name) in self._taken:
            name += "_"
        self._taken.add(fold(name))
        return name

    def text(self, node: Node, place: Place, renamed: Mapping[str, str] | None = None) -> str:
        if node.obstacle:
            raise node.obstacle
        text = self._term(node, place, renamed or {}).text
        # Translation adds brackets of its own, as in a|b|c.
        steps = (1 if bracket == "(" else -1 for bracket in re.findall("[()]", text))
        check_nesting(max(accumulate(steps), default=0), place)
        return text

    def in_parts(self, table: Definition, body: Node) -> dict[str, str]:
        """The helpers for a table of data, which can be too long for one formula."""
        name, parts = self.spelling[fold(table.name)], dict[str, str]()

        def shortened(node: Node) -> Node:
            if node.size > _LARGEST_PART:
                return built_in("if", node.parts[0], *map(shortened, node.parts[1:]))
            part = self._unused(f"{name}_{len(parts) + 1}")
            self.spelling[fold(part)] = part
            parts[f"{part}(t)"] = self.text(node, table.place)
            return Node(Form.CALL, fold(part), (Node(Form.ARGUMENT, "t"),))

        whole = shortened(body) if body.size > _LARGEST_PART else body
        return {f"{name}(t)": self.text(whole, table.place), **parts}

    def helper(self, definition: Definition, body: Node) -> tuple[str, str]:
        """The head and the text. An argument is renamed if a name that it hides has come in."""
        used = {self.spelling.get(n.name, n.name) for n in body.walk() if n.form is Form.NAME}
        renamed = {}
        for argument in definition.arguments:
            name = argument
            while name in used or (name != argument and name in definition.arguments):
                name += "_"
            used.add(name)
            renamed[argument] = name
        head = self.spelling[fold(definition.name)]
        head += f"({', '.join(renamed.values())})" if renamed else ""
        return head, self.text(body, definition.place, renamed)

    def _count(self, term: Term, place: Place) -> Term:
        self._characters += len(term.text)
        if len(term.text) > MAX_LENGTH or self._characters > MAX_CHARACTERS:
            raise place.error(
                f"written out, this is longer than a model's formulas may be ({MAX_LENGTH:,} "
                "characters each). Use shorter sums, or move parts into fixed quantities."
            )
        return term

    def _term(self, node: Node, place: Place, renamed: Mapping[str, str]) -> Term:
        parts = [self._count(self._term(part, place, renamed), place) for part in node.parts]
        match node.form:
            case Form.NUMBER:
                size = Term(repr(abs(node.value)).removesuffix(".0"))
                return negated(size) if node.value < 0 else size
            case Form.NAME:
                return Term(self.spelling.get(node.name, node.name))
            case Form.ARGUMENT | Form.INDEX:
                return Term(renamed.get(node.name, node.name))
            case Form.NEGATIVE:
                return negated(parts[0])
            case Form.CHAIN:
                term = parts[0]
                for operator, part in zip(node.operators, parts[1:], strict=True):
                    term = combined(term, operator, part)
                    self._count(term, place)
                return term
            case Form.CALL:
                return _applied(self.spelling[node.name], parts)
        return self._built_in(node.name, parts, place)

    def _built_in(self, name: str, parts: list[Term], place: Place) -> Term:
        if name == "heav" and self._found.kind("step") in CALLED:
            return compared(parts[0], ">=", Term("0"))
        if name == "mod" and (parse_number(parts[1].text) or 0) <= 0:
            # XPPAUT's remainder does not take the sign of the divisor.
            parts = [parts[0], self._built_in("abs", parts[1:], place)]
        name = "where" if name == "if" else FUNCTIONS.get(name, (name,))[0]
        if self._found.kind(name) in CALLED and self._found.names[name].name == name:
            raise place.error(
                f"this formula needs the built-in {name!r}, which the function on line "
                f"{self._found.names[name].place.line} hides. Rename that function."
            )
        return _applied(name, parts)


def _applied(function: str, arguments: list[Term]) -> Term:
    return Term(f"{function}({', '.join(argument.text for argument in arguments)})")
