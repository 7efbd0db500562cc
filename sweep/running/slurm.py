"""`submit`: SLURM arrays with one shard for each task, and the merge that waits for them."""

import contextlib
import os
import shlex
import shutil
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep import atomic, checks
from sweep.dataset.variables import result_bytes
from sweep.errors import SweepError, SweepWarning
from sweep.running.api import study_from
from sweep.running.blocks import shard_of
from sweep.running.checking import check_study
from sweep.running.claiming import tidy_on_error
from sweep.running.execute import begin
from sweep.running.folders import folder_of
from sweep.running.parts import Parts
from sweep.running.slurm_commands import Limits, clusters_option, limits_of, sbatch
from sweep.running.slurm_record import Job, listed, note, still_queued
from sweep.running.slurm_scripts import (
    Script,
    Scripts,
    arrays_for,
    checked_options,
    checked_value,
    minutes_in,
)
from sweep.study.study import Study

MAX_TASKS = 100_000


@dataclass(frozen=True)
class Submission:
    array_script: str  # the first of `array_scripts`; empty if there is none
    merge_script: str
    array_job: str | None = None  # the first of `array_jobs`; None if there is none
    merge_job: str | None = None  # None in a dry run
    array_scripts: tuple[str, ...] = ()  # of the arrays that this call queued, or would
    array_jobs: tuple[str, ...] = ()  # those arrays, and then any that were queued already
    already_queued: tuple[str, ...] = ()  # the jobs of earlier calls that have not ended
    cluster: str | None = None  # where the jobs are, if SLURM said


@contextlib.contextmanager
def _folder_for_logs(folder: Path) -> Iterator[None]:
    """SLURM makes none, and fails a job that cannot write its log."""
    new = [each for each in (folder, folder.parent) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except Exception:
        with contextlib.suppress(OSError):
            for each in new:
                each.rmdir()
        raise


@dataclass
class _Queue:
    """The jobs of one run that have not ended, in the order in which they were queued."""

    output: Path
    jobs: list[Job]
    when_queued: Callable[[], None]

    @property
    def cluster(self) -> str | None:
        """A job can wait only for others on its own cluster, so all follow the first."""
        return self.jobs[0].cluster if self.jobs else None

    @property
    def arrays(self) -> list[Job]:
        return [job for job in self.jobs if job.is_array]

    def add(self, script: Script, after: Sequence[Job], **work: Any) -> None:
        arguments = script.arguments([job.id for job in after], self.cluster)
        try:
            with _folder_for_logs(script.log_folder):
                number, cluster = sbatch(script.text, arguments, self.output.parent)
        except (SweepError, OSError) as error:
            kept = (
                f" Still queued: {listed(self.jobs)}. Only the rest will be." if self.jobs else ""
            )
            raise SweepError(
                f"SLURM refused the {'job' if work else 'merge'}: {error}. Correct it, and submit "
                f"again.{kept}"
            ) from None
        self.when_queued()
        name = str(script.options["--job-name"])
        self.jobs.append(Job(number, cluster or self.cluster, name, **work))
        note(folder_of(self.output), self.jobs)


def _begin(study: Study, queue: _Queue, overwrite: bool, threads: int) -> Parts:
    try:
        # A shard discards no other study's parts, and nor may we while jobs are writing to them.
        parts = begin(study, queue.output, overwrite, threads, None, is_shard=bool(queue.jobs))
    except SweepError as error:
        if not queue.jobs:
            raise
        cancel = ["scancel", *clusters_option(queue.cluster), *(job.id for job in queue.jobs)]
        raise SweepError(
            f"{error} Jobs for {queue.output.name} are still queued; before you discard their "
            f"work, cancel them: {shlex.join(cancel)}"
        ) from None
    if parts is None:
        raise SweepError(
            f"{queue.output} already holds this study. To compute it again, --overwrite."
        )
    return parts


def _tasks_in_force(queue: _Queue, wanted: int) -> int:
    """Shards of another number would overlap those that are queued."""
    tasks = queue.arrays[0].tasks if queue.arrays else wanted
    if tasks != wanted:
        warnings.warn(
            f"The run stays in {tasks} tasks, not {wanted}, while some are queued. To change "
            f"that, cancel the jobs {listed(queue.jobs)} and submit again.",
            SweepWarning,
            stacklevel=4,
        )
    return tasks


def _warn_of_long_times(scripts: Scripts, limits: Limits) -> None:
    """SLURM accepts such a job, and leaves it waiting for ever, unless a QOS lifts the limit."""
    for time in (scripts.given.get("--time"), scripts.merge_time):
        with contextlib.suppress(ValueError):  # A directive may say UNLIMITED.
            if time and limits.minutes and minutes_in(time) > limits.minutes:
                warnings.warn(
                    f"The time {time} is over the partition's limit of {limits.minutes} minutes. "
                    "If the jobs do not start, cancel them and submit again with less.",
                    SweepWarning,
                    stacklevel=4,
                )


def _lacking_shards(parts: Parts, queue: _Queue, tasks: int) -> list[int]:
    finished = parts.finished(parts.plan.blocks)
    missing = {shard_of(block, tasks) for block in parts.plan.blocks if block not in finished}
    if lacking := missing.difference(*(job.shards for job in queue.arrays)):
        parts.warn_before_adding(finished.values())
    return sorted(lacking)


def _submission(
    arrays: Sequence[Script], merge: Script, jobs: Sequence[Job] = (), earlier: Sequence[Job] = ()
) -> Submission:
    texts = tuple(script.text for script in arrays)
    ids = tuple(job.id for job in (*jobs[len(earlier) :], *earlier) if job.is_array)
    return Submission(
        array_script=texts[0] if texts else "",
        merge_script=merge.text,
        array_job=ids[0] if ids else None,
        merge_job=jobs[-1].id if jobs else None,
        array_scripts=texts,
        array_jobs=ids,
        already_queued=tuple(job.id for job in earlier),
        cluster=jobs[0].cluster if jobs else None,
    )


def _queue_what_lacks(study: Study, scripts: Scripts, tasks: int, overwrite: bool) -> Submission:
    with contextlib.ExitStack() as tidying:
        output = tidying.enter_context(tidy_on_error(scripts.output))
        # The queue before the blocks: a task that ends in between is then not taken for lost.
        earlier = still_queued(folder_of(output))
        queue = _Queue(output, list(earlier), when_queued=tidying.close)  # Jobs need the parts.
        given = scripts.given
        limits = limits_of(queue.cluster or given.get("--clusters"), given.get("--partition"))
        _warn_of_long_times(scripts, limits)
        tasks = _tasks_in_force(queue, tasks)
        parts = _begin(study, queue, overwrite, tasks * scripts.cores)
        tidying.enter_context(parts.undone_on_error())
        arrays, merge = [], scripts.merge(result_bytes(study), limits)
        for array in arrays_for(_lacking_shards(parts, queue, tasks), limits):
            arrays.append(script := scripts.array(array, tasks))
            # SLURM throttles each array by itself, so throttled arrays take turns.
            queue.add(script, queue.arrays if scripts.throttle else [], tasks=tasks, **vars(array))
        if not queue.jobs or queue.jobs[-1].is_array:
            queue.add(merge, after=queue.jobs)
    return _submission(arrays, merge, queue.jobs, earlier)


def submit(
    study: Any,
    output: str | os.PathLike[str],
    *,
    tasks: int = 8,
    cores: int = 1,
    throttle: int | None = None,
    partition: str | None = None,
    account: str | None = None,
    time: str | None = None,
    merge_time: str | None = None,
    merge_cores: int | None = None,
    directives: Sequence[str] = (),
    overwrite: bool = False,
    dry_run: bool = False,
    **overrides: Any,
) -> Submission:
    """Queue a study as `tasks` jobs of `cores` cores, of which at most `throttle` run at once.

    The same call later queues only what is neither done nor still queued. `study` and `overrides`
    are as in `run`. The jobs read the study from the output's parts, so its files may change once
    this returns. `time` limits each task; the merge has `merge_time` (by default, according to the
    result's size) and `merge_cores` (by default, `cores`). Logs go beside the output.
    """
    tasks, cores = checks.whole(tasks, "tasks", most=MAX_TASKS), checks.whole(cores, "cores")
    scripts = Scripts(
        atomic.named(output).absolute(),
        checked_options(directives, partition=partition, account=account, time=time),
        cores,
        None if throttle is None else checks.whole(throttle, "throttle", most=MAX_TASKS),
        cores if merge_cores is None else checks.whole(merge_cores, "merge_cores"),
        checked_value(merge_time, "merge_time", form="time"),
    )
    checked = study_from(study, **overrides)
    check_study(checked)
    if dry_run:
        arrays = [scripts.array(array, tasks) for array in arrays_for([*range(tasks)], Limits())]
        return _submission(arrays, scripts.merge(result_bytes(checked), Limits()))
    if not shutil.which("sbatch"):
        raise SweepError("sbatch was not found. Submit from a login node, or try --dry-run.")
    return _queue_what_lacks(checked, scripts, tasks, overwrite)
