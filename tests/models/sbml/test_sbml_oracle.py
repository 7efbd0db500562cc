"""Seeded models with every supported construct, against libroadrunner."""

import pytest

from tests.models.sbml.generating import generated
from tests.models.sbml.making import File, assert_as_oracle


@pytest.mark.parametrize("seed", range(6))
def test_generated_models(seed, tmp_path):
    assert_as_oracle(generated(seed, has_events=False), tmp_path)


@pytest.mark.parametrize("seed", range(6, 10))
def test_generated_models_with_events(seed, tmp_path):
    assert_as_oracle(generated(seed, has_events=True), tmp_path)


def test_every_operator(tmp_path):
    file = File().variable("x", -0.83, "0.8").derived("big", "2 + x^2").derived("far", "1.1/x")
    odd = "sin cos tan sinh cosh tanh sec csc cot sech csch coth exp abs floor ceil"
    inverse = "arcsin arccos arctan arccot arcsinh arctanh arccsch"
    formulas = [f"{name}(x)" for name in f"{odd} {inverse}".split()]
    formulas += [f"{name}(far)" for name in ("arcsec", "arccsc", "arccoth")]
    formulas += ["arccosh(big)", "arcsech(1/big)", "ln(big)", "log10(big)", "log(3, big)"]
    formulas += ["sqrt(big)", "root(3, big)", "factorial(ceil(9*abs(x)))", "factorial(20)"]
    formulas += ["rem(7*x, 2)", "rem(7*x, -2)", "quotient(7*x, 2)", "min(x, 0.1, -x)", "max(x)"]
    formulas += ["-x^2", "(-x)^2", "big^-x", "big^x^2", "(big^x)^2", "x/(big*far)", "x/big/far"]
    formulas += ["x - (big - far)", "-(x + big)", "(1 + x/100)^150", "(-2)^floor(big)"]
    formulas += ["pi*exponentiale*avogadro", "rateOf(x)", "plus()", "times()"]
    conditions = ["xor(x > 0, x > -0.5, x > 0.5)", "x < 0 || x > 0.5", "!(x < 0 && big > 2.1)"]
    conditions += ["-0.5 < x < 0.5", "floor(x) == 0", "floor(x) != 0", "implies(x > 0, x > 0.5)"]
    formulas += [f"piecewise(2, {each}, 3)" for each in (*conditions, "and()", "or()")]
    formulas += [
        "piecewise(1, x < 0)",
        "piecewise(1, x < 0, 2, x >= 0)",
        "piecewise(x/0, x > 0, 1)",
    ]
    formulas += [f"piecewise({', '.join(f'{i}, x < {i / 40 - 0.9}' for i in range(60))}, -1)"]
    for i, formula in enumerate(formulas):
        file.derived(f"f{i}", formula)
    assert_as_oracle(file, tmp_path)


def test_the_rate_of_a_concentration_in_a_growing_compartment(tmp_path):
    file = File().compartment("cell", 2, False).rate("cell", "0.5").species("S", 3)
    file.species("B", 1, boundaryCondition=True).reaction("decay", {"S": 1}, {}, "0.3*S")
    assert_as_oracle(file.derived("s", "rateOf(S)").derived("v", "rateOf(cell)"), tmp_path)


@pytest.mark.parametrize("sees_trigger", [False, True])
@pytest.mark.parametrize("persistent", [False, True])
def test_events_of_one_instant(sees_trigger, persistent, tmp_path):
    file = File().compartment("cell", 2, False).species("S", 3).parameters(False, a=1, b=1, c=0)
    flags = {"sees_trigger": sees_trigger, "persistent": persistent}
    file.event("time > 0.6", {"S": "S + a"}, priority="1", **flags)
    file.event("time > 0.6 && a < 2", {"b": "10*a"}, priority="2", **flags)
    file.event("time > 0.6", {"a": "3", "cell": "5"}, priority="4", **flags)
    assert_as_oracle(file.event("a > 2", {"c": "b + S"}, priority="3", **flags), tmp_path)


def test_at_level_3_a_compartment_of_no_dimension_may_have_a_size(tmp_path):
    file = File().compartment(size=2, spatialDimensions=0).species("S", initialAmount=3)
    assert_as_oracle(file.reaction("decay", {"S": 1}, {}, "S"), tmp_path)
