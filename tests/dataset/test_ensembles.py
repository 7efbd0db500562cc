"""Tables and summaries of an ensemble, of its slices and of its means."""

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.dataset.describe import summary
from sweep.kernels.codes import Dynamics


@pytest.fixture(scope="module")
def result():
    axes = {"mu": [2, 3], "A": sweep.webs.interactions(6, count=3)}
    return sweep.run("lotka_volterra", axes, {"sigma": 0.1}, initial=[0.5] * 6, workers=1)


def exported(dataset, folder):
    return pd.read_csv(sweep.export(dataset, folder / "out.csv"), keep_default_na=False)


def test_unknown_survivors_are_not_written_as_none(result, tmp_path):
    found = result.copy(deep=True)
    found.dynamics[0, :2], found.survives[0, ::2] = Dynamics.UNDETERMINED, False
    found.richness[0, ::2] = [[np.nan], [0]]
    assert list(exported(found, tmp_path).survivors[:3]) == ["(not known)", "N1 N2 N3 N4 N5 N6", ""]


@pytest.mark.parametrize("where", [{"A": 1}, {"start": 0}, {"A": 0, "mu": 1, "start": 0}])
def test_slices(result, tmp_path, where):
    part = result.isel(where)
    assert len(exported(part, tmp_path)) == len(sweep.attractors(part)) == part.outcome.size
    assert (sweep.basin_fractions(part) == 1).all()
    assert "ensemble: A, 3 members" in summary(part)


@pytest.mark.parametrize("dim", ["A", "start"])
def test_means_keep_their_numbers_and_lose_their_labels(result, tmp_path, dim):
    mean = result.mean(dim)
    table = exported(mean, tmp_path)
    assert (table.richness == 6).all() and not {"dynamics", "survivors"} & set(table)
    assert "mean 6" in summary(mean)
    for function in (sweep.attractors, sweep.basin_fractions):
        with pytest.raises(sweep.SweepError, match="averaged"):
            function(mean)
