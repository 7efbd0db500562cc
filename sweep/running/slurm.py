"""`submit`: a SLURM array with one shard for each task, and the merge that waits for it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep import atomic, checks
from sweep.errors import SweepError
from sweep.running.api import study_from
from sweep.running.blocks import shard_of
from sweep.running.checking import check_study
from sweep.running.execute import begin

MAX_TASKS = 100_000
_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}")
_WORD = re.compile(r"[\w.,@+-]+")
_DIRECTIVE = re.compile(r"--[a-z][a-z-]*(=.*)?")
_OURS = ("--array", "--wrap", "--ntasks", "--cpus-per-task")


@dataclass(frozen=True)
class Submission:
    array_script: str
    merge_script: str
    array_job: str | None = None  # None in a dry run, or when no block is missing
    merge_job: str | None = None


def _quoted(directive: str) -> str:
    """As sbatch reads a #SBATCH line, which is not as a shell does."""
    name, equals, value = directive.partition("=")
    if re.fullmatch(r"[\w.,:@%/+=-]*", value):
        return directive
    return name + equals + '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'


def _resources(partition: Any, account: Any, time: Any, directives: Any) -> list[str]:
    options = []
    for name, value, form, example in (
        ("partition", partition, _WORD, "main"),
        ("account", account, _WORD, "my-lab"),
        ("time", time, _TIME, "2:00:00"),
    ):
        if value is not None:
            if not form.fullmatch(str(value)):
                raise SweepError(f"The {name} is {checks.shown(value)}. Write it like {example}.")
            options.append(f"--{name}={value}")
    for given in checks.sequence(directives, "directives", "['--mem=4G']"):
        directive = re.sub(r"^(--[a-z-]+) +", r"\1=", checks.text(given, "A directive").strip())
        if not (_DIRECTIVE.fullmatch(directive) and directive.isprintable()):
            raise SweepError(
                f"The directive {checks.shown(given)} is no long option. Write it like --mem=4G."
            )
        if directive.partition("=")[0] in _OURS:
            raise SweepError(
                f"The directive {directive} is set by submit. Use --tasks and --cores."
            )
        options.append(directive)
    return options


def _script(options: Sequence[str], arguments: str) -> str:
    lines = ["#!/bin/sh", *(f"#SBATCH {_quoted(option)}" for option in options)]
    return "\n".join([*lines, f"exec {shlex.quote(sys.executable)} -P -m sweep {arguments}", ""])


def _sbatch(script: str, folder: Path, *options: str) -> str:
    command = ["sbatch", "--parsable", *options]
    done = subprocess.run(command, input=script, cwd=folder, capture_output=True, text=True)
    if done.returncode or not done.stdout.strip():
        raise SweepError(
            f"SLURM refused the job: {done.stderr.strip()} Correct it, and submit again."
        )
    return done.stdout.split()[-1].split(";")[0]


def submit(
    study: Any,
    output: str | os.PathLike[str],
    *,
    tasks: int = 8,
    cores: int = 1,
    partition: str | None = None,
    account: str | None = None,
    time: str | None = None,
    directives: Sequence[str] = (),
    overwrite: bool = False,
    dry_run: bool = False,
    **overrides: Any,
) -> Submission:
    """Queue a study as `tasks` jobs of `cores` cores. The same call later redoes what is missing.

    `study` and `overrides` are as in `run`. The jobs read the study from the output's parts, so
    its files may change once this returns. Logs go beside the output.
    """
    tasks, cores = checks.whole(tasks, "tasks", most=MAX_TASKS), checks.whole(cores, "cores")
    resources = _resources(partition, account, time, directives)
    checked = study_from(study, **overrides)
    check_study(checked)
    path = (Path(output).expanduser() if dry_run else atomic.writable(output)).absolute()
    if "\\" in str(path.parent) or not str(path.parent).isprintable():
        raise SweepError(
            f"SLURM cannot write logs to {str(path.parent)!r}. Choose a plainer folder."
        )
    shards, parts = list(range(tasks)), None
    if not dry_run:
        if not shutil.which("sbatch"):
            raise SweepError("sbatch was not found. Submit from a login node, or try --dry-run.")
        if (parts := begin(checked, path, overwrite, tasks * cores, None, is_shard=False)) is None:
            raise SweepError(f"{path} already holds this study. To compute it again, --overwrite.")
        finished = parts.finished(parts.plan.blocks)
        if missing := set(parts.plan.blocks) - finished.keys():
            parts.warn_before_adding(finished.values())
        shards = sorted({shard_of(block, tasks) for block in missing})

    stem = re.sub(r"[^\w.-]", "_", path.stem, flags=re.ASCII)
    logs = str(path.parent / stem).replace("%", "%%")
    target = shlex.quote(str(path))
    indices = (
        f"0-{len(shards) - 1}" if shards == list(range(len(shards))) else ",".join(map(str, shards))
    )
    array = _script(
        [
            f"--job-name=sweep-{stem}",
            f"--array={indices}",
            "--ntasks=1",
            f"--cpus-per-task={cores}",
            f"--output={logs}-%A_%a.log",
            *resources,
        ],
        f'resume {target} --shard "$SLURM_ARRAY_TASK_ID/{tasks}" --workers {cores}',
    )
    merge = _script(
        [
            f"--job-name=sweep-{stem}-merge",
            "--ntasks=1",
            f"--output={logs}-%j-merge.log",
            *resources,
        ],
        f"merge {target}",
    )
    if parts is None:
        return Submission(array, merge)
    array_job = _sbatch(array, path.parent) if shards else None
    # After any end, not only success: a failed array would leave it queued for ever. It then
    # names the missing blocks, and merges nothing.
    waits = [f"--dependency=afterany:{array_job}"] if array_job else []
    return Submission(array, merge, array_job, _sbatch(merge, path.parent, *waits))
