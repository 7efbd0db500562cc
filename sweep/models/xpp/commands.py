"""Statements that begin with a keyword, which XPPAUT knows by its first one or two letters."""

import re

from sweep.models.xpp import values
from sweep.models.xpp.arrays import leading_integer
from sweep.models.xpp.contents import Contents, Definition, Global, Grid, Kind
from sweep.models.xpp.datafiles import read_data
from sweep.models.xpp.source import Place, Statement, fold, is_name
from sweep.text import excerpt

_IGNORED = ("b", "on", "se")  # bdry, only, set
_REFUSED = {
    "gr": "groups",
    "ma": "Markov variables",
    "so": "algebraic equations",
    "ve": "vectors",
    "v": "integral equations and the old format",
    "ex": "calls to compiled libraries",
}
_GLOBAL = re.compile(r"([-+]?\d[^\s{]*+)\s*+(?:\{([^{}]*)\}\s*|([^{}]+))\{([^{}]*)\}(.*)")


def read_command(found: Contents, keyword: str, rest: str, statement: Statement) -> None:
    text, place = statement.text, statement.place
    if keyword.startswith(_IGNORED) or fold(text) == "end":
        return
    for prefix, feature in _REFUSED.items():
        if keyword.startswith(prefix) and rest:
            raise place.unsupported(feature, text)
    if keyword[0] in "pnw":
        kind = {"p": Kind.PARAMETER, "n": Kind.NUMBER, "w": Kind.NOISE}[keyword[0]]
        values.read_constants(found, kind, rest, statement.comment, place)
    elif keyword[0] == "i":
        values.read_starts(found, rest, statement)
    elif keyword.startswith("au"):
        found.is_loadable &= not statement.comment
        _aux(found, rest, place)
    elif keyword[0] == "g" and rest:
        _global(found, rest, place)
    elif keyword.startswith("ta") and rest:
        _table(found, rest, place)
    elif re.match("sp...a", keyword):
        name, _, formula = rest.partition("=")
        found.add(Definition(Kind.NETWORK, name.strip(), formula, place, ("t",)))
    elif keyword[0] == "o" and rest and ("options".startswith(keyword) or ".opt" in fold(rest)):
        # Such a file may choose the discrete method.
        raise place.unsupported("option files", text, "Give the options on @ lines.")
    elif place.line == 1 and leading_integer(text) > 0:
        raise place.unsupported("files in the old format", text, "Convert it: xppaut -convert.")
    else:
        place.warn(f"{excerpt(text)} is skipped, as in XPPAUT. Begin a comment with #.")


def _aux(found: Contents, text: str, place: Place) -> None:
    label, equals, formula = text.partition("=")
    if not equals:
        raise place.error(f"cannot read {excerpt('aux ' + text)}. Write aux name=formula.")
    # No formula can mention an aux quantity, so XPPAUT allows labels such as P.E., 1 and t.
    name = "_".join(re.split(r"\W+", re.sub(r"(?<=\w)\W+$", "", label)))
    if not is_name(name) or fold(name) == "t":
        name = f"aux_{name}"
    if earlier := found.aux.get(fold(name)):
        if fold(earlier.formula).split() == fold(formula).split():
            return
        name = f"{name}_{len(found.aux) + 1}"
        while fold(name) in found.aux:
            name += "_"
        place.warn(f"line {earlier.place.line} has an aux of the same name, so this one is {name}.")
    found.aux[fold(name)] = Definition(Kind.AUX, name, formula, place)


def _global(found: Contents, text: str, place: Place) -> None:
    match = _GLOBAL.fullmatch(text)
    parts = [part.partition("=") for part in match[4].split(";") if part.strip()] if match else []
    if not match or not parts or not all(equals for _, equals, _ in parts):
        raise place.error(
            f"cannot read the event {excerpt(text)}. Write global sign condition "
            "{name=formula;...}, or begin a comment with #."
        )
    if match[5].strip("; \t"):
        place.warn(f"{excerpt(match[5])} is skipped, as in XPPAUT. Put it inside the braces.")
    assignments = tuple((name.strip(), formula) for name, _, formula in parts)
    found.events.append(Global(leading_integer(match[1]), match[3] or match[2], assignments, place))


def _table(found: Contents, text: str, place: Place) -> None:
    parts = text.split(maxsplit=5)
    if len(parts) > 1 and parts[1][0] == "@":
        remedy = "XPPAUT does not read them either. Give a table of one argument."
        raise place.unsupported("files of two-dimensional tables", text, remedy)
    if len(parts) > 1 and parts[1][0] != "%":
        name, file = parts[:2]
        # Versions after 6.11 allow quotes.
        grid, data = read_data(found, file.strip('"'), place)
        found.add(Definition(Kind.TABLE, name, "0", place, ("t",)))
        found.grids[fold(name)], found.data[fold(name)] = grid, data
        return
    if len(parts) == 6:
        name, _, count, low, high, formula = parts
        points = leading_integer(count)
        first, last = (values.plain_number("limit", each, place) for each in (low, high))
        if points > 1 and 0 < (spacing := (last - first) / (points - 1)) < float("inf"):
            found.add(Definition(Kind.TABLE, name, formula, place, ("t",)))
            found.grids[fold(name)] = Grid(points, first, spacing)
            return
    raise place.error(
        f"cannot read the table {excerpt(text)}. Write table name file, or table name % points "
        "from to formula, with at least 2 points and rising limits."
    )
