"""Pulses, against closed forms."""

import math

import numpy as np
import pytest

import sweep
from sweep.schema.outcome import Outcome
from sweep.study.settings import METHODS
from tests.events.running import first

HARVEST = sweep.Model(
    {"x": "r*x*(1 - x)"},
    {"r": 1, "T": 2, "E": 0.5},
    [0.5],
    events=[{"every": "T", "set": {"x": "(1 - E)*x"}}],
    outputs={"square": "x^2"},
)
VACCINATION = sweep.Model(
    {"S": "m - m*S - b*S*I", "I": "b*S*I - (g + m)*I", "R": "g*I - m*R"},
    {"m": 0.05, "b": 100, "g": 20, "p": 0.5, "T": 2},
    [0.05, 0.001, 0.949],
    events=[{"every": "T", "set": {"S": "(1 - p)*S", "R": "R + p*S"}}],
)
STORING = sweep.Model(
    {"F": "2*F*(1 - F) - 3*F*C", "C": "-0.5*C", "B": "q*F*C"},
    {"q": 1},
    [0.5, 0.2, 0],
    events=[{"every": 1, "set": {"C": "C + B", "B": 0}}],
)


def pulsed(equations, *events, **more):
    return sweep.Model(equations, events=list(events), **more)


@pytest.mark.parametrize("method", METHODS)
def test_a_harvest_ends_the_population_where_its_closed_form_does(method):
    axes = {"T": np.linspace(0.05, 4, 32), "E": np.linspace(0.01, 0.99, 32)}
    result = sweep.run(HARVEST, axes=axes, method=method)
    growth = (1 + np.log(1 - result.E) / result["T"]).transpose("T", "E").values
    one = result.isel(start=0, species=0, exponent=0)
    np.testing.assert_array_equal(
        result.outcome, np.where(growth < 0, Outcome.EXTINCTION, Outcome.CYCLE)
    )
    np.testing.assert_allclose(one.growth_rate, np.minimum(growth, 0), atol=1e-6)
    np.testing.assert_allclose(one["mean"], np.maximum(growth, 0), atol=1e-4)
    np.testing.assert_allclose(one.lyapunov, -np.abs(growth), rtol=0.01, atol=1e-4)


@pytest.mark.parametrize("growth", [-1e-6, -1e-4, 1e-4, 1e-3])
def test_close_to_that_boundary(growth):
    result = sweep.run(HARVEST, params={"E": 1 - math.exp(2 * (growth - 1))})
    assert result.outcome == (Outcome.EXTINCTION if growth < 0 else Outcome.CYCLE)


def test_vaccination_ends_the_disease_where_its_closed_form_does():
    axes = {"T": np.linspace(0.5, 10, 16), "p": np.linspace(0.05, 1, 16)}
    result = sweep.run(VACCINATION, axes=axes)
    births, p = 0.05 * result["T"], result.p
    susceptible = 1 - p * np.expm1(births) / (births * (np.expm1(births) + p))
    growth = (100 * susceptible - 20.05).transpose("T", "p").values
    assert 50 < (growth < 0).sum() < 200
    np.testing.assert_array_equal(result.outcome == Outcome.EXTINCTION, growth < 0)
    found = result.growth_rate.sel(species="I").isel(start=0).values
    np.testing.assert_allclose(found[growth < 0], growth[growth < 0], atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_orbit_is_sampled_after_each_pulse(method):
    orbit = sweep.trajectory(HARVEST, duration=8, samples=5, method=method)
    expected = [0.5]
    for _ in range(4):
        expected.append(0.5 / (1 + (1 / expected[-1] - 1) * math.exp(-2)))
    np.testing.assert_allclose(orbit.state[:, 0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("at", "counts"), [(0, [1, 2, 3, 4]), (0.4, [0, 1, 2, 3]), (2, [0, 0, 1, 2])]
)
def test_at_sets_the_first_pulse(at, counts):
    model = pulsed({"n": "0"}, {"every": 1, "at": at, "set": {"n": "n + 1"}}, initial=[0])
    assert sweep.trajectory(model, duration=3, samples=4).state[:, 0].values.tolist() == counts


def test_no_pulse_is_lost_or_doubled_in_rounding():
    events = [{"every": T, "set": {n: f"{n} + 1"}} for n, T in (("a", 0.1), ("b", "1/3"))]
    orbit = sweep.trajectory(pulsed({"a": "0", "b": "0"}, *events), duration=1000, samples=1001)
    np.testing.assert_array_equal(orbit.state - 1, np.outer(np.arange(1001), [10, 3]))


def test_events_of_one_instant_follow_each_other_and_each_sees_the_state_before_it():
    swap, double = {"every": 1, "set": {"a": "b", "b": "a"}}, {"every": 1, "set": {"a": "2*a"}}
    for events, expected in [
        ((swap, double), [6, 1]),
        ((swap, double | {"sees_trigger": True}), [2, 1]),
    ]:
        model = pulsed({"a": "0", "b": "0"}, *events, initial=[1, 3])
        assert sweep.trajectory(model, duration=1, samples=2).state[1].values == pytest.approx(
            expected
        )


def test_pulses_and_seasons_come_round_together():
    events = {"every": 0.5, "set": {"x": "0.9*x"}}, {"every": 3, "at": 0.7, "set": {"x": "0.5*x"}}
    one = first(pulsed({"x": "x*(1 + 0.3*sin(2*pi*t) - x)"}, *events))
    assert one.period == 3
    assert one["mean"] == pytest.approx(1 + 2 * math.log(0.9) + math.log(0.5) / 3, rel=1e-4)


def test_monitoring_sprays_only_above_its_threshold():
    event = {"every": 1, "when": "x > 0.8", "set": {"x": "0.1*x"}}
    one = first(pulsed({"x": "x*(1 - x)"}, event, initial=[0.1]))
    assert (one.period, one.loops) == (4, 4)
    assert one["mean"] == pytest.approx(1 + math.log(0.1) / 4, rel=1e-4)


@pytest.mark.parametrize(
    ("share", "outcome"),
    [(0, Outcome.COEXISTENCE), (1, Outcome.EXTINCTION), (1.5, Outcome.DIVERGED)],
)
def test_taking_none_all_or_more(share, outcome):
    assert sweep.run(HARVEST, params={"E": share}).outcome == outcome


def test_a_stocked_population_dies_only_without_its_stock():
    model = pulsed({"x": "-x"}, {"every": 1, "set": {"x": "x + R"}}, parameters={"R": 1})
    result = sweep.run(model, axes={"R": [0, 2]})
    assert result.outcome.values.tolist() == [Outcome.EXTINCTION, Outcome.CYCLE]
    assert result["mean"].values.ravel() == pytest.approx([0, 2], rel=1e-5)


@pytest.mark.parametrize(("taken", "populations"), [("max(x - H, 0)", None), ("x - H", ["x"])])
def test_a_quota_ends_a_population_that_cannot_meet_it(taken, populations):
    event = {"every": 1, "set": {"x": taken}}
    model = pulsed({"x": "x*(1 - x)"}, event, parameters={"H": 0.1}, populations=populations)
    most = math.tanh(0.25)  # that it can yield
    outcomes = sweep.run(model, axes={"H": [0.98 * most, 1.02 * most]}).outcome
    assert outcomes.values.tolist() == [Outcome.MULTISTABLE, Outcome.EXTINCTION]


def test_breeding_pulses_are_the_ricker_map():
    model = pulsed(
        {"x": "-8*x"}, {"every": 1, "set": {"x": "x*exp(8 + r - x)"}}, parameters={"r": 1}
    )
    result = sweep.run(model, axes={"r": [1.5, 2.3, 3]}).isel(start=0, species=0, exponent=0)
    assert result.period[:2].values.tolist() == [1, 2]
    assert result.outcome[2] == Outcome.CHAOS
    assert result.lyapunov.values[[0, 2]] == pytest.approx([math.log(0.5), 0.386], rel=0.1)
    assert result["mean"][0] == pytest.approx(1.5 * math.expm1(8) / 8, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_stored_offspring_live_and_die_with_their_parents(method):
    result = sweep.run(STORING, axes={"q": [0.2, 1]}, method=method).isel(start=0)
    assert result.survives.values.tolist() == [[True, False, False], [True] * 3]
    growth = math.log(math.exp(-0.5) + 0.4 * -math.expm1(-0.5))
    assert result.growth_rate[0, 1:].values == pytest.approx([growth] * 2, rel=1e-4)
    assert result.minimum[1, 2] == 0


def test_pulses_on_the_dead_leave_the_survivors_their_own_period():
    cycling = {"x": "x*(1 - x/4) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}
    one = first(pulsed(cycling | {"p": "p*(0.1 - p)"}, {"every": 1, "set": {"p": "0.5*p"}}))
    assert one.period == pytest.approx(float(first(sweep.Model(cycling)).period), rel=1e-5)
    assert one.growth_rate[2] == pytest.approx(0.1 + math.log(0.5), rel=1e-3)


def test_the_catch_is_a_running_total():
    event = {"every": 2, "set": {"x": "0.5*x", "C": "C + 0.5*x"}}
    one = first(pulsed({"x": "x*(1 - x)", "C": "0"}, event, initial=[1, 0]))
    assert one.drift[1] == pytest.approx(float(one.minimum[0]) / 2, rel=1e-4)


def test_a_late_arrival_is_absent_until_then():
    equations = {"x": "x*(1 - x - 0.5*y)", "y": "y*(1 - y - 0.5*x)"}
    model = pulsed(equations, {"at": 2000, "set": {"y": 0.01}}, initial=[1, 0])
    assert sweep.trajectory(model, duration=2000, samples=3).state[:, 1].values.tolist() == [
        0,
        0,
        0.01,
    ]
    assert first(model)["mean"].values == pytest.approx([2 / 3] * 2)


def test_a_pulse_can_take_a_population_below_the_threshold():
    one = first(HARVEST, params={"E": 0.8}, extinction_threshold=0.17)
    assert one.extinction_time == pytest.approx(4)


def test_outputs_are_averaged_across_pulses():
    one = first(HARVEST)
    # Between pulses x^2 = x - x', and what x gains there is what the pulse takes.
    expected = one["mean"][0] - (one.maximum[0] - one.minimum[0]) / 2
    assert one.output_mean[0] == pytest.approx(float(expected), rel=1e-3)


def test_orbit_diagrams_show_the_state_after_a_pulse_or_the_peak_before_it():
    after, peak = (
        float(sweep.orbit_diagram(HARVEST, axes={"E": [0.5]}, **choice).state.max())
        for choice in ({}, {"maxima": "x"})
    )
    least = (0.5 * math.exp(2) - 1) / math.expm1(2)
    assert (after, peak) == pytest.approx((least, 2 * least), rel=1e-4)


def test_each_species_of_a_family_has_its_own_harvest():
    shares = np.linspace(0.05, 0.95, 18)
    model = pulsed(
        {"N[i]": "N[i]*(1 - N[i])"},
        {"every": 1, "set": {"N[i]": "(1 - E[i])*N[i]"}},
        parameters={"E": shares},
    )
    one, growth = first(model, initial=[0.5] * 18), 1 + np.log(1 - shares)
    np.testing.assert_array_equal(one.survives, growth > 0)
    np.testing.assert_allclose(one["mean"], np.maximum(growth, 0), atol=1e-4)


@pytest.mark.parametrize("share", [1e-5, 1e-4])
def test_weak_pulses_make_one_small_cycle(share):
    result = sweep.run(HARVEST, params={"r": 1e-3, "T": 1, "E": share})
    assert result.outcome == Outcome.CYCLE
    np.testing.assert_allclose(result["mean"], 1 + math.log1p(-share) / 1e-3, rtol=2e-6)


def test_a_parasitoid_whose_host_dies_has_no_growth_rate():
    event = {"every": 1, "set": {"L": "0.5*L", "P": "I", "I": 0}}
    one = first(pulsed({"L": "-L*P", "P": "0", "I": "L*P"}, event, initial=[1, 0.5, 0]))
    assert one.outcome == Outcome.EXTINCTION
    assert one.growth_rate.values == pytest.approx([math.log(0.5), math.nan, math.nan], nan_ok=True)
