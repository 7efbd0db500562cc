"""Each rule on a system whose answer is known, and on those that have fooled it."""

import numpy as np
import pytest

import sweep
from sweep import Model
from sweep.study.settings import METHODS

LORENZ = Model({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, initial=[1, 1, 20])
HOPF = Model(
    {"x": "a*x - y + x*s", "y": "x + a*y + y*s"},
    {"a": 0.1, "b": -1, "c": 0},
    [0.5, 0],
    helpers={"s": "b*(x^2 + y^2) + c*(x^2 + y^2)^2"},
)

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def test_hopf_normal_form(words):
    a = np.array([-0.1, -1e-4, 1e-4, 0.1])
    found = sweep.run(HOPF, {"a": a}, exponents=2).isel(start=0)
    assert words(found.outcome) == ["equilibrium"] * 2 + ["cycle"] * 2
    np.testing.assert_allclose(found.lyapunov[:, 1], [-0.1, -1e-4, -2e-4, -0.2], 5e-3)
    np.testing.assert_allclose(found.maximum[2:, 0], np.sqrt(a[2:]), 1e-3)
    np.testing.assert_allclose(found.period[2:], 2 * np.pi, 1e-6)


def test_a_stable_point_inside_two_nested_cycles(words):
    # r' = r (a + b r^2 + c r^4) vanishes at r = 0.1 and r = 1.
    starts = [[0.09, 0], [0.11, 0], [2, 0]]
    found = sweep.run(HOPF, params={"a": -0.01, "b": 1.01, "c": -1}, initial=starts)
    assert words(found.dynamics) == ["equilibrium", "cycle", "cycle"]
    assert list(found.attractor) == [0, 1, 1] and words(found.outcome) == ["multistable"]


@pytest.mark.parametrize("method", METHODS)
def test_the_last_turns_of_a_spiral_are_no_cycle(method, words):
    points = {"delta": [0.5234375, 0.6109375], "gamma": [0.45625, 0.51875]}
    assert (
        words(sweep.run("omnivory", points=points, params={"beta": 0.5}, method=method).outcome)
        == ["coexistence"] * 2
    )


@pytest.mark.parametrize("method", METHODS)
def test_unstable_cycles_inside_a_window_are_not_reported(method, words):
    points = {
        "p": [5.3515625, 5.5859375, 5.8203125, 4.3359375, 4.1015625],
        "q": [2.421875, 2.140625, 2.203125, 3.734375, 1.765625],
    }
    found = sweep.run("tritrophic", points=points, method=method)
    assert words(found.outcome) == ["cycle"] * 5
    np.testing.assert_allclose(
        found.period[:, 0], [1068.303, 514.076, 1211.461, 613.891, 189.915], 1e-5
    )


def test_loops_through_the_cascade():
    found = sweep.run(
        "omnivory", {"beta": [0.156, 0.154, 0.126, 0.1212, 0.1204]}, initial=[0.5, 0.3, 0.2]
    )
    assert list(found.loops[:, 0]) == [1, 2, 4, 8, 16]


def test_a_cycle_at_its_doubling_is_one_attractor():
    values = {"d1": 0.4, "d2": 0.24, "a21": 2.5, "a22": 0.01, "a23": 0.2, "a33": 0.01}
    point = {"a32": 1.49609375, "a31": 0.09583333333333334}
    assert sweep.run("intraspecific", params=values | point, method="taylor").attractors == 1


def test_the_default_starts_find_both_kinds_of_bistability(words):
    found = sweep.run("tritrophic", points={"p": [4.1, 5.5], "q": [0.7, 1.2]})
    assert words(found.outcome) == ["multistable"] * 2
    values = {
        "alpha": 2.2,
        "beta": 0.15,
        "gamma": 1.15,
        "gamma_bar": 1.417391,
        "delta": 0.9,
        "d1": 0.22,
        "d2": 0.25,
    }
    assert set(words(sweep.run("omnivory", params=values).dynamics)) == {"equilibrium", "cycle"}


def test_basin_fractions_and_basin_maps():
    model = Model({"x": "(x - 1)*(1 + x)*(0.5 - x)"}, initial=[1])
    found = sweep.run(model, initial=64)  # evenly over (-2, 2); the basins part at 0.5
    assert sorted(sweep.basin_fractions(found).values) == [0.375, 0.625]
    basins = sweep.run(model, {"initial_x": [-3, 0.49, 0.51]})
    np.testing.assert_allclose(basins["mean"].values.ravel(), [-1, -1, 1])


def test_two_chaotic_attractors_are_told_apart():
    equations = dict(LORENZ.equations) | {"w": "w - w^3 + 0.01*x"}
    found = sweep.run(Model(equations), initial=[[1, 1, 20, 1], [1, 1, 20, -1], [-3, 2, 25, 0.8]])
    assert list(found.attractor) == [0, 1, 0]


def test_a_start_that_diverged_does_not_cut_short_the_next_one_in_chaos(words):
    model = Model(dict(LORENZ.equations) | {"w": "(w - 1)*(w - 2)*(w - 3)*(w - 4)"})
    found = sweep.run(model, initial=[[1, 1, 20, 1.1], [1, 1, 20, 5], [1, 1, 20, 3.1]])
    assert words(found.dynamics) == ["chaos", "diverged", "chaos"]
    assert list(found.attractor) == [0, 1, 2] and found.time[2] * found.lyapunov[2, 0] > 500


def test_standard_errors_cover_the_truth():
    found = sweep.run(LORENZ, {"initial_x": np.linspace(1, 9, 64)}, exponents=3).isel(start=0)
    scores = np.abs(found.lyapunov - [0.9056, 0, -14.5723]) / found.lyapunov_error
    assert (scores < 2).mean() >= 0.93
    assert float(found.lyapunov_error[:, 0].mean()) < 0.03


def test_a_population_dying_on_a_chaotic_attractor(words):
    # The mean of z on Lorenz's attractor is 23.55.
    model = Model(dict(LORENZ.equations) | {"n": "n*(0.01*z - m - n)"}, {"m": 0}, [1, 1, 20, 1])
    found = sweep.run(model, {"m": [0.1, 0.5]}, initial=model.initial, exponents=3).isel(start=0)
    assert (
        words(found.outcome) == ["chaos", "extinction"] and words(found.dynamics) == ["chaos"] * 2
    )
    np.testing.assert_allclose(found.lyapunov[:, 2], [-0.1355, -0.2645], atol=0.004)


def test_an_absent_population_stays_absent_and_shows_its_invasion_rate():
    found = sweep.run(Model({"x": "a*x"}, {"a": 0.7}, [0]))
    assert not found.survives.item() and found.lyapunov.item() == pytest.approx(0.7)
    on_cycle = sweep.run("tritrophic", params={"p": 4.1, "q": 0.856886}, initial=[0.5, 0.5, 0])
    assert abs(on_cycle.growth_rate.sel(species="z").item()) < 1e-7


def test_an_unstable_state_that_the_orbit_cannot_leave(words):
    found = sweep.run(LORENZ, initial=[0, 0, 5])
    assert words(found.dynamics) == ["equilibrium"] and words(found.status) == ["unstable"]
    assert words(found.outcome) == ["undetermined"] and found.attractors == 0
    assert found.lyapunov.item() == pytest.approx((np.sqrt(1201) - 11) / 2)
    planar = Model(
        dict(HOPF.equations) | {"z": "0.3*z"},
        HOPF.parameters,
        [0.5, 0, 0],
        helpers=HOPF.helpers,
        populations=[],
    )
    found = sweep.run(planar)
    assert words(found.dynamics) == ["cycle"] and words(found.status) == ["unstable"]


def test_conserved_quantities(words):
    sirs = Model({"S": "w*R - 3*S*I", "I": "3*S*I - I", "R": "I - w*R"}, {"w": 0}, [0.99, 0.01, 0])
    found = sweep.run(sirs, {"w": [0, 0.2]})
    assert words(found.outcome) == ["extinction", "coexistence"]
    np.testing.assert_allclose(found["mean"][:, 0].sum("species"), 1, 1e-5)
    pendulum = sweep.run(
        Model({"x": "v", "v": "-sin(x)"}, initial=[2, 0]), initial=[[2, 0], [1, 0]]
    )
    assert words(pendulum.outcome) == ["cycle"]
    np.testing.assert_allclose(pendulum.period, [8.349753, 6.699976], 1e-6)


def test_very_weak_damping_is_not_a_neutral_cycle(words):
    found = sweep.run(Model({"x": "v", "v": "-x - 1e-7*v"}, initial=[1, 0]), max_steps=300_000)
    assert words(found.outcome) == ["undetermined"] and words(found.status) == ["step_limit"]


def test_forcing(words):
    duffing = Model({"x": "v", "v": "x - x^3 - 0.3*v + f*cos(1.2*t)"}, {"f": 0}, [1, 0])
    found = sweep.run(duffing, {"f": [0, 0.2, 0.28, 0.29, 0.5]}, exponents=2).isel(start=0)
    assert words(found.dynamics) == ["equilibrium", "cycle", "cycle", "cycle", "chaos"]
    assert list(found.attractors) == [2, 2, 2, 2, 1]  # one in each well, until chaos joins them
    np.testing.assert_allclose(found.period[1:4] * 1.2 / (2 * np.pi), [1, 2, 4])
    np.testing.assert_allclose(found.lyapunov.sum("exponent"), -0.3, 1e-3)
    beating = Model({"x": "v", "v": "(1 - x^2)*v - x + 0.1*cos(2.337*t)"}, initial=[1, 0])
    assert words(sweep.run(beating).outcome) == ["quasiperiodic"]


def test_a_short_season_is_not_stepped_over(words):
    found = sweep.run(Model({"x": "x*(0.01 - 0.001*x - 2*(abs(mod(t, 1) - 0.55) < 0.01))"}))
    assert words(found.outcome) == ["extinction"]
    np.testing.assert_allclose(found.growth_rate, 0.01 - 2 * 0.02, 1e-3)


def test_a_jump_in_the_equations_enters_the_exponents(words):
    # Each half turn shrinks the distance from the cycle by exp(-pi d / w).
    d, w = 0.1, np.sqrt(0.99)
    found = sweep.run(Model({"x": "v", "v": "sign(v) - 0.2*v - x"}, initial=[1.5, 1]), exponents=2)
    assert words(found.outcome) == ["cycle"]
    assert found.period.item() == pytest.approx(2 * np.pi / w, rel=1e-5)
    assert float(found.lyapunov[0, 1]) == pytest.approx(-d, rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("equation", ["x^2", "x", "1", "exp(x)", "1 + x^2"])
def test_divergence(equation, method, words):
    found = sweep.run(Model({"x": equation}), method=method)
    assert words(found.outcome) == ["diverged"] and set(words(found.status)) == {"blow_up"}


def test_a_bad_cell_costs_only_itself(words):
    found = sweep.run(
        Model({"x": "sqrt(a) - x + b*x^2"}, {"a": 1, "b": 0}),
        points={"a": [1, -1, 1, 1], "b": [0, 0, 1, 0]},
    )
    assert words(found.outcome) == ["equilibrium", "undetermined", "diverged", "equilibrium"]
    assert words(found.status) == ["settled", "not_finite", "blow_up", "settled"]


@pytest.mark.parametrize("method", ["rk45", "taylor"])
def test_a_stiff_cell_says_so_by_an_explicit_method(method, words):
    model = Model({"x": "v", "v": "m*(1 - x^2)*v - x"}, {"m": 1}, [2, 0])
    found = sweep.run(model, {"m": [30, 1e5]}, method=method)
    assert words(found.outcome) == ["cycle", "undetermined"]
    assert words(found.status) == ["settled", "step_limit_stiff"]


def test_without_early_exit_every_start_reaches_max_time(words):
    points = {"beta": [2.0, 0.14, 0.1, 0.2], "delta": [1, 1, 1, 0.1]}
    found = sweep.run("omnivory", points=points, max_time=30_000, early_exit=False)
    assert words(found.outcome) == ["coexistence", "cycle", "chaos", "extinction"]
    assert (found.time == 30_000).all() and set(words(found.status)) == {"time_limit"}
    assert words(sweep.run("omnivory", max_time=5).outcome) == ["undetermined"]


def test_twenty_variables(words):
    rng = np.random.default_rng(1)
    matrix = np.eye(20) + 0.04 * rng.random((20, 20))
    equations = {
        f"n{i}": f"n{i}*(1 - " + " - ".join(f"{a!r}*n{j}" for j, a in enumerate(row)) + ")"
        for i, row in enumerate(matrix.tolist())
    }
    found, state = (
        sweep.run(Model(equations), exponents="all"),
        np.linalg.solve(matrix, np.ones(20)),
    )
    assert words(found.outcome) == ["coexistence"]
    np.testing.assert_allclose(
        found.lyapunov[0], np.sort(np.linalg.eigvals(-state[:, None] * matrix).real)[::-1], 1e-7
    )

    ring = {
        f"x{i}": f"(x{(i + 1) % 20} - x{(i - 2) % 20})*x{(i - 1) % 20} - x{i} + 8"
        for i in range(20)
    }
    chaotic = sweep.run(Model(ring, initial=rng.random(20)), exponents="all")
    assert words(chaotic.outcome) == ["chaos"]
    assert float(chaotic.lyapunov.sum()) == pytest.approx(-20, rel=1e-3)


def test_chaos_is_watched_for_as_long_as_asked(words):
    for efoldings in (100, 1000):
        found = sweep.run(
            "omnivory", params={"beta": 0.1}, initial=[0.5, 0.3, 0.2], chaos_efoldings=efoldings
        )
        assert words(found.outcome) == ["chaos"]
        assert 0.9 * efoldings < (found.time * found.lyapunov).item() < 1.5 * efoldings
    with pytest.raises(sweep.SweepError, match=r"chaos_efoldings.*30"):
        sweep.run("omnivory", chaos_efoldings=10)


@pytest.mark.parametrize("method", METHODS)
def test_a_loose_tolerance_does_not_make_chaos_periodic(method, words):
    axes = {"beta": [0.1, 0.07, 0.06]}
    found = sweep.run("omnivory", axes, initial=[0.5, 0.3, 0.2], method=method, tolerance=1e-4)
    assert words(found.outcome) == ["chaos"] * 3


def test_a_loop_that_grazes_the_section_does_not_double_the_period():
    # In these bursts, a step can pass over a small loop in one period and meet it in the next.
    chain = Model(
        {
            "x": "x*(1 - x) - a*x*y/(1 + 2.104*x)",
            "y": "a*x*y/(1 + 2.104*x) - 0.0908*y*z/(1 + 2*y) - 0.2948*y",
            "z": "0.00492*z*(y/(1 + 2*y) - 0.05126)",
        },
        {"a": 6.082},
        [0.8, 0.2, 8],
    )
    axes = {"a": np.linspace(6, 6.2, 21)[[3, 8, 9]], "initial_z": np.linspace(1, 10, 100)}
    period = sweep.run(chain, axes, method="taylor").period
    np.testing.assert_allclose(period / period.min("initial_z"), 1, rtol=1e-5)


def test_chaos_beside_a_stable_root_is_watched_for_longer_even_from_one_start(words):
    """Below rho = 24.06, the chaos of Lorenz ends (Yorke and Yorke 1979); at 23, after about 1000
    e-foldings."""
    lorenz = Model({"x": "10*(y - x)", "y": "x*(23 - z) - y", "z": "x*y - 8/3*z"})
    found = sweep.run(lorenz, {"initial_x": np.linspace(0.5, 1.5, 32)}, initial=[1, 2, 20])
    is_chaos = np.array(words(found.dynamics)) == "chaos"
    assert is_chaos.sum() < 16 and (found.time * found.lyapunov[..., 0])[is_chaos].min() > 1800


def test_later_starts_know_the_first_ones_attractor_sooner(words):
    found = sweep.run("omnivory", {"beta": [0.1, 0.15]})
    assert words(found.outcome) == ["chaos", "cycle"]
    assert (found.steps[0, 1:] < 0.5 * found.steps[0, 0]).all()
    assert (found.period[1] == found.period[1, 0]).all()
