"""Carries out a study: in memory, or through parts on disk."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep import atomic, checks
from sweep.dataset import netcdf
from sweep.dataset.assemble import LAZY_BYTES, expanded, lazily, with_data
from sweep.dataset.variables import cell_shape, result_bytes, variables_of
from sweep.errors import SweepError
from sweep.kernels.driver import StopFlag
from sweep.kernels.pool import is_compiled
from sweep.kernels.widths import at_width
from sweep.plan import Plan
from sweep.running import progress, stored
from sweep.running.batches import batches_of
from sweep.running.blocks import Keep, plan_for, shard_of, task_for
from sweep.running.checking import check_study
from sweep.running.claiming import (
    claim,
    gigabytes,
    tidy_on_error,
    unless_finished_elsewhere,
    writing,
)
from sweep.running.cluster import CLUSTER_BLOCKS, on_cluster
from sweep.running.executors import interruptibly, on_threads, usable_cores
from sweep.running.jobs import alone, work_through
from sweep.running.judging import judged
from sweep.running.parts import Parts
from sweep.running.receipts import Stamp
from sweep.schema.declaration import Arrays
from sweep.study.study import Study

if TYPE_CHECKING:
    import xarray as xr

_BLOCKS_PER_WORKER = 8
_STORED_BLOCKS = 32
_MEMORY_SHARE = 0.6
MAX_WORKERS = 4096


@dataclass(frozen=True)
class Execution:
    """Who works, and whether they report. Nothing here changes a result."""

    workers: int
    client: Any
    shows_progress: bool
    block_size: int | None

    @property
    def threads(self) -> int:
        """How many to cut the grid for."""
        return self.workers if self.client is None else CLUSTER_BLOCKS // _BLOCKS_PER_WORKER


def make_execution(
    workers: Any, client: Any = None, shows_progress: Any = None, block_size: Any = None
) -> Execution:
    if client is not None and not hasattr(client, "nthreads"):
        raise SweepError(
            "client must be a distributed.Client. For a cluster, give Client(cluster)."
        )
    if client is not None and workers is not None:
        raise SweepError("Give either workers, a number, or client, a distributed.Client.")
    return Execution(
        usable_cores() if workers is None else checks.whole(workers, "workers", most=MAX_WORKERS),
        client,
        progress.is_wanted(
            None if shows_progress is None else checks.flag(shows_progress, "progress")
        ),
        None if block_size is None else checks.whole(block_size, "block_size"),
    )


def check_memory(cells: int, size: int, remedy: str) -> None:
    import psutil

    if size > _MEMORY_SHARE * (memory := psutil.virtual_memory().total):
        raise SweepError(
            f"{cells:,} cells need {gigabytes(size)}, and this machine has "
            f"{gigabytes(memory)} of memory. {remedy}"
        )


def compile_for(study: Study, announce: bool) -> None:
    no_cells = batches_of(study, np.arange(1))[0].take(slice(0))
    if announce and not at_width(is_compiled, no_cells.chart.is_wide)():
        print(
            "Compiling the kernels, once for this machine; it takes some seconds.", file=sys.stderr
        )
    interruptibly(lambda stop: alone(judged(no_cells), stop))


def _locally(study: Study, plan: Plan, blocks: Sequence[int], finish: Keep, workers: int) -> None:
    """Each worker has one block to begin with, and takes others as its lanes fall idle."""
    unclaimed = iter(list(blocks[workers:]))  # A list's iterator is safe to share.

    def work(first: int, stop: StopFlag) -> None:
        mine = itertools.chain([first], unclaimed)
        jobs = ((block, task_for(study, plan.cells_of(block)).job()) for block in mine)
        for finished in work_through(jobs, stop):
            finish(*finished)

    on_threads(work, blocks[:workers], workers)


def _work(
    study: Study, plan: Plan, blocks: Sequence[int], done: int, keep: Keep, execution: Execution
) -> None:
    if not blocks:
        return
    if execution.client is None:
        compile_for(study, execution.shows_progress)
    total = done + sum(len(plan.cells_of(block)) for block in blocks)
    with progress.counting(total, done, execution.shows_progress) as advance:

        def finish(block: int, arrays: Arrays, seconds: float) -> None:
            keep(block, arrays, seconds)
            advance(len(plan.cells_of(block)))

        if execution.client is None:
            _locally(study, plan, blocks, finish, execution.workers)
        else:
            on_cluster(execution.client, study, plan, blocks, finish)


def in_memory(study: Study, execution: Execution) -> xr.Dataset:
    check_study(study)
    threads = execution.threads
    plan = plan_for(study, _BLOCKS_PER_WORKER * threads if threads > 1 else 1, execution.block_size)
    size = result_bytes(study)
    if study.settings.refine and size > LAZY_BYTES:
        kept: dict[int, Arrays] = {}
        _work(study, plan, plan.blocks, 0, lambda b, arrays, _: kept.update({b: arrays}), execution)
        return lazily(study, plan, lambda block, name: kept[block])
    check_memory(plan.cells, size, "Give an output file, keep fewer variables, or use fewer cells.")
    variables = variables_of(study)
    whole: Arrays = {
        v.name: np.empty((plan.cells, *cell_shape(study, v)), v.dtype) for v in variables
    }

    def keep(block: int, arrays: Arrays, seconds: float) -> None:
        cells = plan.cells_of(block)
        for variable in variables:
            whole[variable.name][cells.start : cells.stop] = expanded(study, variable, arrays)

    _work(study, plan, plan.blocks, 0, keep, execution)
    return with_data(study, whole)


def begin(
    study: Study, output: Path, overwrite: bool, shards: int, block_size: int | None, is_shard: bool
) -> Parts | None:
    check_study(study)
    plan = plan_for(study, max(_STORED_BLOCKS, _BLOCKS_PER_WORKER * shards), block_size)
    return claim(output, study, plan, overwrite, is_shard)


def _fill(
    parts: Parts, blocks: Sequence[int], finished: dict[int, Stamp], execution: Execution
) -> None:
    def keep(block: int, arrays: Arrays, seconds: float) -> None:
        with writing(parts.output):
            parts.store(block, arrays, seconds)

    done = sum(len(parts.plan.cells_of(block)) for block in finished)
    if missing := [block for block in blocks if block not in finished]:
        parts.warn_before_adding(finished.values())
    _work(parts.study, parts.plan, missing, done, keep, execution)


def _finish(parts: Parts, execution: Execution) -> None:
    def fill_and_merge() -> None:
        _fill(parts, parts.plan.blocks, parts.finished(parts.plan.blocks), execution)
        stored.merge_parts(parts, execution.workers)

    try:
        fill_and_merge()
    except stored.Unfinished:  # The merge has found damage that no receipt showed.
        fill_and_merge()


def write_result(study: Study, output: Any, overwrite: bool, execution: Execution) -> bool:
    """Returns whether it is this call that wrote it, and so in today's format."""
    with tidy_on_error(output) as path:
        if parts := begin(
            study, path, overwrite, execution.threads, execution.block_size, is_shard=False
        ):
            with parts.undone_on_error(), unless_finished_elsewhere(parts):
                _finish(parts, execution)
                return True
        elif execution.shows_progress:
            advice = "--overwrite computes it again."
            print(f"{path} already holds this study; {advice}", file=sys.stderr)
    return False


def to_file(study: Study, output: Any, overwrite: bool, execution: Execution) -> xr.Dataset:
    write_result(study, output, overwrite, execution)
    return netcdf.read(atomic.named(output))


def one_shard(
    study: Study, output: Any, overwrite: bool, execution: Execution, shard: int, shards: int
) -> None:
    threads = shards * execution.threads
    with tidy_on_error(output) as path:
        parts = begin(study, path, overwrite, threads, execution.block_size, is_shard=True)
    if parts:
        own = [block for block in parts.plan.blocks if shard_of(block, shards) == shard]
        with unless_finished_elsewhere(parts):
            # Between them the shards can afford to read every part.
            _fill(parts, own, parts.audited(own), execution)
