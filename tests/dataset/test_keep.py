import contextlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.dataset.describe import summary
from sweep.schema.variables import declared

# Extinction, coexistence, cycles, and attractors that only the search finds.
STUDY = {
    "model": "omnivory",
    "axes": {"delta": np.linspace(0.05, 0.8, 7), "gamma": np.linspace(0.25, 3, 6)},
    "params": {"beta": 0.5},
    "initial": [0.5, 0.3, 0.2],
    "search": True,
}


@pytest.fixture(scope="module")
def whole():
    return sweep.run(**STUDY)


def legend(result, **choices):
    return [text.get_text() for text in sweep.plot(result, **choices).get_legend().get_texts()]


@pytest.mark.parametrize("output", [None, "out.nc"])
@pytest.mark.parametrize("keep", [[], ["outcome"], ["period", "mean"], "mean, found_period"])
def test_what_is_kept_is_as_in_the_whole(whole, tmp_path, output, keep):
    found = sweep.run(**STUDY, keep=keep, output=output and tmp_path / output)
    names = {"outcome", *(keep.split(", ") if isinstance(keep, str) else keep)}
    assert set(found.data_vars) == names
    for name in names:
        xr.testing.assert_identical(found[name], whole[name])


def test_labels_are_enough_for_the_region_map(whole):
    found = sweep.run(**STUDY, keep="labels")
    assert legend(found) == legend(whole) and found.nbytes < whole.nbytes / 5


@pytest.mark.parametrize("keep", [[], ["attractor", "dynamics", "survives"]])
def test_a_map_says_no_more_than_was_kept(whole, words, keep):
    assert (whole.found_attractor >= 0).any()
    assert sorted(legend(sweep.run(**STUDY, keep=keep))) == sorted(set(words(whole.outcome)))


@pytest.mark.parametrize("name", [v.name for v in declared()])
def test_any_one_variable_can_be_shown_or_is_refused_clearly(whole, tmp_path, name):
    if name not in whole:
        with pytest.raises(sweep.SweepError, match=f"{name}, which only a study with [a-z]+"):
            sweep.run(**STUDY, keep=name)
        return
    found = sweep.run(**STUDY, keep=name)
    assert "42 cells" in summary(found)
    assert len(pd.read_csv(sweep.export(found, tmp_path / "out.csv"))) == 42
    if not name.startswith("found_"):
        sweep.plot(found, name)
    with pytest.raises(sweep.SweepError, match="did not keep"):
        sweep.attractors(found)
    with contextlib.suppress(sweep.SweepError):
        sweep.plot(found, "basin_fraction", species="x")


def test_a_cell_is_inspected_and_run_again_in_full(whole):
    found = sweep.run(**STUDY, keep=[])
    cell = sweep.inspect(found, at={"delta": 0.05, "gamma": 3}).result
    assert cell.outcome == whole.outcome[0, -1] and "mean" in cell
    assert list(sweep.run(found)) == ["outcome"]
    xr.testing.assert_identical(sweep.run(found, keep="all"), whole)
    with pytest.raises(sweep.SweepError, match="did not keep period"):
        sweep.plot(found, "period")


def test_refine_keeps_its_marks(tmp_path):
    model = sweep.Model({"x": "x*(0.6 - a^2 - b^2 - x)"}, {"a": 0, "b": 0})
    study = {"axes": {"a": "-1:1:90", "b": "-1:1:70"}, "refine": True}
    found = sweep.run(model, **study, keep="mean", output=tmp_path / "out.nc")
    assert set(found) == {"outcome", "mean", "filled"} and found.filled.any()
    xr.testing.assert_equal(found, sweep.run(model, **study)[list(found)])


def test_on_the_command_line_and_in_a_file(cli, tmp_path):
    (tmp_path / "s.toml").write_text('model = "food_chain"\nkeep = ["mean", "period"]\n')
    flags = ["--axis", "alpha=0.1:2:5", "--max-steps", 3, "-o", "out.nc"]
    cli("run", "s.toml", *flags, "--shard", "0/1")
    assert "keep was" in cli("run", "food_chain", *flags, ok=False)
    assert "undetermined" in cli(
        "run", "food_chain", *flags, "--keep", "period,outcome", "--keep", "mean"
    )
    assert "#SBATCH" in cli("submit", "food_chain", "--keep", "labels", "--dry-run")
    assert "keep = outcome mean period" in cli("info", "out.nc")
    assert "Did you mean 'period'" in cli("run", "food_chain", "--keep", "periods", ok=False)


def test_analyses_do_not_mind_what_was_kept(predator_prey):
    found = sweep.run(predator_prey, {"K": [1, 2, 6]}, refine=True, keep=["filled", "found_period"])
    assert sweep.inspect(found, at={"K": 6}).result.period.notnull().any()
    assert sweep.orbit_diagram(found).period.notnull().any()


COMMUNITY = sweep.Model({"N[i]": "N[i]*(g[i] - h*N[i])"}, {"g": np.arange(1.0, 8), "h": 1})


def test_what_is_not_known_is_not_shown_as_dead():
    found = sweep.run(COMMUNITY, {"h": [1, 2]}, max_steps=2, keep="survives")
    assert legend(found, variable="survives", species="N1") == ["not known"]


def test_an_ensemble_that_cannot_be_averaged_says_so():
    found = sweep.run(COMMUNITY, {"h": [1, 2], "g": np.ones((3, 7))}, keep="richness")
    with pytest.warns(sweep.SweepWarning, match="One member of g"):
        sweep.plot(found)
