"""`global` statements as the events of a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.kernels.limits import MAX_EVENTS
from sweep.models.xpp.contents import Global, Kind
from sweep.models.xpp.crossings import Trial, crossing, is_start_event
from sweep.models.xpp.expansion import Expander
from sweep.models.xpp.order import known_after
from sweep.models.xpp.source import Place, advice, fold
from sweep.models.xpp.starts import SAMPLES, sampled_states
from sweep.models.xpp.tree import TIME, ZERO, Node, built_in, joined, named


@dataclass(frozen=True)
class Event:
    when: Node
    changes: dict[str, Node]
    place: Place
    at_start: bool = False


def read_events(expander: Expander, start: Mapping[str, float]) -> list[Event]:
    found = expander.found
    if not found.events:
        return []
    if found.is_discrete:
        remedy = "Use if(...)then(...)else(...) in the equations."
        raise found.events[0].place.unsupported("events in a map", "global", remedy)
    merged = _merged(expander)
    changes = [_changes(expander, event) for event, _ in merged]
    trial = _trial(expander, start, changes)
    first: list[Event] = []
    later: list[Event] = []
    for (event, condition), own in zip(merged, changes, strict=True):
        jumping = {key for other in changes if other is not own for key in other}
        if not own:
            continue
        if event.sign not in (1, -1):
            if is_start_event(trial, event, condition, jumping):
                first.append(_start_event(expander, event, own))
        elif crossed := crossing(trial, event, condition, jumping):
            when, gate, at_start = crossed
            if gate:
                own = {key: built_in("if", gate, new, named(key)) for key, new in own.items()}
            later.append(Event(when, own, event.place, at_start))
    targets = {key for each in first for key in each.changes}
    for each in first:
        if any(targets & expander.evaluator.inputs(new) for new in each.changes.values()):
            each.place.warn("as in XPPAUT, this event fires twice at the start.")
            return first + first + later
    return first + later


def _merged(expander: Expander) -> list[tuple[Global, Node]]:
    """Events with one sign and condition act as one, whose assignments are theirs in turn."""
    merged: dict[tuple[int, str], tuple[Global, Node]] = {}
    for event in expander.found.events:
        condition = expander.formula(event.condition, event.place)
        key = (event.sign, expander.writer.text(condition, event.place))
        if key in merged:
            earlier = merged[key][0]
            event = earlier._replace(assignments=earlier.assignments + event.assignments)
        merged[key] = (event, condition)
        if len(merged) > MAX_EVENTS:
            raise event.place.error(f"there are more than {MAX_EVENTS} events. Use fewer.")
    return list(merged.values())


def _changes(expander: Expander, event: Global) -> dict[str, Node]:
    """In terms of the state before the event.

    In XPPAUT an assignment sees the variables that earlier ones have set, but parameters and
    fixed quantities as they were.
    """
    found, place = expander.found, event.place
    changes: dict[str, Node] = {}
    updated: dict[str, Node] = {}
    for name, formula in event.assignments:
        key = fold(name)
        if found.kind(key) in (Kind.VARIABLE, Kind.PARAMETER):
            changes[key] = new = expander.formula(formula, place, updated)
            if new.obstacle:
                raise new.obstacle
            if found.kind(key) is Kind.VARIABLE:
                updated[key] = new
        elif key == "arret":
            place.warn("arret is ignored: the run goes on where XPPAUT would stop.")
        elif key != "out_put":
            known = [each.name for each in found.of_kind(Kind.VARIABLE, Kind.PARAMETER).values()]
            raise place.error(
                f"an event can set variables and parameters, and {name!r} is neither. "
                + advice(name, known)
            )
    return changes


def _trial(expander: Expander, start: Mapping[str, float], changes: list[dict[str, Node]]) -> Trial:
    """What only events change is tried at the values that they give it, or else as a count."""
    states, random = sampled_states(start), np.random.default_rng(0)
    given: dict[str, list[Any]] = {}
    for own in changes:
        for key, new in own.items():
            if key not in start or expander.constants.value(expander.body(key)) == 0:
                first = start[key] if key in start else expander.body(key).value
                given.setdefault(key, [first]).append(expander.constants.value(new))
    for key, values in given.items():
        if None in values:
            states[key] = values[0] + random.permutation(SAMPLES) - SAMPLES // 4
        else:
            states[key] = random.choice(values, SAMPLES)
    steady = frozenset(expander.constants.steady)
    return Trial(expander.evaluator, {**start, "t": 0.0}, states, frozenset(given), steady)


def _start_event(expander: Expander, event: Global, changes: dict[str, Node]) -> Event:
    found, evaluator = expander.found, expander.evaluator
    known = known_after(evaluator, Kind.DERIVED) | {"t", *found.of_kind(Kind.VARIABLE)}
    for new in changes.values():
        for key in sorted(evaluator.mentions(new) - known):
            raise event.place.error(
                f"XPPAUT has not yet worked out {found.names[key].name!r} when this event fires. "
                "Write its formula into the event."
            )
    return Event(joined(TIME, "<=", ZERO), changes, event.place, at_start=True)
