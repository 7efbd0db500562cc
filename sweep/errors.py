"""The one kind of error that users are meant to see."""

import difflib
from collections.abc import Iterable


class SweepError(ValueError):
    """Bad input or an unusable file. The message says what, where, and the remedy."""

    # The argument and the entry in it that were at fault, where known.
    keys: tuple[str, ...] = ()


class SweepWarning(UserWarning):
    """Input that works, but may not be what was meant."""


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a misspelling of."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.7)
    return by_folded[matches[0]] if matches else None


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that ends an "unknown name" message."""
    choices = list(known)
    if match := closest(str(name), choices):
        return f"Did you mean {match!r}?"
    if not choices:
        return "There are none to choose from."
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
