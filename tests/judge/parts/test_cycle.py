"""The return map is linear here, so its fixed point and its multipliers are known."""

import math

import numpy as np
import pytest
from sweep.kernels.judge.evidence.turns import Turns
from sweep.kernels.judge.rules.cycle import Cycle, Pass, begin_attempt, note_drift, review_pass
from sweep.kernels.judge.rules.cycle_report import report_cycle
from sweep.kernels.judge.rules.laps import Laps, lapped_enough, reset_laps
from sweep.kernels.judge.verdict import Verdict
from sweep.kernels.structs import allocate

from sweep.kernels.codes import Dynamics
from tests.judge.parts import by_hand
from tests.judge.parts.by_hand import fill, first, read_only


class Shooting:
    """Variable 0 is on the section. The others have these multipliers, and this fixed point."""

    def __init__(self, multipliers, fixed, kinds=None, periodic_since=math.inf, **settings):
        self.multipliers, self.fixed = np.append(0.0, multipliers), np.append(0.0, fixed)
        self.n, self.fall = self.fixed.size, 0.0
        self.problem = by_hand.make_problem(kinds or "v" * self.n, **settings)
        self.orbit = by_hand.make_orbit(self.problem, [0] * self.n, time=1e5)
        self.section = by_hand.make_section(self.problem)
        self.recurrence = by_hand.make_recurrence(periodic_since)
        self.shot = by_hand.make_shot([0.0] * self.n, np.diag(self.multipliers))
        self.cycle = allocate(Cycle)
        begin_attempt(self.cycle, False)

    def once(self):
        offset = first(self.shot.start, self.n) - self.fixed
        fill(self.shot.change, (self.multipliers - 1) * offset - self.fall)
        seen = (self.problem, read_only(self.orbit), self.section, self.recurrence)
        return review_pass(*seen, self.shot, self.cycle)

    def closes(self):
        while (result := self.once()) == Pass.AGAIN:
            pass
        return result == Pass.CLOSED

    def report(self):
        verdict, seen = allocate(Verdict), (self.problem, read_only(self.orbit), self.section)
        return verdict, report_cycle(*seen, self.shot, allocate(Turns), self.cycle, verdict)


def test_a_stable_cycle_is_closed_and_reported():
    shooting = Shooting([0.5, -0.2], [0.01, -0.02])
    assert shooting.closes() and shooting.cycle.passes == 2
    verdict, resolved = shooting.report()
    assert (verdict.dynamics, verdict.period, resolved) == (Dynamics.CYCLE, 10, 3)
    assert first(verdict.point, 3) == pytest.approx([0, 0.01, -0.02])
    assert first(verdict.exponent, 3) == pytest.approx(np.log([1, 0.5, 0.2]) / 10)


def test_a_multiplier_too_small_to_read_gives_no_exponent():
    shooting = Shooting([0.5, 1e-5], [0, 0])
    assert shooting.closes() and shooting.report()[1] == 2


@pytest.mark.parametrize(("multiplier", "fixed"), [(1.1, 0.01), (-1.1, 0.01), (0.5, 0.2)])
def test_a_cycle_that_is_unstable_or_far_away_is_refused(multiplier, fixed):
    assert not Shooting([multiplier], [fixed]).closes()


def test_an_unstable_cycle_must_be_outstayed():
    assert Shooting([2], [0], periodic_since=0).closes()
    assert not Shooting([2], [0], periodic_since=1e5 - 1e4).closes()


def test_a_neutral_cycle_closes_at_the_tight_tolerance_unless_it_has_drifted():
    shooting = Shooting([1], [0])
    assert shooting.closes() and shooting.shot.is_tight and shooting.report()[0].neutral
    drifted = Shooting([1], [0])
    note_drift(drifted.cycle)
    assert not drifted.closes()


def test_a_population_that_falls_in_every_period_is_left_out():
    shooting = Shooting([0.5, 1], [0, 0], "vvp")
    shooting.fall = np.array([0, 0, 0.3])
    assert shooting.closes()
    verdict = shooting.report()[0]
    assert first(verdict.survives, 3) == [True, True, False]
    assert verdict.growth[2] == pytest.approx(-0.03)


def test_a_population_that_grows_once_it_is_left_out_is_not_dying():
    shooting = Shooting([0.5, 1], [0, 0], "vvp")
    shooting.fall = np.array([0, 0, 0.3])
    assert shooting.once() == Pass.AGAIN and shooting.shot.dying[2]
    shooting.fall *= -1
    assert not shooting.closes()


def test_a_cycle_that_closes_sooner_is_shortened_unless_that_one_is_unstable():
    shooting = Shooting([0.5], [0.01])
    shot = shooting.shot
    shot.returns, shot.first_closed_at, shot.first_closed_after = 2, 5.0, 1
    assert [shooting.once(), shooting.once()] == [Pass.AGAIN] * 2
    assert (shot.period, shot.returns) == (5, 1)
    shot.derivative[1, 1] = -1.1
    assert shooting.once() == Pass.FAILED and shooting.cycle.is_split


def test_a_forced_cycle_without_amplitude_is_an_equilibrium():
    shooting = Shooting([0.5], [0], is_forced=True)
    assert shooting.closes() and shooting.report()[0].dynamics == Dynamics.CYCLE
    fill(shooting.shot.range.high, first(shooting.shot.range.low, 2))
    assert shooting.report()[0].dynamics == Dynamics.EQUILIBRIUM


@pytest.mark.parametrize(("doublings", "laps_needed"), [([-30, -30], 3), ([-20, -40], 202)])
def test_laps_end_when_the_stretch_repeats_or_has_been_averaged(doublings, laps_needed):
    shooting, laps, verdict = Shooting([0], [0], exponents=2), allocate(Laps), allocate(Verdict)
    problem, shot = shooting.problem, shooting.shot
    assert not reset_laps(problem, shooting.orbit, shot, laps, 2)
    assert reset_laps(problem, shooting.orbit, shot, laps, 1)
    bank = by_hand.make_bank([[0], [0], [1], [0], [0], [1], [0], [0]], tangents=2)
    fill(bank.weight, [[1.0], [1.0]])
    while True:
        bank.doublings[1, 0] = doublings[laps.count % 2]
        if lapped_enough(problem, shot, laps, verdict, bank, 0, 0.0):
            break
    assert laps.count == laps_needed and verdict.exponent[0] == pytest.approx(-3 * math.log(2))
