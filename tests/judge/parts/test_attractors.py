import math

import pytest
from sweep.kernels.judge.rules.attractors import (
    MAX_ATTRACTORS,
    Attractors,
    attractor_number,
    has_chaos,
    same_attractor,
)
from sweep.kernels.judge.verdict import Verdict, add_survivor, begin_verdict
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Dynamics
from tests.judge.parts.by_hand import make_orbit, make_problem

PROBLEM = make_problem("v")


def verdict(dynamics, mean=0.0, high=1.0, period=math.nan):
    made, orbit = allocate(Verdict), make_orbit(PROBLEM, [0])
    begin_verdict(PROBLEM, orbit, made, dynamics, orbit.state, 0.0)
    add_survivor(PROBLEM, made, 0, mean, 0.0, high)
    made.period = period
    return made


@pytest.mark.parametrize(
    ("dynamics", "key", "value", "same", "other"),
    [
        (Dynamics.EQUILIBRIUM, "high", 1, 1 + 5e-7, 1 + 2e-6),
        (Dynamics.CYCLE, "high", 1, 1.005, 1.02),
        (Dynamics.CYCLE, "period", 10, 10.01, 10.03),
        (Dynamics.CYCLE, "period", 10, 20, 30),
        (Dynamics.QUASIPERIODIC, "high", 1, 1.05, 1.2),
    ],
)
def test_one_attractor_or_two(dynamics, key, value, same, other):
    one, near, far = (verdict(dynamics, **{key: given}) for given in (value, same, other))
    assert same_attractor(PROBLEM, one, near, False) and not same_attractor(
        PROBLEM, one, far, False
    )


def test_chaos_is_told_apart_by_its_means():
    one, near, far = (verdict(Dynamics.CHAOS, *x) for x in [(0.5, 1), (0.52, 1.5), (0.6, 1.5)])
    assert same_attractor(PROBLEM, one, near, False) and not same_attractor(
        PROBLEM, one, far, False
    )


def test_attractors_are_numbered_as_they_come():
    known, numbers, chaotic = allocate(Attractors), [], []
    for dynamics in (Dynamics.CYCLE, Dynamics.UNDETERMINED, Dynamics.CHAOS, Dynamics.CYCLE):
        numbers.append(attractor_number(PROBLEM, known, verdict(dynamics)))
        chaotic.append(has_chaos(known))
    assert numbers == [0, -1, 1, 0] and chaotic == [False, False, True, True]


def test_there_is_a_last_number():
    known = allocate(Attractors)
    known.count = MAX_ATTRACTORS - 1
    kinds = (Dynamics.CYCLE, Dynamics.CHAOS, Dynamics.CYCLE)
    assert [attractor_number(PROBLEM, known, verdict(kind)) for kind in kinds] == [99, -1, 99]
