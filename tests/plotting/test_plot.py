import itertools

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import sweep
from sweep.plotting import palette


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture(scope="module")
def result(predator_prey):
    return sweep.run(predator_prey, {"K": [6.0, 0.3, 1.2], "m": [0.35, 0.4], "r": [0.5, 0.8, 1.0]})


def test_each_cell_has_the_colour_of_its_words(result):
    ax = sweep.plot(result, at={"r": 0.9})
    assert legend(ax) == ["P dies, N settles", "all persist and settle", "all persist and cycle"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("K", "m") and "r = " in ax.get_title()
    mesh = ax.collections[0]
    across = mesh.to_rgba(mesh.get_array())[0]
    np.testing.assert_allclose(
        across, [patch.get_facecolor() for patch in ax.get_legend().get_patches()]
    )


def test_every_variable_in_every_layout(result, predator_prey):
    table = sweep.run(predator_prey, points={"K": [0.3, 6], "m": [0.3, 0.4]})
    for dataset in (result, result.isel(m=0, r=0), table):
        for name in (
            "status",
            "survives",
            "lyapunov",
            "period",
            "loops",
            "log10_min",
            "basin_fraction",
        ):
            ax = sweep.plot(dataset, name, species="P")
            assert ax.get_xlabel() == "K" and (ax.collections or ax.lines)
            ax.figure.clear()
    np.testing.assert_array_equal(
        sweep.plot(result, "period").collections[0].get_array()[:, 2], result.period[0, :, 1, 0]
    )


def test_curves_lie_where_the_theory_puts_them(predator_prey):
    ax = sweep.plot(
        sweep.run(predator_prey, {"K": np.linspace(0.2, 6, 12), "m": np.linspace(0.2, 0.8, 9)}),
        curves=True,
    )
    assert legend(ax)[-2:] == ["Hopf", "transcritical"]
    (k, m), (invades, death) = (line.get_data() for line in ax.lines if len(line.get_xdata()))
    np.testing.assert_allclose(k, 1 + 2 * m / (1.25 - m), 1e-5)
    np.testing.assert_allclose(invades, death / (1.25 - death), 1e-5)


def test_a_basin_map_tells_two_equilibria_apart():
    model = sweep.Model({"x": "v", "v": "x - x^3 - v"})
    found = sweep.run(model, {"initial_x": np.linspace(-2, 2, 6), "initial_v": [-0.1, 0.1]})
    assert sorted(legend(sweep.plot(found))) == [
        "equilibrium, mean (-1, 0)",
        "equilibrium, mean (1, 0)",
    ]


def test_users_text_is_not_read_as_a_formula():
    model = sweep.Model(
        {"_x": "_x*(a - _x)"}, {"a": 1}, display_names={"a": r"$\bad{ and $"}, name="$^$"
    )
    assert legend(sweep.plot(sweep.run(model, {"a": [-1, 1]}))) == [" _x dies", " _x settles"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"variable": "peroid"}, "Did you mean 'period'"), ({"at": {"z": 1}}, "Unknown axis")],
)
def test_bad_choices(result, arguments, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.plot(result, **arguments)


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
VISIONS = {
    "usual": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}


@pytest.mark.parametrize("vision", VISIONS)
def test_the_colours_of_the_main_maps_differ_for_colour_blind_readers(vision):
    def lab(colour):
        linear = np.clip(np.array(VISIONS[vision]) @ np.array(to_rgb(colour)) ** 2.2, 0, 1)
        x, y, z = np.cbrt(
            np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]) @ linear
        )
        return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])

    persist = list(palette._ALL_PERSIST.values())[:3]
    dying = [*palette._LAST_DIES, *palette._SECOND_DIES, palette._SEVERAL_DIE[0]]
    for one, other in itertools.combinations([*persist, *dying, *palette._MULTISTABLE[:3]], 2):
        assert np.linalg.norm(lab(one) - lab(other)) > 20, (one, other)
