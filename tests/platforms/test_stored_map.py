"""A map from the command line: its labels, its picture, and a kill on the way."""

import subprocess
import sys

import numpy as np
import xarray as xr
from matplotlib.image import imread

import sweep

MODEL = """
[equations]
N = "r*N*(1 - N/K) - a*N*P/(1 + N)"
P = "e*a*N*P/(1 + N) - m*P"
[parameters]
r = 0.8
K = 15
a = 2.5
e = 0.5
m = 0.4
"""
RUN = [
    "run",
    "model.toml",
    "--axis",
    "K=0.2:8:20",
    "--axis",
    "m=0.31:1.13:20",
    "--block-size",
    "20",
]
# Stalls in the midst of storing a block, so that the kill cannot come too late.
STALLING = """
import glob, sys, threading
from sweep.cli import main

def stall(event, arguments):
    if event == "os.rename" and len(glob.glob("killed.nc.parts/block-*.npz")) >= 7:
        print("stalled", flush=True)
        threading.Event().wait()

sys.addaudithook(stall)
main()
"""


def test_a_map_has_the_labels_of_its_closed_form_and_a_picture(cli, tmp_path, words):
    (tmp_path / "model.toml").write_text(MODEL)
    cli(*RUN, "-o", "map.nc")
    outcome = sweep.open_dataset(tmp_path / "map.nc").outcome
    capacity, mortality = np.meshgrid(outcome.K, outcome.m, indexing="ij")
    invasion = mortality / (1.25 - mortality)
    expected = np.select(
        [capacity < invasion, capacity < 2 * invasion + 1], ["extinction", "coexistence"], "cycle"
    )
    assert words(outcome) == expected.ravel().tolist()

    cli("plot", "map.nc", "-o", "map.png")
    pixels = imread(tmp_path / "map.png")
    _, areas = np.unique(pixels @ [1e6, 1e3, 1, 0], return_counts=True)
    _, *regions = sorted(areas, reverse=True)[:4]  # The largest is the background.
    cells = sorted(np.unique(expected, return_counts=True)[1], reverse=True)
    np.testing.assert_allclose(regions / np.sum(regions), cells / np.sum(cells), atol=0.03)


def test_a_killed_run_resumes_to_identical_data(cli, tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    command = [sys.executable, "-c", STALLING, *RUN, "--workers", "1", "-o", "killed.nc"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as job:
        assert job.stdout.readline() == "stalled\n"
        job.kill()
    status = sweep.status(tmp_path / "killed.nc")
    assert 0 < status.cells_done < status.cells

    cli(*RUN, "-o", "killed.nc")
    resumed = sweep.open_dataset(tmp_path / "killed.nc")
    axes = {name: resumed[name].values for name in ("K", "m")}
    unbroken = sweep.run(tmp_path / "model.toml", axes=axes)
    xr.testing.assert_equal(resumed, unbroken)
    assert not (tmp_path / "killed.nc.parts").exists()
