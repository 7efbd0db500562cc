"""Cassinari, Groppi and Tebaldi's closed forms, against the equations and known values."""

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from sweep.papers import cassinari

pytestmark = pytest.mark.filterwarnings("error")

# p, Γ0, γ0, γ0', Σ
CURVES = np.array(
    [
        (0.9, nan, nan, nan, nan),
        (1.2, 0.866495, nan, nan, 4.529912),
        (1.5, 0.537467, nan, nan, 2.364282),
        (2, 0.476548, nan, nan, 1.649021),
        (2.28, 0.483579, nan, nan, 1.491756),
        (3, 0.535444, nan, nan, 1.286787),
        (4.1, 0.644932, 0.615203, 0.615578, 1.153428),
        (4.98, 0.740979, 0.660157, 0.660986, 1.098096),
        (5.5, 0.799303, 0.681537, 0.682631, 1.075203),
        (8, 1.086912, 0.752118, 0.754306, 1.011696),
        (10, 1.320795, 0.786693, 0.789559, 0.986329),
    ]
)


def field(state, r, b1, b2, c1, c2, m1, m2, p, q):
    x, y, z = state
    grazing, predation = b1 * y * p * x / (1 + p * x), b2 * z * q * y / (1 + q * y)
    return np.array(
        [r * x * (1 - x) - grazing, c1 * grazing - m1 * y - predation, c2 * predation - m2 * z]
    )


def leading_eigenvalue(state, params):
    """From a complex-step Jacobian; NaN where the state is."""
    exists = np.isfinite(state.x)
    state = np.where(exists, state, 1)
    params = {name: np.nan_to_num(value, nan=1) for name, value in params.items()}
    columns = [field(state + 1e-30j * unit[:, None], **params).imag * 1e30 for unit in np.eye(3)]
    rates = np.linalg.eigvals(np.transpose(columns))
    return np.where(exists, rates[np.arange(len(rates)), rates.real.argmax(axis=1)], nan)


@pytest.fixture(scope="module")
def params():
    rng = np.random.default_rng(2)
    varied = {
        name: usual * rng.uniform(0.8, 1.25, 2000) for name, usual in cassinari.TABLE_2.items()
    }
    return varied | {"p": rng.uniform(0.1, 10, 2000), "q": rng.uniform(0.1, 2, 2000)}


def test_thresholds_and_points_for_table_2():
    assert_allclose([cassinari.p0(), cassinari.q0()], [1.002506, 0.253165], atol=1e-6)
    assert_allclose(cassinari.point_a(), (3.005013, 0.535890), atol=1e-6)
    assert_allclose(cassinari.point_b(), (7.438796, 1.021708), atol=1e-6)
    assert cassinari.gamma0(p=cassinari.p2()) == pytest.approx(cassinari.point_a().q)


def test_curves_for_table_2():
    p, *expected = CURVES.T
    curves = cassinari.big_gamma0, cassinari.gamma0, cassinari.gamma0_prime, cassinari.sigma
    assert_allclose([curve(p=p) for curve in curves], expected, atol=1e-6)


@pytest.mark.parametrize("equilibrium", [cassinari.e2, cassinari.e3_plus, cassinari.e3_minus])
def test_equilibria_solve_the_equations(params, equilibrium):
    state = equilibrium(**params)
    exists = np.isfinite(state.x)
    assert exists.sum() > 50
    assert_allclose(field(state, **params)[:, exists], 0, atol=1e-12)


def test_equilibria_exist_as_theorem_3_1_says(params):
    q = params["q"]
    two = (cassinari.gamma0(**params) < q) & (q < cassinari.big_gamma0(**params))
    one = q > cassinari.big_gamma0(**params)
    assert_array_equal(np.isfinite(cassinari.e3_minus(**params).x), two)
    assert_array_equal(np.isfinite(cassinari.e3_plus(**params).x), one | two)


def test_stability_follows_the_eigenvalues(params):
    stable = leading_eigenvalue(cassinari.e3_plus(**params), params).real < 0
    assert_array_equal(cassinari.e3_plus_is_stable(**params), stable)
    assert not (leading_eigenvalue(cassinari.e3_minus(**params), params).real < 0).any()
    regions = cassinari.region(**params)
    in_strip = params["q"] < cassinari.gamma0_prime(**params)
    assert_array_equal((regions == "IV") & ~in_strip, stable)
    assert_array_equal(regions == "II", leading_eigenvalue(cassinari.e2(**params), params).real < 0)


@pytest.mark.parametrize("curve", [cassinari.sigma, cassinari.gamma0_prime])
def test_hopf_curves_have_imaginary_eigenvalues(params, curve):
    on_curve = params | {"q": curve(**params)}
    rate = leading_eigenvalue(cassinari.e3_plus(**on_curve), on_curve)[np.isfinite(on_curve["q"])]
    assert rate.size > 500
    assert_allclose(rate.real, 0, atol=1e-8)
    assert (rate.imag != 0).all()


def test_point_b_lies_on_sigma_for_other_rates():
    m1 = [0.3, 0.35, 0.45]
    p, q = cassinari.point_b(m1=m1)
    assert np.isfinite(p).all()
    assert_allclose(cassinari.sigma(p=p, m1=m1), q)


def test_sigma_ends_where_it_meets_gamma0_prime():
    assert cassinari.sigma(p=43.94) == pytest.approx(cassinari.gamma0_prime(p=43.94), abs=1e-3)
    assert np.isnan(cassinari.sigma(p=43.98))
    assert not cassinari.e3_plus_is_stable(p=43.98, q=np.linspace(0.9, 1, 20_000)).any()


@pytest.mark.parametrize(
    ("p", "q", "region", "survivors"),
    [
        (0.5, 2, "I", "x"),
        (2, 0.3, "II", "xy"),
        (4.1, 0.3, "III", "xy"),
        (2, 1, "IV", "xyz"),
        (2.28, 2, "V", "xyz"),
        (4.1, 0.7, "IV", ""),
        (5.5, 1.2, "V", ""),
        (10, 0.788, "IV", ""),  # between γ0 and γ0'
        (10, 1.1, "V", ""),  # between Σ and Γ0
        (50, 0.92, "V", ""),  # beyond the end of Σ
        (0, 1, "", ""),
    ],
)
def test_regions_of_fig_2(p, q, region, survivors):
    assert cassinari.region(p=p, q=q) == region
    assert cassinari.survivors(p=p, q=q) == survivors


def test_a_grid_gives_what_its_cells_give():
    p, q = [5, 0.5, 2, 5], [0.3, 1, 3]
    by_cell = [[cassinari.region(p=across, q=up) for across in p] for up in q]
    assert_array_equal(cassinari.region(p=p, q=np.c_[q]), by_cell)
    assert cassinari.sigma(p=[]).shape == (0,)


def test_consumers_that_can_never_break_even():
    starving = {"m1": [0.9, 0.4], "m2": [0.01, 0.06], "p": 2, "q": 1}
    assert cassinari.region(**starving).tolist() == ["", ""]
    assert cassinari.survivors(**starving).tolist() == ["x", "xy"]
    for function in (cassinari.sigma, cassinari.e3_plus, cassinari.point_a, cassinari.point_b):
        assert np.isnan(function(**starving)).all()


def test_the_stable_state_of_fig_4():
    assert_allclose(cassinari.e3_plus(p=4.1, q=0.7), (0.594519, 0.361664, 2.710833), atol=1e-6)


def test_printed_cycles_lie_in_their_regions():
    assert list(cassinari.PRINTED_CYCLES) == list(range(7, 18))
    for cycle in cassinari.PRINTED_CYCLES.values():
        assert cassinari.region(p=cycle.p, q=cycle.q) == {"xy": "III", "xyz": "V"}[cycle.survivors]
