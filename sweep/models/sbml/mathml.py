"""From MathML to formulas, with function definitions written out."""

import math
import re
from collections.abc import Mapping, Sequence

from sweep.errors import SweepError
from sweep.models.sbml.elements import MATHML, Element, shown
from sweep.models.sbml.formulas import TIME, ZERO, Budget, Formula, name, number, substituted
from sweep.models.sbml.literals import read_number
from sweep.models.sbml.operators import cost_of, operate, piecewise

MAX_CALL_DEPTH = 50

_SYMBOLS = "http://www.sbml.org/sbml/symbols/"
_AVOGADRO = 6.02214179e23  # as level 3 fixes it
_CONSTANTS = {
    "true": 1.0,
    "false": 0.0,
    "pi": math.pi,
    "exponentiale": math.e,
    "infinity": math.inf,
    "notanumber": math.nan,
}
_QUALIFIERS = {"root": ("degree", 2), "log": ("logbase", 10)}


def _symbol(element: Element) -> str:
    return element.attributes.get("definitionURL", "").strip().removeprefix(_SYMBOLS)


def _only_child(element: Element) -> Element:
    if len(element.children) != 1:
        element.fail(f"{element.tag} must hold exactly one formula. Correct it.")
    return element.children[0]


def _operands(element: Element) -> Sequence[Element]:
    """The formulas from which this one is made."""
    if element.tag in ("math", "semantics"):
        return [_only_child(element)]
    if element.tag == "piecewise":
        shapes = [(child.tag, len(child.children)) for child in element.children]
        if set(shapes[: -1 if shapes[-1:] == [("otherwise", 1)] else None]) - {("piece", 2)}:
            element.fail("each piece needs a value and a condition, before otherwise. Correct it.")
        return [each for child in element.children for each in child.children]
    if element.tag != "apply":
        return []
    if not element.children:
        element.fail("apply is empty. Give it an operator and its arguments.")
    head, *rest = element.children
    if head.children:
        head.fail(f"{shown(head.tag)} is not supported as an operator. Write it another way.")
    if head.tag in _QUALIFIERS and rest and rest[0].tag == _QUALIFIERS[head.tag][0]:
        return [_only_child(rest[0]), *rest[1:]]
    return rest


class MathReader:
    """A function is read when it is first called, so an unused one may hold anything."""

    def __init__(self, functions: Mapping[str, Element], budget: Budget) -> None:
        self._functions, self._budget = functions, budget
        self._bodies: dict[str, tuple[list[str], Formula]] = {}
        self._open: list[str] = []

    def read(self, owner: Element | None) -> Formula | None:
        """The formula of a rule, a kinetic law or the like, if it has one."""
        element = owner and owner.child("math")
        if element and element.words:
            element.fail("math holds plain text. Write the formula in MathML.")
        return self._formula(element) if element and element.children else None

    def _formula(self, root: Element) -> Formula:
        # Without recursion: exporters nest a long sum as deep as it has terms.
        waiting, order = [root], []
        while waiting:
            element = waiting.pop()
            order.append((element, len(operands := _operands(element))))
            waiting += operands
        values: list[Formula] = []
        for element, count in reversed(order):
            arguments = values[len(values) - count :]
            try:
                value = self._value(element, arguments)
                self._budget.spend(1 + len(value.arguments))
            except SweepError:
                with element.blamed():
                    raise
            values[len(values) - count :] = [value]
        with root.blamed():
            self._budget.spend(values[0].size)
        return values[0]

    def _value(self, element: Element, arguments: list[Formula]) -> Formula:
        if element.namespace not in (MATHML, "") and "sbml.org" not in element.namespace:
            element.fail(f"{shown(element.tag)} is not in MathML's namespace. Correct it.")
        if element.tag == "cn":
            return read_number(element)
        if element.tag in ("apply", "piecewise", "math", "semantics"):
            if element.words:
                element.fail(f"{element.tag} holds plain text. Put names in ci and numbers in cn.")
        elif element.children:
            element.fail(f"the MathML element {shown(element.tag)} is not supported. Replace it.")
        match element.tag:
            case "math" | "semantics":
                return arguments[0]
            case "apply":
                return self._applied(element, arguments)
            case "piecewise":
                pieces = list(zip(arguments[::2], arguments[1::2], strict=False))
                self._budget.spend(sum(c.size for _, c in pieces) if len(pieces) > 1 else 0)
                return piecewise(pieces, arguments[-1] if len(arguments) % 2 else None)
            case "ci" if re.fullmatch(r"\w+", element.words):
                return name(element.words)
            case "ci":
                element.fail(f"{shown(element.words)} is not a valid id. Correct it.")
            case "csymbol" if _symbol(element) in ("time", "avogadro"):
                return TIME if _symbol(element) == "time" else number(_AVOGADRO)
            case tag if tag in _CONSTANTS:
                return number(_CONSTANTS[tag])
        what = _symbol(element) if element.tag == "csymbol" else element.tag
        element.fail(f"the MathML element {shown(what)} is not supported here. Replace it.")

    def _applied(self, element: Element, arguments: list[Formula]) -> Formula:
        head = element.children[0]
        if head.tag == "ci":
            return self._called(head.words, arguments)
        if head.tag in _QUALIFIERS:
            qualifier, default = _QUALIFIERS[head.tag]
            arguments = arguments if element.child(qualifier) else [number(default), *arguments]
        if head.tag != "csymbol":
            self._budget.spend(cost_of(head.tag))
            return operate(head.tag, arguments)
        if _symbol(head) == "rateOf":
            return operate("rateOf", arguments)
        if _symbol(head) != "delay":
            head.fail(f"the csymbol {shown(_symbol(head))} is not supported. Replace it.")
        if arguments[1:] != [ZERO]:
            head.fail("delays (the csymbol delay) are not supported. Use a chain of stages.")
        return arguments[0]

    def _called(self, function: str, arguments: list[Formula]) -> Formula:
        if function not in self._functions:
            raise SweepError(f"the function {shown(function)} is not defined. Define it.")
        if function in self._open:
            raise SweepError(f"the function {shown(function)} is recursive. Break the circle.")
        if len(self._open) >= MAX_CALL_DEPTH:
            raise SweepError(f"functions are nested over {MAX_CALL_DEPTH} deep. Flatten them.")
        if function not in self._bodies:
            self._open.append(function)
            self._bodies[function] = self._definition(self._functions[function])
            self._open.pop()
        names, body = self._bodies[function]
        if len(names) != len(arguments):
            raise SweepError(
                f"the function {shown(function)} takes {len(names)} arguments, and got "
                f"{len(arguments)}. Correct the call."
            )
        value = substituted(body, dict(zip(names, arguments, strict=True)))
        self._budget.spend(body.size + value.size)
        return value

    def _definition(self, definition: Element) -> tuple[list[str], Formula]:
        element = definition.child("math") or definition
        while element.tag in ("math", "semantics"):
            element = _only_child(element)
        if element.tag != "lambda" or {each.tag for each in element.children[:-1]} - {"bvar"}:
            definition.fail("a function needs a lambda, with its bvars and a formula. Add them.")
        names = [_only_child(each).words for each in element.children[:-1]]
        if len(set(names)) < len(names) or not element.children or not all(names):
            element.fail("the lambda lacks its formula, or repeats or omits a name. Correct it.")
        body = self._formula(element.children[-1])
        if free := sorted({*body.names()} - {*names, TIME.key}):
            element.fail(f"{shown(free[0])} is no argument of this function. Add it as a bvar.")
        if names and body.is_number and math.isnan(body.value):
            definition.fail(
                "this function is only a placeholder (notanumber), as COPASI writes for random "
                "numbers and rateOf. Replace it with a formula."
            )
        return names, body
