"""Pictures of many species and of ensembles."""

import numpy as np
import pytest
from matplotlib.colors import to_rgba

import sweep
from sweep.kernels.codes import Dynamics

SPECIES = 12


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def shown(ax):
    return ax.collections[0].get_array().filled(np.nan).T


def panel(ax, title):
    return next(other for other in ax.figure.axes if other.get_title() == title)


@pytest.fixture(scope="module")
def ensemble():
    """Member 0 has two undetermined cells at the first mu; the second has clear survivors."""
    axes = {"A": sweep.webs.interactions(SPECIES, count=4), "mu": [2, 3, 4], "sigma": [0.2, 1.0]}
    found = sweep.run(
        "lotka_volterra", axes, initial=[0.5] * SPECIES, extinction_threshold=1e-6, workers=1
    )
    assert (found.dynamics == Dynamics.EQUILIBRIUM).all()
    found.dynamics[0, 0] = found.outcome[0, 0] = Dynamics.UNDETERMINED
    found.survives[0, 0, 0], found.richness[0, 0, 0] = False, np.nan
    return found


def test_richness_and_dynamics_are_told_apart(ensemble):
    ax = sweep.plot(ensemble, at={"A": 0})
    np.testing.assert_array_equal(shown(ax), ensemble.richness[0, ..., 0])
    dynamics = panel(ax, "dynamics")
    assert legend(dynamics) == ["equilibrium", "undetermined"]
    assert (shown(dynamics)[0] != shown(dynamics)[1]).all()
    mesh = ax.collections[0]
    assert tuple(mesh.cmap.get_bad()) == to_rgba("0.85")
    assert "grey: not known" in mesh.colorbar.ax.get_ylabel()
    assert (mesh.colorbar.get_ticks() % 1 == 0).all() and "member 0 of A" in ax.get_title()


def test_an_ensemble_is_averaged_wherever_its_axis_stands(ensemble):
    ax = sweep.plot(ensemble)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("μ", "σ")
    np.testing.assert_allclose(shown(ax), np.nanmean(ensemble.richness[..., 0], axis=0))
    np.testing.assert_array_equal(shown(panel(ax, "undetermined")), [[0.25, 0.25], [0, 0], [0, 0]])
    assert "4 members of A" in ax.get_title() and "24 runs: 1 not known" in ax.get_title()


def test_an_ensemble_with_one_axis_or_none(ensemble):
    assert "range of the members" in legend(sweep.plot(ensemble, at={"sigma": 0.2}))
    ax = sweep.plot(ensemble, at={"sigma": 0.2, "mu": 2})
    assert legend(ax) == ["not known", f"mean, {SPECIES}"]


def test_unknown_survivors_are_not_dead(ensemble):
    assert shown(sweep.plot(ensemble, "survives", species="N1"))[0, 0] == 1
    assert "not known" in legend(sweep.plot(ensemble, "survives", at={"A": 0}))


def test_outputs_and_extinction_times(ensemble):
    one = ensemble.isel(A=1, start=0).copy(deep=True)
    one.output_std[:] = 2
    means = one.output_mean.sel(output="biomass")
    np.testing.assert_allclose(shown(sweep.plot(one, "biomass")), means)
    np.testing.assert_allclose(shown(sweep.plot(one, of="biomass")), means)
    np.testing.assert_allclose(shown(sweep.plot(one, "output_cv", of="biomass")), 2 / means)
    first = np.fmin.reduce(one.extinction_time.values, axis=-1)
    np.testing.assert_array_equal(shown(sweep.plot(one, "extinction_time")), first)


def test_a_mean_has_quantities_but_no_labels(ensemble):
    mean = ensemble.mean("A")
    np.testing.assert_allclose(shown(sweep.plot(mean)), mean.richness[..., 0])
    with pytest.raises(sweep.SweepError, match="averaged"):
        sweep.plot(mean, "outcome")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": {"A": 4}}, "no member 4"),
        ({"of": "biomas"}, "Did you mean 'biomass'"),
        ({"variable": "period", "of": "biomass"}, "chooses an output"),
        ({"curves": True}, "Choose one"),
    ],
)
def test_bad_choices(ensemble, arguments, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.plot(ensemble, **arguments)


def test_the_command_chooses_an_output(ensemble, cli, tmp_path):
    ensemble.to_netcdf(tmp_path / "webs.nc")
    cli("plot", "webs.nc", "--variable", "output_cv", "--of", "biomass")
    assert (tmp_path / "webs-output_cv-biomass.png").exists()


def test_points_crossed_with_an_entry():
    found = sweep.run("lotka_volterra", {"A[1,2]": [0, 3]}, points={"mu": [0, 1, 2]}, workers=1)
    ax = sweep.plot(found, "richness")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("μ", "A[1,2]")
    dots = ax.collections[0]
    assert dots.get_offsets().tolist() == [[mu, a] for mu in (0, 1, 2) for a in (0, 3)]
    np.testing.assert_array_equal(dots.get_array(), found.richness[..., 0].values.ravel())


def test_legends_count_what_they_cannot_name():
    equations = {f"x{i}": f"x{i}*({i} - a - x{i})" for i in range(10)}
    model = sweep.Model(equations, {"a": 0.5}, display_names={"x9": "$x_9$"})
    found = sweep.run(model, {"a": [0.5, 3.5]}, initial=[1] * 10, workers=1)
    assert legend(sweep.plot(found, "outcome")) == [
        "4 of 10 die, the others settle",
        "x0 dies, the others settle",
    ]
    orbit = sweep.trajectory(model, duration=20)
    assert legend(sweep.plot(orbit)) == [r"\$x_9\$", "x8", "x7", "x6", "x5", "5 others"]
