"""A model's equations, helpers and outputs as parsed text, with every name checked."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.expressions import Expr, Helper
from sweep.models.printing import as_text
from sweep.models.syntax import NAME, Source, Tree, canonical, parse

MAX_VARIABLES = 256
MAX_NAME_LENGTH = 60

_HEAD = re.compile(r"\s*([^\s(\[]*)\s*(?:\((.*)\)|\[(.*)\])?\s*", re.DOTALL)


def check_name(name: str, kind: str) -> None:
    if not NAME.fullmatch(name) or len(name) > MAX_NAME_LENGTH:
        raise SweepError(
            f"{checks.shown(name)} cannot name a {kind}. Use up to {MAX_NAME_LENGTH} letters, "
            "digits and underscores, with a letter first."
        )


def source_of(value: Any, what: str, *keys: str) -> Source:
    with about(*keys):
        if isinstance(value, sympy.Basic):
            value = as_text(value, what)
        text = value if isinstance(value, str) else repr(checks.number(value, what.capitalize()))
    return Source(text, what, keys)


def numbered(
    variables: Iterable[str], parameters: Iterable[str]
) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """The symbol of each."""
    return (
        {name: sympy.Symbol(f"x{i:02}") for i, name in enumerate(variables)},
        {name: sympy.Symbol(f"p{i:04}") for i, name in enumerate(parameters)},
    )


def definition(key: str, head: str, body: Any, what: str) -> tuple[str, Helper]:
    """`key` is that of its table, which says what the head may have after its name."""
    most_indices = {"equations": 1, "events": 1, "helpers": 2, "outputs": 0}[key]
    match = _HEAD.fullmatch(head) if key == "helpers" or (most_indices and "[" in head) else None
    name, called, indexed = match.groups() if match else (head, None, None)
    listed = indexed if called is None else called
    arguments = () if listed is None else tuple(part.strip() for part in listed.split(","))
    with about(key, head):
        for argument in arguments:
            check_name(argument, "function's argument" if indexed is None else "running index")
        if len(set(arguments)) < len(arguments):
            raise SweepError(f"The helper {head!r} names an argument twice. Rename one.")
        if indexed is not None and len(arguments) > most_indices:
            raise SweepError(
                f"{head!r} has too many indices. A variable may have one, and a helper two."
            )
    source = source_of(body, f"{what} {head}", key, head)
    return name, Helper(arguments, source, parse(source), is_indexed=indexed is not None)


@dataclass(frozen=True)
class Definitions:
    equations: dict[str, Helper]
    helpers: dict[str, Helper]
    outputs: dict[str, Helper]
    parameters: tuple[str, ...]
    in_events: tuple[tuple[str, Helper], ...] = ()  # each with the name whose indices it has
    has_jumps: bool = False  # which only a model that is written out can have

    def all(self) -> list[Helper]:
        named = (*self.equations.values(), *self.helpers.values(), *self.outputs.values())
        return [*named, *(each for _, each in self.in_events)]

    def has_indices(self, arrays: Iterable[str]) -> bool:
        names = {canonical(name) for name in arrays}

        def uses_one(tree: Tree) -> bool:
            return canonical(tree.text) in names or any(map(uses_one, tree.children))

        return any(each.indices or (names and uses_one(each.tree)) for each in self.all())


def read_definitions(
    equations: dict[str, Any],
    helpers: dict[str, Any],
    outputs: dict[str, Any],
    parameters: Iterable[str],
) -> Definitions:
    rates = [definition("equations", *each, "the equation for") for each in equations.items()]
    named = [definition("helpers", *each, "the helper") for each in helpers.items()]
    declared = [("variable", "equations", name) for name, _ in rates]
    declared += [("parameter", "parameters", name) for name in parameters]
    declared += [("helper", "helpers", name) for name, _ in named]
    kinds: dict[str, str] = {}
    for kind, key, name in declared:
        with about(key, name):
            check_name(name, kind)
            if earlier := kinds.get(canonical(name)):
                raise SweepError(f"{name!r} names a {earlier} and a {kind}. Rename one.")
        kinds[canonical(name)] = kind
    for name in outputs:
        with about("outputs", name):
            check_name(name, "model's output")
    extras = [definition("outputs", *each, "the output") for each in outputs.items()]
    return Definitions(dict(rates), dict(named), dict(extras), tuple(parameters))
