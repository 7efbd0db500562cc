"""Which elements and attributes are read, which leave the equations alone, which are refused."""

import re
from typing import NamedTuple

from sweep.models.sbml.elements import MATHML, Element, shown


class Shape(NamedTuple):
    attributes: str = ""
    children: str = ""  # in the schema's order; :2 or :3 marks one that only that level has


_LISTS = {
    "listOfFunctionDefinitions": "functionDefinition",
    "listOfCompartments": "compartment",
    "listOfSpecies": "species",
    "listOfParameters": "parameter",
    "listOfLocalParameters": "localParameter",
    "listOfInitialAssignments": "initialAssignment",
    "listOfRules": "assignmentRule rateRule",
    "listOfConstraints": "",
    "listOfReactions": "reaction",
    "listOfReactants": "speciesReference",
    "listOfProducts": "speciesReference",
    "listOfEvents": "event",
    "listOfEventAssignments": "eventAssignment",
}
SHAPES = {tag: Shape("", members) for tag, members in _LISTS.items()} | {
    "sbml": Shape("level version", "model"),
    "model": Shape(
        "conversionFactor",
        "listOfFunctionDefinitions listOfCompartments listOfSpecies listOfParameters "
        "listOfInitialAssignments listOfRules listOfConstraints listOfReactions listOfEvents",
    ),
    "functionDefinition": Shape("id", "math"),
    "compartment": Shape("id size spatialDimensions constant"),
    "species": Shape(
        "id compartment initialAmount initialConcentration hasOnlySubstanceUnits "
        "boundaryCondition constant conversionFactor"
    ),
    "parameter": Shape("id value constant"),
    "localParameter": Shape("id value"),
    "initialAssignment": Shape("symbol", "math"),
    "assignmentRule": Shape("variable", "math"),
    "rateRule": Shape("variable", "math"),
    "reaction": Shape("id", "listOfReactants listOfProducts kineticLaw"),
    "speciesReference": Shape("id species stoichiometry constant", "stoichiometryMath:2"),
    "stoichiometryMath": Shape("", "math"),
    "kineticLaw": Shape("", "math listOfParameters:2 listOfLocalParameters:3"),
    "event": Shape("useValuesFromTriggerTime", "trigger delay priority:3 listOfEventAssignments"),
    "trigger": Shape("initialValue persistent", "math"),
    "delay": Shape("", "math"),
    "priority": Shape("", "math"),
    "eventAssignment": Shape("variable", "math"),
}

# SBML converts no units, so they too leave the equations as they are.
_IDLE_ELEMENTS = (
    *("listOfUnitDefinitions", "listOfCompartmentTypes", "listOfSpeciesTypes"),
    "listOfModifiers",
)
_IDLE_ATTRIBUTE = re.compile(
    r"id|name|metaid|sboTerm|units|[a-zA-Z]+Units|(?:species|compartment)Type|outside|charge"
    r"|reversible|fast|compartment|constant"
)
_REFUSED = {
    "algebraicRule": "algebraic rules (algebraicRule) are not supported. Solve it for one "
    "variable, and write that as an assignment rule.",
    "constraint": "constraints are not supported, since no run would check them. Delete it: "
    "the equations stay the same.",
}

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w{1,20})/version\d+")
_PACKAGES_WITH_MATHEMATICS = ("comp", "qual", "multi", "distrib", "arrays", "spatial", "dyn")
_FLUX_BALANCE = ("listOfObjectives", "listOfFluxBounds", "lowerFluxBound", "upperFluxBound")
_LAST_VERSION = {"2": 5, "3": 2}


def is_true(text: str) -> bool:
    return text.strip() not in ("false", "0")


def _package_of(namespace: str) -> str:
    return found[1] if (found := _PACKAGE.fullmatch(namespace)) else ""


def _refuse_package(element: Element, namespace: str) -> None:
    name = _package_of(namespace) or shown(namespace)
    remedy = "Flatten the model into one file" if name == "comp" else "Export the model without it"
    element.fail(f"the SBML package {name} is not supported. {remedy}.")


class Grammar:
    """That of one file, by its level and the packages that it declares."""

    def __init__(self, root: Element) -> None:
        if root.tag != "sbml":
            root.fail(f"this is not SBML: it begins with {shown(root.tag)}. Name an SBML file.")
        level, version = (root.attributes.get(key, "").strip() for key in ("level", "version"))
        if version not in map(str, range(1, 1 + _LAST_VERSION.get(level, 0))):
            root.fail(
                f"SBML level {level[:9] or '?'} version {version[:9] or '?'} is not supported. "
                "Convert the file to level 2, or to level 3 version 1 or 2."
            )
        self.level, self.version, self.core = int(level), int(version), root.namespace
        if self.core and not self.core.startswith(f"http://www.sbml.org/sbml/level{level}"):
            root.fail(f"the namespace {shown(self.core)} is not of SBML level {level}. Correct it.")
        self.optional = set()
        for key, value in root.attributes.items():
            namespace, _, name = key.rpartition(" ")
            if namespace and name == "required":
                # Many files declare comp for their ports alone. Its other parts are refused.
                if is_true(value) and _package_of(namespace) != "comp":
                    _refuse_package(root, namespace)
                self.optional.add(namespace)

    def _check_foreign(self, element: Element, namespace: str, name: str) -> None:
        package = _package_of(namespace)
        if package == "comp" and name in ("required", "listOfPorts"):
            return
        if package in _PACKAGES_WITH_MATHEMATICS or (package == "fbc" and name in _FLUX_BALANCE):
            _refuse_package(element, namespace)

    def attributes(self, element: Element) -> dict[str, str]:
        """Those that bear on the equations."""
        wanted, kept = SHAPES[element.tag].attributes.split(), {}
        if element.tag == "reaction" and is_true(element.attributes.get("fast", "false")):
            element.fail(
                'fast reactions (fast="true") are not supported. Give it a quick kinetic law, '
                'and set fast="false".'
            )
        for key, value in element.attributes.items():
            namespace, _, name = key.rpartition(" ")
            if namespace not in ("", self.core):
                self._check_foreign(element, namespace, name)
            elif name in wanted:
                kept[name] = value.strip()
            elif not _IDLE_ATTRIBUTE.fullmatch(name):
                element.fail(f"{element.tag} has no attribute {shown(name)}. Correct or delete it.")
        return kept

    def _is_idle(self, child: Element) -> bool:
        if child.namespace == self.core or (child.namespace, child.tag) == (MATHML, "math"):
            return child.tag in _IDLE_ELEMENTS
        self._check_foreign(child, child.namespace, child.tag)
        if child.namespace.endswith("/XInclude"):
            child.fail("XInclude is refused, since a model is one file. Paste in what it names.")
        if not (child.namespace in self.optional or _PACKAGE.fullmatch(child.namespace)):
            child.fail(f"{shown(child.tag)} is not in SBML's namespace. Correct or delete it.")
        return True

    def children(self, element: Element) -> list[Element]:
        """Those that bear on the equations, in the schema's order."""
        tags = [tag.removesuffix(f":{self.level}") for tag in SHAPES[element.tag].children.split()]
        kept = [child for child in element.children if not self._is_idle(child)]
        seen = set()
        for child in kept:
            if child.tag in _REFUSED:
                child.fail(_REFUSED[child.tag])
            if child.tag not in tags:
                child.fail(
                    f"{shown(child.tag)} is not supported in {element.tag} at level {self.level}. "
                    "Correct or delete it."
                )
            if child.tag in seen and element.tag not in _LISTS:
                child.fail(f"{element.tag} has a second {child.tag}. Keep one.")
            seen.add(child.tag)
        # What a package adds may have the tag of a part of the core.
        element.children = kept
        if element.tag in _LISTS:
            return kept
        may_be_empty = (*_LISTS, "kineticLaw")
        kept = [child for child in kept if child.tag not in may_be_empty or self.children(child)]
        return sorted(kept, key=lambda child: tags.index(child.tag))
