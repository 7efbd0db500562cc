"""Freeze, Chang and Feng's closed forms, against the equations and the paper's examples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from sweep.papers import freeze

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("c1", "c2", "c3", "m1", "m2", "m3", "d2", "d3")


def named(*values):
    return dict(zip(NAMES, values, strict=True))


EXAMPLE_3_1 = named(0.41, 0.49, 0.15, 0.3, 0.25, 0.23, 0.25, 0.4)
EXAMPLE_3_2 = EXAMPLE_3_1 | {"c3": 0.153, "d3": 0.5}
EXAMPLE_3_3 = EXAMPLE_3_1 | {"c3": 0.153, "d3": 0.15}
EXAMPLE_4_1 = named(0.63475, 0.35952, 0.74812, 0.63264, 0.35202, 0.30768, 0.00614, 0.39057)
EXAMPLE_4_2 = named(0.46204, 0.72978, 0.337, 0.38693, 0.51853, 0.13052, 0.06052, 0.48726)
EXAMPLE_4_3 = named(0.46884, 0.86707, 0.36937, 0.33295, 0.76392, 0.10396, 0.00079, 0.48665)
COLLAPSING = named(1.2, 1, 0.3, 0.1, 0.1, 0.1, 0.2, 0.3)
PERMANENT = named(0.3, 0.2, 0.1, 0.6, 0.3, 0.2, 0.2, 0.3)


def per_head(x, y, z, c1, c2, c3, m1, m2, m3, d2, d3):
    return np.array(
        [
            1 - x - c1 * y / (x + y) - c2 * z / (x + z),
            m1 * x / (x + y) - d2 - c3 * z / (y + z),
            m2 * x / (x + z) + m3 * y / (y + z) - d3,
        ]
    )


def has_stable_eigenvalues(state, params):
    """From a complex-step Jacobian; False where the state is NaN."""
    exists = np.isfinite(state[0])
    nudged = [np.where(exists, state, 1) + 1e-30j * unit[:, None] for unit in np.eye(3)]
    columns = [(each * per_head(*each, **params)).imag * 1e30 for each in nudged]
    return exists & (np.linalg.eigvals(np.transpose(columns)).real.max(axis=1) < 0)


def state_after(time, start, params):
    def rates(_, logs):
        return per_head(*np.exp(logs), **params)

    return np.exp(solve_ivp(rates, (0, time), np.log(start), rtol=1e-9, atol=1e-9).y[:, -1])


@pytest.fixture(scope="module")
def params():
    return named(*np.exp(np.random.default_rng(3).uniform(-3, 0.8, (8, 4000))))


@pytest.mark.parametrize(
    ("equilibrium", "is_stable"),
    [(freeze.xy_equilibrium, freeze.xy_is_stable), (freeze.xz_equilibrium, freeze.xz_is_stable)],
)
def test_boundary_equilibria_and_their_stability(params, equilibrium, is_stable):
    state = equilibrium(**params)
    residuals = (state * per_head(*state, **params))[:, np.isfinite(state.x)]
    assert_allclose(residuals, 0, atol=1e-12)
    assert is_stable(**params).sum() > 50
    assert_array_equal(is_stable(**params), has_stable_eigenvalues(state, params))


def test_examples_of_section_3():
    assert_allclose(freeze.xy_equilibrium(**EXAMPLE_3_2), (0.931667, 0.186333, 0), atol=1e-6)
    assert freeze.xy_is_stable(**EXAMPLE_3_2)
    assert_allclose(freeze.xz_equilibrium(**EXAMPLE_3_3), (0.804, 0, 0.536))
    assert freeze.xz_is_stable(**EXAMPLE_3_3)
    assert freeze.survivors(**EXAMPLE_3_1) == ""


def test_heavy_capture_destabilises_a_boundary_equilibrium():
    capture = [1.49, 1.51]
    without_z = named(capture, 0.1, 0.1, 0.5, 0.1, 0.1, 0.25, 0.3)
    without_y = named(0.1, capture, 0.1, 0.1, 0.5, 0.1, 0.3, 0.25)
    assert freeze.xy_is_stable(**without_z).tolist() == [True, False]
    assert freeze.xz_is_stable(**without_y).tolist() == [True, False]


def test_collapse_depends_on_the_start():
    assert freeze.can_collapse(**COLLAPSING)
    assert not freeze.can_collapse(**COLLAPSING | {"c2": 0.2})
    assert freeze.survivors(**COLLAPSING) == ""
    assert_allclose(state_after(200, (0.1, 0.5, 0.5), COLLAPSING), 0, atol=1e-9)
    assert_allclose(state_after(200, (1, 0.01, 0.01), COLLAPSING), (1, 0, 0), atol=1e-8)


def test_survivors_agree_with_integration():
    starving = COLLAPSING | {"c1": 0.5, "c2": 0.4}
    assert freeze.survivors(**starving) == "x"
    assert_allclose(state_after(400, (0.1, 0.5, 0.5), starving), (1, 0, 0), atol=1e-8)
    assert freeze.survivors(**PERMANENT) == "xyz"
    limit = state_after(600, (0.1, 0.5, 0.5), PERMANENT)
    for corner in freeze.iterated_bounds(**PERMANENT):
        assert_allclose(np.array(corner)[:, -1], limit, atol=1e-7)


def test_z_bounds_are_those_printed_in_4_8():
    c1, c2, c3, m1, m2, m3, d2, d3 = PERMANENT.values()

    def printed(loss):
        b = m1 * (m3 - d3) + loss * (m2 - m3)
        return (b + np.sqrt(b**2 + 4 * d3 * loss * (m1 - loss) * (m2 + m3 - d3))) / (2 * d3 * loss)

    lower, upper = freeze.ultimate_bounds(**PERMANENT)
    assert_allclose(lower, (0.5, 0.5, printed(d2 + c3) * (1 - c1 - c2)))
    assert_allclose(upper, (1, 2, printed(d2)))


def test_bounds_need_their_hypotheses():
    lower, upper = freeze.ultimate_bounds(**EXAMPLE_4_3)
    assert np.isnan(lower).all()
    assert np.isfinite(upper).all()
    assert np.isnan(freeze.ultimate_bounds(**COLLAPSING)).all()
    assert np.isnan(freeze.iterated_bounds(**EXAMPLE_4_3, steps=2)).all()
    with pytest.raises(ValueError, match="steps must be 0 or more"):
        freeze.iterated_bounds(**PERMANENT, steps=-1)


def test_iterates_solve_4_13_and_close_in_on_the_equilibrium(params):
    params = {name: value[freeze.is_permanent(**params)] for name, value in params.items()}
    lower, upper = np.array(freeze.iterated_bounds(**params, steps=8))
    assert lower.shape == (3, 9, len(params["c1"]))
    for same, opposite in ((lower, upper), (upper, lower)):
        (x, y, _), (new_x, new_y, new_z) = same[:, :-1], same[:, 1:]
        _, other_y, other_z = opposite[:, :-1]
        assert_allclose(per_head(new_x, other_y, other_z, **params)[0], 0, atol=1e-12)
        assert_allclose(per_head(x, new_y, other_z, **params)[1], 0, atol=1e-12)
        assert_allclose(per_head(x, y, new_z, **params)[2], 0, atol=1e-12)
    assert (np.diff(lower, axis=1) > -1e-12).all()
    assert (np.diff(upper, axis=1) < 1e-12).all()
    equilibrium = np.array(freeze.interior_equilibria(**params))[:, 0]
    assert ((lower[:, -1] < equilibrium + 1e-8) & (equilibrium < upper[:, -1] + 1e-8)).all()


@pytest.mark.parametrize(
    ("example", "stable", "saddle"),
    [
        (EXAMPLE_4_1, (0.519898, 0.563572, 0.371924), (0.980975, 0.008031, 0.039366)),
        (EXAMPLE_4_2, (0.454368, 1.272156, 0.177719), (0.948444, 0.002507, 0.070268)),
        (EXAMPLE_4_3, (0.281507, 0.601846, 0.240037), (0.531411, 0.174180, 0.364650)),
    ],
)
def test_examples_of_section_4_have_two_equilibria(example, stable, saddle):
    found = np.transpose(freeze.interior_equilibria(**example))
    assert_allclose(found, [saddle, stable, [np.nan] * 3], atol=1e-6)
    assert freeze.interior_is_stable(**example).tolist() == [False, True, False]
    assert freeze.survivors(**example) == ""


def test_the_corrected_interval_keeps_both_roots():
    start, end = freeze.ratio_interval(**EXAMPLE_4_3)
    assert start == pytest.approx(0.56975, abs=1e-5)
    roots = np.roots(freeze.cubic_coefficients(**EXAMPLE_4_3))
    assert_allclose(np.sort(roots[(start < roots) & (roots < end)]), (0.68619, 0.85268), atol=1e-5)


def test_interior_equilibria_and_their_stability(params):
    states, stable = freeze.interior_equilibria(**params), freeze.interior_is_stable(**params)
    for state, is_stable in zip(np.swapaxes(states, 0, 1), stable, strict=True):
        assert_allclose(per_head(*state, **params)[:, np.isfinite(state[0])], 0, atol=1e-8)
        assert_array_equal(is_stable, has_stable_eigenvalues(state, params))


def test_no_interior_equilibrium_is_missed(params):
    params = {name: value[:300] for name, value in params.items()}
    # Walk along z's isocline, by y's share of y + z, and count where y's growth changes sign.
    share = 1 / (1 + np.exp(np.linspace(-12, 12, 3000)))[:, None]
    z = params["m2"] / (params["d3"] - params["m3"] * share) - 1
    z = np.where(z > 0, z, np.nan)
    x_without_crowding, y_growth, _ = per_head(1, z * share / (1 - share), z, **params)
    crossings = (y_growth[1:] * y_growth[:-1] < 0) & (x_without_crowding[1:] + 1 > 0)
    found = np.isfinite(freeze.interior_equilibria(**params).x).sum(axis=0)
    assert crossings.sum() > 30
    assert (found >= crossings.sum(axis=0)).all()


def test_a_cubic_that_is_only_quadratic():
    params = named(0.25, 0.25, 0.25, 1, 0.5, 0.25, 0.25, 0.5)
    assert freeze.cubic_coefficients(**params)[0] == 0
    state = np.array(freeze.interior_equilibria(**params))[:, 0]
    assert_allclose(per_head(*state, **params), 0, atol=1e-12)
