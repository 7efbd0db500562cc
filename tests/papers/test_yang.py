"""Yang, Zhang and Cheng's closed forms, against linear algebra and in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep.papers import yang
from tests.papers.lotka_volterra import feasible_equilibria

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("rx", "ry", "rz", "a", "b", "c", "d", "e", "f")
COUNTEREXAMPLES = [
    (10, 3.7, 0.1, 10, 1.1, 1.1, 0.1, 10, 1.1),
    (7.9, 8.3, 0.4, 9.9, 2.3, 1.5, 0.1, 10, 1.1),
]


def named(*values):
    return dict(zip(NAMES, values, strict=True))


def equilibria(rx, ry, rz, a, b, c, d, e, f):
    growth = np.array([rx, ry, rz])
    interactions = growth[:, None] * np.array([[-1, -1, -1], [a, -b, -c], [d, e, -f]])
    return feasible_equilibria(growth, interactions, ("x", "y", "z", "xy", "xz", "yz", "xyz"))


def test_everything_follows_from_linear_algebra():
    values = np.exp(np.random.default_rng(5).uniform(-2, 2, (9, 600)))
    values[NAMES.index("b")] += 1
    params = named(*values)
    survivors, states = yang.survivors(**params), np.transpose(yang.interior_equilibrium(**params))
    condition, is_stable = yang.routh_hurwitz_3(**params), yang.interior_is_stable(**params)
    assert set(survivors) == {"z", "xz", "yz", "xyz"}
    for index, cell in enumerate(values.T):
        found = equilibria(*cell)
        stable = [name for name in found if found[name][1].real.max() < 0]
        assert survivors[index] == ("|".join(stable) or "xyz")
        assert is_stable[index] == ("xyz" in stable)
        state, rates = found.get("xyz", (np.nan, np.full(3, np.nan)))
        assert_allclose(states[index], state)
        # Orlando's formula gives the Hurwitz determinant from the eigenvalues.
        assert_allclose(condition[index], -np.prod(rates + np.roll(rates, 1)).real)


def test_cases_of_table_1():
    cases = yang.case(b=2, c=[0.5, 0.5, 0.5, 2, 2, 2], f=[0.2, 0.7, 2, 0.5, 1.5, 3])
    assert cases.tolist() == ["(B)-1", "(B)-2", "(B)-3", "(C)-1", "(C)-2", "(C)-3"]


def test_the_table_needs_b_above_1():
    params = named(1, 1, 1, 1, [1, 0.5], 0.5, 1, 1, 0.2)
    assert yang.case(**params).tolist() == yang.survivors(**params).tolist() == ["", ""]


def test_survivors_are_known_between_cases_unless_a_rate_is_zero():
    params = named(1, 1, 1, 1, 2, [1, 0.5, 0.5], 1, 1, [2, 1, 0.5])
    assert yang.case(**params).tolist() == ["", "", ""]
    assert yang.survivors(**params).tolist() == ["xyz", "yz", ""]


@pytest.mark.parametrize("values", COUNTEREXAMPLES)
def test_the_conjecture_is_false(values):
    assert equilibria(*values)["xyz"][1].real.max() > 0
    assert yang.survivors(**named(*values)) == "xyz"
    assert not yang.interior_is_stable(**named(*values))


def test_a_counterexample_in_exact_arithmetic():
    params = named(*(Fraction(str(value)) for value in COUNTEREXAMPLES[0])) | {"a": 10}
    assert yang.y_invasion_margin(**params) == Fraction(99, 100)
    assert yang.x_invasion_margin(**params) == Fraction(111, 100)
    assert yang.routh_hurwitz_3(**params) == Fraction(-4642991708707, 312047806500000)
    assert yang.survivors(**params) == "xyz"
    assert not yang.interior_is_stable(**params)


def test_one_fraction_among_integers_is_exact():
    params = named(Fraction(1), 1, 1, 1, 2, 1, 1, 1, [2, 1])
    x, y, z = yang.interior_equilibrium(**params)
    assert (x[0], y[0], z[0]) == (Fraction(1, 9), Fraction(2, 9), Fraction(2, 3))
    assert np.isnan(x[1])
    assert yang.interior_is_stable(**params).tolist() == [True, False]


@pytest.mark.parametrize("number", [float, Fraction])
def test_a_singular_system_has_no_interior_equilibrium(number):
    params = named(*map(number, (1, 1, 1, 1, 2, 8, 2, 1, 1)))
    assert np.isnan(yang.routh_hurwitz_3(**params))
    assert not yang.interior_is_stable(**params)
