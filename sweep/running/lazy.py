"""A study as a dataset of dask arrays, whose cells are computed when they are asked for."""

from __future__ import annotations

import functools
import math
import uuid
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.dataset.assemble import expanded, with_data
from sweep.dataset.tiles import Shape
from sweep.dataset.variables import cell_shape, variables_of
from sweep.running.blocks import plan_for, task_for
from sweep.running.checking import check_study
from sweep.running.cluster import CLUSTER_BLOCKS
from sweep.running.compute import cell_job
from sweep.running.jobs import alone, new_stop_flag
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


def _chunk(sides: Shape, study: Study, block_id: Shape) -> Arrays:
    """Every variable of one box of the grid."""
    shape = study.grid.shape or (1,)
    box = [
        np.arange(index * side, min((index + 1) * side, length))
        for index, side, length in zip(block_id, sides, shape, strict=True)
    ]
    cells = np.ravel_multi_index(np.ix_(*box), shape)
    if study.settings.refine:
        job = task_for(study, range(cells.flat[0], cells.flat[-1] + 1)).job()
    else:
        job = cell_job(study, cells.ravel())
    arrays = alone(job, new_stop_flag())
    return {
        v.name: expanded(study, v, arrays).reshape(cells.shape + cell_shape(study, v))
        for v in variables_of(study)
    }


def _variable(name: str, chunk: Arrays) -> NDArray[Any]:
    return chunk[name]


def lazy_result(study: Study, block_size: int | None) -> xr.Dataset:
    import dask
    import dask.array as da

    check_study(study)
    shape, cells = study.grid.shape or (1,), plan_for(study, CLUSTER_BLOCKS, block_size).block_size
    # What `refine` fills in depends on its bands, so the chunks must be those.
    band = (cells // math.prod(shape[1:]), *shape[1:])
    sides, token = band if study.settings.refine else _even_sides(shape, cells), uuid.uuid4().hex
    # Each chunk of this array is a table of all the variables, which thus share one integration.
    chunks = da.map_blocks(
        functools.partial(_chunk, sides),
        dask.delayed(study, name=f"study-{token}", traverse=False),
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
            chunks,
            axes,
            new_axes=inner,
            meta=np.empty((0,) * (len(shape) + len(inner)), variable.dtype),
            name=f"{variable.name}-{token}",
        )
    return with_data(study, arrays)
