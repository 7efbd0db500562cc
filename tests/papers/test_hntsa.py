"""Hntsa and Mengesha's closed forms, against linear algebra and the paper's figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep.papers import hntsa
from tests.papers.lotka_volterra import feasible_equilibria

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("d1", "d2", "a21", "a22", "a23", "a31", "a32", "a33")
EQUILIBRIA = {
    "xy": hntsa.xy_equilibrium,
    "xz": hntsa.xz_equilibrium,
    "xyz": hntsa.interior_equilibrium,
}


def named(*values):
    return dict(zip(NAMES, values, strict=True))


def equilibria(d1, d2, a21, a22, a23, a31, a32, a33):
    growth = np.array([1, -d1, -d2])
    interactions = np.array([[-1, -1, -1], [a21, -a22, -a23], [a31, a32, -a33]])
    return feasible_equilibria(growth, interactions, ("x", "xy", "xz", "xyz"))


def test_everything_follows_from_linear_algebra():
    values = np.exp(np.random.default_rng(4).uniform(-4, 1.5, (8, 1000)))
    params = named(*values)
    states = {name: np.transpose(function(**params)) for name, function in EQUILIBRIA.items()}
    rates = {"xy": hntsa.z_invasion_rate(**params), "xz": hntsa.y_invasion_rate(**params)}
    survivors, interior_is_stable = hntsa.survivors(**params), hntsa.interior_is_stable(**params)
    assert set(survivors) == {"x", "xy", "xz", "xy|xz", "xyz"}
    for index, cell in enumerate(values.T):
        found = equilibria(*cell)
        for name, state in states.items():
            assert_allclose(state[index], found[name][0] if name in found else np.nan)
        for name in rates.keys() & found.keys():
            assert np.abs(found[name][1] - rates[name][index]).min() < 1e-9
        stable = [name for name in found if found[name][1].real.max() < 0]
        assert interior_is_stable[index] == ("xyz" in stable)
        assert survivors[index] == ("|".join(stable) or "xyz")


def test_fig_3():
    assert hntsa.survivors(**named(0.05, 0.09, 0.01, 0.15, 0.09, 0.02, 0.1, 0.08)) == "x"


@pytest.mark.parametrize(
    ("values", "survivors", "limit"),
    [
        ((0.2, 0.09, 0.3, 0.15, 0.09, 0.18, 0.1, 0.08), "xz", (0.653846, 0, 0.346154)),
        ((0.09, 0.2, 0.18, 0.12, 0.09, 0.18, 0.1, 0.08), "xy", (0.7, 0.3, 0)),
        ((0.05, 0.09, 0.3, 0.15, 0.09, 0.18, 0.1, 0.08), "xyz", (0.412587, 0.348485, 0.238928)),
    ],
)
def test_figs_4_to_6(values, survivors, limit):
    assert hntsa.survivors(**named(*values)) == survivors
    assert_allclose(EQUILIBRIA[survivors](**named(*values)), limit, atol=1e-6)


@pytest.mark.parametrize(
    ("values", "survivors", "eigenvalue"),
    [
        ((0.4, 0.24, 2.5, 0.01, 0.2, 0.25, 1, 0.01), "xyz", 0.0575 + 0.4380j),
        ((0.2, 0.5, 1, 0.01, 2, 1, 0.1, 0.01), "xy|xz", 0.1223),
    ],
)
def test_the_interior_equilibrium_can_be_unstable(values, survivors, eigenvalue):
    assert np.abs(equilibria(*values)["xyz"][1] - eigenvalue).min() < 1e-4
    assert not hntsa.interior_is_stable(**named(*values))
    assert hntsa.survivors(**named(*values)) == survivors


def test_a_zero_invasion_rate_decides_nothing():
    params = named(1, 1, 3, 1, 1, 1, 1, 1)
    assert hntsa.z_invasion_rate(**params) == 0
    assert hntsa.survivors(**params) == ""
