"""What cannot be read is refused with its name, its place and a remedy."""

import re

import pytest

import sweep
from tests.models.sbml.making import File, load, math, predator_prey

PACKAGE = "http://www.sbml.org/sbml/level3/version1/{}/version1"


def base():
    return predator_prey().parameters(False, u=1)


def edited(old, new, level=(3, 2)):
    text = str(predator_prey(*level))
    assert old in text
    return text.replace(old, new, 1)


def prioritised(first, second):
    file = base().event("time > 1", {"u": "1"}, "here", priority=first)
    return file.event("time > 1", {"u": "2"}, priority=second)


# What the message says, what stands on the line that it names, and the file.
REFUSED = [
    ("algebraicRule", "<algebraicRule", base().add("Rules", "algebraicRule", math("u - 1"))),
    ("constraints", "<constraint", base().add("Constraints", "constraint", math("N > 0"))),
    (
        "reaction 'R': fast",
        'id="R"',
        predator_prey(2, 4).reaction("R", {"N": 1}, {}, "1", fast=True),
    ),
    (
        "event 'E': events with a delay",
        "<event ",
        base().event("N > 2", {"u": "0"}, "E", delay="1"),
    ),
    ("rateRule 'u': delays", "<rateRule", base().rate("u", "delay(N, 1)")),
    ("priority", "here", prioritised("1", "1")),
    ("priority", "here", prioritised("N", "1")),
    (
        "higher priority",
        'id="E"',
        prioritised("3", "2").event("u > 1", {"N": "N + 1"}, "E", priority="1"),
    ),
    ("level 1", "<sbml", edited('level="3"', 'level="1"')),
    ("level 3 version 3", "<sbml", edited('version="2"', 'version="3"')),
    (
        "package qual",
        "<sbml",
        edited("<sbml", f'<sbml xmlns:q="{PACKAGE.format("qual")}" q:required="true"'),
    ),
    (
        "package comp",
        "Sub",
        edited("</model>", f'<listOfSubmodels xmlns="{PACKAGE.format("comp")}"/></model>'),
    ),
    (
        "package fbc",
        "Obj",
        edited("</model>", f'<listOfObjectives xmlns="{PACKAGE.format("fbc")}"/></model>'),
    ),
    ("not SBML", "<html", "<html/>"),
    ("no model", "<sbml", re.sub("(?s)<model.*</model>", "", str(base()))),
    ("not well-formed", "</listOfSpecie>", edited("</listOfSpecies>", "</listOfSpecie>")),
    ("no attribute 'stoichiometri'", "stoichiometri", edited("stoichiometry", "stoichiometri")),
    ("parameter 'r': this is not valid SBML", "0,8", edited("0.8", "0,8")),
    ("hasOnlySubstanceUnits", 'id="N"', edited('hasOnlySubstanceUnits="false"', "")),
    (
        "'listOfParameters' is not supported",
        "<kineticLaw",
        edited("</kineticLaw>", "<listOfParameters/></kineticLaw>"),
    ),
    ("second kineticLaw", "<kineticLaw", edited("</kineticLaw>", "</kineticLaw><kineticLaw/>")),
    ("not a valid id", "r-1", edited('id="r"', 'id="r-1"')),
    ("already that of the species", 'parameter id="N"', base().parameters(N=1)),
    ("'Q' is used here, but not declared", "<rateRule", base().rate("u", "Q")),
    ("no such species", 'species="Q"', base().reaction("R", {"Q": 1}, {}, "1")),
    ("no compartment 'sea'", 'id="Q"', base().species("Q", 1, "sea")),
    ("both an initialAmount", 'id="Q"', base().species("Q", 1, "lake", initialAmount=1)),
    ("no value", 'id="q"', base().parameters(q=None).rate("u", "q")),
    ("value is NaN", 'id="q"', base().parameters(q="NaN").rate("u", "q")),
    ("start is inf", 'id="q"', base().variable("q", "INF", "1")),
    ("declared constant", "<rateRule", base().rate("K", "1")),
    ("two ways", "<rateRule", base().assign("u", "1").rate("u", "1")),
    ("boundaryCondition", 'id="N"', base().rate("N", "1")),
    ("defined by itself (u -> u)", 'id="u"', base().assign("u", "u + 1")),
    ("defined by itself", 'id="u"', base().rate("u", "rateOf(u)")),
    ("rateOf is not supported", 'id="u"', base().assign("u", "N").derived("v", "rateOf(u)")),
    ("'f' is recursive", 'id="f"', base().function("f", "lambda(x, f(x))").rate("u", "f(1)")),
    ("placeholder", 'id="f"', base().function("f", "lambda(x, notanumber)").rate("u", "f(1)")),
    ("'K' is no argument", 'id="f"', base().function("f", "lambda(x, K)").rate("u", "f(1)")),
    ("takes 2 arguments", "<rateRule", base().rate("u", "holling(1)")),
    ("'gcd'", "<rateRule", base().rate("u", "<apply><gcd/><cn>1</cn></apply>")),
    ("wrong number", "<rateRule", base().rate("u", "<apply><divide/><cn>1</cn></apply>")),
    ("no decimal number", "<rateRule", base().rate("u", '<cn type="integer" base="2">10</cn>')),
    ("no decimal number", "<rateRule", base().rate("u", "<cn>1_0</cn>")),
    ("only in passing", 'id="E"', base().event("N == 2", {"u": "0"}, "E")),
]


@pytest.mark.parametrize(("said", "there", "file"), REFUSED, ids=[each[0] for each in REFUSED])
def test_a_refusal_says_what_and_where(said, there, file, tmp_path):
    with pytest.raises(sweep.SweepError) as caught:
        load(file, tmp_path)
    found = re.match(rf"{re.escape(str(tmp_path))}.model\.xml, line (\d+)", str(caught.value))
    assert said in str(caught.value)
    assert there in str(file).splitlines()[int(found[1]) - 1]


def test_too_many_variables(tmp_path):
    file = File()
    for i in range(257):
        file.variable(f"x{i}", 1, "1")
    with pytest.raises(sweep.SweepError, match="257 variables, and the limit is 256"):
        load(file, tmp_path)


def test_equal_priorities_are_read_where_the_order_cannot_matter(tmp_path):
    file = base().event("time > 1", {"u": "2"}, priority="1")
    assert len(load(file.event("time > 1", {"N": "2"}, priority="1"), tmp_path).events) == 2
