"""Slow drifts whose ends are known exactly: a leap must get there, and pass nothing on the way."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep import Model

pytestmark = pytest.mark.parametrize("method", ["auto", "rk45", "taylor"])


def turning(growth, **parameters):
    """A rotation of period 2 pi, whose radius grows at this rate in s, its square."""
    rate = growth.replace("s", "(x^2 + y^2)")
    equations = {"x": f"x*({rate}) - y", "y": f"y*({rate}) + x", "w": "x^2 - w"}
    return Model(equations, parameters, [0.5, 0, 0.1])


def test_either_side_of_a_hopf_point(method, words):
    found = sweep.run(turning("mu - s", mu=0), {"mu": [-2e-6, 2e-6]}, method=method)
    assert words(found.outcome) == ["equilibrium", "cycle"]
    assert found.lyapunov[0].item() == pytest.approx(-2e-6, rel=1e-3)
    assert found.maximum[1, 0, 0].item() == pytest.approx(np.sqrt(2e-6), rel=1e-3)
    assert found.period[1].item() == pytest.approx(2 * np.pi, rel=1e-6)
    assert (found.steps < found.time / (2 * np.pi)).all()  # less than a step for each turn


def test_at_the_hopf_point_itself_nothing_is_claimed(method, words):
    found = sweep.run(
        turning("-c*s", c=1), {"c": [1e-4, 1e-2, 1]}, method=method, max_steps=200_000
    )
    assert words(found.outcome) == ["undetermined"] * 3 and not found.survives.any()
    assert words(found.status) == ["bifurcation"] * 3


@pytest.mark.parametrize("outer", [1.04, 1.2, 2])
def test_a_spiral_stops_at_the_first_of_two_close_cycles(method, outer, words):
    model = turning("1e-3*(s - 1)*(b - s)", b=outer)
    found = sweep.run(model, initial=[[3, 0, 1], [0.99, 0, 1]], method=method)
    assert words(found.dynamics) == ["cycle", "equilibrium"]
    assert found.maximum[0, 0].item() == pytest.approx(np.sqrt(outer), rel=1e-4)


@pytest.mark.parametrize("outer", [1.04, 1.2, 2])
def test_a_creep_stops_at_the_first_of_two_close_equilibria(method, outer):
    model = Model({"x": "-1e-4*(y - 0.2)*(y - 1)*(y - b)", "y": "x - y"}, {"b": outer})
    found = sweep.run(model, initial=[[3, 3], [0.99, 0.99]], method=method)
    np.testing.assert_allclose(found["mean"][:, 0], [outer, 0.2], rtol=1e-6)


def test_either_side_of_an_invasion(method, words):
    model = Model({"x": "x*(1 - x - y)", "y": "y*(x - 1 + e)"}, {"e": 0}, [0.5, 0.5])
    found = sweep.run(model, {"e": [-3e-6, 0, 3e-6]}, method=method)
    assert words(found.outcome) == ["extinction", "extinction", "coexistence"]
    np.testing.assert_allclose(found.growth_rate[0, :, 1], -3e-6, rtol=1e-6)
    np.testing.assert_allclose(found["mean"][2, :, 1], 3e-6, rtol=1e-6)
    assert found.steps[[0, 2]].max() < 20_000


def test_a_slow_invasion_under_forcing(method, words):
    model = Model({"x": "x*(e + 0.5*sin(t) - 1e-5*x)"}, {"e": 0}, [1e-4])
    found = sweep.run(model, {"e": [3e-5]}, initial=[1e-4], method=method)
    assert words(found.outcome) == ["cycle"]
    assert found["mean"].item() == pytest.approx(3, rel=1e-3)  # The mean growth per head is 0.


def test_leaps_keep_to_the_time_limit(method, words):
    model = Model({"x": "x*(1 - x - y)", "y": "y*(x - 1 + 1e-5)"}, initial=[1, 1e-9])
    for slow in (model, turning("1e-7 - s")):
        found = sweep.run(slow, initial=slow.initial, method=method, max_time=2e5)
        assert words(found.status) == ["time_limit"] and found.time.item() == 2e5


def test_a_relaxation_cycle_that_creeps_in_every_loop(method):
    def field(t, u):
        return [u[1] - u[0] ** 3 / 3 + u[0], -2e-4 * u[0]]

    def rising(t, u):
        return u[0]

    rising.direction = 1
    exact = solve_ivp(field, (0, 3e4), [2, 0], "LSODA", events=rising, rtol=1e-10, atol=1e-12)
    found = sweep.run(
        Model({"x": "y - x^3/3 + x", "y": "-2e-4*x"}, initial=[2, 0.1]), method=method
    )
    assert found.period.item() == pytest.approx(np.diff(exact.t_events[0])[-1], rel=1e-5)


def test_a_slow_torus_is_not_damped(method, words):
    equations = {"u": "-0.00173*v + u*0.002*(1 - u^2 - v^2)", "v": "0.00173*u"}
    equations |= {"x": "x*(1 - x^2 - y^2) - y", "y": "y*(1 - x^2 - y^2) + x"}
    found = sweep.run(Model(equations, initial=[0.2, 0.1, 1, 0]), method=method)
    assert words(found.outcome) == ["quasiperiodic"] and found.maximum[0, 0] > 0.9


def test_a_conserved_quantity_stays(method):
    model = Model({"x": "-y", "y": "x", "w": "0.02*(x^2 - w)"}, initial=[0.7, 0, 5])
    found = sweep.run(model, method=method)
    assert found.maximum[0, 0].item() == pytest.approx(0.7, rel=1e-4)


def test_intermittent_chaos_is_still_chaos(method, words):
    # A cycle ends in a fold near r = 166.0615, and leaves long laminar phases behind.
    lorenz = Model(
        {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 0}, [1, 1, 1]
    )
    found = sweep.run(lorenz, {"r": [166.06, 166.063, 166.1]}, method=method)
    assert words(found.outcome) == ["cycle", "chaos", "chaos"]
