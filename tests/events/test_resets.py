"""Resets, against closed forms and SciPy."""

import math

import numpy as np
import pytest

import sweep
from sweep.kernels.codes import Dynamics, Status
from sweep.schema.outcome import Outcome
from sweep.study.settings import METHODS
from tests.events.running import first


def resetting(equations, initial, when, changes, **more):
    return sweep.Model(equations, initial=initial, events=[{"when": when, "set": changes}], **more)


FIRING = resetting({"v": "I - v"}, [0], "v > 1", {"v": 0}, parameters={"I": 2})
SPIKING = resetting(
    {"v": "0.04*v^2 + 5*v + 140 - u + I", "u": "0.2*(2*v - u)"},
    [-60, -110],
    "v >= 30",
    {"v": -56, "u": "u - 16"},
    parameters={"I": -99},
)


def spiking(current):
    """As `with_resets` takes it."""
    return (
        lambda t, y: [0.04 * y[0] ** 2 + 5 * y[0] + 140 - y[1] + current, 0.2 * (2 * y[0] - y[1])],
        lambda t, y: y[0] - 30,
        lambda y: [-56, y[1] - 16],
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tolerance", [1e-8, 1e-11])
def test_they_are_located_to_the_tolerance(method, tolerance):
    orbit = sweep.trajectory(FIRING, duration=7, samples=30, method=method, tolerance=tolerance)
    exact = 2 * -np.expm1(-(orbit.time.values % math.log(2)))
    np.testing.assert_allclose(orbit.state[:, 0], exact, atol=200 * tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_firing_begins_at_the_threshold(method):
    currents = np.array([0.5, 0.9999, 1, 1.0001, 1.5, 30])
    result = sweep.run(FIRING, axes={"I": currents}, method=method)
    expected = [Outcome.EQUILIBRIUM] * 2 + [Outcome.UNDETERMINED] + [Outcome.CYCLE] * 3
    assert result.outcome.values.tolist() == expected
    assert result.status[2, 0] == Status.BIFURCATION
    np.testing.assert_allclose(result.period[3:, 0], -np.log(1 - 1 / currents[3:]), rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_tangent_grows_as_two_nearby_orbits_part(method, with_resets):
    times, start = np.linspace(0, 90, 10), np.array([-60.0, -110.0])
    base = with_resets(*spiking(-99), start, times)
    apart = [(with_resets(*spiking(-99), start + d, times) - base) / 1e-7 for d in np.eye(2) * 1e-7]
    # By t = 50 any tangent has turned to the most unstable direction.
    stretch = np.log(np.linalg.norm(np.array(apart) / np.abs(start), axis=(0, 2)))
    orbit = sweep.trajectory(SPIKING, duration=90, samples=10, method=method, tolerance=1e-11)
    np.testing.assert_allclose(orbit.state, base, rtol=1e-4)
    ours = (orbit.lyapunov * orbit.time).values
    np.testing.assert_allclose(np.diff(ours[5:]), np.diff(stretch[5:]), atol=5e-3)


def test_the_exponent_of_chaos_is_that_of_two_nearby_orbits(with_resets):
    state, offset, stretch, span = np.array([-60.0, -110.0]), np.array([1e-6, 0]), [], [0, 20.0]
    for _ in range(100):
        moved, state = (with_resets(*spiking(-99), s, span)[-1] for s in (state + offset, state))
        stretch.append(math.log(np.linalg.norm(moved - state) / 1e-6))
        offset = (moved - state) / math.exp(stretch[-1])
    one = first(SPIKING, initial=[-60, -110], exponents=2)
    assert one.dynamics == Dynamics.CHAOS
    assert one.lyapunov.values == pytest.approx([np.mean(stretch) / 20, 0], abs=0.015)


@pytest.mark.parametrize("method", METHODS)
def test_the_multiplier_of_a_cycle_is_that_of_two_nearby_orbits(method, with_resets):
    model = resetting({"v": "2 - v - w", "w": "-0.2*w"}, [0, 0], "v > 1", {"v": 0, "w": "w + 0.1"})
    parts = (
        lambda t, y: [2 - y[0] - y[1], -0.2 * y[1]],
        lambda t, y: y[0] - 1,
        lambda y: [0, y[1] + 0.1],
    )
    one = first(model, exponents=2, method=method)
    period, start = float(one.period), with_resets(*parts, [0, 0], [0, 100.3])[-1]
    ends = [with_resets(*parts, start + d, [0, period])[-1] for d in [(0, 0), *np.eye(2) * 1e-6]]
    assert ends[0] == pytest.approx(start, rel=1e-4)
    multipliers = np.sort(np.linalg.eigvals((np.array(ends[1:]) - ends[0]) / 1e-6))[::-1]
    assert one.lyapunov.values == pytest.approx(np.log(multipliers) / period, abs=1e-3)


def test_a_condition_in_time_and_state_locks_to_the_forcing(with_resets):
    model = resetting({"v": "1.6 - v"}, [0], "v > 1 + 0.1*sin(2*pi*t)", {"v": 0})
    parts = (
        lambda t, y: 1.6 - y,
        lambda t, y: y[0] - 1 - 0.1 * math.sin(2 * math.pi * t),
        lambda y: [0],
    )
    start = with_resets(*parts, [0], [0, 40])[-1]
    slope = (with_resets(*parts, start + 1e-6, [0, 1])[-1] - start) / 1e-6
    one = first(model)
    assert one.period == 1
    assert one.lyapunov[0] == pytest.approx(math.log(slope[0]), rel=0.01)


def test_more_tangents_than_lanes_cross_too():
    rates = np.linspace(0.1, 1, 19)
    equations = {"v": "2 - v", "w[i]": "1 - k[i]*w[i]"}
    model = resetting(
        equations, {"v": 0, "w": 1}, "v > 1", {"v": 0, "w[i]": "0.9*w[i]"}, parameters={"k": rates}
    )
    expected = [0, *(math.log(0.9) / math.log(2) - rates)]
    assert first(model, exponents="all", search=False).lyapunov.values == pytest.approx(
        expected, abs=1e-3
    )


def test_a_thermostat_has_one_cycle():
    events = [{"when": "T > 1.5", "set": {"on": 0}}, {"when": "T < 0.5", "set": {"on": 1}}]
    result = sweep.run(sweep.Model({"T": "2*on - T", "on": "0"}, events=events))
    assert result.outcome == Outcome.CYCLE
    assert result.period == pytest.approx(2 * math.log(3))
    assert result["mean"][0].values == pytest.approx([1, 0.5], rel=1e-5)


@pytest.mark.parametrize("others", [{}, {"y": "y*(1 - y)"}, {"p": "q", "q": "(1 - p^2)*q - p"}])
def test_a_population_that_is_restocked_when_rare_does_not_die(others):
    model = resetting({"x": "-x"} | others, None, "x < 1e-30", {"x": "1e6*x"})
    result = sweep.run(model, initial=[1] * len(model.variables))
    assert result.outcome in (Outcome.CYCLE, Outcome.QUASIPERIODIC)
    assert result["mean"][0, 0] == pytest.approx(1e-24 / math.log(1e6), rel=0.1, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_section_is_crossed_in_the_step_that_ends_in_a_reset(method):
    model = resetting(
        {"v": "I - v", "w": "-w"}, [0, 1], "v > 1", {"v": 0, "w": 1}, parameters={"I": 2}
    )
    crossed = sweep.orbit_diagram(model, axes={"I": [2]}, section={"v": 0.999}, method=method)
    assert crossed.state[0, 0, 0].values == pytest.approx([0.999, 1 - 0.999 / 2], rel=1e-5)


def test_a_stiff_model():
    model = resetting({"x": "1 - x*y", "y": "1e7*(x - y)"}, [0.1, 0.1], "x > 0.9", {"x": 0.1})
    assert first(model).period == pytest.approx(math.atanh(0.9) - math.atanh(0.1), rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "when",
    [
        "(x > 5)*(x < 5.00001)",
        "(x - 5)^2 < 1e-8",
        "mod(x + 1.3, 6.3) < 1e-4",
        "(t > 5)*(t < 5.0001)",
    ],
)
def test_a_condition_that_holds_only_briefly_is_not_stepped_over(method, when):
    model = resetting({"x": "1", "n": "0"}, [0, 0], when, {"n": "n + 1", "x": "x + 1e-300*n"})
    assert sweep.trajectory(model, duration=9, samples=2, method=method).state[-1, 1] == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kept", [0.1, 0.8])
def test_a_bouncing_ball_chatters(method, kept):
    ball = resetting({"x": "v", "v": "-2"}, [1, 0], "x < 0", {"v": f"-{kept}*v"})
    one = first(ball, method=method)
    assert (one.dynamics, one.status) == (Dynamics.UNDETERMINED, Status.CHATTER)
    assert one.time == pytest.approx((1 + kept) / (1 - kept), rel=1e-5)
    with pytest.warns(sweep.SweepWarning, match="without end"):
        orbit = sweep.trajectory(ball, duration=20, method=method)
    assert orbit.chatter_time == pytest.approx(float(one.time), rel=1e-5)


def test_a_trajectory_passes_resets_that_pile_up_at_one_instant():
    model = resetting({"a": "1", "b": "-1"}, [0, 1], "a > b", {"a": 0})
    with pytest.warns(sweep.SweepWarning, match="without end at t = 1"):
        assert sweep.trajectory(model, duration=3).state[-1].values == pytest.approx([2, -2])


@pytest.mark.parametrize("changes", [({"on": 0}, {"on": 1}), ({"T": 0.5}, {"T": 1.5})])
def test_a_switch_without_a_gap_chatters(changes):
    events = [
        {"when": when, "set": new} for when, new in zip(("T > 1", "T < 1"), changes, strict=True)
    ]
    model = sweep.Model({"T": "2*on - T", "on": "0"}, initial=[0.5, 1], events=events)
    assert first(model).status == Status.CHATTER
    with pytest.warns(sweep.SweepWarning, match="Later samples are NaN"):
        assert sweep.trajectory(model, duration=3).state[-1].isnull().all()


@pytest.mark.parametrize(("at_start", "count"), [(False, 0), (True, 1)])
def test_a_condition_that_holds_from_the_start(at_start, count):
    event = {"when": "x > 0.5", "set": {"n": "n + 1"}, "at_start": at_start}
    model = sweep.Model({"x": "1 - x + n", "n": "0"}, initial=[1, 0], events=[event])
    assert sweep.trajectory(model, duration=1, samples=2).state[:, 1].values.tolist() == [count] * 2
    assert first(model)["mean"][0] == pytest.approx(1 + count)


@pytest.mark.parametrize(("persistent", "count"), [(True, 1), (False, 0)])
def test_an_event_that_an_earlier_one_calls_off(persistent, count):
    events = [
        {"when": "x > 1", "set": {"x": 0}},
        {"when": "x > 1", "set": {"n": "n + 1"}, "persistent": persistent},
    ]
    model = sweep.Model({"x": "1", "n": "0"}, initial=[0, 0], events=events)
    assert sweep.trajectory(model, duration=1.5, samples=2).state[-1, 1] == count


@pytest.mark.parametrize("method", METHODS)
def test_a_cell_does_not_depend_on_its_neighbours(method):
    currents = np.linspace(-104, -84, 20)
    settings = {"method": method, "initial": [-60, -110], "max_steps": 4000}
    together = sweep.run(SPIKING, axes={"I": currents}, **settings)
    for cell in (0, 5, 19):
        alone = sweep.run(SPIKING, params={"I": currents[cell]}, **settings)
        for name in ("steps", "time", "lyapunov", "mean"):
            np.testing.assert_array_equal(alone[name], together[name][cell])


def test_an_epidemic_settles_after_a_switch_is_thrown():
    equations = {"S": "0.1*R - b*S*I", "I": "b*S*I - 0.5*I", "R": "0.5*I - 0.1*R", "b": "0"}
    result = sweep.run(resetting(equations, [0.99, 0.01, 0, 2], "I > 0.1", {"b": 1}))
    assert result.outcome == Outcome.COEXISTENCE
    assert result["mean"][0].values == pytest.approx([1 / 2, 1 / 12, 5 / 12, 1])


@pytest.mark.parametrize("voltage", [-5, -2.7, 1, 5])
def test_the_search_keeps_a_total_beside_a_variable_that_never_moves(voltage):
    channel = sweep.Model({"C": "O - exp(v)*C", "O": "exp(v)*C - O", "v": "0"}, {}, [1, 0, voltage])
    assert sweep.run(channel).attractors == 1


@pytest.mark.parametrize("taken", ["N - H", "max(N - H, 0)"])
def test_a_quota_as_large_as_its_threshold_leaves_nothing(taken):
    model = resetting({"N": "N*(1 - N)"}, [0.1], "N > 0.3", {"N": taken}, parameters={"H": 0.2})
    one = first(model, axes={"H": [0.299, 0.3]}, initial=[0.1])
    assert one.period[0] == pytest.approx(math.log(0.3 / 0.7 * 999), rel=1e-5)
    assert (one.dynamics[1], one["mean"][1, 0]) == (Dynamics.EQUILIBRIUM, 0)
