"""Formulas as the text of a `Model`, and keys as its names."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable

from sweep.models.definitions import MAX_NAME_LENGTH
from sweep.models.expressions import MAX_POWER
from sweep.models.sbml.formulas import COMPARISONS, TIME, Formula
from sweep.models.syntax import MAX_LENGTH, MAX_NESTING

# How tightly each kind of text holds together.
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
# Beyond these, a part becomes a helper. One operation nests the text by two levels at most.
_DEEPEST, _LONGEST = MAX_NESTING // 2 - 2, MAX_LENGTH // 5


class Names:
    """An id is its own name, unless that is too long or is reserved."""

    def __init__(self, keys: Iterable[str], reserved: Iterable[str]) -> None:
        self._names, self._taken = {TIME.key: "t"}, set(reserved)
        keys = [*keys]
        for key in keys:
            if key.isidentifier() and len(key) <= MAX_NAME_LENGTH and key not in self._taken:
                self._names[key] = self.unused(key)
        uses = Counter(key.rpartition(".")[2] for key in keys)
        for key in keys:
            own = key.rpartition(".")[2]
            if key not in self._names:
                self._names[key] = self.unused(own if uses[own] == 1 and own != "t" else key)

    def unused(self, wish: str) -> str:
        stem = re.sub(r"\W", "_", wish[:MAX_NAME_LENGTH])
        endings = itertools.chain(["", "_"], (f"_{n}" for n in itertools.count(len(self._taken))))
        choices = (stem[: MAX_NAME_LENGTH - len(ending)] + ending for ending in endings)
        self._taken.add(chosen := next(each for each in choices if each not in self._taken))
        return chosen

    def __getitem__(self, key: str) -> str:
        if key not in self._names:
            self._names[key] = self.unused(key)
        return self._names[key]


class Writer:
    """What text cannot hold goes to further `helpers` and `parameters`."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.helpers: dict[str, str] = {}
        self.parameters: dict[str, float] = {}

    def text(self, formula: Formula) -> str:
        return self._within(formula, _COMPARISON, 0)

    def _helper(self, text: str) -> str:
        self.helpers[name := self.names.unused("part")] = text
        return name

    def _parameter(self, wish: str, value: float) -> str:
        self.parameters[name := self.names[f"{wish}:fixed"]] = value
        return name

    def _within(self, formula: Formula, tightness: int, level: int) -> str:
        if level > _DEEPEST and formula.arguments:
            return self._helper(self.text(formula))
        text, own = self._written(formula, level + 1)
        if len(text) > _LONGEST and level:
            return self._helper(text)
        return text if own >= tightness else f"({text})"

    def _number(self, value: float) -> tuple[str, int]:
        if math.isfinite(value):
            return repr(value + 0.0).removesuffix(".0"), _SUM if value < 0 else _ATOM
        # A model has no such numbers, but may compute them.
        large = self._parameter("overflow", 1000.0)
        if math.isnan(value):
            return f"log(-{large})", _ATOM
        return (f"exp({large})", _ATOM) if value > 0 else (f"-exp({large})", _SUM)

    def _chain(self, links: list[tuple[str, str]]) -> str:
        text = links[0][1]
        for sign, part in links[1:]:
            text = (self._helper(text) if len(text) > 2 * _LONGEST else text) + sign + part
        return text

    def _written(self, formula: Formula, level: int) -> tuple[str, int]:
        def part(argument: Formula, tightness: int) -> str:
            return self._within(argument, tightness, level)

        match formula.kind, formula.arguments:
            case "number", _:
                return self._number(formula.value)
            case "name", _:
                return self.names[formula.key], _ATOM
            case "+", [first, *terms]:
                links = [
                    (" - ", part(term.arguments[0], _PRODUCT))
                    if term.kind == "negative"
                    else (" + ", part(term, _PRODUCT))
                    for term in terms
                ]
                return self._chain([("", part(first, _SUM)), *links]), _SUM
            case "*", factors:
                return self._chain([("*", part(each, _PRODUCT)) for each in factors]), _PRODUCT
            case "/", [above, below]:
                return f"{part(above, _PRODUCT)}/{part(below, _POWER)}", _PRODUCT
            case "^", [base, power] if power.is_number and MAX_POWER < abs(power.value) < math.inf:
                wish = f"power_{power.value!r}".replace("-", "minus").removesuffix(".0")
                return f"{part(base, _ATOM)}^{self._parameter(wish, power.value)}", _POWER
            case "^", [base, power]:
                return f"{part(base, _ATOM)}^{part(power, _ATOM)}", _POWER
            case "negative", [only]:
                return f"-{part(only, _PRODUCT)}", _SUM
            case "not", [only]:
                return f"1 - {part(only, _PRODUCT)}", _SUM
            case kind, [left, right] if kind in COMPARISONS:
                return f"{part(left, _SUM)} {kind} {part(right, _SUM)}", _COMPARISON
        listed = ", ".join(part(each, _COMPARISON) for each in formula.arguments)
        return f"{formula.kind}({listed})", _ATOM
