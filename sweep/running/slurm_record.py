"""The jobs that were queued for a run, noted among its parts so that none is queued twice."""

import json
import shutil
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sweep import atomic
from sweep.errors import SweepError, SweepWarning
from sweep.running.slurm_commands import Queued, squeue

_FILE = "slurm-jobs.json"


@dataclass(frozen=True)
class Job:
    """An array, or else a merge, which waits for all the jobs before it."""

    id: str
    cluster: str | None
    name: str  # SLURM uses an id again, in time
    tasks: int = 0  # the N of --shard I/N
    offset: int = 0  # from an index of the array to its shard
    shards: Sequence[int] = ()

    @property
    def is_array(self) -> bool:
        return self.tasks > 0


def note(folder: Path, jobs: Sequence[Job]) -> None:
    try:
        with atomic.replacing(folder / _FILE) as temporary:
            temporary.write_text(json.dumps({"folder": str(folder), "jobs": [*map(asdict, jobs)]}))
    except OSError as error:
        if folder.exists():  # A quick merge has otherwise finished the run already.
            _warn(
                f"Cannot note job {jobs[-1].id} in {folder}: {error.strerror}. Do not submit "
                "again until it has ended."
            )


def _warn(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=2)


def _noted(path: Path) -> list[Job]:
    try:
        noted = json.loads(path.read_bytes())
        if not path.parent.samefile(noted["folder"]):
            return []  # The run was copied or moved, and those jobs work where it was.
        jobs = [Job(**entry) for entry in noted["jobs"]]
        return [
            Job(str(int(j.id)), j.cluster, j.name, int(j.tasks), int(j.offset), [*j.shards])
            for j in jobs
        ]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except (OSError, ValueError, TypeError, KeyError):
        raise SweepError(
            f"Cannot read {path}, the list of this run's jobs. When squeue shows none of them, "
            "remove that file and submit again."
        ) from None


def listed(jobs: Sequence[Job]) -> str:
    ids = ", ".join(job.id for job in jobs)
    return f"{ids} on the cluster {jobs[0].cluster}" if jobs[0].cluster else ids


def _guessed(jobs: list[Job], path: Path) -> list[Job]:
    """After a refusal people submit again at once; after a whole submission, when it has ended."""
    last_merge = max((i for i, job in enumerate(jobs) if not job.is_array), default=-1)
    if unmerged := jobs[last_merge + 1 :]:
        _warn(
            f"squeue was not found, so the jobs {listed(unmerged)} are taken to be still queued. "
            f"If they are not, remove {path} and submit again."
        )
    else:
        _warn(
            f"squeue was not found, so the jobs {listed(jobs)} are taken to have ended. If they "
            "have not, cancel them, or their work is done twice."
        )
    return unmerged


def still_queued(folder: Path) -> list[Job]:
    """The noted jobs that wait or run, in their order; an array, with only such of its shards."""
    if not (jobs := _noted(path := folder / _FILE)):
        return []
    if not shutil.which("squeue"):
        return _guessed(jobs, path)
    queue: defaultdict[str, list[Queued]] = defaultdict(list)
    try:
        for line in squeue([job.id for job in jobs], jobs[0].cluster):
            queue[line.id].append(line)
    except OSError as error:
        raise SweepError(
            f"squeue cannot tell whether this run's jobs {listed(jobs)} are still queued: {error}. "
            f"Submit again when it answers; or, if they have ended, remove {path} first."
        ) from None
    left = []
    for job in jobs:
        indices = {line.task for line in queue[job.id] if line.name in (job.name, None)}
        if None in indices:
            left.append(job)
        elif shards := [shard for shard in job.shards if shard - job.offset in indices]:
            left.append(replace(job, shards=shards))
    return left
