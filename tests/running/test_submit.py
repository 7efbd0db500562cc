"""`submit` against a pretended SLURM, for what a real one cannot be made to do at will."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys

import pytest

import sweep
from sweep.running.parts import Parts
from sweep.running.slurm_commands import Limits
from sweep.running.slurm_scripts import arrays_for

pytestmark = pytest.mark.posix

MODEL = sweep.Model({"x": "x*(a - x)"}, {"a": 1})
AXES = {"a": "0.1:1:10240"}  # enough for ten tasks

# Each command keeps its calls in a file, and answers from files that the test may write.
COMMAND = f"""#!{sys.executable} -IS
import json, os, sys
name = sys.argv[0]
read = lambda suffix: open(name + suffix).read() if os.path.exists(name + suffix) else ""
count = read(".calls").count("\\n") + 1
with open(name + ".calls", "a") as file:
    script = sys.stdin.read() if name.endswith("sbatch") else ""
    print(json.dumps([sys.argv[1:], script, dict(os.environ)]), file=file)
if error := read(".error") or read(f".error-{{count}}"):
    sys.exit(error)
print(read(".answer").format(id=100 + count))
"""


class Slurm:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name in ("sbatch", "squeue", "scontrol"):
            (folder / name).write_text(COMMAND)
            (folder / name).chmod(0o755)
        self.answers("sbatch", "{id}")

    def answers(self, name, *lines):
        (self.folder / f"{name}.answer").write_text("\n".join(lines))

    def fails(self, name, message, call=None):
        (self.folder / f"{name}.error{f'-{call}' if call else ''}").write_text(message)

    def lacks(self, name):
        (self.folder / name).unlink()

    def calls(self, name):
        path = self.folder / f"{name}.calls"
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    def option(self, name):
        """Its value on the command line of each sbatch."""
        lines = (
            dict(word.partition("=")[::2] for word in call[0]) for call in self.calls("sbatch")
        )
        return [options.get(name) for options in lines]


def pending(job, *tasks):
    lines = [f"{job}_{task}|PENDING|sweep-out" for task in tasks]
    return "\n".join(lines) or f"{job}|PENDING|sweep-out-merge"


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    return Slurm(tmp_path / "bin")


@pytest.fixture
def output(tmp_path):
    return tmp_path / "new" / "out.nc"


@pytest.fixture
def submit(slurm, output):
    return lambda **more: sweep.submit(MODEL, output, **{"axes": AXES, "tasks": 4} | more)


def test_a_first_refusal_leaves_nothing(slurm, submit, output):
    slurm.fails("sbatch", "Invalid account")
    with pytest.raises(sweep.SweepError, match="refused the job: Invalid account"):
        submit(tasks=2000)
    assert not output.parent.exists()


@pytest.mark.parametrize("has_squeue", [True, False])
def test_after_a_refused_merge_only_the_merge_is_queued(slurm, submit, has_squeue, recwarn):
    slurm.fails("sbatch", "Too many jobs", call=2)
    with pytest.raises(sweep.SweepError, match=r"refused the merge: Too many.*queued: 101\."):
        submit()
    slurm.answers("squeue", pending(101, 0, 1, 2, 3))
    if not has_squeue:
        slurm.lacks("squeue")
    job = submit()
    assert (job.array_job, job.merge_job, job.already_queued) == ("101", "103", ("101",))
    assert slurm.option("--array") == ["0-3", None, None]
    assert slurm.option("--dependency")[2] == "afterany:101"
    assert any("squeue was not found" in str(each.message) for each in recwarn) != has_squeue


def test_after_a_refused_array_the_rest_take_their_turn(slurm, submit):
    slurm.answers("scontrol", "MaxArraySize            = 4")
    slurm.fails("sbatch", "Too many jobs", call=2)
    with pytest.raises(sweep.SweepError, match="queued: 101"):
        submit(tasks=10, throttle=2)
    slurm.answers("squeue", pending(101, 0, 1, 2, 3))
    job = submit(tasks=10, throttle=2)
    assert job.array_jobs == ("103", "104", "101")
    assert slurm.option("--array")[2:] == ["0-3%2", "0-1%2", None]
    assert slurm.option("--dependency")[2:] == [
        "afterany:101",
        "afterany:101:103",
        "afterany:101:103:104",
    ]
    assert [re.search(r"\+ (\d+)", text)[1] for text in job.array_scripts] == ["4", "8"]


def test_only_tasks_that_are_neither_done_nor_queued_are_added(slurm, submit, output, cli):
    submit()
    cli("resume", output, "--shard", "0/4")
    slurm.answers("squeue", pending(101, 2), "101_3|COMPLETING|sweep-out", pending(102))
    with pytest.warns(sweep.SweepWarning, match="stays in 4 tasks, not 7"):
        job = submit(tasks=7)
    assert slurm.option("--array")[2:] == ["1,3", None] and '/4"' in job.array_script
    assert slurm.option("--dependency")[2:] == [None, "afterany:101:102:103"]


def test_the_command_says_what_is_new(slurm, cli):
    command = ("submit", "omnivory", "--axis", "delta=0.1:1:9", "-o", "out.nc")
    assert "Submitted array job 101.\nSubmitted merge job 102." in cli(*command)
    slurm.answers("squeue", pending(101, 0), pending(102))
    again = cli(*command)
    assert "job 101 is already queued" in again and "Submitted" not in again
    assert len(slurm.calls("sbatch")) == 2


@pytest.mark.parametrize("fate", ["ended", "forgotten", "reused"])
def test_jobs_that_are_gone_are_replaced(slurm, submit, fate):
    submit()
    if fate == "forgotten":
        slurm.fails("squeue", "slurm_load_jobs error: Invalid job id specified")
    if fate == "reused":
        slurm.answers("squeue", "101|RUNNING|blast", "102|PENDING|blast")
    assert submit(tasks=5).already_queued == ()
    assert slurm.option("--array")[2:] == ["0-4", None]
    assert slurm.option("--dependency")[3] == "afterany:103"


def test_without_squeue_or_scontrol_a_run_can_still_be_finished(slurm, submit):
    slurm.lacks("squeue")
    slurm.lacks("scontrol")
    submit()
    with pytest.warns(sweep.SweepWarning, match="101, 102 are taken to have ended"):
        assert submit().array_job == "103"


def test_nothing_is_queued_blindly(slurm, submit, output):
    submit()
    slurm.fails("squeue", "Unable to contact slurm controller")
    with pytest.raises(sweep.SweepError, match=r"101, 102 are still queued: Unable to contact"):
        submit()
    (Parts(output).folder / "slurm-jobs.json").write_text('[{"id": "1')
    with pytest.raises(sweep.SweepError, match="remove that file"):
        submit()
    assert len(slurm.calls("sbatch")) == 2


def test_another_study_replaces_a_run_only_when_its_jobs_are_gone(slurm, submit, output):
    submit()
    slurm.answers("squeue", pending(101, 0, 1, 2, 3), pending(102))
    assert submit(overwrite=True).already_queued == ("101", "102")
    other = {"axes": {"a": [1, 2]}, "overwrite": True}
    with pytest.raises(sweep.SweepError, match=r"different study.*scancel 101 102"):
        submit(**other)
    assert sweep.status(output).cells == 10240
    slurm.answers("squeue")
    assert submit(**other).array_job == "103" and sweep.status(output).cells == 2


def test_all_jobs_follow_the_first_to_its_cluster(slurm, submit):
    slurm.answers("sbatch", "Welcome to node 7", "{id};north", "2 jobs today")
    job = submit(directives=["--clusters=south,north"])
    assert (job.array_job, job.merge_job, job.cluster) == ("101", "102", "north")
    assert slurm.option("--clusters") == ["south,north", "north"]
    assert slurm.option("--dependency") == [None, "afterany:101"]
    slurm.answers("squeue", "CLUSTER: north", pending(101, 0, 1, 2, 3), pending(102))
    assert submit().already_queued == ("101", "102")
    assert "--clusters=north" in slurm.calls("squeue")[0][0]


def test_what_would_mislead_sbatch_or_its_jobs_is_not_handed_down(slurm, submit, monkeypatch):
    outer = {"SLURM_RESTART_COUNT": "99", "SLURM_CPUS_PER_TASK": "64", "SLURM_ARRAY_TASK_ID": "3"}
    outer["SBATCH_WAIT"] = "1"
    for name, value in (outer | {"SLURM_CONF": "here", "SBATCH_EXPORT": "A=1"}).items():
        monkeypatch.setenv(name, value)
    submit()
    environment = slurm.calls("sbatch")[1][2]
    assert not outer.keys() & environment.keys()
    assert (environment["SLURM_CONF"], environment["SBATCH_EXPORT"]) == ("here", "ALL,A=1")


@pytest.mark.parametrize("limits", [Limits(), Limits(4_000_001, 4_000_001), Limits(9000, 300)])
@pytest.mark.parametrize("step", [1, 3, 2500])
def test_arrays_hold_every_shard_once_within_the_limits(limits, step):
    shards, found = list(range(7, 100_000, step)), []
    for array in arrays_for(shards, limits):
        spans = (span.split("-") for span in array.indices.split(","))
        indices = [i for span in spans for i in range(int(span[0]), int(span[-1]) + 1)]
        assert max(indices) < limits.indices and len(indices) <= min(limits.tasks, 5000)
        assert len(array.indices) <= 4096
        found += [array.offset + index for index in indices]
    assert found == shards


def test_a_limit_on_the_tasks_of_an_array(slurm, submit):
    slurm.answers("scontrol", "MaxArraySize = 900", "SchedulerParameters = max_array_tasks=3,x")
    submit()
    assert slurm.option("--array") == ["0-2", "3", None]
    slurm.answers("scontrol", "MaxArraySize = 0")
    with pytest.raises(sweep.SweepError, match="no job arrays"):
        submit()


def test_many_logs_get_folders(slurm, submit, output):
    slurm.answers("scontrol", "MaxArraySize = 6")
    submit(tasks=1002)
    folders = [output.parent / "out-logs" / name for name in ("from-0", "from-6")]
    assert slurm.option("--output")[:2] == [f"{folder}/out-%A_%a.log" for folder in folders]
    assert all(folder.is_dir() for folder in folders)


def test_a_dry_run_shows_every_array_and_asks_nothing(slurm, cli):
    flags = ["--tasks", 2500, "--throttle", 9, "--merge-time", "3:00:00", "--merge-cores", 6]
    text = cli("submit", "omnivory", *flags, "--dry-run")
    assert re.findall("--array=(.*)", text) == ["0-1000%9", "0-1000%9", "0-497%9"]
    assert "--time=3:00:00" in text and "--cpus-per-task=6" in text
    assert slurm.calls("scontrol") == slurm.calls("sbatch") == []


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"time": "2"}, "0:30:00"),
        ({"directives": ["--time=2"]}, "0:30:00"),
        ({"partition": "debug"}, "0:15:00"),
        ({"time": "2", "merge_time": "1-0"}, "1-0"),
    ],
)
def test_the_merge_has_its_own_time_and_the_cores_of_a_task(slurm, submit, given, expected):
    slurm.answers(
        "scontrol",
        "PartitionName=debug\n   Default=NO\n   MaxNodes=2 MaxTime=00:15:00\n",
        "PartitionName=main\n   Default=YES\n   MaxNodes=2 MaxTime=1-00:10:00\n",
    )
    submit(cores=3, **given)
    assert slurm.option("--time")[1] == expected and slurm.option("--cpus-per-task") == ["3", "3"]


@pytest.mark.parametrize(("restarts", "requeues"), [("0", [["requeue", "7"]]), ("50", [])])
def test_a_merge_out_of_time_requeues_itself_but_not_for_ever(slurm, submit, restarts, requeues):
    script = submit(dry_run=True).merge_script
    slow = [sys.executable, "-c", "import os; print(flush=True); os.read(3, 1); exit(5)"]
    script = re.sub("(?m)^.* -m sweep merge .* &$", lambda _: f"{shlex.join(slow)} &", script)
    with subprocess.Popen(
        ["/bin/sh", "-c", f"exec 3<&0\n{script}"],
        env=os.environ | {"SLURM_JOB_ID": "7", "SLURM_RESTART_COUNT": restarts},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as shell:
        shell.stdout.readline()
        shell.send_signal(signal.SIGUSR1)
        assert b"submit again" in shell.stdout.readline()
    assert shell.returncode == 5
    assert [call[0] for call in slurm.calls("scontrol")] == requeues


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"throttle": 0}, "throttle is 0"),
        ({"merge_cores": "all"}, "merge_cores is 'all'"),
        ({"merge_time": "1\necho"}, "merge_time is"),
        ({"directives": ["--arr=1-2"]}, "set by submit"),
        ({"directives": ["--quiet"]}, "hide the job's id"),
    ],
)
def test_bad_input_comes_before_any_work(submit, output, bad, message):
    with pytest.raises(sweep.SweepError, match=message):
        submit(**bad)
    assert not output.parent.exists()


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_the_jobs_of_a_run_do_not_follow_it_to_another_folder(slurm, submit, output, carry):
    submit()
    slurm.answers("squeue", pending(101, 0, 1, 2, 3), pending(102))
    carry(output.parent, other := output.parent.with_name("other"))
    job = sweep.submit(MODEL, other / output.name, axes=AXES, tasks=4)
    assert (job.array_job, job.already_queued) == ("103", ())


@pytest.mark.parametrize(
    ("time", "is_over"),
    [
        ("90", False),
        ("91", True),
        ("89:59", False),
        ("1:30:01", True),
        ("0-1", False),
        ("0-1:31", True),
        ("1-0", True),
    ],
)
def test_a_time_that_the_partition_does_not_allow(slurm, submit, recwarn, time, is_over):
    slurm.answers("scontrol", "PartitionName=main Default=YES MaxTime=01:30:00")
    submit(time=time)
    assert any("partition's limit" in str(each.message) for each in recwarn) == is_over
