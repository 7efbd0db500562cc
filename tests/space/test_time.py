"""Inputs that end, forcing that is none, clocks, angles, and quotients that are 0/0."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep import Model
from sweep.study.settings import METHODS


@pytest.mark.parametrize(
    "pulse", ["(t > 5000)*(t < 5000.5)", "0.3*exp(-(t - 1000)^2)", "(abs(t - 70) < 0.25)"]
)
def test_a_short_late_pulse_is_not_missed(pulse):
    model = Model({"x": f"x - x^3 + a*{pulse}"}, {"a": 1}, [-1])
    found = sweep.run(model, {"a": [0, 0.5, 8]}, initial=[-1])
    np.testing.assert_allclose(found["mean"].values.ravel(), [-1, -1, 1])


def test_tipping_depends_on_the_rate_of_a_ramp(words):
    # With y = x + 3*r*t, y' = y^2 - 1 + 3*r: it must not pass 1 by t = 1/r.
    rates = np.linspace(0.3, 0.9, 13)
    ends = [
        solve_ivp(lambda t, y, r=r: np.minimum(y, 2) ** 2 - 1 + 3 * r, (0, 1 / r), [-1], rtol=1e-9)
        for r in rates
    ]
    model = Model({"x": "(x + 3*min(r*t, 1))^2 - 1"}, {"r": 1}, [-1])
    expected = ["diverged" if end.y[0, -1] > 1 else "equilibrium" for end in ends]
    assert len(set(expected)) == 2
    assert words(sweep.run(model, {"r": rates}, initial=[-1]).outcome) == expected


@pytest.mark.parametrize("method", METHODS)
def test_forcing_that_begins_late_or_fades(method, words):
    late, fading = (Model({"x": f"sin(t)*{k} - x"}) for k in ("step(t - 100)", "exp(-t/50)"))
    assert sweep.run(late, method=method).maximum.item() == pytest.approx(0.5**0.5, rel=1e-4)
    assert words(sweep.run(fading, method=method).dynamics) == ["equilibrium"]


def test_a_population_brought_in_by_a_pulse(words):
    model = Model({"N": "N*(N - 0.3)*(1 - N) + a*(t > 500)*(t < 500.5)"}, {"a": 1}, [0])
    found = sweep.run(model, {"a": [0.1, 2]}, initial=[0])
    assert words(found.outcome) == ["extinction", "coexistence"]


def test_a_trajectory_takes_any_function_of_time():
    orbit = sweep.trajectory(Model({"x": "t^2 + cos(2^0.5*t) + cos(t)"}, initial=[0]), duration=9)
    t = orbit.time.values
    exact = t**3 / 3 + np.sin(2**0.5 * t) / 2**0.5 + np.sin(t)
    np.testing.assert_allclose(orbit.state[:, 0], exact, 1e-6, 1e-8)


def test_the_trajectory_of_an_outbreak_shows_it():
    sir = Model({"S": "-0.3*S*I", "I": "0.3*S*I - 0.1*I", "R": "0.1*I"}, initial=[1, 1e-6, 0])
    orbit = sweep.trajectory(sir)
    assert 0.1 < orbit.state.sel(species="I").values.argmax() / orbit.sizes["time"] < 0.9


def test_forcing_of_a_population_that_dies_is_none(words):
    cycling = {"N": "N*(1 - N/4) - N*P/(1 + N)", "P": "0.5*N*P/(1 + N) - 0.2*P"}
    model = Model(cycling | {"I": "I*(0.1*(1 + 0.3*cos(2*pi*t/7.3))*N - 1)"})
    found = sweep.run(model, initial=[1, 1, 1])
    assert words(found.dynamics) == ["cycle"]
    assert found.period.item() == pytest.approx(30.35906, rel=1e-5)  # as with no third equation


def test_starts_may_set_a_clock_differently():
    model = Model({"x": "sin(c) + step(c - 50) - x", "c": "2"}, initial=[0, 0])
    found = sweep.run(model, initial=[[0, 0], [1, 1.3], [1, 80]])
    assert found.attractors == 1
    np.testing.assert_allclose(found.period, np.pi)
    np.testing.assert_allclose(found["mean"][:, 0], 1, 1e-5)
    np.testing.assert_allclose(found.drift[:, 1], 2)


def test_an_angle_drifts_or_rests():
    found = sweep.run(Model({"th": "a - sin(th)"}, {"a": 1}, [20]), {"a": [-2, 0.5, 2]})
    np.testing.assert_allclose(found.drift.values.ravel(), [-(3**0.5), 0, 3**0.5], 1e-6)
    np.testing.assert_allclose(found["mean"].values.ravel(), [np.nan, np.pi / 6, np.nan])


def test_two_phases_that_slip_are_a_torus(words):
    model = Model({"p": "1 + K*sin(q - p)", "q": "1.4142 + K*sin(p - q)"}, {"K": 1}, [0, 1])
    found = sweep.run(model, {"K": [0, 0.1]}, search=False, method="taylor")
    assert words(found.outcome) == ["quasiperiodic"] * 2
    slip = np.sqrt(0.4142**2 - np.array([0, 0.2]) ** 2)
    np.testing.assert_allclose(np.diff(found.drift[:, 0]).ravel(), slip, 2e-3)


def test_an_angle_may_be_declared():
    polar = {"r": "r*(1 - r^2)", "th": "2"}
    assert sweep.run(Model(polar, angles={"th": 360})).period[0].item() == pytest.approx(180)
    with pytest.raises(sweep.SweepError, match="change when th goes up by 3"):
        sweep.run(Model({"th": "2 - sin(th)"}, angles={"th": 3}))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("quotient", "limit"),
    [
        ("0.1*(v + 40)/(1 - exp(-(v + 40)/10))", 1),
        ("(v - h)/(exp((v - h)/k) - 1)", 4),
        ("sin(2*(v + 40))/(v + 40)", 2),
        ("tanh((v - h)/k)/(v - h)", 0.25),
    ],
)
def test_a_removable_zero_has_its_limit(quotient, limit, method):
    model = Model({"v": "-40 - v", "m": f"{quotient} - m"}, {"h": -40, "k": 4}, [-40, 1])
    found = sweep.run(model, initial=[[-40, 1], [-43, 1]], method=method)
    np.testing.assert_allclose(found["mean"][:, 1], limit, 1e-9)


def test_a_tail_that_still_adds_up_gives_no_label(words):
    assert words(sweep.run(Model({"N": "-N/(1 + t)"})).outcome) == ["undetermined"]
    assert words(sweep.run(Model({"N": "N*(1 - N) - N/(1 + t)"})).outcome) == ["coexistence"]


def test_a_blow_up_while_an_input_lasts(words):
    found = sweep.run(Model({"N": "10*N^2*exp(-t) - N"}), initial=[[1], [0.01]])
    assert words(found.dynamics) == ["diverged", "equilibrium"] and found.attractors == 2


def test_a_clock_with_no_long_run_costs_only_its_cell(words):
    model = Model({"x": "x*(exp(-c) - x)", "c": "w"}, {"w": 0})
    assert words(sweep.run(model, {"w": [0, -0.1]}).outcome) == ["coexistence", "undetermined"]


@pytest.mark.parametrize("force", ["tan(x)", "sin(x) + 0.01*sin(17*x)"])
def test_the_taylor_method_takes_any_smooth_function_of_an_angle(force):
    model = Model({"x": "y", "y": f"-({force}) - y"})
    found = sweep.run(model, initial=[0.5, 0.1], method="taylor")
    assert found.lyapunov.item() == pytest.approx(-0.5)
