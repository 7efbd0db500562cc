import math

import numpy as np
import pytest
from sweep.kernels.judge.leaps.creep import Creep, crept_on
from sweep.kernels.judge.leaps.spiral import Drift, review_spiral
from sweep.kernels.judge.schedules import allowance as allowances
from sweep.kernels.judge.schedules import attempts as shots
from sweep.kernels.judge.schedules.checkpoints import Checkpoints, plan_checkpoint
from sweep.kernels.judge.schedules.pauses import Pause, paused, paused_in_chaos
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Status
from tests.judge.parts import by_hand
from tests.judge.parts.by_hand import make_orbit, make_problem

ON_THE_LINE = [1e-4, 0]  # y lags behind x by its drift


def crept(start, **settings):
    problem = make_problem("vv", lambda x, y: [1e-4 * (1 - x), x - y], **settings)
    orbit = make_orbit(problem, start, time=0.0, step=1.0)
    return orbit if crept_on(problem, orbit, allocate(Creep)) else None


def test_a_creep_stops_short_of_the_equilibrium_at_about_the_right_time():
    orbit = crept(ON_THE_LINE)
    assert 0.99 < orbit.state[0] < 1
    assert orbit.time == pytest.approx(-1e4 * math.log(1 - orbit.state[0]), rel=0.2)


def test_no_creep_before_fast_motion_has_died_or_without_early_exit():
    assert crept([0, 0.5]) is None and crept(ON_THE_LINE, early_exit=False) is None


def test_a_creep_leaves_time_before_the_limit():
    assert 0 < crept(ON_THE_LINE, max_time=2000).time < 2000


@pytest.mark.parametrize(
    ("multipliers", "is_tight", "expected"),
    [
        ([1.002, 0.1], False, Drift.LEAPT),
        ([1.0001, 0.1], False, Drift.UNCLEAR),
        ([1.0001, 0.1], True, Drift.LEAPT),
        ([1.002, 0.95], False, Drift.NONE),  # not along one line
        ([0.99, 0.1], False, Drift.NONE),  # a stable cycle is within one hop
    ],
)
def test_a_spiral_leaps_by_the_implicit_euler_method(multipliers, is_tight, expected):
    problem, shot = make_problem("vvv"), by_hand.make_shot([0, 1e-4, 0], np.diag([0, *multipliers]))
    orbit, shot.is_tight = make_orbit(problem, [0, 0, 0], time=0.0), is_tight
    assert review_spiral(problem, orbit, by_hand.make_section(problem), shot)[0] == expected
    turns = orbit.time / shot.period
    assert (turns > 100) == (expected == Drift.LEAPT)
    assert orbit.state[1] == pytest.approx(turns * 1e-4 / (1 - turns * (multipliers[0] - 1)))


def allowance_of(problem):
    allowance = allocate(allowances.Allowance)
    allowances.reset_allowance(problem, allowance, 1.0)
    return allowance


@pytest.mark.parametrize(
    ("settings", "steps", "stiff", "expected"),
    [
        ({}, 1e6, 0, Status.NOT_COMPUTED),
        ({"max_time": 100}, 10, 0, Status.TIME_LIMIT),
        ({}, 2e6, 0, Status.TIME_LIMIT),
        ({"steps_set_horizon": False}, 2e6, 0, Status.STEP_LIMIT),
        ({}, 1e6, 4e5, Status.STEP_LIMIT_STIFF),
        ({"max_steps": 1000}, 1000, 600, Status.STEP_LIMIT_STIFF),
    ],
)
def test_each_limit_has_its_status(settings, steps, stiff, expected):
    problem = make_problem("v", **settings)
    orbit = make_orbit(problem, [0], steps=steps)
    assert allowances.limit_reached(problem, orbit, allowance_of(problem), stiff) == expected


@pytest.mark.parametrize(("is_default", "left"), [(True, 2.5e5), (False, 2e6)])
def test_after_giving_up_only_the_default_budget_shrinks(is_default, left):
    problem = make_problem("v", steps_set_horizon=is_default)
    allowances.note_giving_up(problem, allowance := allowance_of(problem))
    assert allowances.step_limit(make_orbit(problem, [0]), allowance) == left


@pytest.mark.parametrize(("afresh", "due"), [(False, 1250), (True, 1016)])
def test_windows_grow_with_the_steps(afresh, due):
    plan_checkpoint(make_orbit(make_problem("v"), [0]), plan := allocate(Checkpoints), afresh)
    assert plan.due == due


@pytest.mark.parametrize(("periodic_since", "due", "misses"), [(math.inf, 1600, 0), (5, 1200, 1)])
def test_a_periodic_orbit_is_shot_at_again_sooner(periodic_since, due, misses):
    attempts, orbit = allocate(shots.Attempts), make_orbit(make_problem("v"), [0])
    shots.count_steps(attempts, 200)
    shots.note_miss(orbit, by_hand.make_recurrence(periodic_since), attempts)
    assert (attempts.due, attempts.misses) == (due, misses)


def test_a_pause_leaves_room_to_measure_before_the_horizon():
    problem, pause = make_problem("v", max_steps=10_000), allocate(Pause)
    orbit = make_orbit(problem, [0])
    seen = (problem, orbit, by_hand.make_record(problem, orbit), allowance_of(problem))
    assert paused(*seen, pause, 1e9, True) and (pause.ends, pause.confirms) == (7488, 8000)
    assert not paused(*seen, pause, 100, True)


@pytest.mark.parametrize(
    ("steps", "exponents", "expected"), [(30_000, 1, True), (1000, 1, False), (30_000, 2, False)]
)
def test_chaos_has_a_pause_only_if_it_is_dear_and_one_exponent_is_wanted(
    steps, exponents, expected
):
    problem = make_problem("vv", exponents=exponents)
    orbit = make_orbit(problem, [0, 0], steps=steps)
    seen = (problem, orbit, by_hand.make_record(problem, orbit, stretch=5), allowance_of(problem))
    assert paused_in_chaos(*seen, allocate(Pause), 420) == expected
