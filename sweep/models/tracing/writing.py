"""From terms to text. What is used twice becomes a helper."""

import collections
import functools
import itertools
import math
from collections.abc import Mapping, Sequence

from sweep.errors import SweepError
from sweep.models.printing import ATOM, POWER, PRODUCT, SUM, Text, number_text
from sweep.models.tracing.problem import Names
from sweep.models.tracing.terms import Place, Term, moved

# Operations: a shorter term reads better in place.
_WORTH_A_NAME = 5
_CHAINS = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
Letters = Mapping[int, str]


class Writer:
    """`variables` names the entries of a state that is not yet in blocks."""

    def __init__(self, rates: Sequence[Term], names: Names, variables: Sequence[str] = ()) -> None:
        self._names, self._variables = names, variables
        self._form = functools.cache(_form)
        self._named: dict[Term, str] = {}
        self.helpers: dict[str, str] = {}
        self._uses = collections.Counter[Term]()
        waiting = [*rates]
        while waiting:
            form = self._form(waiting.pop())
            self._uses[form] += 1
            waiting += form.parts if self._uses[form] == 1 else ()

    def equation(self, name: str, rate: Term, is_family: bool) -> tuple[str, str]:
        letters = {0: self._letter({})} if is_family else {}
        return name + _subscript([*letters.values()]), self._text(rate, letters).text

    def _letter(self, letters: Letters) -> str:
        every = itertools.chain("ijklm", (f"i{k}" for k in itertools.count(1)))
        return next(c for c in every if self._names.is_free(c) and c not in letters.values())

    def _is_helper(self, term: Term) -> bool:
        is_long = term.size >= _WORTH_A_NAME
        return is_long and len(term.free) <= 2 and self._uses[self._form(term)] > 1

    def _text(self, term: Term, letters: Letters) -> Text:
        if not self._is_helper(term):
            return self._spelt_out(term, letters)
        if (form := self._form(term)) not in self._named:
            own: dict[int, str] = {}
            for axis in form.free:
                own[axis] = self._letter(own)
            text = self._spelt_out(form, own).text
            self._named[form] = name = self._names.take("", "term")
            self.helpers[name + _subscript([*own.values()])] = text
        return Text(self._named[form] + _subscript([letters[axis] for axis in term.free]))

    def _spelt_out(self, term: Term, letters: Letters) -> Text:
        kind = term.kind
        if not term.parts:
            return self._leaf(term, letters)
        if kind == "sum":
            letter = self._letter(letters)
            body = self._text(term.parts[0], {**letters, term.data.axis: letter})
            return Text(f"sum({letter}, {body.text})")
        if kind in (*_CHAINS, "min", "max"):
            return self._chain(term, letters)
        parts = [self._text(part, letters) for part in term.parts]
        if kind == "negative":
            return Text(f"-{parts[0].within(PRODUCT)}", SUM)
        if kind == "^":
            return Text("^".join(part.within(ATOM) for part in parts), POWER)
        if kind in _COMPARISONS:
            return Text(f"({parts[0].text} {kind} {parts[1].text})")
        return Text(f"{kind}({', '.join(part.text for part in parts)})")

    def _chain(self, term: Term, letters: Letters) -> Text:
        """a + b - c, without recursion: a loop may have added hundreds of terms."""
        kind, links = term.kind, list[tuple[str, Term]]()
        binding = _CHAINS.get(kind, kind)
        while _CHAINS.get(term.kind, term.kind) == binding and not (
            links and self._is_helper(term)
        ):
            links.append((term.kind, term.parts[1]))
            term = term.parts[0]
        first = self._text(term, letters)
        rest = [(sign, self._text(part, letters)) for sign, part in reversed(links)]
        if binding == SUM:
            return Text(first.text + "".join(f" {s} {t.within(PRODUCT)}" for s, t in rest), SUM)
        if binding == PRODUCT:
            factors = "".join(sign + text.within(POWER) for sign, text in rest)
            if term.kind in ("negative", "number") and first.binding == SUM:
                return Text(first.text + factors, SUM)  # -a*b needs no brackets.
            return Text(first.within(PRODUCT) + factors, PRODUCT)
        return Text(f"{kind}({', '.join([first.text, *(text.text for _, text in rest)])})")

    def _leaf(self, term: Term, letters: Letters) -> Text:
        if term.kind == "number":
            if not math.isfinite(term.data):
                raise SweepError(
                    f"The function's rates contain {term.data}. Use finite numbers, and set every "
                    "entry of an array from np.empty."
                )
            return number_text(term.data)
        if term.kind == "state" and self._variables:
            return Text(self._variables[term.places[0].offset])
        places = [str(p.offset + 1) if p.axis is None else letters[p.axis] for p in term.places]
        return Text(places[0] if term.kind == "position" else term.data + _subscript(places))


def _form(term: Term) -> Term:
    """The same for w[i,j] and w[j,i]."""
    return moved(term, {axis: Place(k, size) for k, (axis, size) in enumerate(term.free.items())})


def _subscript(indices: Sequence[str]) -> str:
    return f"[{','.join(indices)}]" if indices else ""
