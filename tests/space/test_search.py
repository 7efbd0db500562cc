"""The search for attractors, where starts are put, and chaos that is only the stepper's error."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep import Model

LAKE = Model({"P": "a - P + P^8/(1 + P^8)"}, {"a": 0.5}, [0.1])
PLANKTON = Model(
    {"N": "-N*P + 0.1*P + d*Z", "P": "N*P - 0.1*P - P*Z", "Z": "P*Z - d*Z"},
    {"d": 0.5},
    [1, 0.3, 0.1],
)


def test_the_table_has_a_state_on_each_attractor(tmp_path):
    sweep.run(LAKE, {"a": [0.1, 0.5, 0.9]}, output=tmp_path / "lake.nc")
    table = sweep.attractors(tmp_path / "lake.nc")
    assert list(table.a) == [0.1, 0.5, 0.5, 0.9] and list(table.starts) == [1, 1, 0, 1]
    state = table.state_P
    np.testing.assert_allclose(table.a - state + state**8 / (1 + state**8), 0, atol=1e-12)
    assert (table.exponent < 0).all() and set(table.dynamics) == {"equilibrium"}
    assert len(pd.read_csv(sweep.export(tmp_path / "lake.nc", tmp_path / "lake.csv"))) == 3


def test_the_search_is_on_unless_the_starts_are_chosen():
    def count(**arguments):
        return int(sweep.run(LAKE, **arguments).attractors.max())

    assert [count(), count(initial=[0.1]), count(axes={"initial_P": [0.1]})] == [2, 1, 1]
    assert [count(search=False), count(initial=[0.1], search=True)] == [1, 2]
    assert "the search, at (1.4" in repr(sweep.inspect(LAKE))


def test_a_variable_with_a_negative_side_is_searched_there():
    found = sweep.run(Model({"x": "a + x - x^3"}, {"a": 1}), {"a": [-1, -0.2, 0, 0.2, 1]})
    assert list(found.attractors) == [1, 2, 2, 2, 1]


def test_sampled_starts_lie_in_the_state_space():
    assert (sweep.run(LAKE, initial=16).initial > 0).all()
    np.testing.assert_allclose(sweep.run(PLANKTON, initial=16).initial.sum("species"), 1.4)
    levins = sweep.run(Model({"p": "2*p*(1 - p) - p"}, initial=[0.5]), initial=16)
    assert levins.initial.max() <= 1


def test_equilibria_keep_a_conserved_total():
    found = sweep.equilibria(PLANKTON)
    np.testing.assert_allclose(found.state.sum("species"), 1.4)
    np.testing.assert_allclose(found.state[found.stable], [[0.5, 0.5, 0.4]])
    points = sweep.bifurcations(PLANKTON, {"d": "0.5:2:4"})
    assert list(points.d[points.invader == "Z"]) == pytest.approx([1.3], rel=1e-5)


def test_two_equilibria_with_one_total_are_two_attractors():
    switch = "(0.02 + u^2/(0.25 + u^2))*w - u"
    found = sweep.run(Model({"u": switch, "w": f"-({switch})"}, initial=[0.01, 1.59]))
    table = sweep.attractors(found)
    assert len(table) == 2 and list(table.state_u + table.state_w) == pytest.approx([1.6, 1.6])


def test_the_search_keeps_a_sine_and_a_cosine_on_their_circle(words):
    model = Model({"s": "c*(w - s)", "c": "-s*(w - s)"}, {"w": 0.5}, [0.6, 0.8])
    assert words(sweep.run(model, {"w": [0, 0.5, 2]}).outcome) == ["equilibrium"] * 2 + ["cycle"]


def test_a_fold_on_a_grid_value_is_found():
    points = sweep.bifurcations(Model({"x": "x*(1 - x) - h"}, {"h": 0.1}), {"h": "0.05:0.3:6"})
    assert list(points.h) == pytest.approx([0.25], rel=1e-5)


def test_a_slow_population_takes_part_in_a_heteroclinic_cycle(words):
    commons = {"x": "10*x*(1 - x)*((1 - n)*(1 + 2*x) - n*(1 + x))", "n": "n*(1 - n)*(3*x - 1)"}
    assert words(sweep.run(Model(commons, initial=[0.5, 0.5])).outcome) == ["heteroclinic"]


def test_cells_with_other_state_spaces_do_not_change_each_other():
    rates = {"S": "mu*(1 - S) - B*S*I", "E": "B*S*I - (mu + 1)*E", "I": "E - (mu + 1)*I"}
    model = Model(
        rates, {"mu": 0.1, "b": 3, "a": 0.2}, [0.9, 0, 0.1], helpers={"B": "b*(1 + a*cos(t))"}
    )
    axes = {"mu": [0, 0.1], "a": [0, 0.2], "b": [0, 0.5, 3]}
    xr.testing.assert_identical(sweep.run(model, axes), sweep.run(model, axes, block_size=1))


@pytest.mark.parametrize(
    ("method", "error"), [("auto", 1e-5), ("rk45", 1e-5), ("taylor", 1e-5), ("rosenbrock", 1e-3)]
)
def test_chaos_made_by_the_steppers_error_is_a_cycle(method, error, words):
    point = {"a1": 0.5953125, "d2": 0.959765625}
    found = sweep.run("igp_specialist", params=point, method=method)
    assert words(found.outcome) == ["cycle"]
    np.testing.assert_allclose(found.period, 594.933, error)


def test_the_command_shows_the_state_space(cli, tmp_path):
    (tmp_path / "m.toml").write_text(
        '[equations]\nS = "1 - S - (2 + cos(2*pi*t))*S*I"\nE = "(2 + cos(2*pi*t))*S*I - E"\n'
        'I = "E - I"\nC = "E"\n'
    )
    shown = cli("models", "m.toml")
    for line in ("together: E, I", "never negative: S", "running totals: C", "period: 1"):
        assert line in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"species": {"s": ["x", "z"]}}, "Unknown variable 'z'"),
        ({"species": {"s": ["x"], "r": ["x", "y"]}}, "listed twice"),
        ({"species": {"s": "x"}}, "list"),
        ({"angles": {"y": -1}}, "above 0"),
        ({"angles": {"y": "x"}}, "parameters alone"),
        ({"angles": {"x": 1}}, "is a population"),
    ],
)
def test_bad_species_and_angles(arguments, message):
    with pytest.raises(sweep.SweepError, match=message):
        Model({"x": "x*(1 - x)", "y": "1"}, **arguments)


def test_a_threshold_at_one_is_no_bound(words):
    allee = Model({"x": "-x*(1 - x)*(1 - x/K)"}, {"K": 5}, [0.5])
    assert words(sweep.run(allee).outcome) == ["multistable"]


def test_prey_may_be_sampled_above_their_capacity():
    assert sweep.run("tritrophic", initial=4, max_steps=100).initial[:, 0].max() > 1
    allele = Model({"p": "p*(1 - p)"}, initial=[0.5])
    assert sweep.run(allele, initial=4, initial_ranges={"p": (2, 5)}).initial.min() >= 2


def test_a_large_cycle_round_a_stable_equilibrium_is_found():
    # From the default starts, it shows only in streaks across this part of the map.
    found = sweep.run("igp_specialist", {"a1": [0.9, 1.1], "d2": np.linspace(0.6, 0.7, 11)})
    assert (found.attractors == 2).all()


def test_the_cycles_of_a_zero_sum_game_are_one_family(words):
    beats = {"x": "zy", "y": "xz", "z": "yx"}
    helpers = {f"f{v}": f"a*{w} - {lost}" for v, (w, lost) in beats.items()}
    helpers["mean"] = "x*fx + y*fy + z*fz"
    rates = {v: f"{v}*(f{v} - mean) + m*({a} + {b} - 2*{v})" for v, (a, b) in beats.items()}
    model = Model(rates, {"a": 1, "m": 0}, [0.5, 0.3, 0.2], helpers=helpers)
    assert words(sweep.run(model, {"m": [0, 0.1]}).outcome) == ["cycle", "coexistence"]


def test_the_rough_steps_of_the_search_fake_no_heteroclinic_cycle(words):
    axes = {"a1": (np.arange(128) + 0.5) * 1.2 / 128, "d2": [0.001, 0.002, 0.005078125]}
    assert set(words(sweep.run("igp_specialist", axes, method="taylor").outcome)) == {"extinction"}


def test_an_orbit_within_rounding_of_an_invariant_plane_gets_no_label(words):
    # May and Leonard's heteroclinic cycle, with the planes moved to -1, where digits run out.
    turns = {"x": "XYZ", "y": "YZX", "z": "ZXY"}
    rates = {v: f"{a}*(1 - {a} - 0.8*{b} - 1.3*{c})" for v, (a, b, c) in turns.items()}
    start = [-0.5, -0.7, -0.9]
    model = Model(rates, initial=start, helpers={v.upper(): f"{v} + 1" for v in rates})
    assert words(sweep.run(model, initial=start).outcome) == ["undetermined"]


@pytest.mark.parametrize("method", ["auto", "rk45"])
def test_false_chaos_is_caught_wherever_the_orbit_happens_to_end(method, words):
    starts, point = {"initial_x": np.linspace(0.4, 0.6, 16)}, {"a1": 0.5953125, "d2": 0.959765625}
    assert (
        words(sweep.run("igp_specialist", starts, point, method=method).outcome).count("chaos") <= 1
    )


def test_a_cycle_that_grazes_the_section_is_not_found_again_as_its_own_repeats(words):
    points = {"p": [6.50390625, 6.85546875], "q": [3.9140625, 3.5390625]}
    assert words(sweep.run("tritrophic", points=points).outcome) == ["cycle", "cycle"]
