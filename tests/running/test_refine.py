import numpy as np
import pytest
import xarray as xr

import sweep
from sweep.kernels.codes import Dynamics
from sweep.running import refine
from sweep.running.blocks import plan_for
from sweep.running.execute import make_execution, one_shard
from sweep.schema.outcome import Outcome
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


ROSSLER = sweep.Model({"x": "-y - z", "y": "x + a*y", "z": "0.2 + z*(x - c)"}, {"a": 0.2, "c": 5.7})


def test_windows_in_chaos_are_found_by_any_blocks_and_workers():
    study = {"axes": {"c": np.linspace(1.5, 8, 1200)}, "initial": [1, 1, 0.1]}
    full, refined = sweep.run(ROSSLER, **study), sweep.run(ROSSLER, **study, refine=True, workers=1)
    is_chaotic = full.outcome.values == Outcome.CHAOS
    assert np.count_nonzero(np.diff(is_chaotic)) > 20 and refined.filled.mean() > 0.1
    xr.testing.assert_equal(refined.outcome, full.outcome)
    assert not refined.filled.values[is_chaotic | (full.loops.values[:, 0] > 1)].any()
    other = sweep.run(ROSSLER, **study, refine=True, workers=2, block_size=7)
    xr.testing.assert_identical(other, refined)


def test_a_small_refined_map_has_blocks_for_several_workers():
    study = make_study(BALL, axes=axes(256, 256), initial=[1], refine=True)
    assert len(plan_for(study, 1).blocks) == 8 and plan_for(study, 1) == plan_for(study, 64, 100)


SIDE = 65
ROW, COLUMN = np.indices((SIDE, SIDE))


def filled_in(**changes):
    """Refines a made-up map of simple cycles. Returns `filled`, and the cell that each copies."""
    plain = {"outcome": Outcome.CYCLE, "dynamics": Dynamics.CYCLE, "attractor": 0, "survives": 1}
    plain |= {"found_dynamics": 0, "found_survives": 0, "found_period": np.nan}
    plain |= {"loops": 1, "period": 10.0, "cell": ROW * SIDE + COLUMN}
    whole = {name: np.broadcast_to(v, ROW.shape).ravel() for name, v in (plain | changes).items()}

    def compute(cells):
        yield from ()
        return {
            name: values[cells] if name in ("outcome", "cell") else values[cells, None]
            for name, values in whole.items()
        }

    with pytest.raises(StopIteration) as end:
        next(refine.refined(ROW.shape, [16, 16], ROW.size, compute))
    block = end.value.value
    return block["filled"].reshape(ROW.shape), block["cell"][block["source"]].reshape(ROW.shape)


@pytest.mark.parametrize(
    "changes",
    [
        {"period": 10 + 0.1 * ROW},
        {"outcome": Outcome.MULTISTABLE, "dynamics": Dynamics.EQUILIBRIUM, "period": np.nan},
    ],
    ids=["a period that drifts", "two equilibria"],
)
def test_what_persists_is_filled_in(changes):
    assert np.count_nonzero(~filled_in(**changes)[0]) == 25


@pytest.mark.parametrize(
    "changes",
    [
        {"dynamics": Dynamics.CHAOS},
        {"dynamics": Dynamics.QUASIPERIODIC},
        {"found_dynamics": Dynamics.CHAOS},
        {"outcome": Outcome.UNDETERMINED},
        {"outcome": Outcome.MULTISTABLE},
        {"loops": 2},
    ],
    ids=str,
)
def test_what_is_fragile_is_never_filled_in(changes):
    assert not filled_in(**changes)[0].any()


def test_a_band_of_chaos_is_found_where_the_period_jumps():
    dynamics = np.where(ROW == 21, Dynamics.CHAOS, Dynamics.CYCLE)
    filled, _ = filled_in(dynamics=dynamics, period=np.where(ROW > 21, 15.0, 10.0))
    assert not filled[20:23].any() and filled.mean() > 0.8


def test_a_thin_band_is_followed_from_where_it_is_met():
    dies = ((COLUMN == 21) | (COLUMN == 22)) & (ROW < 60) | (ROW < 3)
    filled, copied = filled_in(survives=~dies)
    np.testing.assert_array_equal(dies.ravel()[copied], dies)
    assert filled.mean() > 0.7
