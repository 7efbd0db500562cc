import pytest
from sweep.kernels.judge.orbit import open_window
from sweep.kernels.judge.rules.heteroclinic import Dips, note_dips, reached_heteroclinic, reset_dips
from sweep.kernels.judge.verdict import Verdict
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Dynamics
from tests.judge.parts.by_hand import extend, first, make_orbit, make_problem, read_only


def after(depths, times):
    """The first population dips and comes back, while the second falls at the rate 1."""
    problem, dips, verdict = make_problem("pp"), allocate(Dips), allocate(Verdict)
    orbit = make_orbit(problem, [0, 0])
    reset_dips(problem, dips)
    for depth, time in zip(depths, times, strict=True):
        for level in (-depth, 0):
            open_window(problem, orbit)
            orbit.time = time
            extend(problem, orbit, [level, -time])
            note_dips(problem, read_only(orbit), dips)
    return verdict if reached_heteroclinic(problem, read_only(orbit), dips, verdict) else None


def test_dips_that_deepen_in_step_with_time():
    verdict = after([300, 900, 2700], [1e3, 3e3, 9e3])
    assert verdict.dynamics == Dynamics.HETEROCLINIC
    assert first(verdict.survives, 2) == [True, False] and verdict.growth[1] == -1


@pytest.mark.parametrize(
    ("depths", "times"),
    [
        ([300, 900, 2700], [1e3, 1e4, 1e5]),  # ever more slowly
        ([300, 30_000], [1e3, 1e5]),  # only once
        ([20, 60, 180], [1e3, 3e3, 9e3]),  # too shallow
        ([900, 900, 900], [1e3, 3e3, 9e3]),  # a deep cycle
    ],
)
def test_other_dips(depths, times):
    assert after(depths, times) is None
