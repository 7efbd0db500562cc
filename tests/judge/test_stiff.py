"""Stiff models, against closed forms, their slow limits and SciPy's implicit solvers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep import Model

STIFFNESS = {"eps": [1e-4, 1e-6, 1e-8]}

# Searching and handling predators, with the exchange written term by term.
HANDLING = Model(
    {
        "N": "N*(1 - N/K) - N*S",
        "S": "H/eps - N*S/eps + 0.5*H - m*S",
        "H": "N*S/eps - H/eps - m*H",
    },
    {"eps": 1e-6, "K": 4, "m": 0.2},
    [1, 0.5, 0.5],
)
# Its limit, with a type II response.
HOLLING = Model(
    {"N": "N*(1 - N/K) - N*P/(1 + N)", "P": "P*(0.5*N/(1 + N) - m)"}, {"K": 4, "m": 0.2}, [1, 1]
)
VAN_DER_POL = Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 1000}, [2, 0])


def test_only_the_starts_that_need_it_change_stepper(words):
    found = sweep.run(VAN_DER_POL, {"mu": [1, 1000]})
    assert words(found.method) == ["taylor", "rosenbrock"]
    rough = Model({"x": "y", "y": "mu*(1 - abs(x))*y - x"}, {"mu": 1}, [2, 0])
    found = sweep.run(rough, {"mu": [1, 1000]})
    assert words(found.method) == ["rk45", "rosenbrock"] and words(found.outcome) == ["cycle"] * 2


@pytest.mark.parametrize(
    ("params", "outcome"), [({}, "cycle"), ({"K": 1.5}, "coexistence"), ({"m": 0.6}, "extinction")]
)
def test_a_fast_exchange_has_the_fate_of_its_limit_at_the_same_cost(params, outcome, words):
    found = sweep.run(HANDLING, STIFFNESS, params, exponents=2)
    limit = sweep.run(HOLLING, params=params, exponents=2).isel(start=0)
    assert words(found.outcome) == [outcome] * 3
    first = found.isel(start=0)
    np.testing.assert_allclose(first.period, limit.period.item(), 1e-4)
    np.testing.assert_allclose(first.lyapunov, [limit.lyapunov] * 3, 1e-3)
    np.testing.assert_allclose(first["mean"].sel(species="N"), limit["mean"][0].item(), 1e-4)
    assert first.steps.max() < 2 * first.steps.min()


def test_a_fast_prey_that_crashes_a_hundred_million_efoldings(words):
    equations = {"x": "x*(1 - x - y/(0.3 + x))/eps", "y": "y*(x/(0.3 + x) - 0.4)"}
    found = sweep.run(Model(equations, {"eps": 1}, [0.5, 0.3]), STIFFNESS)
    assert words(found.outcome) == ["cycle"] * 3
    # In the limit the predator peaks at the fold of the prey's isocline.
    np.testing.assert_allclose(found.maximum.sel(species="y")[-1], 0.65**2, 1e-4)


@pytest.mark.parametrize("method", ["auto", "taylor"])
def test_the_way_back_from_a_deep_crash_takes_few_steps(method):
    # ln x = 1e8 (cos t - 1)
    model = Model({"x": "-1e8*x*sin(t)"})
    orbit = sweep.trajectory(model, duration=2 * np.pi, samples=3, method=method)
    np.testing.assert_allclose(orbit.log10_density[:, 0] * np.log(10), [0, -2e8, 0], atol=0.1)


def test_a_chain_with_three_time_scales_reaches_one_cycle_from_every_start(words):
    equations = {
        "x": "1e6*x*(1 - x - 5*y/(1 + 3*x))",
        "y": "1e3*y*(5*x/(1 + 3*x) - 0.4 - 0.1*z/(1 + 2*y))",
        "z": "z*(0.1*y/(1 + 2*y) - 0.01)",
    }
    assert words(sweep.run(Model(equations, initial=[0.5, 0.3, 0.2])).outcome) == ["cycle"]


def test_a_variable_that_hardly_moves_in_a_turn_is_no_family_of_cycles(words):
    circle = {"x": "x*(z - x^2 - y^2) - y", "y": "y*(z - x^2 - y^2) + x"}
    model = Model(circle | {"z": "1e-7*(2 - x^2 - y^2)"}, initial=[1, 0, 1.99])
    found = sweep.run(model, search=False)
    assert words(found.outcome) == ["cycle"]
    assert found["mean"].sel(species="z").item() == pytest.approx(2, abs=5e-4)


def test_every_exponent_of_a_cycle_with_two_fast_decays():
    circle = {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x"}
    followers = {"u": "(x - u)*(2 + y)/eps", "w": "30*(u - w)/eps"}
    model = Model(circle | followers, {"eps": 1}, [1, 0.1, 0, 0])
    found = sweep.run(model, STIFFNESS, exponents="all").isel(start=0)
    exact = [[0, -2, -2 / eps, -30 / eps] for eps in STIFFNESS["eps"]]
    np.testing.assert_allclose(found.lyapunov, exact, 1e-3)


def test_a_relaxation_cycle_contracts_as_its_divergence_says():
    found = sweep.run(VAN_DER_POL, exponents=2).isel(start=0)

    def rates(t, state):
        x, y, _ = state
        return [y, 1000 * (1 - x * x) * y - x, 1000 * (1 - x * x)]

    period, start = found.period.item(), [*found.final_state.values, 0]
    exact = solve_ivp(rates, (0, period), start, "LSODA", rtol=1e-9, atol=1e-11)
    assert found.lyapunov[1].item() == pytest.approx(exact.y[2, -1] / period, rel=1e-3)


def test_fast_relaxation_to_a_seasonal_level(words):
    model = Model({"x": "(2 + sin(t) - x)/eps", "N": "N*(x - N)"}, {"eps": 1e-6}, [1, 1])
    found = sweep.run(model, exponents=2).isel(start=0)
    assert words(found.dynamics) == ["cycle"]
    np.testing.assert_allclose(found.lyapunov, [-2, -1e6], 1e-4)
    np.testing.assert_allclose(found["mean"], 2, 1e-6)


def test_stiff_chaos_has_the_spectrum_of_lorenz(words):
    equations = {"x": "10*(w - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z", "w": "1e6*(y - w)"}
    found = sweep.run(Model(equations), initial=[1, 1, 20, 1], exponents="all")
    assert words(found.outcome) == ["chaos"] and words(found.method) == ["rosenbrock"]
    np.testing.assert_allclose(found.lyapunov[0], [0.906, 0, -14.57, -1e6], 1e-3, atol=0.07)


@pytest.mark.parametrize("method", ["auto", "rosenbrock"])
def test_implicit_steps_do_not_damp_an_oscillation_that_grows(method):
    """Each season takes a fast focus slowly through its Hopf point, up to a radius of sqrt(0.7)."""
    growth = "(sin(t) - 0.3 - u^2 - v^2)"
    model = Model({"u": f"1000*({growth}*u - 5*v + 0.01)", "v": f"1000*({growth}*v + 5*u)"})
    found = sweep.run(model, initial=[0.1, 0], method=method)
    np.testing.assert_allclose(found.maximum, np.sqrt(0.7), 0.01)
    orbit = sweep.trajectory(model, initial=[0.1, 0], duration=14, samples=999, method=method)
    assert np.hypot(*orbit.state[500:].values.T).max() == pytest.approx(np.sqrt(0.7), rel=0.01)


@pytest.mark.parametrize("eps", [0.02, 0.01, 0.005])
def test_bursts_that_grow_out_of_rounding_are_not_called_chaos(eps, words):
    growth = "(s + 2*(u^2 + v^2) - (u^2 + v^2)^2)"
    equations = {"u": f"({growth}*u - 5*v + 0.01)/{eps}", "v": f"({growth}*v + 5*u)/{eps}"}
    model = Model(equations | {"s": "0.5 - u^2 - v^2 - 0.3*s"})
    assert words(sweep.run(model, initial=[0.1, 0, -3]).outcome) != ["chaos"]


def test_a_stiff_orbit_is_robertsons():
    equations = {"a": "1e4*b*c - 0.04*a", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    orbit = sweep.trajectory(Model(equations, initial=[1, 0, 0]), duration=4e5, samples=5)

    def rates(t, state):
        a, b, c = state
        return [1e4 * b * c - 0.04 * a, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]

    exact = solve_ivp(rates, (0, 4e5), [1, 0, 0], "Radau", orbit.time, rtol=1e-9, atol=1e-16)
    np.testing.assert_allclose(orbit.state[1:], exact.y.T[1:], 1e-5)


def test_a_change_of_stepper_depends_on_that_run_alone():
    def run(mu):
        return sweep.run(VAN_DER_POL, {"mu": mu}, exponents=2, workers=1)

    together = run(np.geomspace(1, 3000, 40))
    for index in (0, 17, 25, 39):
        assert run(together.mu.values[[index]]).equals(together.isel(mu=[index]))


@pytest.mark.parametrize("half_saturation", [1e-7, 1e-9])
def test_no_label_comes_from_beyond_a_pole(half_saturation, words):
    """The mitotic oscillator of Goldbeter (1991), whose period at 1e-5 is 34.4."""
    equations = {
        "C": "0.025 - 0.25*X*C/(0.02 + C) - 0.01*C",
        "M": "3*C/(0.5 + C)*(1 - M)/(e + 1 - M) - 1.5*M/(e + M)",
        "X": "M*(1 - X)/(e + 1 - X) - 0.5*X/(e + X)",
    }
    found = sweep.run(Model(equations, {"e": half_saturation}, [0.01] * 3))
    assert words(found.outcome) == ["cycle"]
    assert found.period.item() == pytest.approx(34.4, rel=0.01)


def test_a_slow_growth_beside_a_fast_rate_is_no_exact_threshold(words):
    follower = Model({"N": "1e-7*N*(1 - w)", "w": "1e6*(N - w)"}, initial=[0.1, 0.1])
    assert words(sweep.run(follower).outcome) in (["coexistence"], ["undetermined"])
    stages = Model({"J": "1e8*(b*A/(1 + A) - J)", "A": "J - A"}, {"b": 1})
    found = sweep.run(stages, {"b": [0.99, 1.01, 1.0001]})
    assert words(found.outcome)[:2] == ["extinction", "coexistence"]
    assert words(found.outcome)[2] in ("coexistence", "undetermined")
    assert found.lyapunov[0, 0].item() == pytest.approx(-0.01, rel=1e-3)


def test_growth_whose_rate_underflows_is_no_rest(words):
    assert words(sweep.run(Model({"x": "exp(-x)"}, initial=[1])).outcome) == ["undetermined"]
