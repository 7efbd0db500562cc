"""The commands that look closer, on whole communities."""

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import sweep
from sweep.cli.main import app

THRESHOLD = "--set A=A.npy --extinction-threshold 1e-5"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", sweep.webs.interactions(20))
    np.save("stack.npy", sweep.webs.interactions(20, count=2))

    def run(name, rest):
        done = CliRunner().invoke(app, f"{name} lotka_volterra --set mu=4 {rest}".split())
        assert done.exit_code == 0, done.exception
        return done.output

    return run


def test_a_threshold_reaches_each_command(command):
    assert "below the extinction threshold: N" in command("inspect", THRESHOLD)
    command("trajectory", f"{THRESHOLD} -o orbit.nc")
    assert xr.load_dataset("orbit.nc").extinction_time.notnull().any()
    command("orbit-diagram", f"{THRESHOLD} --axis A[1,2]=0:1:2 --workers 1 -o diagram.nc")
    assert '"extinction_threshold": 1e-05' in xr.load_dataset("diagram.nc").attrs["study"]


def test_an_unsettled_community_is_shown(command):
    assert "undetermined" in command("inspect", "--set A=A.npy --max-time 3")


@pytest.mark.parametrize(
    ("name", "rest"),
    [
        ("equilibria", "--set A=A.npy"),
        ("equilibria", "--axis A=stack.npy -o map.png"),
        ("bifurcations", "--set A=A.npy --axis sigma=0.3:0.4:2"),
    ],
)
def test_a_partial_list_says_so(command, name, rest):
    assert "not complete" in command(name, f"{rest} --workers 1")
