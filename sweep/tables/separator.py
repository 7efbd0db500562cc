"""Which character separates the cells of a file that may have no header."""

from sweep.tables.cells import looks_numeric
from sweep.tables.header import SEPARATORS, split_line

_ONE_COLUMN = "\t"  # splits nothing, as it would have been chosen otherwise


def find_separator(lines: list[str]) -> str:
    """The first that splits most of the lines. Commas come late, since they may be decimal."""
    first, *rest = lines
    is_one_name = all(len(split_line(first, each)) == 1 for each in SEPARATORS)
    if rest and is_one_name and not looks_numeric(first) and all(map(_is_one_number, rest)):
        return _ONE_COLUMN  # as in a table of points, 0,5 under a single header is one cell
    for separator in ("\t", ";", "|", ",", " "):
        split = [len(split_line(line.strip(" \n"), separator)) > 1 for line in lines]
        # Titles may outnumber the rows of a small array.
        if 2 * sum(split) > len(split) or (split[-1] and separator != " "):
            return separator
    return " " if all(map(looks_numeric, lines[-1].split())) else _ONE_COLUMN


def _is_one_number(line: str) -> bool:
    return looks_numeric(line) and " " not in line.strip()
