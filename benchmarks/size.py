"""Time, memory and disk against the number of cells, for runs that are killed and resumed."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import sweep
from sweep.papers.figures.hsu import FIG_3_5
from sweep.running.folders import block_files, bytes_in, folder_of

_ONE_VARIABLE = '[equations]\nx = "x*(r - x/K)"\n[parameters]\nr = 1\nK = 1\n'
_POLL_SECONDS = 0.1

# A child's peak starts from its parent's size, so a small go-between reports it.
_WATCHER = """
import resource, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
print(child.pid, flush=True)
print(child.wait(), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    was_killed: bool


def _command(*arguments: Any, kill_if: Callable[[], bool] | None = None) -> Cost:
    command = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "sweep", *map(str, arguments)]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
        assert watcher.stdout
        child = int(watcher.stdout.readline())
        while kill_if and watcher.poll() is None:
            if kill_if():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(child, signal.SIGKILL)
                break
            time.sleep(_POLL_SECONDS)
        code, kilobytes = map(int, watcher.stdout.read().split())
    if code not in (0, -signal.SIGKILL):
        raise subprocess.CalledProcessError(code, arguments)
    return Cost(time.perf_counter() - began, kilobytes / 1e3, code != 0)


def _status(output: Path) -> dict[str, float]:
    """Its seconds, and the bytes that it reads. Asking for that count reads a hundred."""
    status, process = sweep.status, psutil.Process()
    before, began = process.io_counters().read_chars, time.perf_counter()
    status(output)
    seconds = time.perf_counter() - began
    return {"status_seconds": seconds, "status_bytes": process.io_counters().read_chars - before}


def _row(output: Path, study: list[Any], keep: str) -> dict[str, Any]:
    folder, last = folder_of(output), [0]
    run = ["run", *study, "--keep", keep, "-o", output, "--shard", "0/1", "--no-progress"]

    def is_half_done() -> bool:
        if not last[0] and folder.exists():
            last[0] = sweep.status(output).blocks
        return len(block_files(folder)) > last[0] / 2

    runs = [_command(*run, kill_if=is_half_done), _command(*run)]
    row = {"cells": sweep.status(output).cells, "keep": keep, "parts": bytes_in(folder)}
    row |= _status(output)
    merges = [_command("merge", output, kill_if=lambda: any(folder.glob("merge-*/*.journal")))]
    merges += [_command("merge", output)] if merges[0].was_killed else []
    row |= {
        "result": output.stat().st_size,
        "run_seconds": sum(cost.seconds for cost in runs),
        "merge_seconds": sum(cost.seconds for cost in merges),
        "megabytes": max(cost.megabytes for cost in runs + merges),
        "kills": sum(cost.was_killed for cost in runs + merges),
    }
    output.unlink()
    return row


def measure(quick: bool) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as name:
        (model := Path(name) / "one.toml").write_text(_ONE_VARIABLE)

        def one_variable(power: int) -> list[Any]:
            axes = f"r=-1:2:{10 ** (power - power // 2)}", f"K=1:3:{10 ** (power // 2)}"
            return [model, "--axis", axes[0], "--axis", axes[1], "--initial", 0.9]

        fig_3_5 = ["omnivory", "--axis", "delta=0.001:0.8:700", "--axis", "gamma=0.004:3.2:700"]
        fig_3_5 += [f"--set={name}={value}" for name, value in FIG_3_5.items()]
        cases = [
            *(("one variable", one_variable(power), "outcome") for power in range(4, 9)),
            *(("one variable", one_variable(power), "all") for power in range(4, 8)),
            *(("Fig 3.5", fig_3_5, keep) for keep in ("outcome", "labels", "all")),
        ]
        for source in [model] if quick else [model, "omnivory"]:
            _command(
                "run", source, "-o", Path(name) / "compiled.nc", "--overwrite", "--no-progress"
            )
        return [
            {"model": title, **_row(Path(name) / "out.nc", study, keep)}
            for title, study, keep in cases[: 1 if quick else None]
        ]
