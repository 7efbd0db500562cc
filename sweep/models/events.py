"""A model's `events` as parsed text, with every key checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.kernels.limits import MAX_EVENTS
from sweep.models.definitions import definition, source_of
from sweep.models.expressions import Helper
from sweep.models.syntax import parse

_TRIGGERS = ("every", "at", "when")
_FLAGS = {"at_start": False, "sees_trigger": False, "persistent": True}
_EXAMPLE = '{every = "T", set = {x = "0.5*x"}}'


@dataclass(frozen=True)
class Event:
    what: str  # in messages
    triggers: dict[str, Helper]
    changes: dict[str, tuple[str, Helper]]  # by head: the name of a variable or a family, its value
    flags: dict[str, bool]

    def as_table(self) -> dict[str, Any]:
        return {
            **{key: each.source.text for key, each in self.triggers.items()},
            "set": {head: each.source.text for head, (_, each) in self.changes.items()},
            **{key: value for key, value in self.flags.items() if value != _FLAGS[key]},
        }

    def definitions(self) -> list[tuple[str, Helper]]:
        return [*self.triggers.items(), *self.changes.values()]


def _event(given: Any, what: str) -> Event:
    table = checks.table(given, what.capitalize(), _EXAMPLE)
    for key in table:
        with about(key):
            checks.one_of(key, [*_TRIGGERS, "set", *_FLAGS], f"key of {what}")
    if table.keys().isdisjoint(_TRIGGERS):
        raise SweepError(
            f'Nothing says when {what} happens. Give every = "T", at = 5, or when = "x > 1".'
        )
    if "at_start" in table and not table.keys().isdisjoint(("every", "at")):
        raise SweepError(f"at_start is for a condition alone. In {what}, write at = 0.")
    if isinstance(table.get("at"), list | tuple):
        raise SweepError(f"{what.capitalize()} has several times. Give an event for each.")
    assignments = table.get("set")
    if isinstance(assignments, Mapping):
        assignments = {str(head): body for head, body in assignments.items()}
    if not (assignments := checks.table(assignments, f"The set of {what}", '{x = "0.5*x"}')):
        raise SweepError(f'{what.capitalize()} changes nothing. Give set = {{x = "0.5*x"}}.')
    sources = {
        k: source_of(table[k], f"'{k}' of {what}", "events") for k in _TRIGGERS if k in table
    }
    return Event(
        what,
        {key: Helper((), source, parse(source)) for key, source in sources.items()},
        {
            head: definition("events", head, body, f"what {what} gives to")
            for head, body in assignments.items()
        },
        {key: checks.flag(table.get(key, usual), key) for key, usual in _FLAGS.items()},
    )


def read_events(given: Any) -> tuple[Event, ...]:
    with about("events"):
        listed = [given] if isinstance(given, Mapping) else given
        listed = [] if given is None else checks.sequence(listed, "events", f"[{_EXAMPLE}]")
        if len(listed) > MAX_EVENTS:
            raise SweepError(f"There are {len(listed)} events. Give {MAX_EVENTS} at most.")
        return tuple(_event(each, f"event {number}") for number, each in enumerate(listed, 1))
