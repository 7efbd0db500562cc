"""Events at awkward moments: on a whole period, at the start, among others, or never."""

import math

import numpy as np
import pytest

import sweep
from sweep.kernels.codes import Dynamics
from sweep.schema.outcome import Outcome
from tests.events.running import first

CYCLING = {"x": "x*(1 - x/4) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}


def last_state(model, duration, **settings):
    return sweep.trajectory(model, duration=duration, samples=2, **settings).state[-1].values


@pytest.mark.parametrize("when", ["sin(2*pi*t/T) > 0", "sin(2*pi*t/T) >= 0", "mod(t, T) < 0.5*T"])
def test_a_condition_that_turns_true_on_each_whole_period_is_a_pulse(when):
    model = sweep.Model(
        {"N": "N*(1 - N)"}, {"T": 1}, events=[{"when": when, "set": {"N": "0.6*N"}}]
    )
    periods = np.linspace(0.55, 5, 60)
    one = first(model, axes={"T": periods})
    np.testing.assert_allclose(one.period, periods)
    np.testing.assert_allclose(one["mean"][:, 0], 1 + math.log(0.6) / periods, atol=1e-4)


def test_a_condition_may_vary_faster_than_the_state():
    event = {"when": "sin(t) + sin(sqrt(2)*t) > 1", "set": {"n": "n + 1"}}
    times = np.linspace(0, 200, 400_001)
    due = np.diff((np.sin(times) + np.sin(2**0.5 * times) > 1).astype(int)).clip(0).sum()
    assert last_state(sweep.Model({"n": "0"}, initial=[0], events=[event]), 200) == due


def test_a_single_event_can_carry_the_orbit_over_a_bound():
    event = {"at": 5, "set": {"x": "x + 1.5"}}
    model = sweep.Model({"x": "x*(1 - x)*(2 - x)*(3 - x)"}, initial=[0.5], events=[event])
    assert first(model, initial=[0.5])["mean"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("event", "count"), [({"at": -5}, 0), ({"at": 50, "every": 1e15}, 0), ({"at": 0}, 1)]
)
def test_only_what_is_due_at_the_start_happens_then(event, count):
    model = sweep.Model({"n": "0"}, initial=[0], events=[event | {"set": {"n": "n + 1"}}])
    assert last_state(model, 1) == count


def test_what_is_restocked_only_far_from_the_start_is_no_population():
    equations = {"N": "N*exp(1 - N/1000)", "P": "max(0, 0.5*P + N - 500)"}
    assert first(sweep.Model(equations, discrete=True))["mean"].values == pytest.approx([1000] * 2)
    event = {"every": 1, "set": {"P": "P + (N > 500)"}}
    model = sweep.Model({"N": "N*(1 - N/1000)", "P": "-P"}, initial=[1, 0], events=[event])
    assert first(model)["mean"][1] == pytest.approx(1, rel=1e-4)


def test_pulses_that_never_happen_leave_a_cycle_its_period():
    event = {"every": 1, "when": "x > 100", "set": {"x": "0.5*x"}}
    one = first(sweep.Model(CYCLING, events=[event]))
    assert one.outcome == Outcome.CYCLE
    assert one.period == pytest.approx(float(first(sweep.Model(CYCLING)).period), rel=1e-5)


def test_seasons_that_only_the_dead_feel_leave_a_map_its_period():
    equations = {"x": "x*exp(2.3 - x)", "y": "y*(0.5 + 0.1*cos(2*pi*t/5))"}
    assert first(sweep.Model(equations, discrete=True)).period == 2


@pytest.mark.parametrize("every", [49, 103])
def test_whole_numbers_divide_exactly_in_a_map(every):
    model = sweep.Model({"n": "n + (mod(t, T) == 0)"}, {"T": every}, [0], discrete=True)
    assert last_state(model, 10 * every) == 10


def test_starts_with_different_clocks_are_refused_in_a_map():
    model = sweep.Model({"x": "0.5*x + cos(th)", "th": "th + pi"}, discrete=True)
    with pytest.raises(sweep.SweepError, match="sweep initial_th"):
        sweep.run(model, initial=[[0.3, 0], [0.3, 1]])
    one = first(model, axes={"initial_th": [0, 1]})
    assert one.maximum[:, 0].values == pytest.approx(np.cos([0, 1]) / 1.5)


def test_a_rate_may_switch_on_the_threshold_of_the_reset():
    event = {"when": "v >= 1", "set": {"v": 0, "w": "w + 0.1"}}
    plain, gated = (
        first(sweep.Model({"v": rate, "w": "-0.2*w"}, initial=[0, 0], events=[event]), exponents=2)
        for rate in ("2 - v - w", "(2 - v - w)*(1 - 0.5*(v >= 1))")
    )
    assert gated.lyapunov.values == pytest.approx(plain.lyapunov.values, abs=5e-3)


def test_neurons_that_fall_into_step_do_not_chatter():
    names = [f"v{k}" for k in range(5)]
    events = [{"when": f"{v} > 1", "set": {v: 0}} for v in names]
    equations = dict.fromkeys(names, "1.6 + 0.5*sin(2*pi*t) - V")
    equations = {v: rate.replace("V", v) for v, rate in equations.items()}
    model = sweep.Model(equations, initial=np.linspace(0, 0.4, 5), events=events)
    assert np.ptp(last_state(model, 300.3)) < 1e-6


def test_a_population_that_starts_on_its_threshold_is_reset():
    event = {"when": "N > H", "set": {"N": "0.5*N"}}
    model = sweep.Model({"N": "N*(1 - N/100)"}, {"H": 1}, events=[event])
    one = first(model, axes={"H": np.arange(1.0, 60)}, params={"initial_N": "H"})
    assert (one.dynamics == Dynamics.CYCLE).all()


def test_a_threshold_can_lie_at_any_depth():
    event = {"when": "P < 1e-200", "set": {"P": "1e10*P"}}
    last = last_state(sweep.Model({"P": "-P"}, events=[event]), 20, initial=[1e-195])
    assert np.log(last) == pytest.approx(math.log(1e-185) - 20)


def test_the_removal_of_a_species_sets_off_a_reset():
    event = {"when": "P <= 0", "set": {"s": 2}}
    model = sweep.Model({"P": "-P", "x": "s - x", "s": "0"}, events=[event])
    assert first(model, extinction_threshold={"P": 1e-6})["mean"][1] == pytest.approx(2)
    assert last_state(model, 20, extinction_threshold={"P": 1e-6})[2] == 2


def test_an_empty_year_class_stays_empty():
    model = sweep.Model({"A": "3*J/(1 + J)", "J": "A"}, initial=[1, 0], discrete=True)
    assert last_state(model, 1000) == pytest.approx([2, 0])
