import numpy as np
import pytest
from sweep.kernels.judge.evidence.landmark import mark_chaos, mark_cycle
from sweep.kernels.judge.rules.attractors import Attractors, attractor_number
from sweep.kernels.judge.rules.recognition import known_cycle, neighbours_part, resembled_chaos
from sweep.kernels.judge.verdict import Verdict, add_dying, add_survivor, begin_verdict
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Dynamics
from tests.judge.parts.by_hand import make_orbit, make_problem, make_section

PROBLEM = make_problem("vvp")
ORBIT = make_orbit(PROBLEM, [0, 0, 0])


def knowing(dynamics):
    """One attractor, through the origin, on which the population falls by 0.1 in each return."""
    verdict, known = allocate(Verdict), allocate(Attractors)
    begin_verdict(PROBLEM, ORBIT, verdict, dynamics, np.zeros(3), 0.0)
    for i in range(2):
        add_survivor(PROBLEM, verdict, i, 0.0, -1.0, 1.0)
    add_dying(PROBLEM, verdict, 2, -0.1, 0.0)
    attractor_number(PROBLEM, known, verdict)
    return known


def returns(values, fall=0.1):
    return make_section(PROBLEM, [[0, value, -fall * k] for k, value in enumerate(values)])


def logistic(x, count):
    return [x := 3.9 * x * (1 - x) for _ in range(count)]


@pytest.mark.parametrize(
    ("values", "fall", "expected"),
    [
        ([0.01, 0.005], 0.1, 0),
        ([0.01, -0.005], 0.1, 0),
        ([0.1, 0.05], 0.1, -1),  # too far for linear terms
        ([0.01, 0.0099], 0.1, -1),  # on a cycle beside it
        ([0.01, 0.005], 0.01, -1),  # the population still holds itself up
    ],
)
def test_a_cycle_is_known_by_an_approach_at_its_own_rate(values, fall, expected):
    known = knowing(Dynamics.CYCLE)
    mark_cycle(PROBLEM, ORBIT, returns([0]), known.landmarks[0], 1, 0.5)
    assert known_cycle(PROBLEM, ORBIT, returns(values, fall), known) == expected


def test_chaos_is_known_by_its_spread():
    known, same = knowing(Dynamics.CHAOS), np.array(logistic(0.7, 60))
    mark_chaos(PROBLEM, ORBIT, returns(logistic(0.2, 200)), known.landmarks[0])
    others = (same, same + 0.3, 0.4 + 0.3 * same, same[:10])
    assert [resembled_chaos(PROBLEM, ORBIT, returns(x), known) for x in others] == [0, -1, -1, -1]


def test_close_returns_part_in_chaos_but_not_on_a_torus_or_a_spiral():
    known, turns = knowing(Dynamics.CHAOS).found[0], np.arange(100)
    assert neighbours_part(PROBLEM, returns(logistic(0.7, 100)), known, 8)
    for damping in (1.0, 0.99):
        radius, angle = damping**turns, 2.4 * turns
        section = make_section(PROBLEM, (radius * [np.cos(angle), np.sin(angle), 0 * turns]).T)
        assert not neighbours_part(PROBLEM, section, known, 8)
