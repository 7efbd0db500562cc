"""Events in the terms of a `Model`: they set only variables, and their order is their priority."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

from sweep.kernels.limits import MAX_EVENTS
from sweep.models.sbml.document import Document, Event
from sweep.models.sbml.formulas import ZERO, Formula, apply, name, substituted
from sweep.models.sbml.starts import Starts
from sweep.models.sbml.system import System, amount_of, reachable


class _Translator:
    def __init__(self, document: Document, system: System, starts: Starts) -> None:
        self.document, self.system, self.starts = document, system, starts
        self.uses = {key: formula.names() for key, formula in system.definitions.items()}

    def behind(self, *formulas: Formula) -> set[str]:
        """All the keys on which they depend."""
        keys = reachable((key for formula in formulas for key in formula.names()), self.uses)
        self.document.budget.spend(len(keys))
        return set(keys)

    def variable(self, key: str) -> str:
        return key if key in self.system.rates else amount_of(key)

    def changed_by(self, *events: Event) -> set[str]:
        return {self.variable(key) for event in events for key in event.assignments}

    def check_ruled_concentrations(self) -> None:
        document, changed = self.document, self.changed_by(*self.document.events)
        for key, species in document.species.items():
            is_ruled = species.is_concentration and key in document.rate_rules
            if (
                is_ruled
                and key in self.system.rates
                and changed & self.behind(name(species.compartment))
            ):
                document.elements[key].fail(
                    "a rate rule for a concentration is not supported where an event changes "
                    "the compartment through its assignment rule. Let the event set the size."
                )

    def rank(self, event: Event) -> float:
        """NaN for a priority that varies."""
        if event.priority is None:
            return -math.inf
        if not self.starts.is_steady(event.priority):
            return math.nan
        return substituted(event.priority, self.starts.values).value

    def in_order(self) -> list[Event]:
        ranked = [event for event in self.document.events if event.priority]
        ranks, sets = [*map(self.rank, ranked)], [*map(self.changed_by, ranked)]
        reads = [self.behind(event.when, *event.assignments.values()) for event in ranked]
        for i, j in itertools.permutations(range(len(ranked)), 2):
            is_decided = ranks[i] < ranks[j] or ranks[i] > ranks[j]
            if not is_decided and not (
                sets[i].isdisjoint(sets[j]) and sets[i].isdisjoint(reads[j])
            ):
                ranked[i].element.fail(
                    "a priority that varies, or is equal to another and so leaves the order to "
                    f"chance, is not supported (see line {ranked[j].element.line}). "
                    "Give the events different numbers as priorities."
                )
        for event in ranked:
            for key in event.priority.names() if event.priority and len(ranked) > 1 else ():
                self.document.assume("The order of events is fixed at the default of", key)
        return sorted(
            self.document.events, key=lambda e: 0 if math.isnan(r := self.rank(e)) else -r
        )

    def check_queued_once(self, ordered: list[Event]) -> None:
        """SBML queues an event anew each time its trigger turns true; a `Model` holds it once.

        That shows only if priorities make it wait while others turn its trigger off and on.
        """
        ranked = [event for event in ordered if event.priority]
        for position, event in enumerate(ranked):
            watched = self.behind(event.when)
            rivals = sum(bool(watched & self.changed_by(other)) for other in ranked[:position])
            if event.persistent and rivals > 1:
                event.element.fail(
                    "a persistent event is not supported where several of higher priority change "
                    "its trigger. Raise its priority, or make it not persistent."
                )

    def translated(self, event: Event, position: int) -> Iterator[Event]:
        """A concentration is set by the size that its compartment has just before."""
        species, values = self.document.species, event.assignments
        sizes = {k: name(species[k].compartment) for k in values if k not in self.system.rates}
        others = (other for other in self.document.events if other is not event)
        if event.sees_trigger and sizes and self.changed_by(*others) & self.behind(*sizes.values()):
            # The values are those of the trigger, but the size may change while it is queued.
            kept = {
                k: f"{k}:kept{position}" for k, f in values.items() if not self.starts.is_steady(f)
            }
            for key in kept.values():
                self.system.rates[key] = self.starts.values[key] = ZERO
            if kept:
                yield dataclasses.replace(event, assignments={kept[k]: values[k] for k in kept})
            values = values | {key: name(kept[key]) for key in kept}
            event = dataclasses.replace(event, sees_trigger=False)
        assignments = {
            self.variable(key): apply("*", value, sizes[key]) if key in sizes else value
            for key, value in values.items()
        }
        yield dataclasses.replace(event, assignments=assignments)


def events_of(document: Document, system: System, starts: Starts) -> list[Event]:
    """It may add variables to `system`, in which values wait for their event."""
    if len(document.events) > MAX_EVENTS:
        document.events[-1].element.fail(
            f"there are over {MAX_EVENTS} events, the limit. Use fewer."
        )
    translator = _Translator(document, system, starts)
    translator.check_ruled_concentrations()
    translator.check_queued_once(ordered := translator.in_order())
    return [each for i, event in enumerate(ordered, 1) for each in translator.translated(event, i)]
