"""From reactions, rules and compartments to a rate for each variable.

A species is kept in the units that its id has in formulas. Where its compartment can jump, or
follows a rule, the amount is integrated, and the concentration follows from it.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sweep.errors import SweepError
from sweep.models.sbml.document import Document
from sweep.models.sbml.formulas import (
    ONE,
    TIME,
    ZERO,
    Formula,
    apply,
    divided,
    name,
    rewritten,
)


@dataclass
class System:
    rates: dict[str, Formula] = field(default_factory=dict)
    definitions: dict[str, Formula] = field(default_factory=dict)  # these hold at all times
    initial: dict[str, Formula] = field(default_factory=dict)  # and these at t = 0
    # Those with a plain number in the file, which a compartment's size turns into other units.
    converted: set[str] = field(default_factory=set)


def amount_of(species: str) -> str:
    return f"{species}:amount"


def reachable(keys: Iterable[str], links: Mapping[str, Iterable[str]]) -> dict[str, None]:
    """An ordered set, with `keys` in it."""
    found = dict.fromkeys(keys)
    waiting = [*found]
    while waiting:
        new = [key for key in links.get(waiting.pop(), ()) if key not in found]
        found |= dict.fromkeys(new)
        waiting += new
    return found


def _moving(document: Document, jumping: set[str]) -> dict[str, None]:
    followers: dict[str, list[str]] = {}
    for key, formula in (document.assignment_rules | document.kinetic_laws).items():
        for used in formula.names():
            followers.setdefault(used, []).append(key)
    for key, species in document.species.items():
        if species.is_concentration and key not in document.assignment_rules:
            followers.setdefault(species.compartment, []).append(key)
    return reachable([TIME.key, *document.rate_rules, *document.changes, *jumping], followers)


class _Builder:
    def __init__(self, document: Document) -> None:
        self.document, self.system = document, System()
        self.jumping = {key for event in document.events for key in event.assignments}
        self.moving = _moving(document, self.jumping)
        self.sized = {
            species.compartment
            for species in document.species.values()
            if species.is_concentration or species.is_given_as_concentration
        }
        self.wanted_rates: list[str] = []

    def given(self, key: str) -> Formula | None:
        """The value that the file gives, or the one assumed; None if nothing needs one."""
        document = self.document
        if (value := document.quantities[key].value) is not None:
            return value
        element, is_read = document.elements[key], key in document.read_keys
        varies = key in document.rate_rules or key in document.changes or key in self.jumping
        if element.tag in ("compartment", "speciesReference"):
            if is_read or varies or key in self.sized or element.tag != "compartment":
                document.assume("A size or stoichiometry is missing, and taken as 1", key)
                return ONE
        elif is_read:
            element.fail("it has no value, but a formula uses it. Give it an initial value.")
        elif varies:
            document.assume("A start on which nothing depends is missing, and taken as 0", key)
            return ZERO
        return None

    def net_rate(self, key: str, size: Formula) -> Formula:
        """What the reactions add to a species in unit time, for each unit of `size`."""
        document, terms = self.document, []
        for reaction, count in document.changes.get(key, {}).items():
            document.budget.spend(document.kinetic_laws[reaction].size)
            is_loss = count.kind == "negative" or count.value < 0
            factors = (
                apply("negative", count) if is_loss else count,
                document.species[key].conversion,
            )
            law = document.kinetic_laws[reaction]
            term = apply("*", *factors, law if size == ONE else divided(law, size))
            terms.append(apply("negative", term) if is_loss else term)
        return apply("+", *terms)

    def add(self, key: str) -> None:
        document, system = self.document, self.system
        start = document.initial_assignments.get(key) or self.given(key)
        if start is None:
            return
        system.initial[key] = start
        if key in document.species:
            self.add_species(key, start)
        elif key in document.rate_rules or key in self.jumping:
            system.rates[key] = document.rate_rules.get(key, ZERO)

    def add_species(self, key: str, start: Formula) -> None:
        document, system, species = self.document, self.system, self.document.species[key]
        compartment, rule = species.compartment, document.rate_rules.get(key)
        size = name(compartment)
        is_plain = key not in document.initial_assignments
        if (
            is_plain
            and start != ZERO
            and species.is_concentration != species.is_given_as_concentration
        ):
            system.initial[key] = apply("/" if species.is_concentration else "*", start, size)
            system.converted.add(key)
        varies = rule or key in document.changes or key in self.jumping
        growth = document.rate_rules.get(compartment, ZERO)
        is_smooth = compartment in document.rate_rules and compartment not in self.jumping
        if not (species.is_concentration and compartment in self.moving):
            if varies:
                system.rates[key] = rule or self.net_rate(
                    key, size if species.is_concentration else ONE
                )
        elif rule and compartment not in self.jumping:
            system.rates[key] = rule
        elif is_smooth and varies:
            document.budget.spend(growth.size)
            dilution = apply("negative", apply("*", name(key), divided(growth, size)))
            system.rates[key] = apply("+", self.net_rate(key, size), dilution)
        else:
            amount = amount_of(key)
            system.definitions[key] = apply("/", name(amount), size)
            is_amount = key in system.converted or start == ZERO
            system.initial[amount] = start if is_amount else apply("*", name(key), size)
            system.converted |= {amount} if is_plain else set()
            if rule:
                document.budget.spend(growth.size)
                swelling = apply("*", name(key), growth) if growth != ZERO else ZERO
                system.rates[amount] = apply("+", apply("*", size, rule), swelling)
            elif varies:
                system.rates[amount] = self.net_rate(key, ONE)

    def rate_of(self, key: str) -> Formula:
        system = self.system
        if key in system.rates or key == TIME.key:
            return system.rates.get(key, ONE)
        if amount_of(key) in system.initial:
            size = name(self.document.species[key].compartment)
            dilution = apply("negative", apply("*", name(key), apply("rateOf", size)))
            return apply("/", apply("+", system.rates.get(amount_of(key), ZERO), dilution), size)
        if key in self.moving:
            self.document.elements[key].fail(
                "rateOf is not supported for what a formula defines. Write its derivative out."
            )
        return ZERO

    def naming_rates(self, formula: Formula) -> Formula:
        def rule(part: Formula) -> Formula | None:
            if part.kind != "rateOf":
                return None
            if not (key := part.arguments[0].key):
                raise SweepError("rateOf is supported only for an id. Write the derivative out.")
            self.wanted_rates.append(key)
            return name(f"{key}:rate")

        return rewritten(formula, rule)

    def resolve_rates(self) -> None:
        """Every rateOf becomes the name of a definition."""
        document, system = self.document, self.system
        for table in (system.rates, system.definitions, system.initial):
            for key, formula in table.items():
                with document.element_of(key).blamed():
                    table[key] = self.naming_rates(formula)
        for event in document.events:
            with event.element.blamed():
                event.when = self.naming_rates(event.when)
                event.priority = event.priority and self.naming_rates(event.priority)
                event.assignments = {k: self.naming_rates(f) for k, f in event.assignments.items()}
        while self.wanted_rates:
            if f"{(key := self.wanted_rates.pop())}:rate" not in system.definitions:
                system.definitions[f"{key}:rate"] = self.naming_rates(self.rate_of(key))


def system_of(document: Document) -> System:
    builder, laws = _Builder(document), document.kinetic_laws
    builder.system.definitions |= {key: laws[key] for key in laws if key in document.read_keys}
    builder.system.definitions |= document.assignment_rules
    for key in dict.fromkeys([*document.species, *document.quantities]):
        if key not in document.assignment_rules:
            with document.elements[key].blamed():
                builder.add(key)
    builder.resolve_rates()
    return builder.system
