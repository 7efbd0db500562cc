"""Blocks: ranges of cells that are computed, stored and redone as one."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.dataset.variables import names_in_blocks
from sweep.plan import Plan
from sweep.running import refine
from sweep.running.compute import cell_job
from sweep.running.jobs import Job, new_stop_flag, work_through
from sweep.schema.declaration import Arrays
from sweep.study.study import Study

# A block costs a file, and on a cluster ends with lanes idle, so it should not be small; and a
# killed job loses its blocks under way, so it should not be large.
_FEWEST_RUNS, _MOST_RUNS = 1024, 65_536
_FEWEST_CELLS = 48
# A community is dear enough to fill a small block, and each has matrices of its own.
_FEWEST_LARGE_CELLS, _MOST_VALUES, _MOST_LARGE_RUNS = 4, 2**22, 4096

# A refined band shares its last row with the next, and follows a boundary only within itself, so it
# should be wide; but chaos can put most of the work in a few, so workers need many.
_WANTED_BANDS = 16
_FEWEST_BOXES_ACROSS, _ENOUGH_BOXES_ACROSS = 2, 8

Keep = Callable[[int, Arrays, float], None]  # a block's number, its arrays and its seconds


def _band_size(shape: tuple[int, ...]) -> int:
    """Whole strips of the first lattice, set by the grid alone: they decide what is filled in."""
    stride = refine.strides(shape)[0]
    strip = stride * math.prod(shape[1:])
    fewest = max(_FEWEST_BOXES_ACROSS, _FEWEST_RUNS // strip)
    most = max(_ENOUGH_BOXES_ACROSS, _MOST_RUNS // strip)
    return strip * min(max(shape[0] // stride // _WANTED_BANDS, fewest), most)


def plan_for(study: Study, wanted_blocks: int, block_size: int | None = None) -> Plan:
    grid, starts = study.grid, len(study.starts.states)
    if study.settings.refine:
        return Plan(grid.size, _band_size(grid.shape))
    if study.is_large:
        values = len(study.model.variables) ** 2 + sum(a.size for a in study.model.arrays.values())
        cells = min(
            math.ceil(grid.size / wanted_blocks), _MOST_VALUES // values, _MOST_LARGE_RUNS // starts
        )
        return Plan(grid.size, block_size or max(cells, _FEWEST_LARGE_CELLS))
    runs = min(max(math.ceil(grid.size / wanted_blocks) * starts, _FEWEST_RUNS), _MOST_RUNS)
    return Plan(grid.size, block_size or max(runs // starts, _FEWEST_CELLS))


def shard_of(block: int, shards: int) -> int:
    """Blocks are dealt in turn, each round one further on, so costly regions are shared out."""
    return (block + block // shards) % shards


@dataclass(frozen=True)
class Task:
    """One block, with no more of the grid than it needs. Safe to run twice."""

    study: Study
    cells: range
    strides: list[int]

    def job(self) -> Job[Arrays]:
        compute = functools.partial(cell_job, self.study)
        arrays = yield from (
            refine.refined(self.study.grid.shape, self.strides, len(self.cells), compute)
            if self.study.settings.refine
            else compute(np.arange(self.cells.start, self.cells.stop))
        )
        return {name: arrays[name] for name in names_in_blocks(self.study)}

    def __call__(self) -> tuple[Arrays, float]:
        """The result and its seconds, for a worker that has this block alone."""
        return next(work_through(iter([(0, self.job())]), new_stop_flag()))[1:]


def task_for(study: Study, cells: range) -> Task:
    grid = study.grid
    row = math.prod(grid.shape[1:])
    first = cells.start // row
    # With the row after the last, which closes the boxes of a refined band.
    part = grid.rows(first, (cells.stop - 1) // row + 2)
    own = range(cells.start - first * row, cells.stop - first * row)
    return Task(study.with_grid(part.for_cells(own)), own, refine.strides(grid.shape))
