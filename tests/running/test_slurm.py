import os
import shlex
import subprocess
import time

import pytest
import xarray as xr

import sweep

STUDY = (
    'model = "omnivory"\n[axes]\ndelta = "0.05:0.8:40"\ngamma = "0.1:3:40"\n[params]\nbeta = 0.5\n'
)

# Never on a cluster that the machine happens to belong to.
private_slurm = pytest.mark.skipif(
    os.environ.get("WITH_SLURM_INSIDE") != "1",
    reason="no private SLURM: install slurmctld, slurmd and munge, and run scripts/test as root",
)


@pytest.fixture
def study(tmp_path):
    (folder := tmp_path / 'Ann\'s "best" $HOME 100%j').mkdir()
    (folder / "my study.toml").write_text(STUDY)
    return folder / "my study.toml"


def wait_for_jobs(job):
    for _ in range(1500):
        queued = subprocess.run(
            ["squeue", "--noheader", "--format=%F"], capture_output=True, text=True
        )
        if not {job.array_job, job.merge_job} & set(queued.stdout.split()):
            return
        time.sleep(0.2)
    pytest.fail("the jobs did not end")


def test_a_dry_run_prints_the_script_and_writes_nothing(study, cli):
    output = study.with_name("it's `x`.nc")
    flags = [
        "--tasks",
        3,
        "--cores",
        2,
        "--partition",
        "big",
        "--account",
        "lab",
        "--time",
        "1:30:00",
    ]
    text = cli("submit", study, "-o", output, *flags, "--directive=--comment=a b", "--dry-run")
    for line in (
        "--array=0-2",
        "--cpus-per-task=2",
        "--partition=big",
        "--account=lab",
        "--time=1:30:00",
        '--comment="a b"',
    ):
        assert f"\n#SBATCH {line}\n" in text
    [command] = [line for line in text.splitlines() if line.startswith("exec ")]
    assert str(output) in shlex.split(command)
    assert list(study.parent.iterdir()) == [study]


@pytest.mark.parametrize(
    "bad",
    [
        {"partition": "a\nb"},
        {"time": "soon"},
        {"directives": ["--mem=1G\necho"]},
        {"directives": ["--array=1-2"]},
    ],
)
def test_text_cannot_leave_its_line(study, bad):
    with pytest.raises(sweep.SweepError, match=r"Write it like|set by submit"):
        sweep.submit(study, "out.nc", dry_run=True, **bad)


@private_slurm
def test_an_array_with_one_task_cancelled_and_resubmitted(study):
    expected, output = sweep.run(study), study.with_name("the map.nc")
    job = sweep.submit(
        study,
        output,
        tasks=2,
        partition="main",
        time="10:00",
        directives=["--hold", '--comment=a "b"'],
    )
    subprocess.run(["scancel", f"{job.array_job}_1"], check=True)
    subprocess.run(["scontrol", "release", f"{job.array_job}_0", job.merge_job], check=True)
    wait_for_jobs(job)
    assert not output.exists() and 0 < sweep.status(output).cells_done < 1600
    assert "missing" in next(study.parent.glob("*merge.log")).read_text()

    again = sweep.submit(study, output, tasks=2)
    assert "--array=1\n" in again.array_script
    wait_for_jobs(again)
    assert output.exists()
    xr.testing.assert_identical(sweep.open_dataset(output), expected)


@private_slurm
def test_dask_jobqueue(study, tmp_path):
    from dask_jobqueue import SLURMCluster
    from distributed import Client

    expected = sweep.run(study)
    options = {"cores": 1, "memory": "2GB", "interface": "lo", "log_directory": str(tmp_path)}
    with SLURMCluster(**options, scheduler_options={"dashboard_address": "127.0.0.1:0"}) as cluster:
        cluster.scale(jobs=1)
        with Client(cluster, set_as_default=False) as client:
            xr.testing.assert_identical(sweep.run(study, client=client), expected)
