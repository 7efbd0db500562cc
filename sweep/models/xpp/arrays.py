"""Arrays. XPPAUT writes them out as text before it reads a statement, and so does this."""

import re
from collections.abc import Iterator

from sweep.models.xpp.source import Place, Statement
from sweep.text import excerpt

MAX_STATEMENTS = 10_000
MAX_CHARACTERS = 500_000

# Marks a start such as x[1..9](0)=a*[j], the one kind whose formula XPPAUT works out.
COMPUTED_START = "(0):="

_RANGE = re.compile(r"\[([^\[\]]{0,20})\.\.([^\[\]]{0,20})\]")
_BLOCK = re.compile(r"%.*\[\s*-?\d+\s*\.{2,}\s*-?\d+\s*\]")
_SUBSCRIPT = re.compile(r"\[([^\[\]]{0,40})\]")
_PLAIN_SUBSCRIPT = re.compile(r"j\s*(?:[-+*]\s*\d+\s*)?|\s*-?\d+\s*")
_INTEGRAL = re.compile(r"(?i)\bint\s*(?:\{|\[[^\[\]]*\]\s*\{)")


def leading_integer(text: str) -> int:
    """As C's atoi, through which XPPAUT reads whole numbers: 0 if there is none."""
    match = re.match(r"\s*[-+]?[0-9]{1,18}", text)
    return int(match[0]) if match else 0


def written_out(statements: Iterator[Statement]) -> Iterator[Statement]:
    characters = 0
    for count, statement in enumerate(_written_out(statements), start=1):
        characters += len(statement.text) + len(statement.comment)
        if count > MAX_STATEMENTS or characters > MAX_CHARACTERS:
            raise _too_large(statement.place)
        yield statement


def _too_large(place: Place) -> Exception:
    return place.error(
        f"with its arrays written out, the model has more than {MAX_STATEMENTS:,} statements or "
        f"{MAX_CHARACTERS:,} characters. Use smaller arrays."
    )


def _written_out(statements: Iterator[Statement]) -> Iterator[Statement]:
    for statement in statements:
        text, place = statement.text, statement.place
        if _BLOCK.match(text) and not statement.is_indented:
            block = _block(statements, place)
            yield from (_element(each, j) for j in _range(text, place)[1] for each in block)
        elif text[0] == "%":
            yield statement
        elif integral := _INTEGRAL.search(text.partition("=")[2]):
            raise place.unsupported("integral equations", integral[0])
        elif re.match(r"[^=(]*\]\(0\)\s*=", text):
            yield from _starts(statement)
        elif _RANGE.search(text):
            text, indices = _range(text, place)
            yield from (_element(statement._replace(text=text), j) for j in indices)
        else:
            if match := re.fullmatch(r"(\w+)\[0\]\s*=\s*[-+.\deE]+", text):
                place.warn(
                    f"as in XPPAUT, this defines {match[1]}0. For a start, write {match[1]}(0)=."
                )
            yield _element(statement, None)


def _block(statements: Iterator[Statement], place: Place) -> list[Statement]:
    block: list[Statement] = []
    for statement in statements:
        if statement.text[0] == "%" and not statement.is_indented:
            return block
        block.append(statement)
    raise place.error("this block of arrays never ends. Close it with a line that begins with %.")


def _range(text: str, place: Place) -> tuple[str, range]:
    """The text with [j] for its last range, and the values of j."""
    *_, match = _RANGE.finditer(text)
    first, last = leading_integer(match[1]), leading_integer(match[2])
    if not re.fullmatch(r"\[\s*-?\d+\s*\.{2,}\s*-?\d+\s*\]", match[0]):
        place.warn(f"as in XPPAUT, {match[0]} is read as [{first}..{last}]. Give whole numbers.")
    if abs(last - first) >= MAX_STATEMENTS:
        raise _too_large(place)
    step = 1 if last >= first else -1
    return f"{text[: match.start()]}[j]{text[match.end() :]}", range(first, last + step, step)


def _starts(statement: Statement) -> Iterator[Statement]:
    name, _, formula = statement.text.partition("=")
    name, place = name.rstrip().removesuffix("(0)"), statement.place
    name, indices = _range(name, place) if _RANGE.search(name) else (name, range(0))
    if not indices or indices.step < 0:
        place.warn(
            f"{excerpt(statement.text)} is skipped, as in XPPAUT. Give a rising range, as in "
            "x[1..3](0)=1, or one variable, as in x1(0)=1."
        )
        return
    for j in indices:
        yield _element(statement._replace(text=name + COMPUTED_START + formula), j)


def _element(statement: Statement, j: int | None) -> Statement:
    def subscript(match: re.Match[str]) -> str:
        inside = match[1]
        if not inside.startswith("j"):
            value = leading_integer(inside)
        elif j is None:
            return match[0]
        else:
            number = leading_integer(re.sub(r"[-+*]", "", inside[1:]))
            is_minus = inside.rfind("-") > inside.rfind("+")
            value = j * number if "*" in inside else j - number if is_minus else j + number
        if not _PLAIN_SUBSCRIPT.fullmatch(inside) and statement.text[0] != "%":
            statement.place.warn(
                f"as in XPPAUT, {match[0]} is read as {value}{'' if j is None else f' at j = {j}'}"
                ". Only [j], [j+n], [j-n], [j*n] and [n] mean what they say."
            )
        return str(value)

    return statement._replace(text=_SUBSCRIPT.sub(subscript, statement.text))
