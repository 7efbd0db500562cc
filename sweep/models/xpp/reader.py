"""From an .ode file to the arguments of a model."""

import os
import warnings
from dataclasses import dataclass
from typing import Any

from sweep.errors import SweepError, SweepWarning
from sweep.models.xpp.arrays import written_out
from sweep.models.xpp.circles import periods
from sweep.models.xpp.contents import Contents, Kind
from sweep.models.xpp.declarations import declare
from sweep.models.xpp.events import Event, read_events
from sweep.models.xpp.expansion import Expander
from sweep.models.xpp.extras import name_of
from sweep.models.xpp.order import check_order
from sweep.models.xpp.source import Place, Warnings, statements, without_comments
from sweep.models.xpp.starts import initial_state
from sweep.models.xpp.tree import Budget, Form, Node, built_in
from sweep.text import parse_number, read_text

MAX_FILE_BYTES = 200_000
MAX_WARNINGS = 20


@dataclass(frozen=True)
class OdeFile:
    """Keyword arguments for `sweep.Model`, and the line of each name and each event in them."""

    arguments: dict[str, Any]
    lines: dict[str, int]
    event_lines: list[int]
    table_lines: set[int]  # of the tables that come from files


def read_ode(path: str | os.PathLike[str]) -> OdeFile:
    """Read an XPPAUT file, or raise `SweepError` with the line of what cannot be kept."""
    file = os.fspath(path)
    text = read_text(path, "model file", max_bytes=MAX_FILE_BYTES, counted=without_comments)
    # A file that XPPAUT cannot load is read again, without XPPAUT's slips.
    for is_literal in (True, False):
        found, noted = Contents(is_literal), Warnings()
        try:
            declare(written_out(statements(text, file, noted)), found)
            ode = _translate(found, Place(file, 1, noted))
            if found.is_loadable or not found.has_slips:
                break
        except SweepError as error:
            if is_literal and found.has_slips:
                continue
            if end := found.early_end:
                hint = f"As in XPPAUT, line {end.line} ends the file, as it begins like 'done'."
                raise SweepError(f"{error} {hint}") from None
            raise
    messages = [noted[key] for key in sorted(noted)]
    if (more := len(messages) - MAX_WARNINGS) > 0:
        messages[MAX_WARNINGS:] = [f"{file} has {more} more such warnings, on later lines."]
    for message in messages:
        warnings.warn(message, SweepWarning, stacklevel=2)
    return ode


def _translate(found: Contents, top: Place) -> OdeFile:
    if not found.of_kind(Kind.VARIABLE):
        raise SweepError(
            f"{top.file} has no differential equation. Write one as x'=... or dx/dt=..., "
            "or a map as x(t+1)=..."
        )
    expander = Expander(found, Budget(top))
    writer, spelling = expander.writer, expander.writer.spelling
    # A table of data is written out as a function only if a formula needs that.
    for key in (key for key in found.names if key not in found.data):
        if (obstacle := expander.body(key).obstacle) and found.kind(key) is Kind.VARIABLE:
            raise obstacle
    check_order(expander.evaluator)
    outputs = _outputs(expander)
    start = initial_state(expander)
    events = read_events(expander, start)
    circles = periods(expander, start, events)

    equations = {}
    for key in start:
        rate = expander.body(key)
        if found.is_discrete and key in circles:
            rate = built_in("mod", rate, circles.pop(key))
        equations[spelling[key]] = writer.text(rate, found.names[key].place)
    # A parameter that an event sets is part of the state.
    switched = [key for key in found.names if any(key in each.changes for each in events)]
    for key in switched:
        if key not in start:
            equations[spelling[key]], start[key] = "0", expander.body(key).value

    formulas = [*expander.evaluator.bodies.values(), *outputs.values()]
    formulas += [node for each in events for node in (each.when, *each.changes.values())]
    used = {part.name for node in formulas for part in node.walk() if part.form is Form.NAME}
    _check_time(found, "t" in used)
    arguments: dict[str, Any] = {
        "equations": equations,
        **_parameters_and_helpers(expander, used, {*start}),
        "outputs": {
            found.aux[key].name: writer.text(node, found.aux[key].place)
            for key, node in outputs.items()
        },
        "initial": list(start.values()),
    }
    if found.is_discrete:
        arguments["discrete"] = True
    if events:
        arguments["events"] = [_event(expander, each) for each in events]
    if circles:
        arguments["angles"] = {spelling[key]: writer.text(n, top) for key, n in circles.items()}
    # Aux first, so that a name used both ways keeps the line of the one formulas refer to.
    lines = {each.name: each.place.line for each in found.aux.values()}
    lines |= {spelling[key]: each.place.line for key, each in found.names.items()}
    for key in found.data:
        if (body := expander.evaluator.bodies.get(key)) and not body.obstacle:
            parts = writer.in_parts(found.names[key], body)
            arguments["helpers"] |= parts
            lines |= dict.fromkeys(map(name_of, parts), found.names[key].place.line)
    table_lines = {found.names[key].place.line for key in found.data}
    return OdeFile(arguments, lines, [each.place.line for each in events], table_lines)


def _outputs(expander: Expander) -> dict[str, Node]:
    outputs = {}
    for key, aux in expander.found.aux.items():
        if (node := expander.formula(aux.formula, aux.place)).obstacle:
            reason = str(node.obstacle).removeprefix(f"{aux.place.file}, ")
            aux.place.warn(f"the aux quantity {aux.name} is left out, because of {reason}")
        else:
            outputs[key] = node
    return outputs


def _parameters_and_helpers(expander: Expander, used: set[str], state: set[str]) -> dict[str, Any]:
    parameters, helpers = {}, {}
    for key, definition in expander.found.names.items():
        if key in expander.found.data:
            continue
        body, held = expander.body(key), expander.constants.held.get(key)
        if key in state or body.obstacle or (definition.is_accidental and key not in used):
            continue
        if definition.kind is Kind.PARAMETER and not held:
            parameters[expander.writer.spelling[key]] = body.value
            continue
        if held:
            definition.place.warn(
                f"{definition.name} {held[0]} on line {held[1].line}, so it is held at "
                f"{body.value:g} and cannot be swept."
            )
        head, text = expander.writer.helper(definition, body)
        helpers[head] = text
    return {"parameters": parameters, "helpers": helpers}


def _event(expander: Expander, event: Event) -> dict[str, Any]:
    writer, place = expander.writer, event.place
    changes = {writer.spelling[key]: writer.text(new, place) for key, new in event.changes.items()}
    at_start = {"at_start": True} if event.at_start else {}
    return {"when": writer.text(event.when, place), "set": changes, **at_start}


def _check_time(found: Contents, uses_time: bool) -> None:
    for option, (written, place) in found.options.items():
        value = parse_number(written) or 0.0
        if option == "dt" and value < 0 and not found.is_discrete:
            remedy = "Negate the equations and make dt positive."
            raise place.unsupported("runs backward in time", f"@ dt={written}", remedy)
        if option == "t0" and found.first_time and uses_time:
            place.warn(
                f"runs begin at time 0, so the formulas get t{found.first_time:+g} for t. "
                f"For XPPAUT's times, add t0={found.first_time:g} to those that are reported."
            )
