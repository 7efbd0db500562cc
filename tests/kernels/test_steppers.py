import numba
import numpy as np
import pytest
from scipy.integrate import RK45, solve_ivp

import sweep
from sweep.kernels.native import extensions
from sweep.kernels.simd.lanes import lane_bits, rough_inverse_power, spread
from sweep.kernels.steppers import tableau
from sweep.kernels.steppers.registry import STEPPERS

METHODS = list(STEPPERS)


def test_tableau_is_dormand_and_princes():
    for stage, row in enumerate([tableau.A1, tableau.A2, tableau.A3, tableau.A4, tableau.A5], 1):
        np.testing.assert_allclose(row, RK45.A[stage, :stage], 1e-15)
        assert sum(row) == pytest.approx(tableau.C[stage])
    np.testing.assert_allclose(tableau.B, RK45.B, 1e-15)
    np.testing.assert_allclose(tableau.E, -RK45.E, 1e-14)
    np.testing.assert_allclose(tableau.D, RK45.P[:, 3], 1e-14)


@pytest.mark.parametrize(
    ("method", "order", "steps"),
    [("rk45", 5, (80, 160)), ("taylor", 8, (16, 32)), ("rosenbrock", 5, (80, 160))],
)
def test_measured_order(method, order, steps):
    """Samples closer than the steps that the tolerance allows make the step size fixed."""
    model = sweep.Model(
        {"x": "-y*(x^2 + y^2)", "y": "x*(x^2 + y^2)"}, initial=[1, 1e-9], populations=[]
    )

    def error(count):
        orbit = sweep.trajectory(
            model, initial=[0.6, 0.8], duration=2, samples=count + 1, method=method, tolerance=1e-4
        )
        angle = np.arctan2(0.8, 0.6) + 2
        return np.hypot(*(orbit.state[-1].values - [np.cos(angle), np.sin(angle)]))

    assert np.log2(error(steps[0]) / error(steps[1])) == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tolerance", [1e-6, 1e-9, 1e-12])
def test_agrees_with_scipy(method, tolerance):
    def rates(t, u):
        x, y, z = np.exp(u)
        return [1 - x - y - z, -0.2 + 2.5 * x - 0.2 * z, -0.24 + 0.25 * x + y]

    orbit = sweep.trajectory(
        "omnivory", duration=120, samples=7, method=method, tolerance=tolerance
    )
    exact = solve_ivp(
        rates, (0, 120), np.log([0.5, 0.3, 0.2]), "DOP853", orbit.time, rtol=3e-14, atol=1e-14
    )
    np.testing.assert_allclose(np.log(orbit.state.T), exact.y, rtol=0, atol=500 * tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_recovery_from_far_below_the_smallest_double(method):
    # ln x = 1000 (cos t - 1), with no other variable to limit the step.
    model = sweep.Model({"x": "-1000*x*sin(t)"})
    orbit = sweep.trajectory(model, duration=2 * np.pi, samples=3, method=method)
    np.testing.assert_allclose(orbit.log10_density[:, 0] * np.log(10), [0, -2000, 0], atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_the_interpolant_and_the_turns_give_a_cycle_exactly(method):
    rate = "(4 - x^2 - y^2)"
    circle = sweep.Model({"x": f"x*{rate} - 3*y", "y": f"y*{rate} + 3*x"}, initial=[1, 0])
    found = sweep.run(circle, method=method, exponents=2).isel(start=0)
    assert found.period.item() == pytest.approx(2 * np.pi / 3, rel=1e-7) and found.loops == 1
    np.testing.assert_allclose([found.minimum, found.maximum], [[-2, -2], [2, 2]], 1e-6)
    np.testing.assert_allclose(found.lyapunov, [0, -8], 1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_lanes_do_not_mix(method):
    def run(beta):
        return sweep.run("omnivory", {"beta": beta}, method=method, max_steps=5000, workers=1)

    together = run(np.linspace(0.1, 2, 40))
    for index in (0, 1, 39):
        assert run(together.beta.values[[index]]).equals(together.isel(beta=[index]))


def test_the_command_line_offers_every_stepper(cli):
    assert "|".join(METHODS) in cli("run", "--help", COLUMNS="200")


def test_the_callers_floating_point_mode_is_restored():
    from sweep.running.compute import cell_job
    from sweep.running.jobs import alone, new_stop_flag
    from sweep.study.study import make_study

    study = make_study("food_chain")
    alone(cell_job(study, np.arange(1)), new_stop_flag())
    assert np.float64(1e-300) * 1e-20 > 0


def test_a_falling_density_does_not_recover_unseen_within_a_taylor_step():
    ends = [
        sweep.trajectory(
            "igp_specialist",
            {"a1": 0.6234375, "d2": 0.001},
            initial=[0.5, 3e-7, 0.2],
            duration=8000,
            samples=2,
            method=method,
        ).log10_density[-1]
        for method in ("taylor", "rk45")
    ]
    np.testing.assert_allclose(*ends, atol=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("tolerance", "error"), [(1e-8, 1e-5), (1e-6, 1e-3), (1e-4, 1e-2)])
def test_the_exponents_of_lorenz_sum_to_its_divergence(method, tolerance, error):
    lorenz = sweep.Model(
        {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, initial=[5, 5, 20]
    )
    found = sweep.run(
        lorenz, method=method, tolerance=tolerance, exponents=3, max_time=3000, early_exit=False
    )
    assert found.lyapunov.sum().item() == pytest.approx(-41 / 3, rel=error)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [1, 2, 4, 5])
def test_means_and_growth_when_absent_for_any_number_of_rows(method, count):
    """Over a period each logarithm returns, so the mean of x_i is i."""
    equations = {f"x{i}": f"x{i}*({i} + 2*cos(t) - x{i})" for i in range(1, count + 1)}
    model = sweep.Model(equations | {"y": "y*(3*x1 - 1 - y)"})
    found = sweep.run(model, initial=[1.0] * count + [0.0], method=method).isel(start=0)
    np.testing.assert_allclose(found["mean"][:count], np.arange(1, count + 1), 1e-7)
    assert found.growth_rate[-1].item() == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_means_and_growth_when_absent_on_a_torus(method):
    model = sweep.Model(
        {
            "u": "u*(1 - u^2 - v^2) - sqrt(2)*v",
            "v": "v*(1 - u^2 - v^2) + sqrt(2)*u",
            "x": "x*(2 + u + cos(t) - x)",
            "y": "y*(3*x - 1 - y)",
        }
    )
    found = sweep.run(model, initial=[1, 0, 2, 0], method=method, max_time=1e5, early_exit=False)
    assert found["mean"].sel(species="x").item() == pytest.approx(2, rel=1e-4)
    assert found.growth_rate.sel(species="y").item() == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize("power", [1 / 20, 0.1, 1 / 3])
def test_a_rough_power_is_within_its_bound(power):
    extensions.install()

    @numba.njit
    def is_within(x, power, exact):
        ratio = rough_inverse_power(spread(x), power) / exact
        return lane_bits((ratio > 0.93) & (ratio < 1.09)) != 0

    assert all(is_within(x, power, x**-power) for x in np.geomspace(1e-300, 1e300, 5001))


@pytest.mark.parametrize(
    "switch",
    [
        "tanh(500*z)",
        "(1 - 2/(1 + exp(1000*z)))",
        "z/sqrt(z^2 + 1e-10)",
        "(1 - 2/(1 + (1 + z)^100))",
    ],
)
def test_a_taylor_step_does_not_pass_a_steep_switch(switch):
    model = sweep.Model(
        {"x": f"-x - 2*{switch}", "y": "x - y", "z": "y - z"}, initial=[0.5, 0, 0.1]
    )
    taylor, plain = (sweep.trajectory(model, duration=20, method=m).state for m in ("auto", "rk45"))
    np.testing.assert_allclose(taylor, plain, atol=1e-4)


@pytest.mark.parametrize(
    ("season", "mean"),
    [
        ("1 + tanh(100*sin(2*pi*t))", 1.0),
        ("1 + tanh(500*(cos(2*pi*t) - 0.98))", 0.1274),
        ("2/(1 + exp(-70*sin(2*pi*t)))", 1.0),
        ("10*cos(pi*t)^100", 0.7959),
    ],
)
def test_a_taylor_step_does_not_pass_a_short_season(season, mean):
    found = sweep.run(sweep.Model({"N": f"N*({season} - 0.1 - N)"}), method="taylor")
    assert found.attractors == 1
    np.testing.assert_allclose(found["mean"], mean - 0.1, atol=2e-4)
