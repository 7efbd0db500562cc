"""Models whose variables are amounts without being populations, or hide their factor."""

import numpy as np
import pytest

import sweep
from sweep import Model
from sweep.models.probing import findings_of
from sweep.study.settings import METHODS

both_methods = pytest.mark.parametrize("method", METHODS)

SEIR = Model(
    {"S": "mu - b*S*I - mu*S", "E": "b*S*I - (mu + a)*E", "I": "a*E - (mu + g)*I"},
    {"mu": 1 / 25550, "a": 0.125, "b": 0.6, "g": 0.5},
    [0.99, 0, 0.01],
)
PLANKTON = Model(
    {"N": "-N*P + 0.1*P + d*Z", "P": "N*P - 0.1*P - P*Z", "Z": "P*Z - d*Z"},
    {"d": 0.5},
    [1, 0.3, 0.1],
)
CHEMOSTAT = Model(
    {"S": "D*(10 - S) - 2*S*X/(1 + S)", "X": "S*X/(1 + S) - D*X"}, {"D": 0.5}, [10, 0.1]
)
IVLEV = {"x": "x*(1 - x/10) - y*(1 - exp(-x))", "y": "y*(1 - exp(-x) - 0.3)"}


def test_what_probing_finds():
    assert findings_of(CHEMOSTAT).is_amount == (True, False)
    assert [findings_of(m).conserves_total for m in (SEIR, PLANKTON)] == [False, True]
    duffing = Model({"x": "y", "y": "x - x^3 - 0.2*y"})
    assert findings_of(duffing).is_amount == (False, False)


@both_methods
@pytest.mark.parametrize("g", [0.2, 0.5])
def test_an_epidemic_comes_back_from_deep_troughs(method, g, words):
    b, mu, a = np.linspace(0.6, 3, 24), 1 / 25550, 0.125
    found = sweep.run(SEIR, {"b": b}, {"g": g}, method=method)
    assert set(words(found.outcome)) == {"coexistence"}
    np.testing.assert_allclose(found["mean"][:, 0, 0], (mu + a) * (mu + g) / (a * b), 1e-6)


@both_methods
def test_seasonal_measles_follows_the_year(method, words):
    contact = "b*(1 + 0.1*cos(2*pi*t))*S*I"
    equations = {"S": f"0.02*(1 - S) - {contact}", "E": f"{contact} - 35.86*E"}
    measles = Model(equations | {"I": "35.84*E - 100.02*I"}, {"b": 500}, [0.99, 0, 0.01])
    found = sweep.run(measles, {"b": [150, 500]}, method=method)
    assert set(words(found.dynamics)) == {"cycle"} and (found.period == 1).all()


def test_default_starts_keep_a_conserved_total(words):
    # The grazer invades while d < 1.3, the total less the nutrient that the alga leaves.
    found = sweep.run(PLANKTON, {"d": [0.2, 1.1, 1.4, 1.9]})
    assert words(found.outcome) == ["coexistence"] * 2 + ["extinction"] * 2


@pytest.mark.parametrize("initial", [None, 16])
def test_no_start_has_a_negative_amount(initial, words):
    found = sweep.run(CHEMOSTAT, {"D": [0.2, 0.5, 1.2]}, initial=initial)
    assert words(found.outcome) == ["coexistence", "coexistence", "extinction"]
    assert (found.initial > 0).all()


@both_methods
def test_a_factor_that_does_not_show(method, words):
    found = sweep.run(Model(IVLEV), method=method)
    assert words(found.outcome) == ["cycle"]
    np.testing.assert_allclose(found.period, 53.77015, 1e-5)  # by SciPy's DOP853


@both_methods
def test_there_is_no_chaos_in_a_plane(method, words):
    found = sweep.run(Model(IVLEV, populations=["y"]), method=method, max_steps=100_000)
    assert not {"chaos", "quasiperiodic"} & set(words(found.dynamics))


@both_methods
def test_prey_that_reach_zero_do_not_bounce(method, words):
    herd = Model({"x": "x*(1 - x) - sqrt(x)*y", "y": "sqrt(x)*y - s*y"}, {"s": 0.3}, [0.5, 0.2])
    found = sweep.run(herd, {"s": [0.1, 0.3, 0.5]}, method=method, max_steps=100_000)
    assert set(words(found.outcome)) <= {"extinction", "undetermined"}


def test_taylor_leaves_zero_under_a_hill_exponent(words):
    goodwin = Model({"x": "1/(1 + z^n) - 0.3*x", "y": "x - 0.3*y", "z": "y - 0.3*z"}, {"n": 2})
    found = sweep.run(goodwin, {"n": [2, 2.5, 12]}, initial=[0, 0, 0], method="taylor")
    assert words(found.outcome) == ["equilibrium", "equilibrium", "cycle"]


def test_roots_far_above_the_start_are_found():
    budworm = Model({"x": "r*x*(1 - x/10) - x^2/(1 + x^2)"}, {"r": 0.5})
    folds = sweep.bifurcations(budworm, {"r": np.linspace(0.2, 0.8, 16)})
    np.testing.assert_allclose(sorted(folds.r), [0.38397, 0.55953], 1e-4)

    counts = {"S": "400 - S*I/1e7 - 4e-5*S", "E": "S*I/1e7 - 0.125*E", "I": "0.125*E - 0.2*I"}
    found = sweep.equilibria(Model(counts, initial=[1e7, 0, 1]))
    np.testing.assert_allclose(sorted(found.state[:, 0]), [2e6, 1e7])
