"""Whatever becomes of the cache's lock or of its holder, a process gets its code."""

import errno
import os
import subprocess
import sys

import pytest

from sweep.kernels import cache, locking

HOLDER = """
import pathlib, sys
from sweep.kernels import cache
cache.folder = lambda: pathlib.Path(sys.argv[1])
cache.kept("entry.o", lambda: print("compiling", flush=True) or input().encode())
"""


class Clock:
    """Time that passes only in sleep, and what happens meanwhile."""

    def __init__(self):
        self.now, self.meanwhile = 0, []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        assert self.now < 600, "It would wait for ever"
        if self.meanwhile:
            self.meanwhile.pop(0)()


@pytest.fixture(autouse=True)
def clock(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(locking, "time", clock := Clock())
    return clock


@pytest.fixture
def holder(tmp_path):
    """Another process, which compiles until it is given a line."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDER, tmp_path], **pipes) as process:
        assert process.stdout.readline() == "compiling\n"
        yield process
        process.kill()


def entry():
    return cache.kept("entry.o", lambda: b"ours")


def failing_with(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


def kill(process):
    process.kill()
    process.wait()


def test_the_holder_s_work_is_used(holder, clock):
    clock.meanwhile = [lambda: None, lambda: holder.communicate("theirs\n")]
    assert entry() == b"theirs"


def test_a_killed_holder_is_not_waited_for(holder, clock):
    clock.meanwhile = [lambda: kill(holder)]
    assert entry() == b"ours"
    assert clock.now < 1


def test_a_holder_that_never_ends_is_given_up(holder, clock):
    assert entry() == b"ours"
    assert clock.now > 60


def test_the_first_to_give_up_serves_the_others(holder, clock, tmp_path):
    clock.meanwhile = [lambda: cache._write(tmp_path / "entry.o", b"a third's")]
    assert entry() == b"a third's"
    assert clock.now < 1


def test_if_the_holder_stores_nothing_the_others_do_not_queue(holder, clock):
    clock.meanwhile = [lambda: kill(holder)]
    assert cache.kept("entry.o", entry) == b"ours"  # One arrives while another compiles.
    assert clock.now < 1


@pytest.mark.parametrize("error", ["ENOSYS", "ENOLCK", "EOPNOTSUPP", "EINVAL", "EIO"])
def test_without_locks_nobody_waits(error, holder, clock, monkeypatch):
    monkeypatch.setattr(locking, "_lock", failing_with(getattr(errno, error)))
    assert entry() == b"ours"
    assert clock.now == 0


def test_a_marker_that_was_left_behind_means_nothing(clock, tmp_path):
    (tmp_path / "entry.o.lock").write_text("4242\nanother-node\n")
    assert entry() == b"ours"
    assert clock.now == 0


def test_a_failure_to_compile_frees_the_lock(clock):
    with pytest.raises(OSError, match=os.strerror(errno.ENOMEM)):
        cache.kept("entry.o", failing_with(errno.ENOMEM))
    assert entry() == b"ours"
    assert clock.now == 0


def test_a_failure_to_unlock_loses_nothing(monkeypatch):
    monkeypatch.setattr(locking, "_unlock", failing_with(errno.ESTALE))
    assert entry() == b"ours"


@pytest.mark.parametrize("error", ["EROFS", "EACCES", "ENOSPC", "ENOENT"])
def test_a_cache_that_takes_nothing_stops_nobody(error, clock, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", failing_with(getattr(errno, error)))
        patch.setattr(type(tmp_path), "write_bytes", failing_with(getattr(errno, error)))
        assert entry() == b"ours"
    assert clock.now == 0
    assert not any(tmp_path.iterdir())
