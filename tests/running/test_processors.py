"""Nodes whose processors round differently share one run."""

import numpy as np
import pytest
import xarray as xr

import sweep


def elsewhere(values):
    """With the last bits of every other value changed."""
    return values * (1 + 1e-15 * (np.arange(values.size) % 2).reshape(values.shape))


@pytest.mark.parametrize(
    ("key", "count"), [("axes", 40), ("axes", 10_001), ("points", 40), ("points", 10_001)]
)
def test_a_column_may_differ_by_rounding(logistic, run_shard, tmp_path, key, count):
    values, output = np.geomspace(1e-3, 7, count), tmp_path / "out.nc"
    study = {"keep": "mean", "initial": [1]}
    run_shard(logistic, output, 0, 2, block_size=count // 4, **study, **{key: {"K": values}})
    with pytest.raises(sweep.SweepError, match="different study"):
        run_shard(logistic, output, 1, 2, **study, **{key: {"K": values * (1 + 1e-11)}})
    run_shard(logistic, output, 1, 2, **study, **{key: {"K": elsewhere(values)}})
    expected = sweep.run(logistic, **study, **{key: {"K": values}})
    xr.testing.assert_identical(sweep.merge(output), expected)
    again = sweep.run(logistic, **study, **{key: {"K": elsewhere(values)}}, output=output)
    xr.testing.assert_identical(again, expected)


def test_so_may_starts_and_ensembles(run_shard, tmp_path):
    model = sweep.Model({"N[i]": "N[i]*(r[i] - N[i])"}, {"r": [1.0, 2.0]})
    stack, starts = np.geomspace([1, 2], [3, 5], 6), np.geomspace([0.1, 0.2], [3, 5], 3)
    output = run_shard(model, tmp_path / "out.nc", 0, 2, 2, axes={"r": stack}, initial=starts)
    found = sweep.run(model, {"r": elsewhere(stack)}, initial=elsewhere(starts), output=output)
    xr.testing.assert_identical(found, sweep.run(model, {"r": stack}, initial=starts))


def test_an_axis_that_spans_only_rounding_is_taken_at_its_word(logistic, tmp_path):
    sweep.run(logistic, {"K": 1 + np.arange(5) * 1e-14}, output=tmp_path / "out.nc")
    with pytest.raises(sweep.SweepError, match="differs from this study"):
        sweep.run(logistic, {"K": 1 + np.arange(5) * 2e-14}, output=tmp_path / "out.nc")


def test_a_shard_without_this_processors_vector_instructions(cli, tmp_path):
    from numpy._core._multiarray_umath import __cpu_dispatch__ as features

    flags = ["food_chain", "--axis", "alpha=0.013:2.7:60:log", "--sample", "delta=0.1:1:log"]
    flags += ["--samples", 4, "--starts", 2, "--block-size", 30]
    cli("run", *flags, "-o", "whole.nc")
    cli("run", *flags, "-o", "out.nc", "--shard", "0/2")
    plainer = {"NPY_DISABLE_CPU_FEATURES": " ".join(features)}
    cli("run", *flags, "-o", "out.nc", "--shard", "1/2", **plainer)
    found, whole = sweep.merge(tmp_path / "out.nc"), sweep.open_dataset(tmp_path / "whole.nc")
    xr.testing.assert_identical(found.outcome, whole.outcome)
