"""Lists of values and options, in which XPPAUT works out no formula and knows no comment."""

import math
import re

from sweep.models.xpp.contents import Contents, Definition, Kind, Start
from sweep.models.xpp.source import Place, Statement, fold, is_name
from sweep.models.xpp.vocabulary import RESERVED
from sweep.text import UNSIGNED_NUMBER, excerpt, parse_number

Entry = tuple[str, str | None]

_METHODS = "demragvbqsc582y"  # the first letters by which XPPAUT knows them


def _entries(text: str, separators: str = r"\s,") -> list[Entry]:
    parts = (item.partition("=") for item in re.findall(f"[^{separators}]+", text))
    return [(name.strip(), value if equals else None) for name, equals, value in parts]


def _as_meant(text: str) -> list[Entry]:
    return _entries("=".join(part.strip() for part in text.split("=")))


def _leading_number(text: str, place: Place) -> float:
    """As C's atof: 0 if there is none."""
    match = re.match(rf"\s*[-+]?{UNSIGNED_NUMBER}", text)
    value = float(match[0]) if match else 0.0
    if not math.isfinite(value) or re.match(r"(?i)\s*[-+]?(inf|nan|0x)", text):
        raise place.error(f"{excerpt(text)} is no finite decimal number. Write one, such as 0.5.")
    return value


def plain_number(name: str, written: str | None, place: Place) -> float:
    value = 0.0 if written is None else parse_number(written.removesuffix(";"))
    if value is None:
        value = _leading_number(written or "", place)
        place.warn(
            f"as in XPPAUT, {excerpt(f'{name}={written}')} is read as {value:g}. Give a plain "
            "number straight after the =, or derive a parameter with !name=formula."
        )
    return value


def read_constants(found: Contents, kind: Kind, text: str, comment: str, place: Place) -> None:
    text, mark, remark = text.partition("%")
    entries = _as_meant(text)
    if " =" in text:
        found.is_loadable = False
    elif found.is_literal and (literal := _entries(re.sub(r"\t*=\t*", "=", text))) != entries:
        entries, found.has_slips = literal, True
    for name, written in entries:
        if not name or not (is_name(name) or written is not None or found.is_literal):
            raise place.error(
                f"{excerpt(name or text)} is not a name. Write name=number, with a decimal point, "
                "and separate entries with commas or spaces."
            )
        value = repr(plain_number(name, written, place))
        if not is_name(name):
            place.warn(
                f"as in XPPAUT, {excerpt(name)} is taken for a name, and is left out unless a "
                "formula uses it. Write name=number, with a decimal point."
            )
        if is_name(name) or written is not None:
            found.add(Definition(kind, name, value, place, is_accidental=not is_name(name)))
        else:
            _add_accidental(found, name, None, place)
    if found.is_literal:
        for name, written in _entries(mark + remark + comment):
            _add_accidental(found, name, written, place)


def _add_accidental(found: Contents, name: str, written: str | None, place: Place) -> None:
    """XPPAUT makes a parameter of every word on the line. If that word is 2, then 2 is 0."""
    found.has_slips = True
    if not name or fold(name) in RESERVED or fold(name) in found.names:
        found.is_loadable = False
    else:
        value = repr(_leading_number(written or "", place))
        found.add(Definition(Kind.NUMBER, name, value, place, is_accidental=True))


def read_starts(found: Contents, text: str, statement: Statement) -> None:
    """The entries of an `init` line."""
    place, entries = statement.place, _as_meant(text.partition("%")[0])
    # A tab separates nothing in XPPAUT, not even the keyword from the rest.
    is_skipped = not re.match(r"[^\s=]+\t* ", statement.text)
    literal = [each for each in _entries(text + statement.comment, " ,") if each != ("", None)]
    if not all(is_name(name) for name, _ in literal) or (is_skipped and len(literal) > 1):
        found.is_loadable = False
    elif found.is_literal:
        kept = [] if is_skipped else [name for name, _ in literal]
        if lost := [name for name, _ in entries if name not in kept and is_name(name)]:
            found.has_slips = True
            place.warn(f"as in XPPAUT, the start of {lost[0]} is lost after a tab. Use a space.")
            entries = [each for each in entries if each[0] in kept]
    for name, written in entries:
        found.starts.append(Start(name, plain_number(name, written, place), place))


def read_start(found: Contents, name: str, statement: Statement) -> None:
    """x(0)=..., where anything but a number is only the history for a delay."""
    left, _, written = statement.text.partition("=")
    place, meant = statement.place, parse_number(written)
    written += statement.comment
    if re.match(r"\S+ +\(", left):
        value = None
    elif re.match(r"-[0-9.]", written):
        value = _leading_number(written, place)
    else:
        number = re.match(rf"{UNSIGNED_NUMBER}(?=$|[-+*/^,)|&<>=])", "".join(written.split()))
        value = _leading_number(number[0], place) if number else 0.0
    if meant is not None and value != meant:
        if not found.is_literal or not written.partition("#")[0].isascii():
            value = meant
        found.has_slips = True
    if value is None or value != meant:
        outcome = "is skipped" if value is None else f"starts {name} at {value:g}"
        place.warn(
            f"as in XPPAUT, {excerpt(statement.text + statement.comment)} {outcome}. "
            f"To set the start, write init {name}=number, without spaces round the =."
        )
    if value is not None:
        found.starts.append(Start(name, value, place))


def read_options(found: Contents, statement: Statement) -> None:
    text, place = statement.text, statement.place
    meant = _as_meant(text[1:])
    # XPPAUT drops the first word, so @meth=discrete does nothing. Nor does a word after a tab.
    words = re.sub(r"(?<=[ ,])\t[^ ,]*", "", text + statement.comment)
    literal = [] if statement.is_indented else _entries(words, " ,")[1:]
    if found.is_literal and _is_map(literal) != _is_map(meant):
        found.has_slips = True
        place.warn(
            f"as in XPPAUT, the discrete method is {'' if _is_map(literal) else 'not '}chosen "
            "here. Write @ meth=... at the start of a line of its own, with only that one space."
        )
    for method in _methods(literal if found.is_literal else meant):
        found.options["meth"] = (method, place)
    taken, intended = (
        [time for each in _first_times(entries) if (time := _leading_number(each, place))]
        for entries in (literal, meant)
    )
    if found.is_literal and taken != intended:
        found.has_slips = True
        place.warn(
            f"as in XPPAUT, t0 is {'set' if taken else 'skipped'} here. "
            "Write @ t0=... at the start of a line of its own, with only that one space."
        )
    for written in _first_times(literal if found.is_literal else meant):
        found.first_time, found.options["t0"] = plain_number("t0", written, place), (written, place)
    for name, value in meant:
        if fold(name) == "fold":
            found.folded[fold(value or "")] = place
        elif fold(name) == "dt" or fold(name).startswith("tor_per"):
            found.options[fold(name)[:7]] = (value or "", place)


def _methods(entries: list[Entry]) -> list[str]:
    chosen = (fold(value or "") for name, value in entries if fold(name).startswith("meth"))
    return [method for method in chosen if method and method[0] in _METHODS]


def _first_times(entries: list[Entry]) -> list[str]:
    return [value.strip() for name, value in entries if fold(name).startswith("t0") and value]


def _is_map(entries: list[Entry]) -> bool:
    return any(method[0] == "d" for method in _methods(entries)[-1:])
