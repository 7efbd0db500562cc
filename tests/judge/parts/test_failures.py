import math

import pytest
from sweep.kernels.judge.rules.failure import breakdown
from sweep.kernels.judge.rules.stiffness import Stiffness, note_stiffness
from sweep.kernels.judge.verdict import Verdict
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Dynamics, Status
from tests.judge.parts.by_hand import make_orbit, make_problem, read_only


@pytest.mark.parametrize(
    ("kind", "start", "end", "expected"),
    [
        ("v", 1, -1e61, Status.BLOW_UP),
        ("v", 1, 1e59, Status.NOT_COMPUTED),
        ("v", 1e55, 1e61, Status.NOT_COMPUTED),
        ("p", 0, math.log(1e61), Status.BLOW_UP),
        ("p", 0, -1e61, Status.NOT_COMPUTED),
    ],
)
def test_growth_without_bound(kind, start, end, expected):
    problem = make_problem(kind)
    orbit = make_orbit(problem, [start], [end])
    assert breakdown(problem, read_only(orbit), allocate(Verdict)) == expected


@pytest.mark.parametrize(
    ("rates", "steps", "status", "dynamics"),
    [
        (lambda x: [x**2], 100, Status.BLOW_UP, Dynamics.DIVERGED),
        (lambda x: [x * math.nan], 100, Status.NOT_FINITE, Dynamics.UNDETERMINED),
        (lambda x: [x**2], 20, Status.NOT_COMPUTED, Dynamics.NOT_COMPUTED),
    ],
)
def test_a_stall_is_a_blow_up_only_if_the_orbit_runs_away(rates, steps, status, dynamics):
    problem, verdict = make_problem("v", rates), allocate(Verdict)
    orbit = make_orbit(problem, [1], [1e15], time=1.0, steps=steps)
    orbit.window.time = 1.0
    assert breakdown(problem, read_only(orbit), verdict) == status and verdict.dynamics == dynamics


@pytest.mark.parametrize(
    ("step", "returns", "counted"), [(3e-6, 0, 5000), (1e-8, 0, 0), (3e-6, 10, 0)]
)
def test_a_window_is_stiff_if_decay_sets_the_step_and_loops_are_slow(step, returns, counted):
    problem, stiffness = make_problem("vv", lambda x, y: [-1e6 * x, -y]), allocate(Stiffness)
    orbit = make_orbit(problem, [0, 1], steps=5000, step=step)
    orbit.returns = returns
    note_stiffness(problem, read_only(orbit), stiffness)
    assert stiffness.steps == counted
