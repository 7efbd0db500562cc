"""The rules that read the record: fates, collapse, chaos and tori."""

import math

import numpy as np
import pytest
from sweep.kernels.judge.rules.chaos import is_measured, lacking_efoldings, looks_chaotic
from sweep.kernels.judge.rules.collapse import has_collapsed
from sweep.kernels.judge.rules.fates import doubt_survivors, report_averages, review_fates
from sweep.kernels.judge.rules.torus import is_torus
from sweep.kernels.judge.verdict import Verdict
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Dynamics
from tests.judge.parts import by_hand
from tests.judge.parts.by_hand import first, make_fates, make_orbit, make_problem, make_record

BATCH = np.arange(16.0)[:, None]
SIGNS = (-1) ** BATCH


def logistic():
    problem = make_problem("p", lambda x: [1 - np.exp(x)])
    orbit = make_orbit(problem, [0])
    return problem, orbit, make_fates(problem, orbit)


@pytest.mark.parametrize(
    ("series", "is_clear", "dies"),
    [
        ({}, True, False),
        ({"change": -3, "high": -3 * BATCH, "low": -3 * BATCH - 3}, True, True),
        ({"change": -0.5, "high": -0.5 * BATCH, "low": -0.5 * BATCH - 1}, False, False),
        ({"change": -3 + 9 * SIGNS, "high": -3 * BATCH, "low": -3 * BATCH - 9}, False, False),
        ({"high": -40, "low": -41}, False, False),
    ],
    ids=["steady", "falling", "not far enough", "within its error", "too rare to be felt"],
)
def test_fates(series, is_clear, dies):
    problem, orbit, fates = logistic()
    record = make_record(problem, orbit, **series)
    assert review_fates(problem, by_hand.read_only(orbit), record, fates) == (is_clear, dies)
    assert fates.dying[0] == dies


@pytest.mark.parametrize("is_doubted", [False, True])
def test_averages_are_kept_even_where_no_survival_is_claimed(is_doubted):
    (problem, orbit, fates), verdict = logistic(), allocate(Verdict)
    record = make_record(problem, orbit, integral=7, stretch=2)
    report_averages(
        problem, by_hand.read_only(orbit), record, fates, verdict, Dynamics.UNDETERMINED
    )
    if is_doubted:
        doubt_survivors(problem, fates, verdict)
    assert [verdict.mean[0], *first(verdict.exponent, 1)] == pytest.approx([0.7, 0.2])
    assert verdict.survives[0] != is_doubted


@pytest.mark.parametrize(
    ("dies", "steps", "expected"),
    [(True, 50_001, True), (True, 50_000, False), (False, 1e6, False)],
)
def test_collapse(dies, steps, expected):
    problem, orbit, fates = logistic()
    fates.dying[0], orbit.steps = dies, steps
    assert has_collapsed(problem, orbit, fates) == expected


@pytest.mark.parametrize(
    ("stretch", "periodic_for", "expected"),
    [
        (5 + SIGNS, -math.inf, True),
        (np.where(BATCH < 9, 9, 4), -math.inf, True),
        (np.where(BATCH < 9, 9, 2.9), -math.inf, False),
        (5 + 5 * SIGNS, -math.inf, False),
        (2, -math.inf, False),
        (5, 20, False),
    ],
    ids=["clear", "weaker later", "fading", "within its error", "too brief", "periodic since"],
)
def test_what_looks_chaotic(stretch, periodic_for, expected):
    problem, orbit, _ = logistic()
    recurrence = by_hand.make_recurrence(orbit.time - periodic_for)
    assert (
        looks_chaotic(orbit, make_record(problem, orbit, stretch=stretch), recurrence) == expected
    )


@pytest.mark.parametrize(
    ("max_steps", "patience", "has_ended", "lacking"),
    [
        (2e6, 1, False, 420),
        (2e6, 4, False, 1920),
        (2e6, 1, True, 0),
        (2e6, 4, True, 1920),
        (2048 * 4, 1, False, 280 - 80),  # A quarter of these steps holds 280 e-foldings.
        (100, 1, False, 150 - 80),
    ],
)
def test_how_long_chaos_must_last(max_steps, patience, has_ended, lacking):
    problem, orbit, _ = logistic()
    orbit.budget, record = max_steps, make_record(problem, orbit, stretch=5)  # 80 in all
    assert is_measured(problem, record)
    assert not is_measured(problem, make_record(problem, orbit, stretch=3))
    assert lacking_efoldings(problem, orbit, record, patience, has_ended) == pytest.approx(lacking)


def judged_torus(angles, has_ended=False, returns=150, **series):
    problem = make_problem("vvv")
    orbit = make_orbit(problem, [0, 0, 0])
    section = by_hand.make_section(problem, [(0, np.cos(a), np.sin(a)) for a in angles])
    record = make_record(problem, orbit, returns=returns, **series)
    return is_torus(problem, orbit, section, record, make_fates(problem, orbit), has_ended)


ROTATION = np.pi * (np.sqrt(5) - 1) * np.arange(300)


def test_a_rotation_needs_2000_returns_or_500_at_the_horizon():
    # 14 of the 16 batches count.
    assert judged_torus(ROTATION, returns=143) and not judged_torus(ROTATION, returns=142)
    assert judged_torus(ROTATION, True, 36) and not judged_torus(ROTATION, True, 35)


def test_what_is_no_torus():
    assert not judged_torus(ROTATION, stretch=0.5)
    assert not judged_torus(ROTATION, high=1 - 0.01 * BATCH)
    assert not judged_torus(0.4 * np.pi * np.arange(300))
    assert not judged_torus(np.random.default_rng(0).uniform(0, 7, 300))
    assert not judged_torus([])
