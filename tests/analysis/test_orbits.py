import numpy as np
import pytest

import sweep
from sweep.study.settings import METHODS

CIRCLE = sweep.Model(
    {"x": "a*x - y - x*(x^2 + y^2)", "y": "x + a*y - y*(x^2 + y^2)"},
    {"a": 1},
    [0.1, 0],
    outputs={"r": "sqrt(x^2 + y^2)"},
)


def test_a_trajectory_and_its_outputs():
    orbit = sweep.trajectory(CIRCLE, duration=5, samples=11)
    np.testing.assert_allclose(
        orbit.outputs.sel(output="r"), (1 + 99 * np.exp(-2 * orbit.time)) ** -0.5, 1e-6
    )
    settled = sweep.trajectory(CIRCLE, settled=True)
    np.testing.assert_allclose(settled.outputs, 1, 1e-4)
    assert float(settled.time[-1]) == pytest.approx(6 * np.pi, rel=1e-4)


def test_a_diverging_trajectory_warns():
    with pytest.warns(sweep.SweepWarning, match="before t = 1.2"):
        orbit = sweep.trajectory(sweep.Model({"x": "x^2"}), duration=2, samples=6)
    np.testing.assert_allclose(orbit.state[:, 0], [1, 1 / 0.6, 5, np.nan, np.nan, np.nan], 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_maxima_and_sections(method):
    axis = {"a": [-1, 0.25, 4]}
    peaks = sweep.orbit_diagram(CIRCLE, axis, maxima="x", method=method).isel(direction=0)
    np.testing.assert_allclose(
        peaks.state.sel(species="x")[:, :2], [[0, np.nan], [0.5, np.nan], [2, np.nan]], atol=1e-4
    )
    np.testing.assert_allclose(peaks.lyapunov, [-1, 0, 0])
    down = sweep.orbit_diagram(CIRCLE, axis, section={"y": 0.3}, crossing="down", method=method)
    np.testing.assert_allclose(down.state[0, 1, 0], [-0.4, 0.3], atol=1e-4)


def test_the_first_two_doublings_of_hsus_cascade():
    for beta, before in ((0.1549716, 1), (0.1265032, 2)):
        axis = np.round(beta, 4) + np.array([-1e-4, 1e-4])
        diagram = sweep.orbit_diagram("omnivory", {"beta": axis}, maxima="z").isel(direction=0)
        assert list(diagram.state.sel(species="z").count("event")) == [2 * before, before]


def test_carrying_the_state_shows_hysteresis():
    fold = sweep.Model({"x": "a + x - x^3"}, {"a": 0})  # folds at a = +-0.385
    ends = sweep.orbit_diagram(fold, {"a": np.linspace(-0.6, 0.6, 7)}, carry=True).state[:, :, 0, 0]
    assert list(np.sign(ends.sel(direction="up"))) == [-1] * 5 + [1] * 2
    assert list(np.sign(ends.sel(direction="down"))) == [-1] * 2 + [1] * 5


def test_inspecting_one_cell_of_a_file(tmp_path):
    stored = sweep.run("tritrophic", {"p": [2, 4.1], "q": [0.3, 0.7]}, output=tmp_path / "out.nc")
    found = sweep.inspect(tmp_path / "out.nc", at={"p": 4, "q": 0.68})
    np.testing.assert_array_equal(found.result.dynamics, stored.dynamics[1, 1])
    for words in (
        "outcome: multistable",
        "z dies, x and y cycle",
        "period 21.128",
        "(0.594519, 0.361664, 2.71083)  stable",
    ):
        assert words in str(found)
    assert len(sweep.plot(found).figure.axes) == 4
    assert "outcome: extinction" in str(sweep.inspect(stored.isel(p=0, q=0)))
    for at, message in (({"p": 4}, "give a value for q"), ({"p": 40, "q": 0.3}, "outside")):
        with pytest.raises(sweep.SweepError, match=message):
            sweep.inspect(stored, at=at)


@pytest.mark.parametrize("equation", ["x^2", "sin(t) - x", "sqrt(-x)", "-x"])
def test_awkward_models_can_be_inspected(equation):
    found = sweep.inspect(sweep.Model({"x": equation}))
    sweep.plot(found).figure.canvas.draw()
    assert "outcome:" in str(found)
