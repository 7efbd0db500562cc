import numpy as np
import pytest

import sweep
from benchmarks.labels import sample
from sweep.papers import cassinari, freeze
from sweep.papers.figures.freeze import EXAMPLES
from sweep.papers.figures.hsu import TABLE_3_16


def interior(found):
    return found.isel(equilibrium=found.present.values == "x y z")


def test_every_equilibrium_of_the_food_chain():
    found = sweep.equilibria("food_chain")
    assert list(found.present) == ["none", "x", "x y", "x y z"]
    np.testing.assert_allclose(
        found.state, [[0, 0, 0], [1, 0, 0], [0.16, 0.84, 0], [0.76, 0.24, 3]]
    )
    assert list(found.stable) == [False, False, False, True]
    np.testing.assert_allclose(found.invasion_rate[1], [np.nan, 2.1, -0.24])
    np.testing.assert_allclose(found.eigenvalue_real[2], [0.6, -0.08, -0.08])


def test_lorenz_has_three():
    lorenz = sweep.Model({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 28})
    np.testing.assert_allclose(
        sweep.equilibria(lorenz).state[:, 0], [72**0.5, 0, -(72**0.5)], atol=1e-9
    )
    found = sweep.bifurcations(lorenz, {"r": np.linspace(2, 30, 5)})
    assert list(found.kind) == ["hopf"] and found.r[0] == pytest.approx(470 / 19)


def test_both_equilibria_of_freezes_example():
    found = interior(sweep.equilibria("ratio_dependent", params=EXAMPLES["4.3"]))
    np.testing.assert_allclose(
        found.state, [[0.531411, 0.174180, 0.364650], [0.281507, 0.601846, 0.240037]], atol=1e-6
    )
    np.testing.assert_allclose(found.eigenvalue_real[:, 0], [0.0121, -0.0067], atol=5e-5)


def test_eigenvalues_do_not_judge_a_singular_state():
    found = sweep.equilibria("ratio_dependent", params=EXAMPLES["3.1"])
    assert list(found.present[found.singular]) == ["none", "x"] and not found.stable.any()


def test_counts_agree_with_the_closed_forms():
    points = sample("ratio_dependent", 300, 0)
    expected = np.isfinite(freeze.interior_equilibria(**points).x).sum(axis=0)
    assert (
        interior(sweep.equilibria("ratio_dependent", points=points)).exists.sum("equilibrium")
        == expected
    ).mean() >= 0.99
    points = sample("tritrophic", 300, 0)
    stable = interior(sweep.equilibria("tritrophic", points=points)).stable.any("equilibrium")
    np.testing.assert_array_equal(stable, cassinari.e3_plus_is_stable(**points))


def test_hsus_hopf_and_transcritical_points():
    found = sweep.bifurcations("omnivory", {"delta": np.linspace(0.1, 1, 6)}, TABLE_3_16).set_index(
        "kind"
    )
    assert found.delta["hopf"] == pytest.approx(0.51928106, abs=2e-7)
    assert (
        found.delta["transcritical"] == pytest.approx(5 / 21, abs=2e-7)
        and found.invader["transcritical"] == "z"
    )


@pytest.mark.parametrize(
    ("p", "hopf"),
    [
        (1.2, [4.529912]),
        (2, [1.649021]),
        (3, [1.286787]),
        (4.1, [0.615578, 1.153428]),
        (10, [0.789559, 0.986329]),
    ],
)
def test_cassinaris_table(p, hopf):
    found = sweep.bifurcations("tritrophic", {"q": np.linspace(0.3, 5, 24)}, {"p": p})
    np.testing.assert_allclose(sorted(found.q[found.kind == "hopf"]), hopf, atol=1e-6)
    np.testing.assert_allclose(
        found.q[found.kind == "fold"], [cassinari.gamma0(p=p)] * (p > 3.01), atol=1e-6
    )


def test_point_b_is_where_two_computed_curves_cross():
    found = sweep.bifurcations(
        "tritrophic", {"p": np.linspace(7.3, 7.6, 13), "q": np.linspace(0.95, 1.1, 7)}
    )
    assert found.curve.nunique() == 2
    hopf, invasion = (
        np.polynomial.Polynomial.fit(c.p, c.q, 3).convert() for _, c in found.groupby("kind")
    )
    p = min((hopf - invasion).roots(), key=lambda root: abs(root - 7.4)).real
    assert (p, hopf(p)) == pytest.approx((7.438796, 1.021708), abs=2e-6)


def test_forced_models_are_refused():
    with pytest.raises(sweep.SweepError, match="forced"):
        sweep.equilibria(sweep.Model({"x": "sin(t) - x"}))


def test_rounding_at_a_transcritical_point_makes_no_fold(predator_prey):
    axes = {"K": np.linspace(0.2, 8, 64), "m": np.linspace(0.1, 1.2, 64)}
    assert set(sweep.bifurcations(predator_prey, axes).kind) == {"hopf", "transcritical"}
