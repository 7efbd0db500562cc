"""Ctrl-C as Windows delivers it: to another thread, without waking the one that waits."""

import signal
import subprocess
import sys
import threading
import time

import pytest

from sweep.running.executors import interruptibly, on_threads

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="elsewhere, a signal ends a wait")
PATIENCE_SECONDS = 30

PRESS_DURING_A_RUN = """
import glob, signal, sys, threading, time
from sweep.cli import main

def press(number):
    while not glob.glob("out.nc.parts/block-*.npz"):
        time.sleep(0.01)
    signal.raise_signal(number)

threading.Thread(target=press, args=[getattr(signal, sys.argv.pop(1))], daemon=True).start()
main()
"""


def check_is_stopped_by_ctrl_c(wait_for):
    was_stopped = threading.Event()

    def kernel(stop):
        time.sleep(0.5)  # until the main thread has begun to wait
        signal.raise_signal(signal.SIGINT)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not stop[0] and time.monotonic() < deadline:
            time.sleep(0.01)
        if stop[0]:
            was_stopped.set()

    # A job in the background begins with SIGINT ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            wait_for(kernel)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert was_stopped.wait(PATIENCE_SECONDS)


def test_ctrl_c_stops_one_piece_of_work():
    check_is_stopped_by_ctrl_c(interruptibly)


@windows_only
def test_ctrl_c_stops_the_threads():
    check_is_stopped_by_ctrl_c(lambda kernel: on_threads(lambda _, stop: kernel(stop), [0], 2))


@windows_only
@pytest.mark.parametrize("key", ["SIGINT", "SIGBREAK"])
def test_a_command_stops_with_advice(key, tmp_path):
    run = ["run", "tritrophic", "--axis", "p=1:9:400", "--axis", "q=1:4:400", "--block-size", "400"]
    done = subprocess.run(
        [sys.executable, "-c", PRESS_DURING_A_RUN, key, *run, "-o", "out.nc"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "same command again to resume" in done.stderr and "Traceback" not in done.stderr
    assert done.returncode == 128 + getattr(signal, key)
