import numpy as np
import pytest
from sweep.kernels.exhaustion import is_refilling, ran_out
from sweep.kernels.groups import growth_when_rare
from sweep.kernels.judge.rules.threshold import Trend, is_on_bifurcation, marginal_trend
from sweep.kernels.problem import linearise

from sweep.kernels.limits import ABSENT
from tests.judge.parts.by_hand import fill, make_orbit, make_problem

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("ratio", [-3, 0, 5])
def test_a_rare_group_grows_at_its_leading_eigenvalue_whatever_its_proportions(ratio):
    problem = make_problem("pp", lambda j, a: [0.5 * np.exp(a - j) - 1, np.exp(j - a) - 1])
    orbit = make_orbit(problem, [-500, -500 + ratio])
    fill(problem.is_fed, [True, True])
    linearise(problem, orbit.constants, orbit.state, orbit.scale, 0.0)
    assert growth_when_rare(problem, problem.is_fed, 0) == pytest.approx(0.5**0.5 - 1)


@pytest.mark.parametrize(
    ("growth", "trend"),
    [
        (lambda x: -x, Trend.FALLS),
        (lambda x: 0 * x, Trend.FLAT),
        (lambda x: x * (1e-3 - x), Trend.UNCLEAR),  # It falls here, but only as far as 1e-3.
    ],
)
def test_at_a_threshold_it_must_fall_at_every_lower_density(growth, trend):
    problem = make_problem("p", lambda u: [growth(np.exp(u))])
    orbit, scratch = make_orbit(problem, [-2.0]), problem.scratch
    scratch.dying[0] = scratch.marginal[0] = True
    assert marginal_trend(problem, orbit, scratch.marginal, 1e-12) == trend


@pytest.mark.parametrize(
    ("slow", "expected"), [(lambda x: -(x**2), True), (lambda x: -1e-8 * x, False)]
)
def test_a_multiple_root_is_a_bifurcation_and_a_slow_one_is_not(slow, expected):
    problem = make_problem("vv", lambda x, y: [slow(x), -y])
    assert is_on_bifurcation(problem, make_orbit(problem, [1, 1], [5e-4, 0])) == expected


@pytest.mark.parametrize(
    ("rate", "runs_out", "refills"),
    [
        (lambda u: -np.exp(-u), True, False),
        (lambda u: np.exp(-u), False, True),
        (lambda u: 0 * u - 1e15, False, False),
    ],
)
def test_only_a_pole_is_a_passage_through_zero(rate, runs_out, refills):
    problem = make_problem("p", lambda u: [rate(u)])
    problem.is_fed[0] = problem.may_run_out[0] = True
    orbit = make_orbit(problem, [-30.0])
    arguments = problem, orbit.constants, orbit.state, orbit.scale, 1.0
    assert is_refilling(*arguments) == refills
    assert ran_out(*arguments) == runs_out == (orbit.state[0] == ABSENT)
