"""What each statement of an .ode file declares. Formulas are left as they were written."""

import re
from collections.abc import Iterable

from sweep.errors import SweepError
from sweep.models.xpp import commands, values
from sweep.models.xpp.arrays import COMPUTED_START
from sweep.models.xpp.contents import Contents, Definition, Kind, Start
from sweep.models.xpp.source import Statement, fold, is_name
from sweep.text import excerpt

# XPPAUT takes almost anything for a name, as long as it can tell where the name ends.
_WORD = r"[^\s=/'(]+"
_EQUATION = re.compile(rf"({_WORD})\s*'(\(\s*[tT]\s*\))?|[dD]({_WORD})\s*/\s*[dD](\w+)")
_DERIVED = re.compile(rf"!\s*({_WORD})")
_CALL = re.compile(rf"({_WORD})\s*\((.*)\)")
_COMMAND = re.compile(rf"({_WORD})(?:\s+(.*))?")


def declare(statements: Iterable[Statement], found: Contents) -> None:
    """Sort the statements up to `done`, refusing those that a model cannot hold."""
    for statement in statements:
        text, place = statement.text, statement.place
        if text[0] == "%":
            _percent_comment(found, statement)
        elif text[0] == "@":
            values.read_options(found, statement)
        elif _assignment(found, statement):
            continue
        elif not (command := _COMMAND.fullmatch(text)):
            raise _not_understood(statement)
        elif (keyword := fold(command[1]))[0] != "d":
            commands.read_command(found, keyword, command[2] or "", statement)
        else:
            if "=" in text or not "done".startswith(keyword[:4]):
                found.early_end = place
                place.warn(
                    f"as in XPPAUT, {excerpt(text)} ends the file, because it begins like 'done'. "
                    "Begin a comment with #."
                )
            return


def _percent_comment(found: Contents, statement: Statement) -> None:
    """To XPPAUT, %x'=1 is the equation of a variable called %x, which takes up a slot."""
    if re.match(rf"{_WORD}\(\s*[tT]\s*\+\s*1\s*\)\s*=", statement.text):
        raise statement.place.error("to XPPAUT this is no comment, but a map. Begin it with #.")
    if match := re.match(rf"{_WORD}('|\s*=)", statement.text):
        found.slots[Kind.VARIABLE if match[1] == "'" else Kind.FIXED].append("")


def _assignment(found: Contents, statement: Statement) -> bool:
    """Whether the statement has the form left=formula, which is then declared."""
    place = statement.place
    name, is_computed, formula = statement.text.partition(COMPUTED_START)
    if is_computed:
        found.starts.append(Start(name.strip(), formula, place))
        return True
    left, equals, formula = statement.text.partition("=")
    left, arguments = left.strip(), tuple[str, ...]()
    if not equals:
        return False
    if left == "0":
        raise place.unsupported("algebraic equations", statement.text)
    if re.fullmatch(rf"{_WORD}\s*''", left):
        raise place.unsupported("higher derivatives", left, "Write first-order equations.")
    if match := _EQUATION.fullmatch(left):
        kind, name = Kind.VARIABLE, match[1] or match[3]
        if match[4] and fold(match[4]) != "t":
            place.warn(f"as in XPPAUT, {excerpt(left)} is read as d{name}/dt.")
    elif match := _DERIVED.fullmatch(left):
        kind, name = Kind.DERIVED, match[1]
    elif re.fullmatch(_WORD, left):
        kind, name = Kind.FIXED, left
    elif match := _CALL.fullmatch(left):
        kind, name = Kind.FUNCTION, match[1]
        arguments = tuple(argument.strip() for argument in match[2].split(","))
        if arguments == ("0",):
            values.read_start(found, name, statement)
            return True
        if re.fullmatch(r"\s*[tT]\s*\+\s*1\s*", match[2]):
            kind, arguments, found.has_map_equation = Kind.VARIABLE, (), True
        elif not all(map(is_name, arguments)):
            return False
        elif len({fold(argument) for argument in arguments}) < len(arguments):
            raise place.error(f"{excerpt(left)} repeats an argument. Letter case does not count.")
    else:
        return False
    if found.is_literal and re.match(rf"{_WORD} +[/'(]", left):
        # The space makes the first word a keyword.
        found.has_slips = True
        place.warn(f"as in XPPAUT, {excerpt(left)} defines nothing. Remove the space.")
        return False
    found.is_loadable &= not statement.comment
    found.add(Definition(kind, name, formula, place, arguments))
    return True


def _not_understood(statement: Statement) -> SweepError:
    return statement.place.error(
        f"cannot read {excerpt(statement.text)}. Expected x'=, dx/dt=, x(t+1)=, x(0)=, name=, "
        "!name=, f(x)=, par, number, init, aux, global, table or done. Begin a comment with #."
    )
