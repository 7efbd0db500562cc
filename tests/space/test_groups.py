"""Species of several variables, against the eigenvalues and Floquet exponents of their blocks."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import sweep
from sweep import Model

SEIR = Model(
    {
        "S": "mu - beta*S*I - mu*S",
        "E": "beta*S*I - (mu + sigma)*E",
        "I": "sigma*E - (mu + gamma)*I",
    },
    {"mu": 0.02, "sigma": 45.625, "gamma": 73, "beta": 50},
    [0.9, 0.001, 0.001],
)
THRESHOLD = 45.645 * 73.02 / 45.625
CYCLING = {"N": "N*(1 - N/4) - N*P/(1 + N)", "P": "0.5*N*P/(1 + N) - 0.2*P"}
STAGES = {"J": "b*N*A - 0.6*J", "A": "0.5*J - 0.4*A"}


def legend_of(result):
    return [text.get_text() for text in sweep.plot(result).get_legend().get_texts()]


def test_the_threshold_of_a_disease_is_at_a_reproduction_number_of_one():
    [point] = sweep.bifurcations(SEIR, {"beta": "20:120:6"}).itertuples()
    assert (point.kind, point.present, point.invader) == ("transcritical", "S", "E I")
    assert point.beta == pytest.approx(THRESHOLD, rel=1e-6)


def test_the_equilibria_of_a_disease_have_the_eigenvalues_of_its_block():
    found = sweep.equilibria(SEIR).isel(equilibrium=0)
    block = np.linalg.eigvals([[-45.645, 50], [45.625, -73.02]])
    assert found.present == "S" and found.stable
    np.testing.assert_allclose(found.eigenvalue_real, np.sort([-0.02, *block])[::-1])
    np.testing.assert_allclose(found.invasion_rate[1:], block.max())


def test_legends_name_a_group():
    assert "E and I die, S settles" in legend_of(sweep.run(SEIR, {"beta": [50, 90]}))
    named = Model(SEIR.equations, SEIR.parameters, SEIR.initial, species={"disease": ["E", "I"]})
    assert "the disease dies, S settles" in legend_of(sweep.run(named, {"beta": [50, 90]}))
    assert list(sweep.bifurcations(named, {"beta": "20:120:6"}).invader) == ["disease"]


@pytest.mark.parametrize(("b", "start"), [(0.2, 0.1), (0.2, 0), (2, 0)])
def test_a_rare_group_on_a_cycle_has_its_floquet_exponents(b, start):
    found = sweep.run(Model(CYCLING | STAGES, {"b": b}), initial=[1, 1, start, start], exponents=4)
    period, (n, p) = found.period.item(), found.final_state.values[0, :2]

    def rates(t, y):
        n, p, j, a = y
        eaten = n * p / (1 + n)
        return (
            n * (1 - n / 4) - eaten,
            0.5 * eaten - 0.2 * p,
            b * n * a - 0.6 * j,
            0.5 * j - 0.4 * a,
        )

    ends = [
        solve_ivp(rates, (0, period), [n, p, *unit], "DOP853", rtol=1e-11, atol=1e-14).y[2:, -1]
        for unit in np.eye(2)
    ]
    leading = np.log(np.linalg.eigvals(ends).max()) / period
    np.testing.assert_allclose(found.growth_rate[0, 2:], leading, 1e-4)
    # The two exponents of the block add up to its trace.
    for exponent in (leading, -1 - leading):
        assert np.abs(found.lyapunov - exponent).min() < 1e-3


@pytest.mark.parametrize("maturation", [5, 100])
def test_seasonal_births_refill_an_empty_stage(maturation, words):
    model = Model({"J": "b*A*(mod(t, 1) < 0.3)/(1 + A) - g*J", "A": "g*J - A"}, {"b": 2, "g": 5})
    found = sweep.run(model, {"b": [2, 8]}, {"g": maturation}, search=False)
    closed, opened = (np.array([[-maturation, b], [maturation, -1]]) for b in (0, 2))
    rate = np.log(np.linalg.eigvals(expm(0.7 * closed) @ expm(0.3 * opened)).real.max())
    assert words(found.outcome) == ["extinction", "cycle"]
    np.testing.assert_allclose(found.growth_rate[0, 0], rate, 1e-3)


def test_without_dispersal_each_patch_has_its_own_fate():
    model = Model({"u": "u*(1 - u) + D*(v - u)", "v": "v*(-0.5 - v) + D*(u - v)"}, {"D": 1})
    found = sweep.run(model, {"D": [0, 1e-6]})
    assert found.survives[:, 0].values.tolist() == [[True, False], [True, True]]


def test_a_group_needs_no_explicit_susceptibles(words):
    rates = {"S": "0.1*(1 - S - E - I) - b*S*I", "E": "b*S*I - E", "I": "E - I"}
    found = sweep.run(Model(rates, {"b": 2}, [0.9, 0, 0.01]), {"b": [0.25, 1, 2]})
    assert words(found.outcome) == ["extinction", "extinction", "coexistence"]
    np.testing.assert_allclose(found.growth_rate[:2, 0, 1], [-0.5, 0], atol=1e-12)


def test_a_group_that_needs_mates_can_die_or_persist():
    model = Model({"J": "A^2/(1 + A^2) - J", "A": "J - 0.3*A"})
    assert sorted(sweep.attractors(sweep.run(model)).mean_A) == pytest.approx([0, 3])


def test_a_group_that_turns_negative_is_computed_again():
    # The inflow is positive at the default, and the orbit spirals through 0 at the other value.
    model = Model({"x": "(a - b)*y - x", "y": "x - y - y^2"}, {"a": 3, "b": 1})
    found = sweep.run(model, params={"b": 7}, initial=[0.1, 0.1])
    assert found.lyapunov.item() == pytest.approx(-1)


def test_a_factor_that_a_divisor_cancels_is_none(words):
    droop = {
        "S": "0.25*(Sin - S) - 2*S/(1 + S)*X",
        "Q": "2*S/(1 + S) - (1 - 1/Q)*Q",
        "X": "(1 - 1/Q)*X - 0.25*X",
    }
    found = sweep.run(Model(droop, {"Sin": 1}, [1, 2, 0.1]), params={"Sin": 0}).isel(start=0)
    assert words(found.outcome) == ["extinction"] and list(found.survives) == [False, True, False]
    assert found.growth_rate[2] == pytest.approx(-0.25)


def test_the_others_go_on_when_a_quota_has_taken_the_last():
    rates = {"N": "N*(1 - N) - 0.3", "C": "C*(1 - C - N)"}
    model = Model(rates, initial=[0.8, 0.1], populations=["N", "C"])
    found = sweep.run(model).isel(start=0)
    assert list(found["mean"]) == pytest.approx([0, 1]) and np.isnan(found.growth_rate[0])
    orbit = sweep.trajectory(model, duration=60)
    assert list(orbit.state[-1]) == pytest.approx([0, 1]) and orbit.state.min() == 0


@pytest.mark.parametrize("start", [[1e6, 0, 1e-3], [1e6, 1e-40, 1e-40], [10, 1e5, 1e8]])
def test_a_virus_at_its_threshold_is_cleared_from_any_density(start, words):
    rates = {"T": "1e4 - 0.01*T - 1.15e-8*T*V", "I": "1.15e-8*T*V - I", "V": "2000*I - 23*V"}
    found = sweep.run(Model(rates, initial=[1e6, 0, 1]), initial=start, search=True)
    assert words(found.outcome) == ["extinction"]


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ({"x": "-x^3"}, [-1]),
        ({"th": "1 - sin(th)"}, [0]),
        ({"J": "0.6*A^2/(1 + A^2) - J", "A": "J - 0.3*A"}, [1, 2]),
    ],
)
def test_a_cell_on_a_bifurcation_says_so(equations, start, words):
    found = sweep.run(Model(equations, initial=start), initial=start, max_steps=100_000)
    assert words(found.status) == ["bifurcation"] and words(found.outcome) == ["undetermined"]


def test_rates_that_are_odd_functions_are_still_those_of_a_group(words):
    rates = {a: f"{a}*(1 - ({a}/10)^2) - h*{a} + 0.5*({b} - {a})" for a, b in ("uv", "vu")}
    found = sweep.run(Model(rates, {"h": 0.2}, [5, 3]), {"h": [0.2, 1.5]})
    assert words(found.outcome) == ["coexistence", "extinction"]


def test_births_that_equal_deaths_conserve_the_total(words):
    rates = {"S": "b*(S + I + R) - c*S*I - d*S", "I": "c*S*I - (0.2 + d)*I", "R": "0.2*I - d*R"}
    model = Model(rates, {"b": 0.02, "d": 0.02, "c": 1}, [0.99, 0.01, 0])
    found = sweep.run(model, {"c": [0.1, 0.15, 0.5, 1]})
    assert words(found.outcome) == ["extinction"] * 2 + ["coexistence"] * 2
    np.testing.assert_allclose(found["mean"].sum("species"), 1, 1e-5)


def test_a_trait_that_goes_to_zero_has_not_died(words):
    model = Model({"N": "N*(1 - (z - a)^2 - N)", "z": "-0.1*(z - a)"}, {"a": 1}, [1, 0.5])
    assert words(sweep.run(model, {"a": [-1, 0, 1]}).outcome) == ["coexistence"] * 3


@pytest.mark.parametrize(
    "equations",
    [
        {"N": "N*(1 - N) - (t < 10) + (t > 20)", "P": "P*(1 - P)"},
        {"N": "N*(1 - N) - 1 + 2*P", "P": "P*(1 - P)"},
    ],
)
def test_a_population_that_ran_out_comes_back_with_an_inflow(equations):
    found = sweep.run(Model(equations, populations=["N", "P"]), initial=[0.1, 0.001])
    np.testing.assert_allclose(found["mean"][0], [(1 + 5**0.5) / 2, 1])


@pytest.mark.parametrize("method", ["auto", "rk45"])
def test_a_nutrient_that_a_step_could_take_past_zero(method, words):
    uptake = "S/(1e-8 + S)*X"
    model = Model({"S": f"0.5*(1 - S) - {uptake}", "X": f"{uptake} - 0.5*X"})
    found = sweep.run(model, method=method, max_steps=20_000)
    assert words(found.outcome) == ["coexistence"]
    np.testing.assert_allclose(found["mean"][0], [1e-8, 1], 1e-6)


def test_a_disease_that_takes_everyone_counted_in_heads(words):
    rates = {"E": "0.2*(N - E - I)*I/N - 0.2*E", "I": "0.2*E - g*I"}
    found = sweep.run(Model(rates, {"N": 1e6, "g": 0.1}, [0, 10]), {"g": [0, 0.1]})
    assert words(found.outcome) == ["extinction", "coexistence"]
    np.testing.assert_allclose(found["mean"][:, 0], [[0, 1e6], [1e6 / 6, 1e6 / 3]])


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ({"S": "I - S*I", "I": "S*I - I"}, [0.9, 0.1]),
        (
            {"S": "0.1*E + 0.1*I - 0.125*S*I", "E": "0.125*S*I - 0.5*E", "I": "0.4*E - 0.1*I"},
            [0.5, 0.25, 0.25],
        ),
    ],
)
def test_a_threshold_with_a_conserved_total(equations, start, words):
    found = sweep.run(Model(equations, initial=start)).isel(start=0)
    assert words(found.outcome) == ["extinction"] and found.growth_rate[-1] == 0
    assert found["mean"][0] == pytest.approx(1, rel=1e-12)


def test_what_is_fed_by_a_product_falls_with_it():
    found = sweep.run(Model({"a": "-0.2*a", "b": "-0.3*b", "both": "a*b - 2*both"}))
    np.testing.assert_allclose(found.growth_rate[0], [-0.2, -0.3, -0.5], 1e-3)


def test_growth_that_is_lost_in_rounding_has_not_stopped(words):
    found = sweep.run(Model({"x": "x*(1 - x + y)", "y": "y*(1 - y + x)"}), max_steps=50_000)
    assert words(found.outcome)[0] in ("diverged", "undetermined")


def test_a_population_driven_below_the_smallest_number_is_not_absent():
    rates = {"x": "0.3 + 30*(t < 50) - x", "y": "y*(1 - y - x)"}
    assert sweep.run(Model(rates)).attractors == 1
