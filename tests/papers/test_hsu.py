"""Hsu, Ruan and Yang's closed forms, and the calling convention that all the papers share."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

from sweep.papers import hsu

pytestmark = pytest.mark.filterwarnings("error")

FIG_3_5 = {"alpha": 2.5, "beta": 0.5, "gamma_bar": 1, "d1": 0.2, "d2": 0.24}
FIG_3_6 = {"alpha": 2.5, "beta": 0.2, "gamma": 0.25, "gamma_bar": 1, "d1": 0.4, "d2": 0.24}
FIG_3_8 = {"alpha": 2.5, "gamma": 0.25, "gamma_bar": 1, "delta": 1, "d1": 0.2, "d2": 0.24}
FIG_5_1 = {"alpha": 2.5, "beta": 1, "d1": 0.8, "d2": 0.9}


def draw(names="alpha beta gamma gamma_bar delta d1 d2", count=1500):
    rng = np.random.default_rng(1)
    return {name: np.exp(rng.uniform(-3, 1.5, count)) for name in names.split()}


def equilibria(alpha, d1, d2, beta=0, gamma=0, gamma_bar=0, delta=0):
    """Each feasible equilibrium and its eigenvalues, by linear algebra alone."""
    growth = np.array([1, -d1, -d2])
    interactions = np.array([[-1, -1, -gamma_bar], [alpha, 0, -beta], [gamma, delta, 0]])
    found = {}
    for species in ("x", "xy", "xz", "xyz"):
        present = ["xyz".index(letter) for letter in species]
        block = interactions[np.ix_(present, present)]
        if abs(np.linalg.det(block)) < 1e-12:
            continue
        state = np.zeros(3)
        state[present] = np.linalg.solve(block, -growth[present])
        if (state[present] > 0).all():
            jacobian = np.diag(growth + interactions @ state) + state[:, None] * interactions
            found[species] = state, np.linalg.eigvals(jacobian)
    return found


def each_cell(params):
    cells = zip(*params.values(), strict=True)
    return [equilibria(**dict(zip(params, cell, strict=True))) for cell in cells]


def expected_survivors(found):
    stable = [name for name, (_, rates) in found.items() if rates.real.max() < 0]
    return "|".join(name for name in stable if name != "xyz") or "xyz"


def expected_states(cells, species):
    return np.transpose([cell[species][0] if species in cell else [np.nan] * 3 for cell in cells])


@pytest.fixture(scope="module")
def cells():
    return each_cell(draw())


def test_equilibria_solve_the_equations(cells):
    assert_allclose(hsu.xy_equilibrium(**draw()), expected_states(cells, "xy"))
    assert_allclose(hsu.xz_equilibrium(**draw()), expected_states(cells, "xz"))
    assert_allclose(hsu.interior_equilibrium(**draw()), expected_states(cells, "xyz"))


@pytest.mark.parametrize(
    ("invasion_rate", "residents"), [(hsu.z_invasion_rate, "xy"), (hsu.y_invasion_rate, "xz")]
)
def test_invasion_rates_are_eigenvalues(cells, invasion_rate, residents):
    for rate, cell in zip(invasion_rate(**draw()), cells, strict=True):
        if residents in cell:
            assert np.abs(cell[residents][1] - rate).min() < 1e-9
        else:
            assert np.isnan(rate)


def test_survivors_and_stability_follow_the_eigenvalues(cells):
    assert_array_equal(hsu.survivors(**draw()), [expected_survivors(cell) for cell in cells])
    stable = ["xyz" in cell and cell["xyz"][1].real.max() < 0 for cell in cells]
    assert_array_equal(hsu.interior_is_stable(**draw()), stable)
    assert len(set(hsu.case(**draw()))) == 11


@pytest.mark.parametrize(
    ("delta", "gamma", "case"),
    [
        (0.15, 0.1, "I"),
        (0.1, 0.6, "II(a)"),
        (0.4, 2, "II(b)"),
        (0.05, 1.5, "II(c)"),
        (0.4, 0.8, "II(d)"),
        (0.7, 0.5, "III(a)"),
        (0.5, 0.5, "III(a)"),
        (2, 1.5, "III(b)"),
        (0.5, 0.1, "IV(a)"),
        (0.5, 0.24, "IV(a)"),
        (0.245, 0.1, "IV(b)"),
    ],
)
def test_rows_of_table_3_1(delta, gamma, case):
    assert hsu.case(**FIG_3_5, delta=delta, gamma=gamma) == case


def test_a_zero_invasion_rate_decides_nothing():
    assert hsu.survivors(alpha=2, beta=1, gamma=0.5, gamma_bar=1, delta=1.5, d1=1, d2=1) == ""


def test_borders_of_fig_3_5():
    gamma = hsu.gamma_star(**FIG_3_5)
    assert gamma == pytest.approx(1.028571, abs=1e-6)
    assert hsu.y_invasion_rate(**FIG_3_5, gamma=gamma) == pytest.approx(0, abs=1e-14)
    assert hsu.delta_star(**FIG_3_6) == pytest.approx(5 / 21)
    assert np.isnan(hsu.gamma_star(**FIG_3_5 | {"alpha": 0.1}))


def test_hopf_points():
    delta = brentq(lambda delta: hsu.hopf_function(**FIG_3_6, delta=delta), 0.3, 1)
    assert delta == pytest.approx(0.51928106, abs=1e-8)
    rates = equilibria(**FIG_3_6, delta=delta)["xyz"][1]
    assert np.abs(rates - 0.466362j).min() < 1e-6
    beta = brentq(lambda beta: hsu.hopf_function(**FIG_3_8, beta=beta), 0.2, 2)
    assert beta == pytest.approx(1.2557434, abs=1e-7)


def test_fig_3_7():
    assert_allclose(hsu.interior_equilibrium(**FIG_3_6, delta=0.25), (0.1632, 0.7968, 0.04))
    assert hsu.interior_is_stable(**FIG_3_6, delta=[0.25, 1]).tolist() == [True, False]


def test_proposition_3_5_is_false():
    scale = np.array([1, 1e-3, 1e-6])
    params = FIG_3_6 | {"gamma": 0.2, "delta": 1, "beta": 0.2 * scale, "gamma_bar": scale}
    assert (hsu.case(**params) == "IV(a)").all()
    assert not hsu.interior_is_stable(**params).any()


@pytest.mark.parametrize(
    ("delta", "unstable"), [(4, (0.252, 1.172)), (6, (0.135, 1.254)), (10, (0.070, 1.301))]
)
def test_unstable_tongue_of_fig_5_1(delta, unstable):
    gamma = np.arange(1e-4, 3, 1e-4)
    hopf = hsu.hopf_function(**FIG_5_1, gamma=gamma, gamma_bar=gamma, delta=delta)
    assert_allclose(gamma[hopf > 0][[0, -1]], unstable, atol=1e-3)
    assert gamma[np.isfinite(hopf)][-1] == pytest.approx(2.098578, abs=1e-4)


def test_food_chain():
    params = draw("alpha beta delta d1 d2", 300)
    cells = each_cell(params)
    assert_array_equal(hsu.food_chain_survivors(**params), [expected_survivors(c) for c in cells])
    assert_allclose(hsu.food_chain_equilibrium(**params), expected_states(cells, "xyz"))
    chain = {"beta": 0.5, "d1": 0.4, "d2": 0.24}
    assert hsu.food_chain_equilibrium(**chain, alpha=2.5, delta=1).z == pytest.approx(3)
    cases = hsu.food_chain_case(**chain, alpha=[0.4, 2.5, 2.5], delta=[1, 0.25, 1])
    assert cases.tolist() == ["FI", "FII(a)", "FII(b)"]


def test_two_predators():
    params = draw("alpha gamma s d1 d2", 300)
    general = params | {"gamma_bar": params["s"] * params["gamma"]}
    del general["s"]
    cells = each_cell(general)
    expected = [expected_survivors(cell) for cell in cells]
    assert_array_equal(hsu.two_predators_survivors(**params), expected)
    assert_allclose(hsu.two_predators_xz_equilibrium(**params), expected_states(cells, "xz"))
    cases = hsu.two_predators_case(alpha=[1, 2, 1, 2, 3, 2], gamma=[1, 1, 2, 3, 2, 2], d1=1, d2=1)
    assert cases.tolist() == ["TI", "TII", "TIII", "TIV", "TV", ""]


def test_results_have_the_shape_of_all_the_parameters():
    grid = FIG_3_5 | {"delta": np.linspace(0.1, 1, 4), "gamma": [[0.1], [1], [2]]}
    for function in (hsu.gamma_star, hsu.hopf_function, hsu.interior_is_stable, hsu.survivors):
        assert function(**grid).shape == (3, 4)
    assert hsu.survivors(**grid).dtype.kind == "U"
    assert isinstance(hsu.gamma_star(**FIG_3_5), float)


def test_parameters_that_are_not_positive_give_blanks():
    params = FIG_3_6 | {"delta": 0.25, "gamma_bar": [1, 0, -1, np.nan, np.inf]}
    assert hsu.survivors(**params).tolist() == ["xyz", "", "", "", ""]
    assert hsu.interior_is_stable(**params).tolist() == [True, False, False, False, False]
    assert np.isnan(hsu.hopf_function(**params)[1:]).all()
    assert np.isfinite(hsu.z_invasion_rate(**params)).all()


def test_a_singular_system_has_no_interior_equilibrium():
    state = hsu.interior_equilibrium(alpha=1, beta=1, gamma=2, gamma_bar=1, delta=1, d1=0.5, d2=1)
    assert np.isnan(state).all()


def test_mistakes_in_a_call_are_named():
    with pytest.raises(TypeError, match=r"gamma_star\(\) has no parameter 'detla'"):
        hsu.gamma_star(**FIG_3_5, detla=1)
    with pytest.raises(TypeError, match="needs a value for gamma, delta"):
        hsu.survivors(**FIG_3_5)
    with pytest.raises(TypeError, match="for gamma_bar, not 'gamma'"):
        hsu.gamma_star(**FIG_3_5 | {"gamma_bar": "gamma"})


def test_the_signature_shows_the_parameters():
    keywords = inspect.signature(hsu.survivors).parameters
    assert " ".join(keywords) == "alpha beta gamma gamma_bar delta d1 d2"
    assert all(keyword.kind is keyword.KEYWORD_ONLY for keyword in keywords.values())
