from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.study.files import load_study

EXAMPLES = Path(__file__).parents[2] / "examples"
LOGISTIC = sweep.Model({"x": "r*x*(1 - x/K)"}, {"r": 1, "K": 1, "period": 1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"axes": {"k": [1]}}, "Did you mean 'K'"),
        ({"axes": {"K": []}}, "is empty"),
        ({"axes": {"K": [1, np.nan]}}, "nan as value 2"),
        ({"axes": {"K": [1, 2, 1]}}, "repeats the value 1"),
        ({"axes": {"K": 3}}, "flat list"),
        ({"axes": {"K": ["1", "2"]}}, "Give a number"),
        ({"axes": {"K": "1:2"}}, "FIRST:LAST:COUNT"),
        ({"axes": {"K": "0:2:5:log"}}, "above 0"),
        ({"axes": {"K": "1:2:1e12"}}, "whole number"),
        ({"axes": {"period": [1, 2]}}, "which the result uses"),
        ({"axes": {"K": "1:2:100000", "r": "1:2:100000"}}, "10,000,000,000 cells"),
        ({"axes": {"K": "1:2:30000", "r": "1:2:30000"}}, "GB.*memory"),
        ({"axes": {"initial_x": [-1, 1]}}, "cannot be negative"),
        ({"axes": {"K": [1]}, "params": {"K": 2}}, "both swept and set"),
        ({"axes": {"K": [1]}, "points": {"K": [1]}}, "both an axis and a column"),
        ({"params": {"K": "r", "r": "2*K"}}, "circular"),
        ({"params": {"K": "K"}}, "circular"),
        ({"params": {"K": "log(r - 2)"}}, "no finite value"),
        ({"params": {"K": "rr"}}, "unknown name"),
        ({"points": {"K": [1, 2], "r": [1]}}, "differ in length"),
        ({"points": {"site": ["a"]}}, "No column"),
        ({"initial": [1, 2]}, "2 values"),
        ({"initial": 0}, "whole number"),
        ({"exponents": 2}, "from 1 to 1"),
        ({"method": "RK4"}, "Did you mean 'rk45'"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"max_time": -1}, "above 0"),
        ({"workers": 0}, "workers"),
        ({"refine": True}, "refine needs axes"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(LOGISTIC, **arguments)


def test_a_wrong_forcing_period_is_refused():
    model = sweep.Model({"x": "sin(w*t) - x"}, {"w": 2 * np.pi}, forcing_period=1)
    with pytest.raises(sweep.SweepError, match=r"do not repeat.*w = 5"):
        sweep.run(model, {"w": [2 * np.pi, 5]})


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("t*sin(t)", "do not repeat"),
        ("x*t", "equation for x.*forcing_period"),
        ("t^2", "levels off"),
    ],
)
def test_time_that_neither_repeats_nor_ends_is_refused(term, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(sweep.Model({"x": f"{term} - x"}))


def test_ties_follow_each_other_and_an_axis_of_their_own():
    found = sweep.run(LOGISTIC, {"size": [1, 2]}, {"K": "r^2", "r": "3*size"}, initial=[1])
    np.testing.assert_allclose(found["mean"].values.ravel(), [9, 36])
    np.testing.assert_allclose(found.lyapunov.values.ravel(), [-3, -6])


def test_points_carry_their_other_columns(tmp_path):
    table = pd.DataFrame(
        {"site": ["a", "b"], "K": [2, 3], "R": [0.1, np.nan], "time": [5, 6], "a/b": [1, 2]}
    )
    with pytest.warns(sweep.SweepWarning) as caught:
        found = sweep.run(LOGISTIC, points=table, initial=[1], output=tmp_path / "out.nc")
    assert any("Did you mean 'r'" in str(warning.message) for warning in caught)
    assert (
        list(found.site) == ["a", "b"]
        and list(found.time_column) == [5, 6]
        and list(found.a_b) == [1, 2]
    )
    np.testing.assert_allclose(found["mean"].values.ravel(), [2, 3])


def test_sobol_samples_are_seeded_and_even():
    ranges = {"a": (0, 2), "b": (1e-3, 10, "log")}
    sample = sweep.sobol(ranges, 64, seed=3)
    np.testing.assert_equal(sample, sweep.sobol(ranges, 64, seed=3))
    assert not np.array_equal(sample["a"], sweep.sobol(ranges, 64, seed=4)["a"])
    assert list(np.histogram(np.log10(sample["b"]), 4, (-3, 1))[0]) == [16] * 4


def test_arguments_override_a_study_file():
    study = load_study(
        EXAMPLES / "enrichment.toml", axes={"a": [1, 2]}, params={"m": 0.3}, method="taylor"
    )
    assert (study.grid.dims, study.params, study.settings.method) == (
        ("K", "a"),
        {"m": 0.3},
        "taylor",
    )


@pytest.mark.parametrize(
    ("name", "cells"), [("enrichment", 64**2), ("tied", 128**2), ("sampled", 1024)]
)
def test_the_examples_load(name, cells):
    assert load_study(EXAMPLES / f"{name}.toml").grid.size == cells


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('model = "omnivory"\ntolerence = 1e-6', "line 2.*Did you mean 'tolerance'"),
        ('model = "omnivory"\n[axes]\nbeta = [1, 1]', "line 3.*repeats"),
        ('model = "omnivory"\n[axes]\nbeta = [1]\nmethod = "taylor"', "line 4.*above the first"),
        ('model = "omnivor"', "line 1.*Did you mean 'omnivory'"),
        ("[axes]\nbeta = [1]", "names no model"),
    ],
)
def test_errors_in_a_study_file_name_the_line(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(sweep.SweepError, match=message):
        load_study(tmp_path / "study.toml")


KEYS = [
    "model",
    "model.equations",
    "model.equations.x",
    "model.initial",
    "axes",
    "axes.beta",
    "axes.beta.count",
    "params",
    "params.beta",
    "points",
    "points.beta",
    "samples",
    "samples.count",
    "samples.ranges",
    "samples.ranges.beta",
    "initial",
    "initial.x",
    "initial_ranges",
    "initial_ranges.x",
    "exponents",
    "method",
    "tolerance",
    "max_time",
    "max_steps",
    "early_exit",
    "chaos_efoldings",
    "refine",
    "seed",
]
VALUES = [
    "4",
    "-1",
    "0.5",
    "nan",
    "1e400",
    "9" * 400,
    "true",
    '""',
    '"all"',
    '"0:1:3"',
    '"x"',
    "[]",
    "{}",
    "[1, 2, 3]",
    "[[1, 2, 3]]",
    "[[1], [1, 2]]",
    '[1, "a"]',
    "[{}]",
    "{a = 1}",
    "1979-05-27",
    '"a\\u0000.toml"',
    "[0.1, 2]",
]


@settings(max_examples=1200)
@given(entries=st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), max_size=3))
@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_any_study_file_gives_a_study_or_a_clear_error(tmp_path, entries):
    named = {} if any(key.startswith("model") for key in entries) else {"model": '"omnivory"'}
    (path := tmp_path / "study.toml").write_text(
        "\n".join(f"{k} = {v}" for k, v in (named | entries).items())
    )
    try:
        assert load_study(path).grid.size >= 1
    except sweep.SweepError as error:
        assert "study.toml" in str(error)
