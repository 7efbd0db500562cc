"""What a file declares, as plain records."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sweep.models.sbml.elements import Element
from sweep.models.sbml.formulas import (
    Budget,
    Formula,
)


class Species(NamedTuple):
    compartment: str
    is_concentration: bool  # what its id means in a formula
    is_given_as_concentration: bool
    is_boundary: bool
    conversion: Formula


class Quantity(NamedTuple):
    """A compartment, a species, a parameter or a stoichiometry."""

    value: Formula | None
    is_constant: bool


@dataclass
class Event:
    element: Element
    when: Formula
    assignments: dict[str, Formula]
    at_start: bool = False
    sees_trigger: bool = False
    persistent: bool = True
    priority: Formula | None = None


@dataclass
class Document:
    root: Element
    budget: Budget = field(default_factory=Budget)
    elements: dict[str, Element] = field(default_factory=dict)  # where each key is declared
    quantities: dict[str, Quantity] = field(default_factory=dict)
    species: dict[str, Species] = field(default_factory=dict)
    initial_assignments: dict[str, Formula] = field(default_factory=dict)
    assignment_rules: dict[str, Formula] = field(default_factory=dict)
    rate_rules: dict[str, Formula] = field(default_factory=dict)
    kinetic_laws: dict[str, Formula] = field(default_factory=dict)
    # By species and reaction: the net stoichiometry.
    changes: dict[str, dict[str, Formula]] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    read_keys: set[str] = field(default_factory=set)  # those that some formula names
    assumed: dict[str, list[str]] = field(default_factory=dict)  # for which keys, by assumption

    def element_of(self, key: str) -> Element:
        """For an added key, that of the id in it."""
        return self.elements.get(key.partition(":")[0]) or self.root

    def assume(self, assumption: str, key: str) -> None:
        self.assumed.setdefault(assumption, []).append(key)
