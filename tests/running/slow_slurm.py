"""Checks that take minutes, under the SLURM that scripts/test-cluster configures."""

import os
import subprocess
import time

import pytest
import xarray as xr
from dask_jobqueue import SLURMCluster
from distributed import Client

import sweep
from tests.running.test_slurm import described, private_slurm, wait_for_jobs

pytestmark = private_slurm

MODEL = sweep.Model({"x": "x*(a - x)"}, {"a": 1})
AXES = {"a": "-1:1:5120"}

# A job's first attempt stalls for good as it opens a file whose name holds the given text.
STALLING = """
import os, sys, time

def stall(event, arguments):
    if event == "open" and {name!r} in str(arguments[0]) and {condition}:
        print("stalled", flush=True)
        time.sleep(3600)

if {command!r} in sys.orig_argv and "SLURM_RESTART_COUNT" not in os.environ:
    sys.addaudithook(stall)
"""


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.nc"


@pytest.fixture
def stall(tmp_path, monkeypatch):
    def install(command, name, condition="True"):
        text = STALLING.format(command=command, name=name, condition=condition)
        (tmp_path / "sitecustomize.py").write_text(text)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return install


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def assert_right(job, output):
    wait_for_jobs(job)
    assert output.exists(), [log.read_text() for log in output.parent.glob("*.log")]
    xr.testing.assert_identical(sweep.open_dataset(output), sweep.run(MODEL, AXES))


def test_a_preempted_task_is_requeued_and_goes_on(output, stall, monkeypatch):
    blocks = f"__import__('pathlib').Path({str(output.parent)!r}).rglob('block-*.npz')"
    stall("resume", ".tmp", f"len(list({blocks})) >= 2")
    monkeypatch.setenv("SBATCH_NO_REQUEUE", "1")
    monkeypatch.setenv("SBATCH_OPEN_MODE", "truncate")
    monkeypatch.setenv("SBATCH_EXPORT", "NONE")
    job = sweep.submit(MODEL, output, axes=AXES, tasks=1)
    log = output.with_name(f"out-{job.array_job}_0.log")
    wait_for(lambda: log.exists() and "stalled" in log.read_text())
    kept = sweep.status(output).cells_done
    urgent = ["sbatch", "--partition=urgent", "--cpus-per-task=4", "--wrap=true"]
    subprocess.run(urgent, cwd=output.parent, check=True)
    wait_for(lambda: described(job.array_job)["JobState"] == "PENDING")
    assert sweep.submit(MODEL, output, axes=AXES, tasks=1).array_scripts == ()
    assert_right(job, output)
    first, _, second = log.read_text().partition("DUE TO PREEMPTION")
    assert "stalled" in first and kept and f"\n{kept:,} of 5,120 cells" in second


def test_a_throttle_holds_across_arrays(output):
    job = sweep.submit(MODEL, output, axes=AXES, tasks=5, throttle=1, partition="short")
    assert len(job.array_jobs) == 3
    assert_right(job, output)
    asking = ["squeue", "--noheader", "--array", "--states=all", "--format=%S %e"]
    shown = subprocess.check_output([*asking, f"--jobs={','.join(job.array_jobs)}"], text=True)
    moments = [moment for line in sorted(shown.splitlines()) for moment in line.split()]
    assert len(moments) == 10 and moments == sorted(moments)


def test_a_merge_that_runs_out_of_time_is_requeued(output, stall):
    stall("merge", ".npz")
    job = sweep.submit(MODEL, output, axes=AXES, tasks=1, merge_time="1")
    assert_right(job, output)
    log = output.with_name(f"out-{job.merge_job}-merge.log").read_text()
    assert "stalled" in log and "nearly out of time" in log


def test_an_adaptive_cluster_grows_from_no_workers(tmp_path):
    study = {"model": "tritrophic", "axes": {"p": "1:9:64", "q": "1:4:64"}, "block_size": 32}
    options = {"cores": 1, "memory": "2GB", "interface": "lo", "log_directory": str(tmp_path)}
    with (
        SLURMCluster(**options, scheduler_options={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=3)
        assert not client.nthreads()
        found = sweep.run(**study, client=client)
        events = cluster.scheduler.get_events()
    workers = {
        name
        for name, log in events.items()
        if any(isinstance(event, dict) and event.get("action") == "add-worker" for _, event in log)
    }
    assert len(workers - {"all"}) >= 3
    xr.testing.assert_identical(found, sweep.run(**study))
