import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import sweep
from sweep.running import lazy

AXES = {"K": np.linspace(0.2, 8, 9), "m": np.linspace(0.1, 1.2, 7)}


@pytest.fixture
def computed(monkeypatch):
    """Every cell that is computed, as often as it is."""
    cells, cell_job = [], lazy.cell_job

    def counting(study, chosen):
        cells.extend(chosen)
        return cell_job(study, chosen)

    monkeypatch.setattr(lazy, "cell_job", counting)
    return cells


@pytest.fixture(scope="module")
def eager(predator_prey):
    return sweep.run(predator_prey, AXES)


@pytest.fixture
def found(predator_prey):
    return sweep.run(predator_prey, AXES, lazy=True, block_size=9)


def test_only_what_is_asked_for_is_computed(computed, found, eager):
    assert "outcome" in repr(found) and not computed
    for choice, cells in [({"K": 4, "m": 1}, 9), ({"K": 4}, 3 * 7), ({"m": 1}, 9 * 3), ({}, 63)]:
        computed.clear()
        xr.testing.assert_identical(found.isel(choice).compute(), eager.isel(choice))
        assert len(computed) == len(set(computed)) == cells


def test_a_reduction(found, eager):
    def longest(result):
        return result.period.where(result.outcome == 3, 0).max("m")

    xr.testing.assert_identical(longest(found).compute(), longest(eager))


@pytest.mark.parametrize("scheduler", ["synchronous", "threads", "processes"])
def test_any_scheduler(found, eager, scheduler):
    xr.testing.assert_identical(found.compute(scheduler=scheduler, num_workers=2), eager)


def test_a_cluster(found, eager):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **options) as local, Client(local):
        xr.testing.assert_identical(found.compute(), eager)


def test_a_cell_of_a_billion(logistic, computed):
    axes = {"r": "-1:1:1000", "K": "1:2:1000", "initial_x": "0.1:1:1000"}
    found = sweep.run(logistic, axes, lazy=True).isel(r=-1, K=-1, initial_x=500).compute()
    assert found["mean"].item() == pytest.approx(2) and len(computed) <= 2**16


@pytest.mark.parametrize(
    "study",
    [
        {},
        {
            "points": {"r": [-1, 1, 2], "site": ["a", "b", "c"]},
            "axes": {"K": [1, 2]},
            "keep": "mean",
        },
        {"axes": {"r": "-1:1:300", "K": "1:2:70"}, "refine": True, "initial": [1]},
    ],
)
def test_every_kind_of_grid(logistic, study):
    found = sweep.run(logistic, **study, lazy=True, block_size=2)
    xr.testing.assert_identical(found.compute(), sweep.run(logistic, **study))


@pytest.mark.parametrize("use", [sweep.plot, sweep.attractors, sweep.basin_fractions])
def test_a_picture_or_a_table_computes_each_cell_once(computed, found, use):
    use(found)
    assert len(computed) == 63


def test_an_empty_slice_is_no_picture(found):
    with pytest.raises(sweep.SweepError, match="no value of K"):
        sweep.plot(found.sel(K=slice(5, 3)))


def test_it_is_not_stored(logistic, tmp_path):
    with pytest.raises(sweep.SweepError, match="Leave out output"):
        sweep.run(logistic, lazy=True, output=tmp_path / "out.nc")


def test_an_export_computes_each_cell_once(computed, found, eager, tmp_path, monkeypatch):
    expected = sweep.export(eager, tmp_path / "eager.csv").read_text()
    monkeypatch.setattr("sweep.dataset.export._ROWS_AT_ONCE", 20)
    assert sweep.export(found, tmp_path / "lazy.csv").read_text() == expected
    assert len(computed) == 63


ENDLESS = """
import os, signal, sys, threading, time, sweep
from sweep.running import lazy

def interrupt():
    while not lazy._UNDER_WAY:
        time.sleep(0.01)
    time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGINT)

found = sweep.run("tritrophic", max_time=1e13, max_steps=10**15, early_exit=False, lazy=True)
threading.Thread(target=interrupt).start()
try:
    found.compute(scheduler=sys.argv[1])
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.posix
@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_ctrl_c_ends_it(scheduler):
    command = [sys.executable, "-c", ENDLESS, scheduler]
    assert subprocess.check_output(command, text=True, timeout=300) == "stopped\n"


def test_a_worker_of_another_version_refuses(found, monkeypatch):
    monkeypatch.setattr("sweep.version.__version__", "0.0.1")
    with pytest.raises(sweep.SweepError, match=r"has foodweb-sweep 0\.0\.1"):
        found.compute()
