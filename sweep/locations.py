"""Adds the file and the line to errors about what a TOML file holds."""

import contextlib
from collections.abc import Collection, Iterator
from pathlib import Path

from sweep.errors import SweepError
from sweep.text import line_of_key, read_text


@contextlib.contextmanager
def located_in_toml(
    path: Path, top_keys: Collection[str], unless: Collection[tuple[str, ...]] = ()
) -> Iterator[None]:
    """`unless` holds the keys whose values came from somewhere else."""
    try:
        yield
    except SweepError as error:
        text, keys = read_text(path), error.keys
        if keys[:1] in unless or keys[:2] in unless:
            raise
        lines = (line_of_key(text, *keys[:depth]) for depth in range(len(keys), 0, -1))
        line = next(filter(None, lines), None)
        # In TOML a key belongs to the table above it, however far above.
        is_misplaced = len(keys) > 1 and keys[-1] in top_keys
        hint = (
            f" If {keys[-1]} is meant for the whole file, move it above the first [table]."
            if is_misplaced
            else ""
        )
        raise SweepError(f"{path}{f', line {line}' if line else ''}: {error}{hint}") from None
