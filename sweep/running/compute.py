"""Cells in, arrays out. A cell whose first answer cannot be trusted is computed again."""

import functools

import numpy as np
from numpy.typing import NDArray

from sweep.dataset.derive import derive
from sweep.kernels.codes import Dynamics, Status
from sweep.kernels.results import Results
from sweep.kernels.steppers.registry import AUTO
from sweep.running.batches import Batch, batches_of
from sweep.running.contradictions import beyond_a_pole, withdraw
from sweep.running.jobs import Job
from sweep.running.judging import judged
from sweep.running.outputs import outputs_on_attractors
from sweep.running.reading import as_judged
from sweep.running.shadowing import changed_with_tolerance, made_by_error
from sweep.running.unforced import without_idle_forcing
from sweep.schema.declaration import Arrays
from sweep.space.chart import ungrouped
from sweep.study.settings import TIGHTEST
from sweep.study.study import Study


def _second_tries(
    batch: Batch, results: Results, is_doubted: NDArray[np.bool_]
) -> list[tuple[NDArray[np.intp], Batch]]:
    tries, cells = [], np.flatnonzero((results.status == Status.NOT_FINITE).any(axis=1))
    if cells.size and batch.study.settings.method == AUTO and batch.system.stepper.jet_orders:
        # The high terms of a series overflow, or vanish, long before the rates do.
        tries.append((cells, batch.take(cells).without_series()))
    elif cells.size and (plain := ungrouped(batch.chart)) is not None:
        tries.append((cells, batch.take(cells).with_chart(plain)))
    # Where one year class drives out the others, each stage is empty in turn. Its logarithm dips
    # ever deeper, but the densities go round a cycle.
    cells = np.flatnonzero((results.dynamics == Dynamics.HETEROCLINIC).any(axis=1))
    if cells.size and batch.chart.fed_by_jumps and (plain := ungrouped(batch.chart)) is not None:
        tries.append((cells, batch.take(cells).with_chart(plain)))
    cells = np.flatnonzero(is_doubted.any(axis=1))
    can_be_closer = batch.study.settings.tolerance > TIGHTEST and not batch.chart.space.is_discrete
    if cells.size and can_be_closer:
        tries.append((cells, batch.take(cells).with_settings(method=AUTO, tolerance=TIGHTEST)))
    return tries


def _batch_job(batch: Batch, doubted_exponent: NDArray[np.float64]) -> Job[Arrays]:
    """`doubted_exponent` is by cell: that of an earlier try's false chaos, or NaN."""
    results, starts = yield from judged(batch)
    yield from without_idle_forcing(batch, results)
    is_made_up = yield functools.partial(made_by_error, batch, results)
    is_made_up |= changed_with_tolerance(results, doubted_exponent)
    exponent = np.fmax.reduce(np.where(is_made_up, results.exponent[..., 0], np.nan), axis=1)
    # The same error can hold an orbit on a cycle that seems to repel.
    is_doubted = is_made_up | (results.status == Status.UNSTABLE) & (
        results.dynamics == Dynamics.CYCLE
    )
    withdraw(results, is_made_up, Status.SENSITIVE)
    has_crossed, own = beyond_a_pole(batch, results), starts.shape[1]
    withdraw(results, has_crossed, Status.INCONSISTENT)
    # What the search finds beyond a pole is nothing that the cell's own starts could reach.
    results.dynamics[:, own:][has_crossed[:, own:]] = Dynamics.NOT_COMPUTED
    is_doubted[:, :own] |= has_crossed[:, :own]
    judgement = as_judged(batch, results, starts)
    if batch.study.model.outputs:
        sampled = yield functools.partial(outputs_on_attractors, batch, results, own)
        judgement = judgement._replace(outputs=sampled)
    arrays = derive(judgement)
    for cells, again in _second_tries(batch, results, is_doubted):
        for name, values in (yield from _batch_job(again, exponent[cells])).items():
            arrays[name][cells] = values
    return arrays


def cell_job(study: Study, cells: NDArray[np.intp]) -> Job[Arrays]:
    whole: Arrays = {}
    for batch in batches_of(study, cells):
        arrays = yield from _batch_job(batch, np.full(batch.count, np.nan))
        if np.array_equal(batch.places, np.arange(cells.size)):
            return arrays
        for name, values in arrays.items():
            if name not in whole:
                whole[name] = np.empty((cells.size, *values.shape[1:]), values.dtype)
            whole[name][batch.places] = values
    return whole
