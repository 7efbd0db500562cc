"""From an .ode file to the arguments of a model."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sweep.errors import SweepError, suggest
from sweep.models.xpp.declarations import Declarations, Definition, Kind, declare, plain_number
from sweep.models.xpp.formulas import translate
from sweep.models.xpp.scope import Scope
from sweep.models.xpp.source import fold, statements
from sweep.text import read_text

MAX_FILE_BYTES = 200_000
MAX_FORMULA_CHARACTERS = 30_000  # all formulas together; keeps reading well under a second

_SECTIONS = {Kind.VARIABLE: "equations", Kind.AUX: "outputs"}


@dataclass(frozen=True)
class OdeFile:
    """Keyword arguments for `sweep.Model`, and the line that defines each name in them."""

    arguments: dict[str, Any]
    lines: dict[str, int]


def read_ode(path: str | os.PathLike[str]) -> OdeFile:
    """Read an XPPAUT file, or raise `SweepError` with the line of what cannot be kept."""
    file = os.fspath(path)
    found = declare(statements(read_text(path, "model file", max_bytes=MAX_FILE_BYTES), file))
    # Aux first, so that a name used both ways keeps the line of the one formulas refer to.
    definitions = [*found.aux.values(), *found.names.values()]
    if not any(definition.kind is Kind.VARIABLE for definition in definitions):
        raise SweepError(f"{file} has no differential equation. Write one as x'=... or dx/dt=...")
    if sum(len(definition.formula) for definition in definitions) > MAX_FORMULA_CHARACTERS:
        raise SweepError(
            f"{file} has more than {MAX_FORMULA_CHARACTERS:,} characters of formulas. "
            "Sweep a smaller model."
        )

    sections: dict[str, Any] = {"equations": {}, "parameters": {}, "helpers": {}, "outputs": {}}
    uses: dict[str, set[str]] = {}
    for definition in definitions:
        if definition.kind is Kind.PARAMETER:
            sections["parameters"][definition.name] = float(definition.formula)
            continue
        scope = Scope(found, definition)
        section = sections[_SECTIONS.get(definition.kind, "helpers")]
        section[_head(definition)] = translate(definition.formula, scope)
        if definition.kind is not Kind.AUX:
            uses[fold(definition.name)] = scope.uses
    _check_order(found, uses)
    if found.late_start and any("t" in used for used in uses.values()):
        found.late_start.warn("t0 is ignored: runs begin at t = 0. Shift t in the formulas.")
    return OdeFile(
        arguments={**sections, "initial": _initial_state(found)},
        lines={definition.name: definition.place.line for definition in definitions},
    )


def _head(definition: Definition) -> str:
    if definition.kind is Kind.FUNCTION:
        return f"{definition.name}({', '.join(definition.arguments)})"
    return definition.name


def _initial_state(found: Declarations) -> list[float]:
    """Read last, so that a delay is named as the obstacle rather than its history, x(0)=1-t."""
    state = {key: 0.0 for key, each in found.names.items() if each.kind is Kind.VARIABLE}
    for name, value, place in found.starts:
        if fold(name) not in state:
            variables = [found.names[key].name for key in state]
            raise place.error(
                f"{name!r} has an initial value but no equation. {suggest(name, variables)}"
            )
        state[fold(name)] = plain_number(name, value, place)
    return list(state.values())


def _check_order(found: Declarations, uses: dict[str, set[str]]) -> None:
    """Refuse formulas for which XPPAUT would use a value left over from earlier.

    It works out derived parameters once before a run and fixed quantities at each step, both
    from the top of the file down, whereas a model's helpers are always up to date.
    """
    for kind in (Kind.DERIVED, Kind.FIXED):
        seen: set[str] = set()  # shared: what suits one line suits every later line
        for key, user in found.names.items():
            if user.kind is kind:
                for used in _reached(key, found, uses, seen):
                    _check_use(user, found.names.get(used))


def _reached(
    key: str, found: Declarations, uses: dict[str, set[str]], seen: set[str]
) -> Iterator[str]:
    """The names, not yet seen, that a formula uses directly or through functions."""
    pending = [key]
    while pending:
        for used in sorted(uses[pending.pop()] - seen):
            seen.add(used)
            yield used
            if used in found.names and found.names[used].kind is Kind.FUNCTION:
                pending.append(used)


def _check_use(user: Definition, used: Definition | None) -> None:
    """`used` is None for the time."""
    if user.kind is Kind.DERIVED and (used is None or used.kind in (Kind.VARIABLE, Kind.FIXED)):
        culprit = f"the {used.kind.value} {used.name!r}" if used else "the time"
        raise user.place.error(
            f"the derived parameter {user.name!r} depends on {culprit}, but XPPAUT works it out "
            "only once, before a run. Remove the ! to keep it up to date."
        )
    if used is user:
        raise user.place.error(
            f"{user.name!r} is defined by itself. For an equation, write {user.name}'=..."
        )
    if used and used.kind is user.kind and used.place.line > user.place.line:
        raise user.place.error(
            f"{user.name!r} uses the {used.kind.value} {used.name!r} before its definition on "
            f"line {used.place.line}, so XPPAUT would take a stale value. Move that line up."
        )
