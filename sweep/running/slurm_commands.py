"""SLURM's own commands: sbatch, squeue and scontrol."""

import os
import re
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sweep.errors import SweepError

_ANSWER_SECONDS = 120

# What no option can undo, what would filter squeue's answer, and what describes a job from which
# we submit.
_MISLEADING = re.compile(
    r"SBATCH_(ARRAY_INX|WAIT|ERROR)|SQUEUE_\w+"
    r"|SLURM_(ARRAY_|CPU|EXPORT_ENV|HOSTFILE|JOB|MEM_|NPROCS|NTASKS|RESTART_COUNT|STEP|TASK)\w*"
)


class Limits(NamedTuple):
    """The defaults are SLURM's."""

    indices: int = 1001  # MaxArraySize: every index is below it
    tasks: int = 1001  # in one array
    minutes: int | None = None  # the partition's MaxTime


class Queued(NamedTuple):
    """A job, or one task of an array, that is waiting or running."""

    id: str
    task: int | None
    name: str | None


def _environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not _MISLEADING.fullmatch(name)}
    # Our scripts load no modules, so this Python needs the environment that it has now.
    if (exported := kept.pop("SBATCH_EXPORT", "ALL")).upper() not in ("ALL", "NONE", "NIL", ""):
        kept["SBATCH_EXPORT"] = "ALL," + exported.removeprefix("ALL,")
    return kept


def clusters_option(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _ask(*command: str) -> str:
    """An OSError says why there is no answer."""
    try:
        done = subprocess.run(
            command,
            env=_environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_ANSWER_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"no answer in {_ANSWER_SECONDS} s") from None
    if done.returncode:
        raise OSError(os.fsdecode(done.stderr).strip() or f"status {done.returncode}")
    return os.fsdecode(done.stdout)


def sbatch(script: str, options: Sequence[str], folder: Path) -> tuple[str, str | None]:
    """The job's id, and its cluster if SLURM names one.

    Only options on the command line beat the SBATCH_ variables; those in the script do not.
    """
    done = subprocess.run(
        ["sbatch", "--parsable", *options],
        input=os.fsencode(script),
        cwd=folder,
        env=_environment(),
        capture_output=True,
    )
    # A site's wrapper may print more than the id.
    ids = re.findall(
        r"(?m)^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?\s*$",
        os.fsdecode(done.stdout),
    )
    if not ids:
        reason = os.fsdecode(done.stderr or done.stdout).strip().rstrip(".")
        raise SweepError(reason or "sbatch gave no job id")
    return ids[-1][0], ids[-1][1] or None


def squeue(ids: Sequence[str], cluster: str | None) -> Iterator[Queued]:
    """What is left of these jobs. An OSError says why that is not known."""
    question = ["--noheader", "--array", f"--jobs={','.join(ids)}", "--format=%i|%T|%j"]
    try:
        answer = _ask("squeue", *clusters_option(cluster), *question)
    except OSError as error:
        if "Invalid job id" in str(error):  # It ended so long ago that SLURM has forgotten it.
            return
        raise
    for line in re.finditer(r"(?m)^ *(\d+)(?:_(\d+))?[^|\n]*(?:\|(\w+)\|(.*))?", answer):
        job, index, state, name = line.groups()
        if state != "COMPLETING":  # It will do no more work.
            yield Queued(job, None if index is None else int(index), name)


def _shown(cluster: str, *topic: str) -> str:
    """Nothing if scontrol is missing or fails: it only refines what has a default."""
    try:
        return _ask("scontrol", *clusters_option(cluster), "show", *topic)
    except OSError:
        return ""


def _longest_minutes(partitions: str, wanted: str) -> Iterator[int]:
    for name, details in re.findall(
        r"(?s)PartitionName=(\S+)(.*?)(?=PartitionName=|$)", partitions
    ):
        is_used = name in wanted.split(",") if wanted else "Default=YES" in details
        if is_used and (limit := re.search(r"MaxTime=(?:(\d+)-)?(\d+):(\d+):", details)):
            days, hours, minutes = map(int, limit.groups("0"))
            yield (24 * days + hours) * 60 + minutes


def limits_of(clusters: str | None, partitions: str | None) -> Limits:
    """Those that hold on all the clusters and partitions among which sbatch may choose."""
    clusters = clusters or os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")
    partitions = partitions or os.environ.get("SBATCH_PARTITION", "")
    config = "".join(_shown(cluster, "config") for cluster in clusters.split(","))
    offered = "".join(_shown(cluster, "partition") for cluster in clusters.split(","))
    indices = min(map(int, re.findall(r"MaxArraySize *= *(\d+)", config)), default=Limits().indices)
    tasks = min([indices, *map(int, re.findall(r"max_array_tasks=(\d+)", config))])
    if not tasks:
        raise SweepError(
            "This SLURM allows no job arrays. Queue `sweep run --shard I/N` in jobs of your own, "
            "or use a dask cluster."
        )
    return Limits(indices, tasks, min(_longest_minutes(offered, partitions), default=None))
