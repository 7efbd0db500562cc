"""What each statement of an .ode file declares. Formulas are left as they were written."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum

from sweep.errors import SweepError
from sweep.models.xpp.source import NAME, Place, fold
from sweep.text import excerpt, parse_number


class Kind(Enum):
    VARIABLE = "variable"
    PARAMETER = "parameter"
    NUMBER = "number"
    DERIVED = "derived parameter"
    FIXED = "fixed quantity"
    FUNCTION = "function"
    AUX = "aux quantity"


@dataclass(frozen=True)
class Definition:
    kind: Kind
    name: str
    formula: str
    place: Place
    arguments: tuple[str, ...] = ()


@dataclass
class Declarations:
    """Keyed by folded name. Aux names are apart because `aux flux=flux` is common."""

    names: dict[str, Definition] = field(default_factory=dict)
    aux: dict[str, Definition] = field(default_factory=dict)
    starts: list[tuple[str, str, Place]] = field(default_factory=list)
    late_start: Place | None = None  # where t0 is set to something other than 0

    def add(self, definition: Definition) -> None:
        name, place = definition.name, definition.place
        group = self.aux if definition.kind is Kind.AUX else self.names
        if fold(name) == "t":
            raise place.error(f"{name!r} is the time, in either letter case. Choose another name.")
        if earlier := group.get(fold(name)):
            raise place.error(
                f"{name!r} is already defined on line {earlier.place.line}, as the "
                f"{earlier.kind.value} {earlier.name!r}. Rename one; letter case does not count."
            )
        group[fold(name)] = definition


# XPPAUT knows a keyword by its first one or two letters.
_IGNORED_KEYWORDS = ("b", "on", "se")  # bdry, only, set
_REFUSED_KEYWORDS = {
    "w": "noise terms",
    "gr": "groups",
    "g": "events",
    "ta": "tables",
    "ma": "Markov variables",
    "so": "algebraic equations",
    "sp": "network sums",
    "ve": "arrays",
    "v": "integral equations",
    "ex": "calls to compiled libraries",
}
_LEFT_SIDES = {
    Kind.VARIABLE: re.compile(rf"({NAME})\s*'|[dD]({NAME})\s*/\s*[dD][tT]"),
    Kind.DERIVED: re.compile(rf"!\s*({NAME})"),
    Kind.FIXED: re.compile(f"({NAME})"),
}
_KEYWORD = re.compile(r"([A-Za-z]+)(?:\s+(?![\s='(/])(.*))?")
_CALL = re.compile(rf"({NAME})\s*\((.*)\)")


def declare(statements: Iterable[tuple[str, Place]]) -> Declarations:
    """Sort the statements up to `done`, refusing those that an ODE model cannot hold."""
    found = Declarations()
    for statement, place in statements:
        command = _KEYWORD.fullmatch(statement)
        keyword = fold(command[1]) if command else ""
        if keyword and "done".startswith(keyword) and "=" not in statement:
            break
        if keyword.startswith(_IGNORED_KEYWORDS) or fold(statement) == "end":
            continue
        if statement[0] == "@":
            _options(found, statement[1:], place)
        elif integral := re.search(r"(?i)\bint\s*[\[{]", statement):
            raise place.unsupported("integral equations", integral[0])
        elif statement[0] == "%" or "[" in statement:
            raise place.unsupported("arrays", statement, "Write out each element.")
        elif command:
            _command(found, command[1], command[2] or "", place)
        else:
            _assignment(found, statement, place)
    return found


def _command(found: Declarations, word: str, rest: str, place: Place) -> None:
    keyword, statement = fold(word), f"{word} {rest}"
    for prefix, feature in _REFUSED_KEYWORDS.items():
        if keyword.startswith(prefix) and rest:
            raise place.unsupported(feature, statement)
    if keyword.startswith(("p", "n")):
        kind = Kind.PARAMETER if keyword[0] == "p" else Kind.NUMBER
        for name, value in _values(rest, place):
            found.add(Definition(kind, name, repr(plain_number(name, value, place)), place))
    elif keyword.startswith("i"):
        found.starts += [(name, value, place) for name, value in _values(rest, place)]
    elif keyword.startswith("au"):
        _aux(found, rest, place)
    elif keyword.startswith("o") and rest:
        # Such a file may choose the discrete method.
        raise place.unsupported("option files", statement, "Give the options on @ lines.")
    else:
        raise _not_understood(statement, place)


def _settings(text: str) -> Iterator[tuple[str, str | None]]:
    for item in re.findall(r"[^\s,]+", "=".join(part.strip() for part in text.split("="))):
        name, equals, value = item.partition("=")
        yield name, value if equals else None


def _values(text: str, place: Place) -> Iterator[tuple[str, str]]:
    for name, written in _settings(text):
        if not re.fullmatch(NAME, name):
            raise place.error(
                f"{excerpt(name)} is not a name. Write name=number, with a decimal point, "
                "and separate entries with commas or spaces."
            )
        yield name, "0" if written is None else written.removesuffix(";")


def plain_number(name: str, written: str, place: Place) -> float:
    """The value of a parameter or a start, where XPPAUT would cut a formula short."""
    value = parse_number(written)
    if value is None:
        raise place.error(
            f"{name} needs a plain number, not {excerpt(written)}. XPPAUT works out no formula "
            "here (it takes 1/2 for 1). Write the value, or derive a parameter with !name=formula."
        )
    return value


def _aux(found: Declarations, text: str, place: Place) -> None:
    label, equals, formula = text.partition("=")
    # No formula can mention an aux quantity, so XPPAUT allows labels such as P.E.
    name = re.sub(r"\W+", "_", re.sub(r"\W+$", "", label))
    if not equals or not re.fullmatch(NAME, name):
        raise place.error(f"cannot read {excerpt('aux ' + text)}. Write aux name=formula.")
    found.add(Definition(Kind.AUX, name, formula, place))


def _options(found: Declarations, text: str, place: Place) -> None:
    for name, value in _settings(text):
        option, written = fold(name), f"@ {name}={value}"
        number = parse_number(value or "") or 0.0
        if option.startswith("meth") and fold(value or "").startswith("d"):
            raise place.unsupported("discrete maps", written)
        if option == "fold":
            raise place.unsupported(
                "variables on a circle", written, "Use the sine and cosine as variables."
            )
        if option == "dt" and number < 0:
            raise place.unsupported(
                "runs backward in time", written, "Negate the equations and make dt positive."
            )
        if option == "t0":
            found.late_start = place if number else None


def _assignment(found: Declarations, statement: str, place: Place) -> None:
    left, equals, formula = statement.partition("=")
    left = left.strip()
    if not equals:
        raise _not_understood(statement, place)
    if left == "0":
        raise place.unsupported("algebraic equations", statement)
    if left.endswith("''"):
        raise place.unsupported("higher derivatives", left, "Write first-order equations.")
    for kind, pattern in _LEFT_SIDES.items():
        if match := pattern.fullmatch(left):
            found.add(Definition(kind, match[1] or match[2], formula, place))
            return
    if not (call := _CALL.fullmatch(left)):
        raise _not_understood(statement, place)
    name, arguments = call[1], tuple(argument.strip() for argument in call[2].split(","))
    if arguments == ("0",):
        found.starts.append((name, formula, place))
    elif re.fullmatch(r"\s*[tT]\s*\+\s*1\s*", call[2]):
        raise place.unsupported("discrete maps", left)
    elif not all(re.fullmatch(NAME, argument) for argument in arguments):
        raise _not_understood(statement, place)
    elif len({fold(argument) for argument in arguments}) < len(arguments):
        raise place.error(f"{excerpt(left)} repeats an argument. Letter case does not count.")
    else:
        found.add(Definition(Kind.FUNCTION, name, formula, place, arguments))


def _not_understood(statement: str, place: Place) -> SweepError:
    return place.error(
        f"cannot read {excerpt(statement)}. Expected x'=, dx/dt=, x(0)=, name=, !name=, f(x)=, "
        "par, number, init, aux or done. Begin a comment with #."
    )
