"""From libsbml's objects to a `Document`, with every reference checked."""

from typing import Any

from sweep.models.sbml.document import Document, Event, Quantity, Species
from sweep.models.sbml.elements import Element, shown
from sweep.models.sbml.formulas import (
    ONE,
    TIME,
    ZERO,
    Formula,
    apply,
    name,
    number,
    substituted,
)
from sweep.models.sbml.mathml import MathReader
from sweep.models.sbml.operators import truth
from sweep.models.sbml.skeleton import Skeleton


class _Reader:
    def __init__(self, skeleton: Skeleton) -> None:
        self.element, self.model, self.document = (
            skeleton.element,
            skeleton.model,
            Document(skeleton.element(skeleton.model)),
        )
        self.is_level_3 = skeleton.grammar.level == 3
        self.points: set[str] = set()  # compartments with no dimension and no size
        self.counts: dict[tuple[str, str], list[Formula]] = {}  # by species and reaction
        self.uses: list[tuple[Element, Formula]] = []
        functions = {
            self.declare(f): self.element(f) for f in self.model.getListOfFunctionDefinitions()
        }
        self.math = MathReader(functions, self.document.budget)

    def declare(self, part: Any, prefix: str = "") -> str:
        key, element = prefix + part.getId(), self.element(part)
        if first := self.document.elements.get(key):
            element.fail(
                f"this id is already that of the {first.tag} on line {first.line}. Rename one."
            )
        self.document.elements[key] = element
        return key

    def quantity(self, part: Any, value: float | None, prefix: str = "") -> str:
        key, given = self.declare(part, prefix), None if value is None else number(value)
        self.document.quantities[key] = Quantity(given, bool(prefix) or part.getConstant())
        return key

    def formula(
        self, element: Element | None, local: dict[str, Formula] | None = None
    ) -> Formula | None:
        if element is None or (formula := self.math.read(element)) is None:
            return None
        self.uses.append((element, formula := substituted(formula, local) if local else formula))
        return formula

    def target(self, element: Element, key: str, *taken: dict[str, Formula]) -> str:
        if key not in self.document.quantities:
            element.fail(f"{shown(key)} is no species, parameter or compartment. Declare it.")
        if any(key in each for each in taken):
            element.fail("this is set in two ways at once. Delete one rule or assignment.")
        if element.tag != "initialAssignment" and self.document.quantities[key].is_constant:
            element.fail('this changes what is declared constant. Give it constant="false".')
        return key

    def read_species(self, part: Any) -> None:
        element, compartment = self.element(part), self.document.elements.get(part.getCompartment())
        if compartment is None or compartment.tag != "compartment":
            element.fail(f"there is no compartment {shown(part.getCompartment())}. Declare it.")
        if {"initialAmount", "initialConcentration"} <= element.attributes.keys():
            element.fail("it has both an initialAmount and an initialConcentration. Keep one.")
        is_given_so = part.isSetInitialConcentration()
        value = part.getInitialConcentration() if is_given_so else part.getInitialAmount()
        key = self.quantity(part, value if is_given_so or part.isSetInitialAmount() else None)
        is_point = part.getCompartment() in self.points
        factor = part.getConversionFactor() or self.model.getConversionFactor()
        self.uses.append((element, conversion := name(factor) if factor else ONE))
        self.document.species[key] = Species(
            part.getCompartment(),
            not (part.getHasOnlySubstanceUnits() or is_point),
            is_given_so and not is_point,
            part.getBoundaryCondition(),
            conversion,
        )

    def stoichiometry(self, reference: Any) -> Formula:
        given = reference.getStoichiometry()
        value = given if reference.isSetStoichiometry() or not self.is_level_3 else None
        if reference.isSetId():
            return name(self.quantity(reference, value))
        if value is None:
            self.document.assume(
                "A size or stoichiometry is missing, and taken as 1", reference.getSpecies()
            )
        formula = self.formula(self.element(reference).child("stoichiometryMath"))
        return formula or number(1 if value is None else value)

    def read_reaction(self, part: Any) -> None:
        document, key, local = self.document, self.declare(part), {}
        if law := part.getKineticLaw():
            for each in (
                law.getListOfLocalParameters() if self.is_level_3 else law.getListOfParameters()
            ):
                value = each.getValue() if each.isSetValue() else None
                local[each.getId()] = name(self.quantity(each, value, f"{key}."))
        rate = self.formula(self.element(part).child("kineticLaw"), local)
        if rate is None:
            document.assume("A reaction has no kinetic law, and is left out", key)
        document.kinetic_laws[key] = rate or ZERO
        for references in (part.getListOfReactants(), part.getListOfProducts()):
            for reference in references:
                element = self.element(reference)
                if (species := reference.getSpecies()) not in document.species:
                    element.fail("there is no such species. Declare it.")
                count = self.stoichiometry(reference)
                if element.parent and element.parent.tag == "listOfReactants":
                    count = apply("negative", count)
                if rate and not document.species[species].is_boundary:
                    self.counts.setdefault((species, key), []).append(count)

    def read_event(self, part: Any) -> None:
        element, assignments = self.element(part), dict[str, Formula]()
        if self.formula(element.child("delay")) not in (None, ZERO):
            element.fail("events with a delay are not supported. Put the time into its trigger.")
        for each in part.getListOfEventAssignments():
            if formula := self.formula(at := self.element(each)):
                rules = self.document.assignment_rules
                assignments[self.target(at, each.getVariable(), assignments, rules)] = formula
        if (when := self.formula(element.child("trigger"))) and assignments:
            event = Event(element, truth(when), assignments)
            event.sees_trigger = part.getUseValuesFromTriggerTime()
            if self.is_level_3:
                event.at_start = not part.getTrigger().getInitialValue()
                event.persistent = part.getTrigger().getPersistent()
                event.priority = self.formula(element.child("priority"))
            self.document.events.append(event)

    def read_rules(self) -> None:
        document = self.document
        assigned, rates = document.assignment_rules, document.rate_rules
        for rule in self.model.getListOfRules():
            if formula := self.formula(element := self.element(rule)):
                key = self.target(element, rule.getVariable(), assigned, rates)
                (rates if rule.isRate() else assigned)[key] = formula
        for each in self.model.getListOfInitialAssignments():
            if formula := self.formula(element := self.element(each)):
                key = self.target(element, each.getSymbol(), assigned, document.initial_assignments)
                document.initial_assignments[key] = formula

    def read_changes(self) -> None:
        """A stoichiometry whose id nothing uses is a plain number: layouts give them all ids."""
        document = self.document
        ruled = document.assignment_rules.keys() | document.rate_rules.keys()
        used = ruled.union(
            document.read_keys,
            document.initial_assignments,
            *(e.assignments for e in document.events),
        )
        plain = {
            key: value
            for key, (value, _) in document.quantities.items()
            if value and key not in used and document.elements[key].tag == "speciesReference"
        }
        document.quantities = {k: q for k, q in document.quantities.items() if k not in plain}
        for (species, reaction), counts in self.counts.items():
            if (net := substituted(apply("+", *counts), plain)) == ZERO:
                continue
            if species in ruled or document.quantities[species].is_constant:
                document.elements[species].fail(
                    "reactions change this species, but it is constant or has a rule. "
                    'Give it boundaryCondition="true".'
                )
            document.changes.setdefault(species, {})[reaction] = net

    def read(self) -> Document:
        model, document = self.model, self.document
        for part in model.getListOfCompartments():
            key = self.quantity(part, part.getSize() if part.isSetSize() else None)
            is_sized = part.isSetSize() or not part.getConstant() or model.getInitialAssignment(key)
            if part.getSpatialDimensionsAsDouble() == 0 and not (self.is_level_3 and is_sized):
                self.points.add(key)
        for part in model.getListOfSpecies():
            self.read_species(part)
        for part in model.getListOfParameters():
            self.quantity(part, part.getValue() if part.isSetValue() else None)
        for part in model.getListOfReactions():
            self.read_reaction(part)
        self.read_rules()
        for part in model.getListOfEvents():
            self.read_event(part)
        known = {*document.quantities, *document.kinetic_laws, TIME.key}
        for element, formula in self.uses:
            for key in formula.names():
                if key not in known:
                    element.fail(f"{shown(key)} is used here, but not declared. Declare it.")
                document.read_keys.add(key)
        self.read_changes()
        return document


def read_document(skeleton: Skeleton) -> Document:
    return _Reader(skeleton).read()
