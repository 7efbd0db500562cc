"""Dealing blocks on a dask cluster, and every way in which the cluster can let a run down."""

import _thread
import contextlib
import functools
import signal
import subprocess
import sys
import threading
import warnings

import cloudpickle
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import sweep
from sweep.plan import Plan
from sweep.running import cluster, remote, watching
from sweep.study.study import make_study

MODEL = sweep.Model({"x": "x*(a - b*x)"}, {"a": 1, "b": 1})
STUDY = {"model": MODEL, "axes": {"a": "-1:1:200"}, "params": {"b": "exp(a)"}}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@contextlib.contextmanager
def local_client(workers, processes=False):
    with (
        LocalCluster(n_workers=workers, processes=processes, protocol="tcp", **LOOPBACK) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client():
    """Its worker is a thread of this process, so a test can see and change what it does."""
    with local_client(1) as client:
        yield client


@pytest.fixture
def no_workers():
    with local_client(0) as client:
        yield client


@pytest.fixture(scope="module")
def expected():
    return sweep.run(**STUDY)


@pytest.fixture
def sent(monkeypatch):
    """The blocks of each task."""
    tasks, pack = [], remote.Packer.pack
    monkeypatch.setattr(
        remote.Packer, "pack", lambda self, blocks: tasks.append(blocks) or pack(self, blocks)
    )
    return tasks


def once_tasks_are_out(monkeypatch, action):
    deal, actions = cluster._Dealer.deal, [action]

    def deal_then_act(*arguments):
        deal(*arguments)
        while actions:
            actions.pop()()

    monkeypatch.setattr(cluster._Dealer, "deal", deal_then_act)


def test_tasks_hold_several_blocks_and_fewer_towards_the_end(client, sent, expected):
    xr.testing.assert_identical(sweep.run(**STUDY, client=client, block_size=2), expected)
    sizes = [len(blocks) for blocks in sent]
    assert sum(sizes) == 100 and sizes == sorted(sizes, reverse=True)
    assert sizes[0] > 8 and sizes[-1] == 1


def test_what_a_task_has_no_time_for_is_dealt_again(client, sent, expected, monkeypatch):
    monkeypatch.setattr(cluster, "_TASK_SECONDS", 0)
    xr.testing.assert_identical(sweep.run(**STUDY, client=client, block_size=10), expected)
    assert sorted(blocks[0] for blocks in sent) == list(range(20)) and len(sent[0]) > 1


def test_a_slow_client_holds_the_cluster_back(client, sent, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_BLOCKS", 1)
    plan, ahead, held = Plan(200, 2), [], []

    def keep(*finished):
        ahead.append(len(sent) - len(ahead))
        held.append(len(client.cluster.scheduler.tasks))

    cluster.on_cluster(client, make_study(**STUDY), plan, plan.blocks, keep)
    assert len(ahead) == 100 and max(ahead) == 40 and max(held) < 60


def test_what_all_blocks_share_is_sent_once(client, monkeypatch):
    study = make_study(MODEL, axes={"a": [1, 2], "b": "1:2:100000"})
    sizes, submit, kept = [], client.submit, {}

    def measured(function, *arguments, **options):
        sizes.append(sum(len(each) for each in arguments if isinstance(each, bytes)))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", measured)
    cluster.on_cluster(client, study, Plan(200_000, 4), range(5), lambda b, *_: kept.update({b: 1}))
    assert len(kept) == 5 and sizes[0] > 800_000 and sum(sizes[1:]) < 50_000


def test_large_tasks_are_not_sent_far_ahead(client, sent, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_BYTES_SENT", 0)
    seen = []
    once_tasks_are_out(monkeypatch, lambda: seen.append(len(sent)))
    sweep.run(**STUDY, client=client, block_size=20)
    assert seen == [2]


def test_an_adaptive_cluster_without_workers_sees_work_for_several(no_workers, monkeypatch):
    def ask_and_stop():
        while len(no_workers.cluster.scheduler.tasks) < len(no_workers.futures):
            no_workers.nthreads()
        raise KeyboardInterrupt(no_workers.sync(no_workers.scheduler.adaptive_target))

    once_tasks_are_out(monkeypatch, ask_and_stop)
    with pytest.raises(KeyboardInterrupt) as stopped:
        sweep.run(**STUDY, client=no_workers, block_size=1)
    assert stopped.value.args[0] >= 3


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (MemoryError(), r"Block 1 failed 3 times.*MemoryError"),
        (ImportError("broken", name="numba"), "A worker cannot import numba"),
    ],
)
def test_what_always_fails_is_named(client, monkeypatch, error, message):
    work_through = remote.work_through

    def failing(jobs, stop):
        for finished in work_through(jobs, stop):
            if finished[0] == 1:
                raise error
            yield finished

    monkeypatch.setattr(remote, "work_through", failing)
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(**STUDY, client=client, block_size=10)


def test_a_worker_of_another_version_is_refused_now_or_later(sent, monkeypatch):
    def become_old():
        import sweep.version

        sweep.version.__version__ = "0.0.9"

    refusal = f"has foodweb-sweep 0.0.9, and this run needs version {sweep.__version__}"
    with local_client(1, processes=True) as client:
        client.run(become_old)
        with pytest.raises(sweep.SweepError, match=refusal):
            sweep.run(**STUDY, client=client)
        assert sent == []

        client.cluster.scale(0)
        client.sync(client.cluster._correct_state)
        client.register_worker_callbacks(become_old)
        once_tasks_are_out(monkeypatch, lambda: client.cluster.scale(1))
        with pytest.raises(sweep.SweepError, match=refusal):
            sweep.run(**STUDY, client=client)
        assert sent == [[0]]


def test_the_check_needs_no_foodweb_sweep_to_say_that_there_is_none():
    task = remote.on_this_version(functools.partial(repr, MODEL))
    assert task() == repr(MODEL)
    worker = "import pickle, sys; sys.modules['sweep'] = None; pickle.load(sys.stdin.buffer)()"
    done = subprocess.run(
        [sys.executable, "-c", worker], input=cloudpickle.dumps(task), capture_output=True
    )
    assert b"has no foodweb-sweep, and this run needs" in done.stderr.splitlines()[-1]


def test_a_wait_for_workers_is_announced_and_goes_on(no_workers, expected, monkeypatch):
    monkeypatch.setattr(watching, "_NO_WORKER_SECONDS", 0)
    said = []

    def start_a_worker(message, *where):
        if "no worker" in str(message):
            said.append(message)
            no_workers.cluster.scale(1)

    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = start_a_worker
        xr.testing.assert_identical(sweep.run(**STUDY, client=no_workers), expected)
    assert len(said) == 1


def test_a_client_closed_during_a_run_or_before(no_workers, monkeypatch):
    once_tasks_are_out(monkeypatch, no_workers.close)
    for _ in range(2):
        with pytest.raises(sweep.SweepError, match="the client is closed"):
            sweep.run(**STUDY, client=no_workers)


def test_cancelled_tasks_are_sent_again(no_workers, expected, monkeypatch):
    def restart():
        no_workers.restart()
        no_workers.cluster.scale(1)

    monkeypatch.setattr(cluster, "_LARGEST_COPIED_BYTES", 0)
    once_tasks_are_out(monkeypatch, restart)
    xr.testing.assert_identical(sweep.run(**STUDY, client=no_workers, block_size=20), expected)


@pytest.mark.posix
@pytest.mark.parametrize(("fate", "reason"), [("SIGKILL", "connection"), ("SIGSTOP", "no answer")])
def test_a_scheduler_that_dies_or_freezes(tmp_path, monkeypatch, fate, reason):
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1"]
    command += ["--port", "0", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    scheduler = subprocess.Popen([*command, "--scheduler-file", tmp_path / "file.json"])

    def strike():
        scheduler.send_signal(getattr(signal, fate))
        if fate == "SIGSTOP":
            monkeypatch.setattr(watching, "_SILENT_SCHEDULER_SECONDS", 1)

    with contextlib.ExitStack() as stack:
        stack.callback(scheduler.wait)
        stack.callback(scheduler.kill)
        client = Client(scheduler_file=str(tmp_path / "file.json"), set_as_default=False)
        stack.callback(client.close)
        stack.callback(scheduler.send_signal, signal.SIGCONT)
        once_tasks_are_out(monkeypatch, strike)
        with pytest.raises(sweep.SweepError, match=f"Lost the scheduler .*{reason}"):
            sweep.run(**STUDY, client=client)


def test_ctrl_c_gets_through_a_call_that_never_returns(no_workers, request):
    """As on Windows, the interrupt wakes no wait: it is seen only when one ends."""
    # Importing dask_jobqueue replaces Python's handler.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    release, was_released = threading.Event(), []

    def stuck():
        no_workers.nthreads()  # Meanwhile the caller begins to wait.
        _thread.interrupt_main()
        was_released.append(release.wait(60))

    with watching.watching(no_workers) as watch, pytest.raises(KeyboardInterrupt):
        watch.outcome(stuck)
    assert not was_released
    release.set()


def test_an_ensemble_of_webs_beside_an_axis(client, monkeypatch):
    monkeypatch.setattr(cluster, "_LARGEST_COPIED_BYTES", 0)
    model = sweep.Model(
        {"x[i]": "x[i]*(r - x[i] - 0.2*sum(j, A[i,j]*x[j]))"}, {"r": 1, "A": np.zeros((4, 4))}
    )
    study = {"axes": {"r": [0.5, 1, 2], "A": sweep.webs.cascade(4, 0.2, count=8)}, "block_size": 2}
    xr.testing.assert_identical(sweep.run(model, **study, client=client), sweep.run(model, **study))
