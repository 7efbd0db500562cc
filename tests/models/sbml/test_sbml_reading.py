"""What a file becomes: its equations, its names, and what can be swept."""

import pickle
import re
import sys

import numpy as np
import pytest

import sweep
from tests.models.sbml.making import File, load, load_quietly, orbit, predator_prey

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")


@pytest.mark.parametrize("level", [(2, 1), (2, 2), (2, 3), (2, 4), (2, 5), (3, 1), (3, 2)])
def test_the_equations_are_those_on_paper(level, tmp_path):
    model = load(predator_prey(*level), tmp_path)
    assert dict(model.equations) == {
        "N": "r*N*(1 - N/K) - 2*e*a*P*N/(1 + N)",
        "P": "e*a*P*N/(1 + N) - m*P",
    }
    assert dict(model.parameters) == {"lake": 2, "r": 0.8, "K": 15, "e": 0.5, "a": 2.5, "m": 0.4}
    assert model.populations == ("N", "P")
    assert (model.description, dict(model.display_names)) == ("Prey and predator", {"N": "prey"})
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_sweep_has_the_labels_of_theory(tmp_path, words):
    result = sweep.run(load(predator_prey(), tmp_path), axes={"K": [0.3, 1.2, 3.0]})
    assert words(result.outcome) == ["extinction", "coexistence", "cycle"]


@pytest.mark.parametrize("name", ["web.sbml", "WEB.XML"])
def test_the_commands_read_it(name, cli, tmp_path):
    (tmp_path / name).write_text(str(predator_prey()))
    assert "P' = e*a*P*N/(1 + N) - m*P" in cli("models", name)


def test_without_the_extra_the_error_says_how_to_get_it(tmp_path, monkeypatch):
    text = str(predator_prey())
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(sweep.SweepError, match=r'model.xml: .* pip install "\.\[sbml\]"'):
        load(text, tmp_path)


def test_constants_follow_a_sweep(tmp_path):
    file = File().compartment(size=2).species("food", 3, boundaryCondition=True).species("S", 0)
    file.parameters(k=1, double=99).initially("double", "2*k")
    model = load(file.reaction("inflow", {"food": 1}, {"S": 1}, "double*food"), tmp_path)
    found = orbit(model, {"k": 5, "food": 7, "cell": 4}, duration=1)
    assert (found["S"][-1], found["double"][0]) == pytest.approx((2 * 5 * 7 / 4, 10))


def test_a_start_that_depends_on_a_parameter_follows_it(tmp_path):
    file = File().compartment(size=2).species("A", initialAmount=6).species("N")
    file.parameters(K=8, half=None, initial_N=1).initially("half", "K/2")
    file.initially("N", "half + initial_N").reaction("R", {"A": 1}, {"N": 1}, "A")
    with pytest.warns(sweep.SweepWarning, match="read so"):
        model = load(file, tmp_path)
    assert model.initial == (3, 5)
    found = orbit(model, {"K": 20, "cell": 3})
    assert (found["A"][0], found["N"][0]) == pytest.approx((2, 11))


def test_a_constant_from_a_start_warns(tmp_path):
    file = File().variable("S", 4, "-S/total").parameters(total=None).initially("total", "S + 1")
    with pytest.warns(sweep.SweepWarning, match="follows no other: total"):
        assert load(file, tmp_path).parameters["total"] == 5


def test_local_parameters_hide_others_and_keep_their_names_if_they_can(tmp_path):
    file = File().compartment().species("S", 0).parameters(k=100, B_k=7)
    file.reaction("A", {}, {"S": 1}, "k + own", {"k": 1, "own": 2})
    model = load(file.reaction("B", {}, {"S": 1}, "k*B_k", {"k": 3}), tmp_path)
    assert model.equations["S"] == "A_k/cell + own/cell + B_k_*B_k/cell"
    assert [model.parameters[name] for name in ("k", "A_k", "B_k_", "B_k")] == [100, 1, 3, 7]


def test_ids_that_look_like_something_else(tmp_path):
    long, time = "x" * 70, '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time"/>'
    ids = ["time", "pi", "exp", "_1", "lambda", "where", f"{long}a", f"{long}b"]
    file = File().parameters(**{id: 2**i for i, id in enumerate(ids)})
    terms = "".join(f"<ci>{id}</ci>" for id in ids) + f"<pi/><apply><exp/>{time}</apply>"
    with pytest.warns(sweep.SweepWarning, match="t as t_"):
        found = orbit(load(file.variable("t", 1, f"<apply><plus/>{terms}</apply>"), tmp_path))
    assert found["t"][-1] == pytest.approx(1 + 2 * (255 + np.pi) + np.expm1(2))
    assert load(File().variable("t", 1, "-t"), tmp_path).variables == ("t",)


def test_a_model_with_no_rates(tmp_path):
    file = File().derived("clock", "2*time").derived("three", "floor(log10(1000))")
    found = orbit(load(file.parameters(top="INF", unset="NaN", unused=None), tmp_path), samples=3)
    assert (found["clock"].tolist(), found["three"][0], found["top"][0]) == ([0, 2, 4], 3, np.inf)
    assert np.isnan(found["unset"]).all()


def test_what_is_missing_is_assumed_aloud(tmp_path):
    file = File(2, 4).compartment(size=None).species("S", 2).species("waste")
    file.species("source", boundaryCondition=True).reaction("drawn", {"S": 1}, {}, None)
    with pytest.warns(sweep.SweepWarning) as caught:
        model = load(file.reaction("R", {"S": 1, "source": 1}, {"waste": 1}, "S"), tmp_path)
    said = " ".join(str(each.message) for each in caught)
    assert all(part in said for part in ("as 1: cell.", "as 0: waste.", "left out: drawn."))
    assert (model.initial, dict(model.parameters)) == ((2, 0), {"cell": 1})


def test_a_compartment_of_no_dimension_holds_amounts(tmp_path):
    file = File(2, 4).compartment(size=None, spatialDimensions=0).species("S", initialAmount=3)
    model = load(file.reaction("R", {"S": 1}, {}, "S"), tmp_path)
    assert (dict(model.equations), model.initial) == ({"S": "-S"}, (3,))


def test_a_stoichiometry_with_an_idle_id_is_a_number(tmp_path):
    file = File().compartment().species("S", 1).reaction("R", {"S": "glyph"}, {}, "cell*S")
    assert dict(load(file, tmp_path).equations) == {"S": "-S"}


def test_a_long_chain_of_rules(tmp_path):
    file = File().variable("x", 1, "-a119")
    for i in reversed(range(120)):
        file.derived(f"a{i}", f"a{i - 1} + 0.01" if i else "x")
    found = orbit(load(file, tmp_path))
    assert found["a60"][-1] == pytest.approx(2.19 * np.exp(-2) - 1.19 + 0.6)


def test_outputs_give_way_to_the_limit_of_size(tmp_path):
    file = File().variable("x", 1, "-x").derived("wide", "+".join(["x"] * 500))
    for i in range(50):
        file.derived(f"copy{i}", "wide")
    with pytest.warns(sweep.SweepWarning, match="no outputs: wide, copy0"):
        assert dict(load(file, tmp_path).equations) == {"x": "-x"}


def test_formulas_too_long_or_deep_for_one_line_of_text(tmp_path):
    long = "k" * 55
    nested = "<apply><minus/>" * 400 + "<cn>0</cn>" + f"<ci>{long}</ci></apply>" * 400
    file = File().parameters(**{long: 1}).variable("x", 0, nested)
    found = orbit(load(file.variable("y", 0, "abs(" * 70 + long + ")" * 70), tmp_path))
    assert (found["x"][-1], found["y"][-1]) == pytest.approx((-800, 2))


PACKAGE = "http://www.sbml.org/sbml/level3/version1/{}/version1"
EXPORTS = {
    "notes": ("<listOfSpecies>", '<notes><p xmlns="urn:x">é <b>$1</b></p></notes><listOfSpecies>'),
    "annotation": ("<math", '<annotation><c:species xmlns:c="urn:c" id="N"/></annotation><math'),
    "layout": ("</model>", f'<listOfLayouts xmlns="{PACKAGE.format("layout")}"/></model>'),
    "declared": ("<sbml", f'<sbml xmlns:r="{PACKAGE.format("render")}" r:required="false"'),
    "units": (
        "</model>",
        '<listOfUnitDefinitions><unit kind="?"/></listOfUnitDefinitions></model>',
    ),
    "metaids": ("<parameter ", '<parameter metaid="1 same" sboTerm="x" units="none" '),
    "empty list": ("<listOfSpecies>", "<listOfRules/><listOfSpecies>"),
    "not reversible": (' reversible="false"', ""),
    "semantics": (r"<lambda>.*</lambda>", r"<semantics>\g<0><annotation/></semantics>"),
    "order": (r"(?s)(<listOfCompartments>.*</listOfSpecies>)(.*)(?=</model>)", r"\2\1"),
    "pasted": (r"\A", "\ufeff\n  "),
    "windows": ("\n", "\r\n"),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_what_exporters_add_changes_nothing(export, tmp_path):
    plain = str(predator_prey())
    assert (changed := re.sub(*EXPORTS[export], plain)) != plain
    assert load(changed, tmp_path) == load(plain, tmp_path)


def test_an_event_makes_its_parameter_a_variable(tmp_path):
    file = File().variable("x", 1, "k").parameters(False, k=2)
    model = load_quietly(file.event("x > 3", {"k": "-k"}, delay="0", initialValue=False), tmp_path)
    assert dict(model.equations) == {"x": "k", "k": "0"}
    flags = {"at_start": True, "sees_trigger": True}
    assert model.events == ({"when": "x > 3", "set": {"k": "-k"}} | flags,)
