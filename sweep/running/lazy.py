"""A study as a dataset of dask arrays, whose cells are computed when they are asked for."""

from __future__ import annotations

import functools
import math
import sys
import uuid
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.dataset.assemble import expanded, with_data
from sweep.dataset.tiles import Shape, tile_at
from sweep.dataset.variables import cell_shape, names_in_blocks, variables_of
from sweep.kernels.driver import StopFlag
from sweep.running.blocks import plan_for, task_for
from sweep.running.checking import check_study
from sweep.running.cluster import CLUSTER_BLOCKS
from sweep.running.compute import cell_job
from sweep.running.executors import interruptibly
from sweep.running.jobs import Job, alone
from sweep.running.remote import version_check
from sweep.schema.declaration import Arrays
from sweep.study.study import Study

if TYPE_CHECKING:
    import xarray as xr


def _even_sides(shape: Shape, cells: int) -> Shape:
    """As near to a cube as the grid allows, so that a slice along any axis needs few chunks."""
    sides, room = list(shape), cells
    for done, axis in enumerate(np.argsort(shape)):
        sides[axis] = min(shape[axis], int(room ** (1 / (len(shape) - done)) + 1e-9))
        room //= sides[axis]
    return tuple(sides)


class _Chunk(NamedTuple):
    """Every variable of one box of the grid."""

    shape: Shape
    arrays: Arrays


_UNDER_WAY: dict[int, StopFlag] = {}


@functools.cache
def _stop_on_ctrl_c() -> None:
    """dask leaves its threads running, and they would keep Python from ending."""
    from dask.callbacks import Callback

    def finish(*_: Any) -> None:
        if isinstance(sys.exception(), KeyboardInterrupt):
            for stop in list(_UNDER_WAY.values()):
                stop[0] = 1

    Callback(finish=finish).register()


def _done(job: Job[Arrays], stop: StopFlag) -> Arrays:
    _UNDER_WAY[id(stop)] = stop
    try:
        return alone(job, stop)
    finally:
        del _UNDER_WAY[id(stop)]


def _chunk(
    check_version: Callable[[], None], sides: Shape, study: Study, block_id: Shape
) -> _Chunk:
    check_version()
    shape = study.grid.shape or (1,)
    tile = tile_at(shape, sides, block_id)
    if study.settings.refine:
        job = task_for(study, tile.cells).job()
    else:
        places = np.ix_(*(range(side.start, side.stop) for side in tile.box))
        job = cell_job(study, np.ravel_multi_index(places, shape).ravel())
    arrays = interruptibly(functools.partial(_done, job))
    return _Chunk(tile.shape, {name: arrays[name] for name in names_in_blocks(study)})


def _variable(name: str, study: Study, chunk: _Chunk) -> NDArray[Any]:
    [variable] = (each for each in variables_of(study) if each.name == name)
    values = expanded(study, variable, chunk.arrays)
    return values.reshape(chunk.shape + values.shape[1:])


def lazy_result(study: Study, block_size: int | None) -> xr.Dataset:
    import dask
    import dask.array as da

    check_study(study)
    _stop_on_ctrl_c()
    shape, cells = study.grid.shape or (1,), plan_for(study, CLUSTER_BLOCKS, block_size).block_size
    # What `refine` fills in depends on its bands, so the chunks must be those.
    band = (cells // math.prod(shape[1:]), *shape[1:])
    sides, token = band if study.settings.refine else _even_sides(shape, cells), uuid.uuid4().hex
    shared = dask.delayed(study, name=f"study-{token}", traverse=False)
    # Each chunk of this array is a table of all the variables, which thus share one integration.
    chunks = da.map_blocks(
        functools.partial(_chunk, version_check(), sides),
        shared,
        chunks=da.core.normalize_chunks(sides, shape),
        meta=np.empty((0,) * len(shape), object),
        name=f"sweep-{token}",
    )
    axes, arrays = tuple(range(len(shape))), {}
    for variable in variables_of(study):
        inner = dict(enumerate(cell_shape(study, variable), len(shape)))
        arrays[variable.name] = da.blockwise(
            functools.partial(_variable, variable.name),
            (*axes, *inner),
            *(shared, None),
            *(chunks, axes),
            new_axes=inner,
            meta=np.empty((0,) * (len(shape) + len(inner)), variable.dtype),
            name=f"{variable.name}-{token}",
        )
    return with_data(study, arrays)
