"""The numbers of MathML: real, whole, rational, and with a power of ten."""

import re

from sweep.models.sbml.elements import Element, shown
from sweep.models.sbml.formulas import Formula, apply, number
from sweep.text import UNSIGNED_NUMBER

_WHOLE = r"[+-]?[0-9]+"
_REAL = rf"[+-]?(?:{UNSIGNED_NUMBER}|(?i:inf|infinity|nan))"
_NUMBERS = {
    "real": re.compile(_REAL),
    "integer": re.compile(_WHOLE),
    "rational": re.compile(rf"{_WHOLE} {_WHOLE}"),
    "e-notation": re.compile(rf"[+-]?{UNSIGNED_NUMBER} {_WHOLE}"),
}


def read_number(element: Element) -> Formula:
    kind, text = element.attributes.get("type", "real").strip(), element.words
    is_decimal = element.attributes.get("base", "10").strip() == "10"
    has_parts = [child.tag for child in element.children] == ["sep"] * (" " in text)
    if not (kind in _NUMBERS and _NUMBERS[kind].fullmatch(text) and is_decimal and has_parts):
        element.fail(f"{shown(text)} is no decimal number of type {shown(kind)}. Write it as 0.5.")
    first, _, second = text.partition(" ")
    if kind == "rational":
        return apply("/", number(float(first)), number(float(second)))
    if kind == "e-notation":
        digits, _, power = first.lower().partition("e")
        # Joined as text, so that it is rounded only once.
        return number(
            float(f"{digits}e{min(max(float(power or 0) + float(second), -1e6), 1e6):.0f}")
        )
    return number(float(text))
