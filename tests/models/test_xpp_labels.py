"""The sample .ode files end as their comments say."""

import math
from pathlib import Path

import pytest

import sweep

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")

DATA = Path(__file__).parents[1] / "data" / "ode"


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("bdry-bracket", [1]),
        ("duplicate-aux", [1]),
        ("event-once", [2, 2]),
        ("fixed-order", [2]),
        ("idle-stimulus", [1]),
        ("small-array", [1, 2, 3]),
        ("start-formula", [3]),
        ("step-stimulus", [2]),
        ("stray-text", [1]),
        ("sum", [0.25] * 3),
        ("zero-frequency", [1.5]),
    ],
)
def test_equilibria(words, name, state):
    result = sweep.run(DATA / f"{name}.ode")
    assert words(result.dynamics) == ["equilibrium"]
    assert result["mean"].values.ravel() == pytest.approx(state, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "period"), [("event", math.log(2)), ("period-zero-amplitude", 2 * math.pi)]
)
def test_cycles(words, name, period):
    result = sweep.run(DATA / f"{name}.ode")
    assert words(result.dynamics) == ["cycle"]
    assert result.period.item() == pytest.approx(period, rel=1e-5)


def test_a_late_step_beside_a_sine(words):
    result = sweep.run(DATA / "step-beside-sine.ode")
    assert words(result.dynamics) == ["cycle"]
    assert result["mean"].item() == pytest.approx(1.25, abs=0.01)


def test_a_percent_comment():
    path = DATA / "percent-comment.ode"
    assert sweep.trajectory(path, duration=1).state.values.ravel()[-1] == pytest.approx(1 / math.e)
    assert (sweep.run(path)["mean"] == 0).all()
