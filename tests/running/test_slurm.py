import os
import shlex
import subprocess
import time

import pytest
import xarray as xr

import sweep
from sweep.running.blocks import task_for
from sweep.running.execute import begin
from sweep.study.study import make_study

pytestmark = pytest.mark.posix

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


def described(job):
    shown = subprocess.check_output(["scontrol", "--oneliner", "show", "job", job], text=True)
    return dict(word.partition("=")[::2] for word in shown.split())


@private_slurm
def test_flags_beat_the_environment_which_sets_the_rest(tmp_path, monkeypatch):
    for name, value in {
        "SBATCH_PARTITION": "absent",
        "SBATCH_ACCOUNT": "theirs",
        "SBATCH_TIMELIMIT": "1",
        "SBATCH_MEM_PER_NODE": "99",
        "SBATCH_ARRAY_INX": "5-6",
        "SBATCH_JOB_NAME": "theirs",
        "SBATCH_OUTPUT": "theirs.log",
        "SBATCH_ERROR": "theirs.log",
        "SBATCH_NO_REQUEUE": "1",
    }.items():
        monkeypatch.setenv(name, value)
    flags = {"partition": "main", "time": "7", "directives": ["--hold", "--mem=200"]}
    job = sweep.submit("omnivory", tmp_path / "out.nc", tasks=1, **flags)
    try:
        array, merge = described(job.array_job), described(job.merge_job)
        with monkeypatch.context() as patch:
            patch.setenv("SQUEUE_STATES", "RUNNING")
            again = sweep.submit("omnivory", tmp_path / "out.nc", tasks=1, **flags)
    finally:
        subprocess.run(["scancel", job.array_job, job.merge_job], check=True)
    both = {"Partition": "main", "Account": "theirs", "MinMemoryNode": "200M", "Requeue": "1"}
    assert both.items() <= array.items() and both.items() <= merge.items()
    assert (array["ArrayTaskId"], array["JobName"]) == ("0", "sweep-out")
    assert (array["TimeLimit"], merge["TimeLimit"]) == ("00:07:00", "00:30:00")
    assert "ArrayTaskId" not in merge and merge["StdErr"].endswith("-merge.log")
    assert again.already_queued == (job.array_job, job.merge_job)


@private_slurm
def test_an_array_over_max_array_size(tmp_path):
    """Of 1003 shards, the first and the last are left to SLURM, whose limit is 1001."""
    output = tmp_path / "out.nc"
    study = make_study(sweep.Model({"x": "x*(a - x)"}, {"a": 1}), axes={"a": "-1:1:1003"})
    parts = begin(study, output, False, 1003, 1, is_shard=False)
    arrays, seconds = task_for(study, range(1003))()
    for block in range(1, 1002):
        parts.store(
            block, {name: rows[block : block + 1] for name, rows in arrays.items()}, seconds
        )
    job = sweep.submit(study.model, output, axes=study.grid.swept, tasks=1003)
    wait_for_jobs(job)
    assert len(job.array_jobs) == 2 and output.exists()
    xr.testing.assert_identical(
        sweep.open_dataset(output), sweep.run(study.model, study.grid.swept)
    )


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
