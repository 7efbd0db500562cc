import numpy as np
import pytest
from sweep.kernels.judge.rules.dying import ratios_settled
from sweep.kernels.judge.rules.equilibrium import Rest, reached_equilibrium
from sweep.kernels.judge.verdict import Verdict
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Dynamics
from sweep.kernels.limits import ABSENT
from tests.judge.parts.by_hand import first, make_orbit, make_problem, read_only


def judged(problem, *path, time=100.0, since=0.0):
    orbit, rest, verdict = make_orbit(problem, *path, time=time), allocate(Rest), allocate(Verdict)
    rest.since = since
    return verdict if reached_equilibrium(problem, read_only(orbit), rest, verdict) else None


def predator_and_prey(death):
    return make_problem("pp", lambda x, y: [1 - np.exp(x) - np.exp(y), np.exp(x) - death])


def test_a_root_is_reported_with_its_eigenvalues():
    near = np.log([0.5, 0.5])
    verdict = judged(predator_and_prey(0.5), near + 0.004, near - 0.002)
    assert verdict.dynamics == Dynamics.EQUILIBRIUM and not verdict.neutral
    assert first(verdict.mean, 2) == pytest.approx([0.5, 0.5], rel=1e-12)
    assert first(verdict.exponent, 2) == pytest.approx([-0.25, -0.25])


def test_a_window_that_moved_begins_the_rest_again():
    problem, rest = predator_and_prey(0.5), allocate(Rest)
    orbit = make_orbit(problem, np.log([0.4, 0.5]), np.log([0.5, 0.5]), time=70.0)
    assert not reached_equilibrium(problem, orbit, rest, allocate(Verdict)) and rest.since == 70


def test_a_falling_population_dies_only_if_it_cannot_invade():
    verdict = judged(predator_and_prey(1.5), [0, -20], [0, -30])
    assert first(verdict.survives, 2) == [True, False] and verdict.growth[1] == pytest.approx(-0.5)
    assert judged(predator_and_prey(0.9), [0, -20], [0, -30]) is None


def test_a_decline_that_its_own_density_slows_is_not_confirmed():
    problem = make_problem("p", lambda x: [-0.1 + np.exp(x)])
    assert judged(problem, [-2.9], [-3.0]) is None
    assert judged(problem, [-5.9], [-6.0]).growth[0] == pytest.approx(-0.1)


def test_an_absent_population_shows_its_invasion_rate():
    assert judged(predator_and_prey(0.9), [0, ABSENT]).growth[1] == pytest.approx(0.1)


def test_a_saddle_must_be_outstayed():
    problem = make_problem("vv", lambda x, y: [x, -y])
    assert judged(problem, [0, 1e-9], time=790.0) is None
    assert judged(problem, [0, 1e-9], time=810.0).exponent[0] == pytest.approx(1)


def test_a_weak_focus_must_be_approached_closely():
    problem = make_problem("vv", lambda x, y: [-1e-6 * x - y, x - 1e-6 * y])
    assert judged(problem, [1e-3, 0]) is None and judged(problem, [1e-5, 0])


def test_a_line_of_equilibria_needs_an_orbit_that_has_stopped_on_it():
    problem = make_problem("vv", lambda x, y: [y - x, x - y])
    assert judged(problem, [1, 1]).neutral
    assert judged(problem, [1, 1.001]) is None and judged(problem, [1, 1], since=99.5) is None


def test_a_forced_orbit_is_left_to_shooting():
    assert judged(make_problem("v", lambda x: [-x]), [0])
    assert judged(make_problem("v", lambda x: [-x], is_forced=True), [0]) is None


@pytest.mark.parametrize(
    ("state", "growth", "settled"),
    [
        ([-50, -52], [-1, -1], True),
        ([-50, -52], [-1, -2], False),
        ([-50, -90], [-1, -2], True),
        ([-50, -90], [-2, -1], False),
    ],
)
def test_the_dying_must_fall_in_step_or_be_parting(state, growth, settled):
    problem = make_problem("pp", has_ratios=True)
    assert ratios_settled(problem, make_orbit(problem, state), [True, True], growth) == settled
