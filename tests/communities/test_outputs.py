"""Outputs on the attractor, and the count of survivors."""

import numpy as np
import pytest

import sweep

STATISTICS = ["output_mean", "output_std", "output_min", "output_max"]


def statistics(result, name):
    return [result[each].sel(output=name).item() for each in STATISTICS]


def test_on_a_circle_and_at_rest():
    model = sweep.Model(
        {"x": "x*(a - x^2 - y^2) - 3*y", "y": "y*(a - x^2 - y^2) + 3*x"},
        {"a": 4},
        outputs={"shifted": "a + x", "square": "x^2"},
    )
    rest, cycle = (sweep.run(model, params={"a": a}) for a in (-1, 4))
    assert statistics(rest, "shifted") == pytest.approx([-1, 0, -1, -1])
    assert statistics(cycle, "shifted") == pytest.approx([4, 2**0.5, 2, 6], 1e-4)
    assert statistics(cycle, "square") == pytest.approx([2, 2**0.5, 0, 4], abs=1e-3)


def test_a_short_spike_is_not_missed(predator_prey):
    model = sweep.Model(**predator_prey.to_dict() | {"outputs": {"prey": "N"}})
    found = sweep.run(model, params={"K": 60, "m": 0.02}, initial=[1, 1])
    mean, _, _, highest = statistics(found, "prey")
    assert mean == pytest.approx(found["mean"].sel(species="N").item(), 1e-3)
    assert highest == pytest.approx(found.maximum.sel(species="N").item(), 1e-3)


def test_under_forcing_an_output_may_use_the_time():
    model = sweep.Model({"x": "sin(t) - x"}, outputs={"work": "x*sin(t)"})
    assert statistics(sweep.run(model), "work")[:2] == pytest.approx([0.25, 0.25], 1e-4)


def test_on_chaos_the_averages_obey_the_equations():
    model = sweep.Model(
        {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"},
        outputs={"flux": "x*y", "height": "z"},
    )
    flux, height = sweep.run(model).output_mean.values.ravel()
    assert height == pytest.approx(23.55, 0.01) and flux == pytest.approx(8 / 3 * height, 0.01)


def test_each_attractor_has_its_own_and_a_running_total_has_none():
    model = sweep.Model(
        {"x": "x - x^3", "q": "x^2"}, populations=[], outputs={"twice": "2*x", "total": "q"}
    )
    found = sweep.run(model, initial=[[2, 0], [-2, 0]]).output_mean
    assert found.sel(output="twice").values == pytest.approx([2, -2])
    assert found.sel(output="total").isnull().all()


def test_a_group_counts_once():
    model = sweep.Model(
        {"R": "R*(1 - R - A)", "J": "b*R*A - 1.2*J", "A": "J - 0.2*A"}, {"b": 1}, [0.5, 0.1, 0.1]
    )
    assert sweep.run(model, {"b": [0.1, 1]}).richness.isel(start=0).values.tolist() == [1, 2]


def test_clear_survivors_are_given_where_the_dynamics_are_not(words):
    # Three frequencies make a torus that no rule knows.
    equations = {"z": "-0.01*z*x1"}
    for k, rate in enumerate([1, 2**0.5, 5**0.5], 1):
        equations[f"x{k}"] = f"{rate}*x{k}*(1 - x{k}/4 - y{k}/(1 + x{k}))"
        equations[f"y{k}"] = f"{rate}*y{k}*(x{k}/(1 + x{k}) - 0.4)"
    found, hurried = (
        sweep.run(sweep.Model(equations), initial=[1] * 7, max_steps=steps)
        for steps in (50_000, 60)
    )
    assert words(found.outcome) == words(hurried.outcome) == ["undetermined"]
    assert found.richness.item() == 6 and not found.survives.sel(species="z").item()
    assert np.isnan(hurried.richness.item()) and not hurried.survives.any()


def test_the_jumps_of_a_slow_cycle_are_seen():
    growth = "x*(1 - x/6) - x*y/(1 + x)"
    model = sweep.Model(
        {"x": growth, "y": "y*e*(x/(1 + x) - 0.3)"}, {"e": 1}, outputs={"flux": f"abs({growth})"}
    )
    found = sweep.run(model, {"e": [1e-3, 1e-5]}, initial=[1, 1]).squeeze()
    way_round = 2 * found.maximum.sel(species="x") / found.period
    np.testing.assert_allclose(found.output_mean, way_round, 1e-3)
    assert found.output_max[1] == pytest.approx(found.output_max[0].item(), 0.02)


def test_an_output_has_its_limit_where_a_species_is_gone_or_a_season_is_of_size_0():
    model = sweep.Model(
        {"x": "x*(0.5 - x + a*sin(t))", "y": "-y"},
        {"a": 0},
        outputs={"diversity": "-x*log(x) - y*log(y)", "yield": "x*(1 + a*sin(t))", "late": "t"},
    )
    found = sweep.run(model, initial=[1, 1]).output_mean.values.ravel()
    np.testing.assert_allclose(found, [0.5 * np.log(2), 0.5, np.nan])
