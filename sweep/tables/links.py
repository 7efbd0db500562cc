"""A sheet that lists who eats whom, as a matrix with a row for each consumer."""

import re
import unicodedata
import warnings

import numpy as np

from sweep.errors import SweepError, SweepWarning
from sweep.tables.cells import looks_numeric
from sweep.tables.header import split_line
from sweep.tables.margins import counts
from sweep.tables.sheet import Labelled, Row, Sheet, is_missing, is_text
from sweep.text import excerpt

MAX_SPECIES = 5000  # a short list can ask for a huge matrix

_SUFFIX = r"s?(?:[ ._-]?(?:id|name|species|sp|taxon|taxonomy|node|no|number|index))?"
_CONSUMER = re.compile(rf"(?i)(?:consumer|predator|pred|con|eater|grazer|parasite){_SUFFIX}")
_RESOURCE = re.compile(rf"(?i)(?:resource|prey|res|food|eaten|host){_SUFFIX}")
_WEIGHT = re.compile(r"(?i)(?:\w+[ ._-])?(?:weight|strength|value|flow|flux|preference)s?(?: .*)?")
# Arrows follow the energy in some databases, and the attack in others.
_UNDIRECTED = re.compile(rf"(?i)(?:from|to|source|target|node ?[12]|species[ ._]?[12]){_SUFFIX}")
# As programs write whole numbers. 007 and 12E3 are names.
_NUMBERED = re.compile(r"(?:0|[1-9][0-9]{0,14})(?:\.[0-9]*(?:e\+0[0-9])?)?")


def read_links(sheet: Sheet) -> Labelled | None:
    """None if the sheet is not a list of links."""
    header, body = _header_and_body(sheet)
    consumers, resources = (_headed(header, role) for role in (_CONSUMER, _RESOURCE))
    if len(consumers) != 1 or len(resources) != 1:
        _refuse_without_direction(sheet, header, body)
        return None
    ends = [*consumers, *resources]
    if _is_array(header, body, ends):
        return None
    if not body:
        raise SweepError(
            f"{sheet.file} has no links under its header on {sheet.source.line(header.line)}. "
            "Add a row for each."
        )
    sheet.check_width(body, header.width)
    weight = _weight_column(sheet, header, body, ends)
    weights = np.ones(len(body)) if weight is None else sheet.numbers(body, [weight])[:, 0]
    names, position = _species(sheet, body, ends)

    values = np.zeros((len(names), len(names)))
    lines: dict[tuple[int, int], int] = {}
    for row, value in zip(body, weights, strict=True):
        consumer, resource = (row.cells[column] for column in ends)
        link = position[consumer], position[resource]
        if lines.setdefault(link, row.line) != row.line:
            raise SweepError(
                f"{sheet.place(row, ends[0])}: that {excerpt(consumer)} eats {excerpt(resource)} "
                f"is also on {sheet.source.line(lines[link])}. Give each link once."
            )
        values[link] = value
    return (values, None, None) if counts(names, 0) or counts(names, 1) else (values, names, names)


def _headed(header: Row, role: re.Pattern[str]) -> list[int]:
    return [column for column, cell in enumerate(header.cells) if role.fullmatch(cell)]


def _header_and_body(sheet: Sheet) -> tuple[Row, list[Row]]:
    header, *body = sheet.rows
    above = sheet.lines[header.line - 2] if header.line > 1 else ""
    if above.startswith("#") and not _headed(header, _CONSUMER):  # as numpy.savetxt writes it
        cells = [cell.strip() for cell in split_line(above.lstrip("# "), sheet.separator)]
        comment = Row(header.line - 1, cells)
        if len(cells) == header.width and _headed(comment, _CONSUMER):
            return comment, sheet.rows
    is_quoted = sheet.lines[header.line - 1].startswith('"')
    if is_quoted and body and all(row.width == len(header.cells) + 1 for row in body):
        header = Row(header.line, ["", *header.cells])  # R's write.table leaves the corner out
    return header, body


def _is_array(header: Row, body: list[Row], ends: list[int]) -> bool:
    """Species may themselves be called predator and prey."""
    cells = [cell for row in body for column in ends for cell in row.cells[column : column + 1]]
    if {header.cells[column] for column in ends} <= {row.cells[0] for row in body}:
        return not any(is_text(cell) for row in body for cell in row.cells[1:])
    if not body or any(map(is_text, cells)):
        return False
    size = sum(map(bool, header.cells))
    numbers = set(map(_number, cells))
    if None in numbers:
        return len(body) in (1, size)
    return len(body) == size and numbers <= {"0", "1"}


def _number(cell: str) -> str | None:
    is_whole = _NUMBERED.fullmatch(cell) and float(cell).is_integer()
    return str(int(float(cell))) if is_whole else None


def _refuse_without_direction(sheet: Sheet, header: Row, body: list[Row]) -> None:
    first = int(not header.cells[0])  # R and pandas number the rows
    pairs = [row.cells[first : first + 2] for row in body]
    are_names = bool(body) and all(len(pair) == 2 and all(map(is_text, pair)) for pair in pairs)
    labels = [cell for cell in header.cells if cell]
    has_side = any(row.cells[0] in labels for row in body)
    is_headed = len(labels) <= 3 and len(_headed(header, _UNDIRECTED)) == 2 and not has_side
    if are_names or (is_headed and not _is_array(header, body, _headed(header, _UNDIRECTED))):
        raise SweepError(
            f"{sheet.place(header, first)}: this looks like a list of links, but "
            f"{excerpt(sheet.lines[header.line - 1])} does not say who eats whom. Head one "
            "column 'consumer' and the other 'resource'."
        )


def _weight_column(sheet: Sheet, header: Row, body: list[Row], ends: list[int]) -> int | None:
    named = _headed(header, _WEIGHT)
    found = named or [
        column
        for column in range(int(not header.cells[0]), header.width)
        if column not in ends and any(looks_numeric(row.cells[column]) for row in body)
    ]
    if len(found) > 1:
        raise SweepError(
            f"{sheet.place(header, found[1])}: the weights could be "
            f"{' or '.join(excerpt(header.cells[column]) for column in found[:5])}. Head just one "
            "column 'weight', or delete the others."
        )
    if found and not named:
        warnings.warn(
            f"{sheet.place(header, found[0])}: {excerpt(header.cells[found[0]])} is taken for the "
            "weight of each link. Head it 'weight' if that is right, and delete it if not.",
            SweepWarning,
            stacklevel=4,
        )
    return found[0] if found else None


def _folded(name: str) -> str:
    return re.sub(r"[\s._]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def _species(sheet: Sheet, body: list[Row], ends: list[int]) -> tuple[list[str], dict[str, int]]:
    """The names in order, and the place among them of each cell. Numbers are sorted."""
    name_of: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for row in body:
        for column in reversed(ends):  # the resource first, whichever column it is in
            if is_missing(cell := row.cells[column]):
                raise SweepError(
                    f"{sheet.place(row, column)}: {excerpt(cell) if cell else 'an empty cell'} is "
                    "not a species. Name one, or delete the row: a basal species needs none."
                )
            if cell not in name_of and (like := spellings.setdefault(_folded(cell), cell)) != cell:
                warnings.warn(
                    f"{sheet.place(row, column)}: {excerpt(cell)} and {excerpt(like)} are read as "
                    "two species. If they are one, spell them alike.",
                    SweepWarning,
                    stacklevel=4,
                )
            name_of[cell] = cell
    numbers = {cell: number for cell in name_of if (number := _number(cell))}
    names = list(map(str, name_of))
    if len(numbers) == len(name_of):
        name_of, names = numbers, sorted(set(numbers.values()), key=int)
    if len(names) > MAX_SPECIES:
        raise SweepError(
            f"{sheet.file} names {len(names):,} species, and the limit is {MAX_SPECIES:,}. "
            "Give one web in each file."
        )
    position = {name: index for index, name in enumerate(names)}
    return names, {cell: position[name] for cell, name in name_of.items()}
