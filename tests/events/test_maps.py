"""Discrete maps, against closed forms and plain iteration."""

import math

import numpy as np
import pytest

import sweep
from sweep.kernels.codes import Dynamics, Status
from sweep.schema.outcome import Outcome
from tests.events.running import first


def a_map(equations, initial=None, **parameters):
    return sweep.Model(equations, parameters, initial, discrete=True)


RICKER = a_map({"N": "N*exp(r - N)"}, [0.5], r=2.3)
LOGISTIC = a_map({"x": "r*x*(1 - x)"}, [0.3], r=3.2)
HENON = a_map({"x": "1 - a*x^2 + y", "y": "0.3*x"}, [0.1, 0.1], a=1.4)
STAGES = a_map({"J": "f*A*exp(-A)", "A": "0.3*J + 0.5*A"}, [0, 1], f=5)
PARASITOID = a_map({"H": "H*exp(r*(1 - H/K) - P)", "P": "H*(1 - exp(-P))"}, [1.2, 0.4], r=1, K=3.2)


@pytest.mark.parametrize(("r", "period"), [(2, 1), (2.5265, 2), (2.6564, 4)])
def test_the_ricker_map_doubles(r, period):
    result = sweep.run(RICKER, axes={"r": [r - 2e-4, r + 2e-4]})
    assert (result.period.fillna(1) == np.array([[period], [2 * period]])).all()
    assert result.outcome[0] == (Outcome.COEXISTENCE if period == 1 else Outcome.CYCLE)


@pytest.mark.parametrize(("model", "r"), [(RICKER, 2), (LOGISTIC, 3)])
def test_exactly_on_a_doubling_there_is_no_cycle(model, r):
    assert (sweep.run(model, params={"r": r}).status == Status.BIFURCATION).all()


def test_the_logistic_map_from_extinction_to_escape():
    result = sweep.run(LOGISTIC, axes={"r": [0.5, 1, 2.5, 3.2, 3.83, 4, 4.2]})
    names = ["EXTINCTION"] * 2 + ["COEXISTENCE", "CYCLE", "CYCLE", "CHAOS", "DIVERGED"]
    assert result.outcome.values.tolist() == [Outcome[name] for name in names]
    exponents = result.lyapunov[:, 0, 0].values
    assert exponents[:4] == pytest.approx(np.log([0.5, 1, 0.5, 0.4]), abs=1e-6)
    assert exponents[5] == pytest.approx(math.log(2), rel=0.02)
    low = (4.2 - math.sqrt(0.2 * 4.2)) / 6.4
    assert result.minimum[3, 0, 0] == pytest.approx(low, rel=1e-7)


def test_periods_agree_with_plain_iteration():
    a = np.random.default_rng(0).uniform(0, 1.4, 400)
    x, y, last = np.full(400, 0.1), np.full(400, 0.1), []
    for step in range(20_000):
        x, y = 1 - a * x * x + y, 0.3 * x
        last += [x] * (step >= 19_900)
    closes = np.abs(np.array(last[1:]) - last[0]) < 1e-9
    one = first(HENON, points={"a": a}, initial=[0.1, 0.1])
    is_periodic = closes.any(axis=0)
    found = one.period.where(one.dynamics != Dynamics.EQUILIBRIUM, 1).values
    assert (found == closes.argmax(axis=0) + 1)[is_periodic].mean() > 0.99
    assert (one.dynamics[~is_periodic] == Dynamics.CHAOS).mean() > 0.97


def test_the_exponents_add_up_to_the_shrinking_of_area():
    assert first(HENON, exponents=2).lyapunov.sum() == pytest.approx(math.log(0.3))


def test_a_trajectory_has_every_iterate():
    orbit = sweep.trajectory(a_map({"x": "mod(3*x + t, 7)"}, [2]), duration=5000)
    expected = [2]
    for step in range(5000):
        expected.append((3 * expected[-1] + step) % 7)
    assert orbit.state[:, 0].values.tolist() == expected


def test_a_crash_below_the_smallest_double_is_survived():
    orbit = sweep.trajectory(RICKER, {"r": 9}, initial=[1], duration=400)
    assert orbit.log10_density.min() < -1000 and orbit.state[300:].max() > 1


def test_stages_grow_at_the_leading_eigenvalue():
    result = sweep.run(STAGES, axes={"f": [1, 5]}, exponents=2).isel(start=0)
    assert result.outcome.values.tolist() == [Outcome.EXTINCTION, Outcome.COEXISTENCE]
    rates = np.log(np.sort(np.abs(np.linalg.eigvals([[0, 1], [0.3, 0.5]])))[::-1])
    assert result.lyapunov[0].values == pytest.approx(rates)
    assert result.growth_rate[0].values == pytest.approx([rates[0]] * 2)
    assert result["mean"][1, 1] == pytest.approx(math.log(3))


def test_one_year_class_alone_is_a_cycle():
    one = first(a_map({"J": "5*A/(1 + A + 2*J)", "A": "0.5*J/(1 + 2*A + J)"}, [1, 0.5]))
    assert (one.dynamics, one.period) == (Dynamics.CYCLE, 2)
    assert one.maximum.values == pytest.approx([1, 0.25], rel=1e-6)


def test_a_parasitoid_dies_settles_or_circles():
    result = sweep.run(PARASITOID, axes={"K": [0.5, 2, 3.2]})
    expected = [Outcome.EXTINCTION, Outcome.COEXISTENCE, Outcome.QUASIPERIODIC]
    assert result.outcome.values.tolist() == expected
    assert result.growth_rate[0, 0, 1] == pytest.approx(math.log(0.5))


def test_what_falls_ever_faster_is_extinct_without_a_rate():
    one = first(a_map({"H": "0.8*H*exp(-P)", "P": "H*(1 - exp(-P))"}))
    assert one.outcome == Outcome.EXTINCTION
    assert one.growth_rate.values == pytest.approx([math.log(0.8), math.nan], nan_ok=True)
    allee = sweep.attractors(sweep.run(a_map({"x": "3*x^2/(1 + x^2)"}, [2])))
    assert sorted(allee.mean_x) == pytest.approx([0, (3 + math.sqrt(5)) / 2])


@pytest.mark.parametrize(
    ("equations", "dynamics", "exponent"),
    [
        ({"x": "1.7*min(x, 1 - x)"}, Dynamics.CHAOS, math.log(1.7)),
        ({"x": "mod(2.5*x + 0.1, 1)"}, Dynamics.CHAOS, math.log(2.5)),
        ({"x": "x + 0.606 - 0.08*sin(2*pi*x)"}, Dynamics.QUASIPERIODIC, 0),
        ({"x": "2.1*x*(1 - y)", "y": "x"}, Dynamics.QUASIPERIODIC, 0),
        ({"x": "-0.5*x"}, Dynamics.EQUILIBRIUM, math.log(0.5)),
        ({"x": "x*exp(1 + 0.5*(t > 50) - x)"}, Dynamics.EQUILIBRIUM, math.log(0.5)),
    ],
)
def test_other_kinds_of_map(equations, dynamics, exponent):
    one = first(a_map(equations, [0.3] * len(equations)))
    assert one.dynamics == dynamics
    assert one.lyapunov[0] == pytest.approx(exponent, abs=5e-3)


def test_a_population_cut_off_at_zero_stays_there():
    assert sweep.run(a_map({"x": "max(0, 4.5*x*(1 - x))"}, [0.3])).outcome == Outcome.EXTINCTION


def test_seasons_come_round_in_whole_steps():
    model = a_map({"x": "x*exp(1 + 0.3*cos(2*pi*t/P) - x)"}, P=4)
    assert first(model, axes={"P": [4, 2.5]}).period.values.tolist() == [4, 5]
    with pytest.raises(sweep.SweepError, match="no common period"):
        sweep.run(model, params={"P": math.pi})


def test_outputs_are_means_over_the_iterates():
    model = sweep.Model(**LOGISTIC.to_dict() | {"outputs": {"square": "x^2"}})
    one = first(model, axes={"r": [2.5, 3.2, 4]})
    mean = one["mean"][1, 0].item()
    assert one.output_mean[:2, 0].values == pytest.approx([0.36, mean * (1 - 1 / 3.2)])
    assert one.output_mean[2, 0] == pytest.approx(3 / 8, rel=0.05)


def test_fixed_points_have_multipliers_and_bifurcations():
    found = sweep.equilibria(RICKER)
    assert found.eigenvalue_real.values.ravel() == pytest.approx([math.exp(2.3), -1.3])
    assert not found.stable.any()
    points = sweep.bifurcations(RICKER, axes={"r": np.linspace(-0.95, 3, 20)})
    places = dict(zip(points.kind, points.r, strict=True))
    assert places == pytest.approx({"transcritical": 0, "period_doubling": 2}, abs=1e-5)


def test_an_orbit_diagram_has_the_iterates():
    states = sweep.orbit_diagram(RICKER, axes={"r": [1.5, 2.3, 2.6, 3]}).state
    assert states.count("event").values.ravel().tolist() == [1, 2, 4, 200]


def test_a_cell_does_not_depend_on_its_neighbours():
    values = np.linspace(1, 1.4, 40)
    together = sweep.run(HENON, axes={"a": values})
    for cell in (0, 17, 39):
        alone = sweep.run(HENON, params={"a": values[cell]})
        for name in ("steps", "lyapunov", "mean", "attractors"):
            np.testing.assert_array_equal(alone[name], together[name][cell])


def test_a_community_of_forty():
    rates = np.linspace(-0.5, 1.5, 40)
    model = sweep.Model({"N[i]": "N[i]*exp(r[i] - N[i])"}, {"r": rates}, discrete=True)
    one = first(model, initial=[1] * 40)
    np.testing.assert_allclose(one["mean"], np.maximum(rates, 0), atol=1e-9)


@pytest.mark.parametrize("k", [0.2, 0.5, 0.9])
def test_clumped_attacks_are_stable_from_any_start(k):
    escape = "(1 + P/k)^(-k)"
    result = sweep.run(a_map({"H": f"2*H*{escape}", "P": f"H*(1 - {escape})"}, k=k))
    assert result.outcome == Outcome.COEXISTENCE
    assert result["mean"][0, 1] == pytest.approx(k * (2 ** (1 / k) - 1))


@pytest.mark.parametrize("total", [1e3, 1e6, 1e7])
def test_an_epidemic_in_counts_keeps_its_total(total):
    equations = {"S": "S*exp(-b*I/N) + 0.3*I", "I": "S*(1 - exp(-b*I/N)) + 0.7*I"}
    result = sweep.run(
        a_map(equations, [total - 10, 10], b=0.5, N=total), axes={"b": [0.1, 0.25, 0.35, 0.9]}
    )
    assert result.outcome.values.tolist() == [Outcome.EXTINCTION] * 2 + [Outcome.COEXISTENCE] * 2
    np.testing.assert_allclose(result["mean"].sum("species"), total, rtol=1e-7)


@pytest.mark.parametrize("default", [0.5, 3.9])
def test_a_lattice_dies_whatever_its_default_growth(default):
    equations = {f"x{i}": f"0.8*f(x{i}) + 0.2*f(x{(i + 1) % 4})" for i in range(4)}
    lattice = sweep.Model(
        equations,
        {"r": default},
        [0.1, 0.3, 0.5, 0.7],
        helpers={"f(x)": "r*x*(1 - x)"},
        discrete=True,
    )
    assert first(lattice, params={"r": 0.5}).growth_rate.values == pytest.approx(
        [math.log(0.5)] * 4
    )


def test_a_circle_map_has_no_cut():
    model = a_map({"x": "mod(x + O - K/(2*pi)*sin(2*pi*x), 1)"}, [0.1], O=0.5, K=0.9)
    result = sweep.run(model, points={"O": [0.2, 0.5, 1, 0.2137], "K": [0.1, 0.9, 0.9, 0]})
    names = ["QUASIPERIODIC", "CYCLE", "EQUILIBRIUM", "QUASIPERIODIC"]
    assert result.outcome.values.tolist() == [Outcome[name] for name in names]
    assert result.drift[1, 0, 0] == pytest.approx(0.5)
    for settled in (False, True):
        orbit = sweep.trajectory(model, {"O": 0.2, "K": 0.1}, duration=99, settled=settled).state
        assert 0 <= orbit.min() < 0.2 and 0.8 < orbit.max() < 1


@pytest.mark.parametrize(
    "model",
    [
        a_map({"N": "N/(1 + N/1e4)"}),
        a_map({"N": "N/(1 + (N/1e4)^2)"}),
        a_map({"q": "q*(1 - s*q)/(1 - s*q^2)"}, [0.5], s=0.1),
    ],
)
def test_at_exact_replacement_the_population_still_dies(model):
    assert sweep.run(model).outcome == Outcome.EXTINCTION


def test_swings_that_grow_without_bound_diverge():
    assert (
        sweep.run(a_map({"N": "N*exp(1 - b*log(N))"}, b=0.5), params={"b": 2.5}).outcome
        == Outcome.DIVERGED
    )


def test_a_start_that_lands_exactly_on_a_repelling_zero_decides_nothing():
    result = sweep.run(a_map({"x": "4*x*(1 - x)"}, [0.5]))
    assert result.outcome == Outcome.CHAOS and result.status[0] == Status.UNSTABLE


def test_a_transcritical_point_is_no_doubling_and_a_doubling_can_be_drawn():
    points = sweep.bifurcations(RICKER, axes={"r": np.linspace(-1, 3, 21)})
    assert points.r[points.kind == "period_doubling"].tolist() == pytest.approx([2], abs=1e-5)
    drawn = sweep.plot(sweep.run(HENON, axes={"a": np.linspace(0.1, 0.6, 6)}), curves=True)
    assert "period doubling" in [line.get_label() for line in drawn.lines]


def test_a_quota_that_takes_the_last_host_takes_its_enemy_too():
    model = a_map(
        {"x": "max(x*exp(0.8*(1 - x) - y) - H, 0)", "y": "1.7*x*(1 - exp(-y))"}, [0.7, 0.2], H=0.03
    )
    outcomes = sweep.run(model, axes={"H": [0.03, 0.3]}).outcome
    assert outcomes.values.tolist() == [Outcome.MULTISTABLE, Outcome.EXTINCTION]


def test_a_slow_spiral_is_no_second_attractor():
    points = {"K": [3.014286, 3.014286, 3.195238], "r": [0.1, 0.149206, 2.461905]}
    outcomes = sweep.run(PARASITOID, points=points).outcome.values.tolist()
    assert outcomes == [Outcome.QUASIPERIODIC, Outcome.COEXISTENCE, Outcome.QUASIPERIODIC]
