"""An SBML file as the arguments of a `Model`, with what its user should know of the reading."""

import functools
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

from sweep.errors import SweepError
from sweep.models.definitions import MAX_NAME_LENGTH, MAX_VARIABLES
from sweep.models.display import listed
from sweep.models.expressions import MAX_DEPTH, MAX_SIZE
from sweep.models.sbml.document import Document
from sweep.models.sbml.elements import Element, read_elements
from sweep.models.sbml.events import events_of
from sweep.models.sbml.formulas import TIME, ZERO, Formula, name, substituted
from sweep.models.sbml.parts import read_document
from sweep.models.sbml.skeleton import Skeleton
from sweep.models.sbml.starts import in_order, starts_of
from sweep.models.sbml.system import reachable, system_of
from sweep.models.sbml.writing import Names, Writer
from sweep.models.ties import start_name

_PLACEHOLDER = "no:variables"
_LONGEST_TITLE, _LARGEST_TIE = 200, 300


def _title(element: Element) -> str:
    return " ".join(element.attributes.get("name", "").split())[:_LONGEST_TITLE]


def _within_depth(helpers: dict[str, Formula], document: Document) -> dict[str, Formula]:
    """A long chain of rules is shallower written out, since its sums and products merge."""
    order, depths = in_order(helpers, document), dict[str, int]()
    for key in order:
        below = max((depths.get(used, 0) for used in helpers[key].names()), default=0)
        depths[key] = 1 + helpers[key].depth + below
    if max(depths.values(), default=0) < 0.8 * MAX_DEPTH:
        return helpers
    written: dict[str, Formula] = {}
    for key in order:
        with document.element_of(key).blamed():
            written[key] = substituted(helpers[key], written)
            document.budget.spend(written[key].size)
    return written


class Reading:
    def __init__(self, text: str) -> None:
        document = self._document = read_document(Skeleton(read_elements(text)))
        system = self._system = system_of(document)
        starts = self._starts = starts_of(system, document)
        self._events = events_of(document, system, starts)
        if len(system.rates) > MAX_VARIABLES:
            document.root.fail(
                f"the model has {len(system.rates)} variables, and the limit is {MAX_VARIABLES}. "
                "Use a smaller one."
            )
        defined = system.definitions | starts.steady
        helpers = {key: f for key, f in defined.items() if key not in starts.parameters}
        self._helpers = _within_depth(helpers, document)
        self._uses = {key: formula.names() for key, formula in self._helpers.items()}
        self._dynamics = [*system.rates.values()]
        self._dynamics += [f for e in self._events for f in (e.when, *e.assignments.values())]
        self._check_values()
        # A study sets the start of x as initial_x, unless a parameter has that name.
        reserved = [start_name(key) for key in starts.ties if key in system.rates]
        if any(TIME.key in each.names() for each in (*self._dynamics, *self._helpers.values())):
            reserved.append("t")
        self._names = Names([*document.quantities, *document.kinetic_laws], reserved)

    def _needed(self, formulas: Iterable[Formula]) -> dict[str, None]:
        return reachable((key for formula in formulas for key in formula.names()), self._uses)

    def _check_values(self) -> None:
        for key in self._needed(self._dynamics):
            if math.isnan(self._helpers.get(key, ZERO).value):
                self._document.element_of(key).fail("its value is NaN. Give it a number.")

    def choices_of_outputs(self) -> list[list[str]]:
        """All that the file derives; then less and less, for a model near the limit of size."""
        document, rates = self._document, self._system.rates
        derived = [
            key
            for key in document.quantities
            if key in self._helpers
            or key in document.assignment_rules
            or (key in rates and self._names[key] != key and len(key) <= MAX_NAME_LENGTH)
        ]
        varying = [key for key in derived if not self._starts.is_steady(name(key))]
        choices = [derived, varying, [key for key in varying if key in document.species], []]
        return [each for i, each in enumerate(choices) if each not in choices[:i]]

    def arguments(self, outputs: list[str]) -> dict[str, Any]:
        names, starts, root = self._names, self._starts, self._document.root
        writer, rates = Writer(names), self._system.rates or {_PLACEHOLDER: ZERO}
        needed = self._needed([*self._dynamics, *map(name, outputs)])
        in_file_order = dict.fromkeys([*self._document.quantities, *starts.parameters])
        parameters = [key for key in in_file_order if key in starts.parameters]
        arguments: dict[str, Any] = {
            "description": _title(root),
            "equations": {names[key]: writer.text(rate) for key, rate in rates.items()},
            "initial": [starts.values.get(key, ZERO).value for key in rates],
            "parameters": {names[key]: starts.parameters[key] for key in parameters},
            "helpers": {names[k]: writer.text(f) for k, f in self._helpers.items() if k in needed},
            "outputs": {key if key == "t" else names[key]: names[key] for key in outputs},
            "display_names": dict(self._display_names([*rates, *parameters])),
        }
        arguments["ties"] = {
            start_name(names[key]) if key in self._system.rates else names[key]: text
            for key, text in self._ties.items()
            if text is not None
        }
        if self._events:
            arguments["events"] = [
                {
                    "when": writer.text(event.when),
                    "set": {names[key]: writer.text(f) for key, f in event.assignments.items()},
                    "at_start": event.at_start,
                    "sees_trigger": event.sees_trigger,
                    "persistent": event.persistent,
                }
                for event in self._events
            ]
        arguments["helpers"] |= writer.helpers
        arguments["parameters"] |= writer.parameters
        return arguments

    def _display_names(self, keys: list[str]) -> Iterator[tuple[str, str]]:
        elements, seen = self._document.elements, {self._names[key] for key in keys}
        for key in keys:
            title = _title(elements[key]) if key in elements and "." not in key else ""
            # Plots take what stands between dollar signs for TeX.
            if title and title not in seen and "$" not in title:
                seen.add(title)
                yield self._names[key], title

    def place_of(self, error: SweepError) -> str:
        """Of what a `Model` complains about."""
        document = self._document
        if event := re.search(r"\bevent (\d+)", str(error).partition(":")[0]):
            return self._events[int(event[1]) - 1].element.place
        known = [*self._system.rates, *self._helpers, *self._starts.parameters]
        found = (
            document.element_of(key) for key in known if (self._names[key],) == error.keys[1:2]
        )
        return next(found, document.root).place

    def _tie(self, key: str) -> str | None:
        """In parameters alone. None if that is too long, or needs a parameter of the writer's."""
        formula, writer = self._starts.ties[key], Writer(self._names)
        for _ in range(_LARGEST_TIE):
            inner = [self._helpers[each] for each in formula.names() if each in self._helpers]
            if formula.size + sum(each.size for each in inner) > _LARGEST_TIE:
                return None
            if not inner:
                text = writer.text(formula)
                return None if writer.helpers or writer.parameters else text
            formula = substituted(formula, self._helpers)
        return None

    @functools.cached_property
    def _ties(self) -> dict[str, str | None]:
        """As many as the limit of size leaves room for."""
        ties, room = dict[str, str | None](), MAX_SIZE
        for key in self._starts.ties:
            text = self._tie(key) if room > 0 else None
            room -= len(text or "")
            ties[key] = text if room > 0 else None
        return ties

    def remarks(self, outputs: list[str]) -> Iterator[str]:
        names = self._names
        ties = {key: self._starts.ties[key] for key, text in self._ties.items() if text is None}
        for assumption, keys in self._document.assumed.items():
            yield f"{assumption}: {listed([names[key] for key in dict.fromkeys(keys)])}."
        quantities = (key for key in self._document.quantities if "." not in key)
        if renamed := [f"{key[:80]} as {names[key]}" for key in quantities if names[key] != key]:
            yield f"Some ids cannot be names here, and are read so: {listed(renamed)}."
        if left_out := [names[key] for key in self.choices_of_outputs()[0] if key not in outputs]:
            yield f"To keep within the limit of size, these are no outputs: {listed(left_out)}."
        if ties:
            behind = [names[k] for k in self._needed(ties.values()) if k in self._starts.parameters]
            yield (
                f"The start of {listed([names[key] for key in ties])} is worked out from "
                f"{', '.join(behind)}, by a formula too long to follow a sweep. Set it yourself."
            )
