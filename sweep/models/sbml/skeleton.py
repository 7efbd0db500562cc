"""The parts of a model as libsbml reads them, from a copy with nothing else in it.

libsbml ends the process on some deep or malformed MathML, so the copy has a stand-in for each
formula. It has one element on each line, by which libsbml's objects lead back to the file's.
"""

import re
from typing import Any
from xml.sax.saxutils import quoteattr

from sweep.errors import SweepError
from sweep.models.sbml.elements import MATHML, Element, shown
from sweep.models.sbml.grammar import Grammar

MAX_PARTS = 30_000

_LONGEST_VALUE = 1000
_ID = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_HOLD_IDS = ("id", "compartment", "species", "variable", "symbol", "conversionFactor")
# Level 3 demands these, but their absence leaves no doubt about the equations.
_HAVE_CONSTANT = ("compartment", "species", "parameter", "speciesReference")


def _libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise SweepError(
            "reading SBML needs python-libsbml. In the folder of foodweb-sweep, install it with: "
            'pip install ".[sbml]"'
        ) from None
    return libsbml


def _detail(error: Any) -> str:
    """The last line is about this element, if there is one after those that cite the standard."""
    lines = [line.strip() for line in error.getMessage().splitlines()]
    lines = [line for line in lines if line and not line.startswith("Reference:")]
    last = lines[-1] if lines else error.getShortMessage()
    return str(re.sub(r"http\S+ ", "", last).partition(".  ")[0].rstrip(".")[:400])


class Skeleton:
    def __init__(self, root: Element) -> None:
        self.grammar = Grammar(root)
        self._lines: list[tuple[str, Element]] = [('<?xml version="1.0" encoding="UTF-8"?>', root)]
        self._write(root)
        libsbml = _libsbml()
        # The model is freed with its document.
        self._document = libsbml.readSBMLFromString("\n".join(line for line, _ in self._lines))
        for error in map(self._document.getError, range(self._document.getNumErrors())):
            if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
                self.element(error).fail(f"this is not valid SBML ({_detail(error)}). Correct it.")
        self.model = self._document.getModel()
        if self.model is None:
            root.fail("there is no model in this file. Export it again.")

    def element(self, part: Any) -> Element:
        """The file's element for an object of libsbml."""
        return self._lines[min(max(part.getLine(), 1), len(self._lines)) - 1][1]

    def _attributes(self, element: Element) -> dict[str, str]:
        level, version = self.grammar.level, self.grammar.version
        attributes = self.grammar.attributes(element)
        for name, value in attributes.items():
            is_plain = value.isascii() and value.isprintable() and 0 < len(value) <= _LONGEST_VALUE
            if not is_plain or (name in _HOLD_IDS and not _ID.fullmatch(value)):
                element.fail(f"{shown(value)} is not a valid {name}. Correct it.")
        if element.tag == "sbml":
            path = (
                "" if (level, version) == (2, 1) else f"/version{version}" + "/core" * (level > 2)
            )
            attributes["xmlns"] = f"http://www.sbml.org/sbml/level{level}{path}"
        elif level == 2 and element.tag == "speciesReference":
            # Only from level 3 on can a formula name a stoichiometry.
            return {k: v for k, v in attributes.items() if k not in ("id", "constant")}
        elif level == 3 and element.tag in _HAVE_CONSTANT:
            attributes.setdefault("constant", "false")
        elif level == 3 and element.tag == "reaction":
            attributes |= {"reversible": "true"} | ({"fast": "false"} if version == 1 else {})
        return attributes

    def _write(self, element: Element) -> None:
        if len(self._lines) > 2 * MAX_PARTS:
            element.fail(f"the model has over {MAX_PARTS:,} parts, the limit. Use a smaller one.")
        if element.tag == "math":
            is_function = element.parent and element.parent.tag == "functionDefinition"
            stand_in = "<lambda><true/></lambda>" if is_function else "<true/>"
            self._lines.append((f'<math xmlns="{MATHML}">{stand_in}</math>', element))
            return
        pairs = self._attributes(element).items()
        attributes = "".join(f" {name}={quoteattr(value)}" for name, value in pairs)
        self._lines.append((f"<{element.tag}{attributes}>", element))
        for child in self.grammar.children(element):
            self._write(child)
        self._lines.append((f"</{element.tag}>", element))
