"""SBML files from a few lines of Python, and their orbits by sweep and by libroadrunner."""

import warnings

import libsbml
import numpy as np

import sweep

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'


def math(formula):
    """From libsbml's infix notation, or from MathML itself."""
    if formula.startswith("<"):
        return MATH.format(formula)
    settings = libsbml.L3ParserSettings()
    settings.setComparisonCaseSensitivity(True)
    tree = libsbml.parseL3FormulaWithSettings(formula, settings)
    assert tree, libsbml.getLastParseL3Error()
    return " ".join(libsbml.writeMathMLToString(tree).partition("?>")[2].split())


def element(tag, inside="", **attributes):
    listed = (
        f' {k}="{str(v).lower() if isinstance(v, bool) else v}"'
        for k, v in attributes.items()
        if v is not None
    )
    return f"<{tag}{''.join(listed)}>{inside}</{tag}>"


def listing(name, members):
    return element(f"listOf{name}", "\n" + "\n".join(members) + "\n") + "\n" if members else ""


class File:
    """Each part has a line of its own."""

    def __init__(self, level=3, version=2, **attributes):
        self.level, self.version, self.attributes = level, version, attributes
        names = "FunctionDefinitions Compartments Species Parameters InitialAssignments Rules"
        self.lists = {name: [] for name in f"{names} Constraints Reactions Events".split()}

    def add(self, name, /, *arguments, **attributes):
        self.lists[name].append(element(*arguments, **attributes))
        return self

    def function(self, id, formula):
        return self.add("FunctionDefinitions", "functionDefinition", math(formula), id=id)

    def compartment(self, id="cell", size=1, constant=True, **more):
        return self.add("Compartments", "compartment", id=id, size=size, constant=constant, **more)

    def species(self, id, start=None, compartment="cell", **more):
        usual = dict.fromkeys(("hasOnlySubstanceUnits", "boundaryCondition", "constant"), False)
        more = (usual if self.level == 3 else {}) | more
        return self.add(
            "Species", "species", id=id, compartment=compartment, initialConcentration=start, **more
        )

    def parameters(self, constant=True, **values):
        for id, value in values.items():
            self.add("Parameters", "parameter", id=id, value=value, constant=constant)
        return self

    def initially(self, id, formula):
        return self.add("InitialAssignments", "initialAssignment", math(formula), symbol=id)

    def assign(self, id, formula):
        return self.add("Rules", "assignmentRule", math(formula), variable=id)

    def rate(self, id, formula):
        return self.add("Rules", "rateRule", math(formula), variable=id)

    def derived(self, id, formula):
        return self.parameters(False, **{id: None}).assign(id, formula)

    def variable(self, id, start, formula):
        return self.parameters(False, **{id: start}).rate(id, formula)

    def _reference(self, species, count):
        """A text is a formula at level 2, and the stoichiometry's id at level 3."""
        more = {"constant": not isinstance(count, str)} if self.level == 3 else {}
        if not isinstance(count, str):
            return element("speciesReference", species=species, stoichiometry=count, **more)
        if self.level == 3:
            return element("speciesReference", species=species, id=count, stoichiometry=1, **more)
        return element(
            "speciesReference", element("stoichiometryMath", math(count)), species=species
        )

    def reaction(self, id, reactants, products, law, local=None, **more):
        inside = listing("Reactants", [self._reference(*each) for each in reactants.items()])
        inside += listing("Products", [self._reference(*each) for each in products.items()])
        tag, name = (
            ("localParameter", "LocalParameters")
            if self.level == 3
            else ("parameter", "Parameters")
        )
        local = listing(name, [element(tag, id=k, value=v) for k, v in (local or {}).items()])
        inside += element("kineticLaw", math(law) + local) if law else ""
        more = ({"fast": False} if (self.level, self.version) == (3, 1) else {}) | more
        return self.add("Reactions", "reaction", inside, id=id, reversible=False, **more)

    def event(self, when, sets, id=None, sees_trigger=True, delay=None, priority=None, **flags):
        flags = {"initialValue": True, "persistent": True} | flags if self.level == 3 else {}
        inside = element("trigger", math(when), **flags)
        inside += element("delay", math(delay)) if delay else ""
        inside += element("priority", math(priority)) if priority else ""
        assignments = [element("eventAssignment", math(f), variable=k) for k, f in sets.items()]
        inside += listing("EventAssignments", assignments)
        sees_trigger = sees_trigger if self.level == 3 else None
        return self.add("Events", "event", inside, id=id, useValuesFromTriggerTime=sees_trigger)

    def __str__(self):
        inside = "\n" + "".join(listing(*each) for each in self.lists.items())
        namespace = libsbml.SBMLNamespaces.getSBMLNamespaceURI(self.level, self.version)
        model = "\n" + element("model", inside, **self.attributes) + "\n"
        root = element("sbml", model, xmlns=namespace, level=self.level, version=self.version)
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n'


def predator_prey(level=3, version=2):
    """The predator invades above K = m/(1.25 - m), and they cycle above twice that plus 1."""
    file = File(level, version, name="Prey and predator").compartment("lake", 2)
    file.function("holling", "lambda(x, h, x/(h + x))").parameters(r=0.8, K=15, e=0.5)
    file.species("N", 1, "lake", name="prey").species("P", 1, "lake")
    file.reaction("growth", {}, {"N": 1}, "lake*r*N*(1 - N/K)")
    file.reaction("predation", {"N": 2}, {"P": 1}, "lake*e*a*P*holling(N, 1)", {"a": 2.5})
    return file.reaction("death", {"P": 1}, {}, "lake*m*P", {"m": 0.4})


def load(file, folder):
    path = folder / "model.xml"
    path.write_text(str(file), encoding="utf-8")
    return sweep.load_model(path)


def load_quietly(file, folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)
        return load(file, folder)


def orbit(model, params=None, duration=2.0, samples=9):
    """Every variable, output and parameter, by name."""
    found = sweep.trajectory(model, params, duration=duration, samples=samples)
    values = {name: np.full(samples, value) for name, value in model.parameters.items()}
    values |= dict(zip(model.variables, found.state.values.T, strict=True))
    outputs = found.outputs.values.T if model.outputs else []
    return values | dict(zip(model.outputs, outputs, strict=True))


def oracle(file, duration=2.0, samples=9):
    """The same by libroadrunner, with each species in the units that it has in formulas."""
    import roadrunner

    document = libsbml.readSBMLFromString(str(file))
    model = document.getModel()
    selections = {p.getId(): p.getId() for p in (*model.parameters, *model.compartments)}
    for each in model.species:
        id = each.getId()
        selections[id] = id if each.getHasOnlySubstanceUnits() else f"[{id}]"
    runner = roadrunner.RoadRunner(str(file))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12
    table = runner.simulate(0, duration, samples, [*selections.values()])
    return dict(zip(selections, np.array(table).T, strict=True))


def assert_as_oracle(file, folder):
    found = orbit(load_quietly(file, folder))
    for name, expected in oracle(file).items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-5, atol=1e-7, err_msg=name)
