"""Units of time and density, and the order of the variables, change no clear label."""

import re

import numpy as np
import pytest

import sweep
from benchmarks.labels import against_long_run, sample
from sweep.models.catalogue import builtin_files
from sweep.schema.outcome import Outcome

MODELS = [name for name in builtin_files() if sweep.load_model(name).variables == ("x", "y", "z")]


def transformed(model, speed, units, order):
    """In the variables x / unit, and time / speed."""
    unit = dict(zip(model.variables, units, strict=True))

    def equation(name):
        text = re.sub(
            r"\b[xyz]\b", lambda match: f"({unit[match[0]]!r}*{match[0]})", model.equations[name]
        )
        return f"{speed / unit[name]!r}*({text})"

    initial = {
        name: start / unit[name] for name, start in zip(model.variables, model.initial, strict=True)
    }
    return sweep.Model(
        {name: equation(name) for name in order}, model.parameters, initial, helpers=model.helpers
    )


def assert_same_labels(plain, changed, speed):
    changed = changed.sel(species=plain.species)
    clear = (
        (plain.outcome != Outcome.UNDETERMINED) & (changed.outcome != Outcome.UNDETERMINED)
    ).values
    assert clear.mean() > 0.9
    for name in ("dynamics", "survives", "loops"):
        np.testing.assert_array_equal(plain[name][clear], changed[name][clear])
    np.testing.assert_allclose(plain.period[clear], changed.period[clear] * speed, 1e-4)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    ("speed", "units", "order"),
    [
        (1000.0, (1.0, 1.0, 1.0), "xyz"),
        (0.001, (1.0, 1.0, 1.0), "xyz"),
        (1.0, (1e-9, 1e4, 1e7), "xyz"),
        (1.0, (1.0, 1.0, 1.0), "zxy"),
    ],
)
def test_food_webs(name, speed, units, order):
    model, points = sweep.load_model(name), sample(name, 32, seed=1)
    other = transformed(model, speed, units, order)
    plain, changed = (sweep.run(m, points=points, initial=m.initial) for m in (model, other))
    assert_same_labels(plain, changed, speed)


@pytest.mark.parametrize(
    ("speed", "units"), [(1000.0, (1e-6, 1.0, 1e5)), (0.001, (1e8, 1e8, 1e-3))]
)
def test_other_variables(speed, units):
    model = sweep.Model(
        {"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"}, {"a": 0.2, "c": 5.7}, [1, 0, 0]
    )
    points = {"a": [-0.1, 0.2, 0.2, 0.2, 0.2], "c": [5.7, 2.5, 3.5, 4.0, 5.7]}
    plain, changed = (
        sweep.run(m, points=points) for m in (model, transformed(model, speed, units, "yzx"))
    )
    assert list(plain.loops[:, 0]) == [0, 1, 2, 4, 0]
    assert_same_labels(plain, changed, speed)


@pytest.mark.parametrize("name", MODELS)
def test_early_exit_agrees_with_a_long_run(name):
    compared = against_long_run(name, 32, seed=2, horizon=2e5)
    assert compared["contradicted"] == [] and compared["agree"] >= 31
