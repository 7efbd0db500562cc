import math

import numpy as np
import pytest
from sweep.kernels.judge.evidence.record import INTEGRAL, average
from sweep.kernels.judge.evidence.recurrence import closing_lag
from sweep.kernels.judge.evidence.section import MAX_RETURNS, choose_section, locate_return
from sweep.kernels.judge.evidence.shot import close_pass, note_return
from sweep.kernels.judge.evidence.turns import MAX_TURNS, Turns, add_turn, count_loops, note_turns
from sweep.kernels.structs import allocate

from tests.judge.parts import by_hand
from tests.judge.parts.by_hand import fill, first, make_bank, make_orbit, make_problem, make_section


def lag_of(values, kind="v"):
    problem, recurrence = make_problem("v" + kind), by_hand.make_recurrence()
    orbit, section = make_orbit(problem, [0, 0]), make_section(problem, [(0, v) for v in values])
    lag = closing_lag(problem, by_hand.read_only(orbit), section, recurrence, True, False)
    return lag, recurrence.periodic_since < math.inf


@pytest.mark.parametrize(
    ("rate", "expected"), [(2.8, 1), (3.2, 2), (3.5, 4), (3.83, 3), (3.56, 8), (4.0, 0)]
)
def test_the_periods_of_the_logistic_map(rate, expected):
    values = [0.3]
    for _ in range(200):
        values.append(rate * values[-1] * (1 - values[-1]))
    assert lag_of(values) == (expected, expected > 0)


def test_an_approach_is_worth_a_shot_before_it_is_periodic():
    assert lag_of(0.9 ** np.arange(30)) == (1, False)


def test_a_steady_fall_closes_only_in_a_population():
    assert lag_of(-np.arange(9.0), "p")[0] == 1 and lag_of(-np.arange(9.0))[0] == 0


def test_the_longest_period_is_found_after_the_memory_has_wrapped():
    loop = np.random.default_rng(0).random(MAX_RETURNS // 2 - 1)
    assert lag_of(np.tile(loop, 3)) == (loop.size, True)


def test_the_section_is_the_middle_of_the_steadiest_oscillation():
    problem = make_problem("vv")
    orbit = make_orbit(problem, [0, 2], [9, 3])
    fill(orbit.earlier.low, [6, 2])
    fill(orbit.earlier.high, [15, 3])
    assert choose_section(problem, orbit, make_section(problem, variable=-1), False, 0) == (1, 2.5)
    present = make_section(problem)
    present.level = 4.0
    assert choose_section(problem, orbit, present, False, 0) == (0, 4)
    variable, level = choose_section(problem, orbit, present, True, 1)
    assert variable == 1 and 2.5 < level < 2.75


def test_a_return_is_located_inside_the_step():
    problem, point = make_problem("vv"), [math.nan] * 2
    bank = make_bank([[-0.25, 0, 1], [3, 2]])
    assert locate_return(problem, make_section(problem), bank, 0, point) == pytest.approx(0.5)
    assert point == pytest.approx([0, 4])


def test_the_return_map_slides_a_tangent_along_the_flow():
    problem, shot = make_problem("vv"), by_hand.make_shot([0, 0], [[0]])
    orbit, section = make_orbit(problem, [0, 0]), make_section(problem)
    # The flow is (2, 1), and the tangent arrives as (1, 3).
    bank = make_bank([[-1, 2], [0, 1], [1], [3], [0, 4], [0, 6]], tangents=1)
    fraction = note_return(problem, orbit, section, shot, bank, 0, 0.0)
    close_pass(problem, orbit, section, shot, bank, 0, fraction)
    assert (shot.period, shot.change[1], shot.derivative[1, 1]) == (0.5, 0.5, 2.5)
    assert first(shot.mean, 2) == [4, 6]


@pytest.mark.parametrize(("period", "closed", "after"), [(1, 0.6, 1), (1, 0.4, 0), (1.2, 0.6, 0)])
def test_an_early_return_counts_if_it_is_close_and_divides_the_period(period, closed, after):
    problem, shot = make_problem("vv"), by_hand.make_shot([0, 0], [[0]], period)
    shot.returns, bank = 2, make_bank([[-1, 2], [0, 1]])
    seen = (problem, make_orbit(problem, [0, 0]), make_section(problem))
    assert note_return(*seen, shot, bank, 0, closed) == math.inf
    assert shot.first_closed_after == after


def test_a_peak_inside_a_step_widens_the_range():
    problem, shot, turns = make_problem("v"), by_hand.make_shot([0], [[0]]), allocate(Turns)
    bank = make_bank([[0, 6, -4]])
    bank.turned_in[0] = 1
    note_turns(problem, shot, turns, bank, 0, 0.7)
    assert turns.count[0] == 0
    note_turns(problem, shot, turns, bank, 0, math.inf)
    assert turns.count[0] == 1 and shot.range.high[0] == pytest.approx(2.25)


@pytest.mark.parametrize(
    ("values", "loops"),
    [([0.5, -0.5, 0.3, -0.2], 2), ([0.5, -0.5, 0.3, 0.28], 1), ([0.5, -0.5] * MAX_TURNS, 7)],
)
def test_loops_are_clear_peaks_or_else_returns(values, loops):
    problem, shot, turns = make_problem("v"), by_hand.make_shot([0], [[0]]), allocate(Turns)
    shot.returns = 7
    for value in values:
        add_turn(turns, 0, value)
    assert (
        count_loops(problem, make_orbit(problem, [0]), make_section(problem), shot, turns) == loops
    )


def test_batches_are_joined_in_pairs_and_give_the_usual_standard_error():
    problem, sums = make_problem("v"), np.random.default_rng(0).random((32, 1))
    record = by_hand.make_record(problem, make_orbit(problem, [0]), 32, integral=sums)
    means = sums.reshape(16, 2).sum(axis=1)[2:] / 20
    assert (record.count, record.batch_steps) == (16, 64)
    assert average(record, INTEGRAL, 0) == pytest.approx(
        (means.mean(), means.std(ddof=1) / 14**0.5)
    )
