"""One contract over every way of running: the data are identical."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import sweep
from sweep.running.parts import Parts

# Extinction, rest, cycles, chaos and bistability.
STUDY = {
    "model": "omnivory",
    "axes": {"delta": np.geomspace(0.05, 1.0, 23), "gamma": np.linspace(0.25, 3, 19)},
    "params": {"beta": 0.1},
    "method": "taylor",
}
FLAGS = [
    "omnivory",
    "--axis",
    "delta=0.05:1:23:log",
    "--axis",
    "gamma=0.25:3:19",
    "--set",
    "beta=0.1",
    "--method",
    "taylor",
]


@pytest.fixture(scope="module")
def unbroken():
    found = sweep.run(**STUDY, workers=1)
    assert len(np.unique(found.outcome)) == 5
    return found


@pytest.fixture
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as local, Client(local, set_as_default=False) as client:
        yield client


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("block_size", "workers"), [(1, 2), (17, 3), (10**6, 2)])
def test_any_block_size_and_worker_count(unbroken, block_size, workers):
    xr.testing.assert_identical(
        sweep.run(**STUDY, block_size=block_size, workers=workers), unbroken
    )


def test_rk45_does_not_depend_on_its_neighbours():
    study = {
        "model": "omnivory",
        "axes": {"beta": np.geomspace(0.1, 3, 20)},
        "exponents": 2,
        "initial": [0.5, 0.3, 0.2],
    }
    xr.testing.assert_identical(sweep.run(**study, block_size=3), sweep.run(**study))


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:This process.*multi-threaded")
def test_twenty_kills(unbroken, tmp_path):
    output, moments = tmp_path / "out.nc", random.Random(0)
    arguments = STUDY | {"output": output, "block_size": 4, "workers": 1}
    for kill in range(20):
        child = multiprocessing.get_context("fork").Process(target=sweep.run, kwargs=arguments)
        child.start()
        # The moments are spread over the blocks by progress; the last fall in the merge.
        stored = min(6 * kill, 110)
        wait_for(
            lambda n=stored, c=child: len(list(tmp_path.glob("*/block-*"))) >= n or not c.is_alive()
        )
        time.sleep(moments.uniform(0, 0.03))
        child.kill()
        child.join()
        assert child.exitcode == -signal.SIGKILL or output.exists()
        if output.exists():
            xr.testing.assert_identical(sweep.open_dataset(output), unbroken)
    xr.testing.assert_identical(sweep.run(**arguments), unbroken)
    assert not Parts.exist(output)


def test_shards_damage_status_and_merge(unbroken, cli, tmp_path, words):
    output = tmp_path / "out.nc"
    shard = ["run", *FLAGS, "--block-size", 40, "-o", output, "--shard"]
    cli(*shard, "0/2")
    assert "Missing blocks: 1-2, 5-6, 9-10" in cli("status", output)
    assert "missing or damaged" in cli("merge", output, ok=False) and not output.exists()
    partial = sweep.open_dataset(output)
    done = (partial.outcome != 0).values
    assert done.sum() == 200 and words(partial.outcome)[40] == "not_computed"
    np.testing.assert_array_equal(partial.period.values[done], unbroken.period.values[done])
    assert "not computed" in [
        text.get_text() for text in sweep.plot(output).get_legend().get_texts()
    ]

    cli(*shard, "1/2")
    parts = Parts(output)
    truncated, flipped, misplaced, whole = map(parts.path_of, range(4))
    truncated.write_bytes(truncated.read_bytes()[:-300])
    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    misplaced.write_bytes(whole.read_bytes())
    assert sweep.status(output).missing_blocks == (0, 1, 2)
    with pytest.raises(sweep.SweepError, match=r"damaged \(0-2\)"):
        sweep.merge(output)
    untouched = whole.stat().st_mtime_ns
    cli("resume", output, "--shard", "0/1")
    assert whole.stat().st_mtime_ns == untouched
    xr.testing.assert_identical(sweep.merge(output), unbroken)


def start(*arguments):
    command = [sys.executable, "-m", "sweep", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def test_two_jobs_on_one_output(unbroken, tmp_path):
    jobs = [start("run", *FLAGS, "--block-size", 8, "-o", tmp_path / "out.nc") for _ in range(2)]
    assert [(job.communicate()[0].count("Error"), job.returncode) for job in jobs] == [(0, 0)] * 2
    xr.testing.assert_identical(sweep.open_dataset(tmp_path / "out.nc"), unbroken)


@pytest.mark.posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_with_advice(unbroken, tmp_path, number):
    job = start(
        "run",
        "tritrophic",
        "--axis",
        "p=1:9:400",
        "--axis",
        "q=1:4:400",
        "--block-size",
        50,
        "-o",
        tmp_path / "out.nc",
    )
    wait_for(lambda: any(tmp_path.glob("*/block-*")))
    job.send_signal(number)
    text = job.communicate(timeout=60)[0]
    assert "same command again to resume" in text and "Traceback" not in text
    assert job.returncode == 128 + number and sweep.status(tmp_path / "out.nc").cells_done > 0


@pytest.mark.posix
def test_a_cluster_whose_worker_dies_and_another_joins(unbroken, cluster, tmp_path, monkeypatch):
    victim, store, stored = next(iter(cluster.run(os.getpid).values())), Parts.store, []

    def store_then_kill(*arguments):
        store(*arguments)
        stored.append(arguments[1])
        if len(stored) == 3:
            os.kill(victim, signal.SIGKILL)

    monkeypatch.setattr(Parts, "store", store_then_kill)
    found = sweep.run(**STUDY, client=cluster, block_size=8, output=tmp_path / "out.nc")
    xr.testing.assert_identical(found, unbroken)
    cluster.wait_for_workers(2)
    assert victim not in cluster.run(os.getpid).values()
    xr.testing.assert_identical(sweep.run(**STUDY, client=cluster), unbroken)


def test_a_scheduler_by_address_and_by_file(unbroken, cluster, cli, tmp_path):
    cluster.write_scheduler_file(tmp_path / "scheduler.json")
    for name, where in (("a.nc", cluster.scheduler.address), ("b.nc", "scheduler.json")):
        cli("run", *FLAGS, "--scheduler", where, "-o", name)
        xr.testing.assert_identical(sweep.open_dataset(tmp_path / name), unbroken)


def test_refining_on_threads_and_on_a_cluster(cluster):
    model = sweep.Model({"x": "x*(0.6 - a^2 - b^2 - x)"}, {"a": 0, "b": 0})
    study = {"axes": {"a": np.linspace(-1, 1, 900), "b": np.linspace(-1, 1, 300)}, "refine": True}
    alone = sweep.run(model, **study, workers=1)
    xr.testing.assert_identical(sweep.run(model, **study, workers=3), alone)
    xr.testing.assert_identical(sweep.run(model, **study, client=cluster), alone)
