"""From the text of a file to a bounded tree of XML elements, without notes and annotations."""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from sweep.errors import SweepError

# Elements and attributes together: in the model itself, and in its notes and annotations.
MAX_ITEMS, MAX_ITEMS_IN_REMARKS = 400_000, 2_000_000
MAX_NESTING = 1000

MATHML = "http://www.w3.org/1998/Math/MathML"
_REMARKS = ("notes", "annotation", "annotation-xml")
_NAMING = ("variable", "symbol", "species", "id")
_LONGEST_SHOWN = 80
# The parser copies a namespace into every name, and builds a whole tag before it reports it.
_LONGEST_NAMESPACE, _STRETCH, _MOST_ATTRIBUTES_IN_STRETCH = 300, 200_000, 200


class LocatedError(SweepError):
    """Its message begins with the line."""


def shown(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    namespace: str
    attributes: dict[str, str]  # one in a namespace has that and a space before its name
    line: int
    parent: "Element | None" = field(repr=False)
    children: list["Element"] = field(default_factory=list, repr=False)
    text: list[str] = field(default_factory=list)

    def child(self, tag: str) -> "Element | None":
        return next((each for each in self.children if each.tag == tag), None)

    @property
    def words(self) -> str:
        """Its own text, with single spaces."""
        return " ".join("".join(self.text).split())

    @property
    def place(self) -> str:
        """The line, and the nearest element that has a name."""
        element: Element | None = self
        while element and element.tag != "model":
            if name := next(filter(None, map(element.attributes.get, _NAMING)), None):
                return f"line {self.line}, {element.tag[:_LONGEST_SHOWN]} {shown(name)}"
            element = element.parent
        return f"line {self.line}"

    def fail(self, message: str) -> NoReturn:
        raise LocatedError(f"{self.place}: {message}") from None

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Errors that have no place yet get this one."""
        try:
            yield
        except LocatedError:
            raise
        except SweepError as error:
            self.fail(str(error))


class _Builder:
    def __init__(self, first_line: int) -> None:
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartNamespaceDeclHandler = self.namespace
        self.lines_before = first_line - 1
        self.top = self.open = Element("", "", {}, first_line, None)
        self.items = self.items_in_remarks = self.depth = self.depth_in_remark = 0

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.lines_before

    def fail(self, message: str) -> NoReturn:
        raise LocatedError(f"line {self.line}: {message}")

    def doctype(self, *_: object) -> None:
        self.fail("a DOCTYPE is refused, since its entities can name other files. Delete it.")

    def namespace(self, _: str | None, address: str | None) -> None:
        if len(address or "") > _LONGEST_NAMESPACE:
            self.fail(f"a namespace is over {_LONGEST_NAMESPACE} characters long. Shorten it.")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"elements are nested over {MAX_NESTING} deep, the limit. Flatten them.")
        if self.depth_in_remark or (tag in _REMARKS and self.depth > 1):
            self.depth_in_remark += 1
            self.items_in_remarks += 1 + len(attributes)
            if self.items_in_remarks > MAX_ITEMS_IN_REMARKS:
                self.fail("the notes and annotations are too large to pass over. Delete them.")
            return
        self.items += 1 + len(attributes)
        if self.items > MAX_ITEMS:
            self.fail(f"there are over {MAX_ITEMS:,} elements and attributes. Use a smaller model.")
        element = Element(tag, sys.intern(namespace), attributes, self.line, self.open)
        if tag == "sep":
            self.open.text.append(" ")
        self.open.children.append(element)
        self.open = element

    def end(self, _: str) -> None:
        self.depth -= 1
        if self.depth_in_remark:
            self.depth_in_remark -= 1
        else:
            self.open = self.open.parent or self.top

    def characters(self, text: str) -> None:
        if not self.depth_in_remark and (self.open.text or not text.isspace()):
            self.open.text.append(text)


def read_elements(text: str) -> Element:
    """The root. Space before the XML declaration, as pasting leaves it, is forgiven."""
    for at in range(0, len(text), _STRETCH):
        stretch = text[at : at + _STRETCH]
        if "<" not in stretch and stretch.count("=") > _MOST_ATTRIBUTES_IN_STRETCH:
            line = 1 + text.count("\n", 0, at)
            raise LocatedError(f"line {line}: an element has too many attributes. Delete some.")
    trimmed = text.lstrip()
    builder = _Builder(1 + text.count("\n", 0, len(text) - len(trimmed)))
    try:
        builder.parser.Parse(trimmed, True)
    except expat.ExpatError as error:
        raise LocatedError(
            f"line {error.lineno + builder.lines_before}: this is not well-formed XML "
            f"({expat.ErrorString(error.code)}). Correct it, or export the model as SBML again."
        ) from None
    return builder.top.children[0]
