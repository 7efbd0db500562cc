"""From a user's SymPy expression to the text of an equation."""

from typing import Any


def as_text(expr: Any, what: str) -> str:
    return str(expr)
