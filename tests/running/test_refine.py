import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.running.execute import make_execution, one_shard
from sweep.study.study import make_study

# The population persists inside an ellipsoid.
BALL = sweep.Model({"x": "x*(0.6 - a^2 - b^2 - 0.05*c^2 - x)"}, {"a": 0, "b": 0, "c": 0})


def axes(*lengths):
    return {name: np.linspace(-1, 1.01, n) for name, n in zip("abc", lengths, strict=False)}


@pytest.mark.parametrize("lengths", [(1001,), (300, 271), (130, 135, 3)])
def test_the_labels_are_those_of_a_full_run(lengths):
    refined, full = (sweep.run(BALL, axes(*lengths), initial=[1], refine=r) for r in (True, False))
    for name in ("outcome", "dynamics", "survives", "attractor", "attractors"):
        xr.testing.assert_equal(refined[name], full[name])
    assert refined.filled.mean() > 0.5 and "filled" not in full
    xr.testing.assert_equal(refined.lyapunov, full.lyapunov.where(~refined.filled))
    assert (refined.status.values[refined.filled.values] == 0).all()


def test_it_resumes_and_can_be_lazy(tmp_path, monkeypatch):
    study = {"axes": axes(600, 300), "initial": [1], "refine": True}
    whole = sweep.run(BALL, **study)
    one_shard(make_study(BALL, **study), tmp_path / "out.nc", False, make_execution(1), 0, 2)
    assert 0 < sweep.status(tmp_path / "out.nc").cells_done < 600 * 300
    xr.testing.assert_identical(sweep.run(BALL, **study, output=tmp_path / "out.nc"), whole)
    monkeypatch.setattr("sweep.running.execute.LAZY_BYTES", 100)
    lazy = sweep.run(BALL, **study)
    assert lazy.outcome.chunks is not None
    xr.testing.assert_identical(lazy.compute(), whole)
