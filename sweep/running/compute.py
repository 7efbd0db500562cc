"""The hand-over to the kernels: cells in, arrays out."""

import math
import time
from collections.abc import Generator, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sweep.compiler.program import program_of
from sweep.compiler.system import system_of
from sweep.dataset.derive import derive
from sweep.kernels import launch
from sweep.kernels.cells import Cells
from sweep.kernels.driver import StopFlag
from sweep.kernels.limits import ABSENT
from sweep.kernels.pool import Pool
from sweep.kernels.results import Results
from sweep.kernels.steppers.registry import STEPPERS
from sweep.schema.declaration import Arrays
from sweep.schema.formulas import own_units
from sweep.study.settings import Settings
from sweep.study.study import Study

# Times the steps of the default horizon: with `max_time`, they are only a guard.
_STEPS_WITH_MAX_TIME = 10

# Jobs that one worker has under way. More would fill the lanes better, but a kill loses them all.
_MOST_OPEN = 4

# A job hands cells to the kernels, as often as it needs to, and gets them back judged.
Job = Generator[Cells, tuple[Cells, Results], Arrays]
Key = TypeVar("Key")


class Stopped(Exception):
    """The kernel was told to stop, and its results are unfinished."""


def new_stop_flag() -> StopFlag:
    return np.zeros(1, np.int64)


def budget_of(settings: Settings) -> launch.Budget:
    stepper = STEPPERS[settings.method]
    steps = stepper.horizon_steps(settings.tolerance)
    most = settings.max_steps or steps * (_STEPS_WITH_MAX_TIME if settings.max_time else 1)
    gives_up_early = settings.early_exit and settings.max_steps is None
    return launch.Budget(
        exponents=settings.exponents,
        tolerance=settings.tolerance,
        early_exit=settings.early_exit,
        chaos_efoldings=settings.chaos_efoldings,
        max_time=settings.max_time or math.inf,
        max_steps=most,
        steps_set_horizon=settings.max_time is None and settings.max_steps is None,
        stiff_steps=stepper.stiff_share * steps if gives_up_early else most,
    )


def system_for(study: Study) -> launch.System:
    return system_of(study.model, study.settings.method, study.settings.tolerance)


def population_mask(study: Study) -> NDArray[np.bool_]:
    return np.isin(study.model.variables, study.model.populations)


def as_integrated(states: NDArray[Any], is_population: NDArray[np.bool_]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        return np.where(is_population, np.maximum(np.log(states), ABSENT), states)


def kernel_input(study: Study, cells: NDArray[np.intp]) -> tuple[Cells, NDArray[np.float64]]:
    """What the kernels need for these cells, and their starts in the variables' own units."""
    model, count, values = study.model, cells.size, study.values(cells)
    expressions = program_of(model).constants
    constants = np.empty((count, len(expressions)))
    for column, expr in enumerate(expressions):
        constants[:, column] = study.of_parameters(expr, values, count)
    states = study.states(values, count)
    initial, period = as_integrated(states, population_mask(study)), np.ones(count)
    if model.forcing is not None:
        period = study.of_parameters(model.forcing, values, count)
        is_valid = np.isfinite(period) & (period > 0)
        initial[~is_valid], period = math.nan, np.where(is_valid, period, 1.0)
    return Cells(constants, period, initial, study.starts.interior), states


def _advance(pool: Pool[Key], can_grow: bool, stop: StopFlag) -> list[tuple[Key, Cells, Results]]:
    finished = pool.advance(can_grow, stop)
    if stop[0]:
        raise Stopped
    return finished


def judge(study: Study, given: Cells, stop: StopFlag) -> Results:
    pool: Pool[None] = Pool(system_for(study), budget_of(study.settings))
    pool.add(given, None)
    return _advance(pool, False, stop)[0][2]


def cell_job(study: Study, cells: NDArray[np.intp]) -> Job:
    given, states = kernel_input(study, cells)
    given, results = yield given
    is_population = population_mask(study)
    if (moved := given.interior_start) >= 0:
        states[:, moved] = own_units(given.initial[:, moved], is_population)
    return derive(results, states, is_population)


def work_through(
    study: Study, jobs: Iterator[tuple[Key, Job]], stop: StopFlag
) -> Iterator[tuple[Key, Arrays, float]]:
    """Yield each job's key, result and seconds. A job is taken only when lanes would stand idle."""
    pool: Pool[tuple[Key, Job, float]] = Pool(system_for(study), budget_of(study.settings))
    has_more = True
    while has_more or pool:
        finished = _advance(pool, has_more and len(pool) < _MOST_OPEN, stop) if pool else []
        if not finished:
            taken = next(jobs, None)
            has_more = taken is not None
            if taken is not None:
                pool.add(next(taken[1]), (*taken, time.perf_counter()))
        for (key, job, began), given, results in finished:
            try:
                pool.add(job.send((given, results)), (key, job, began))
            except StopIteration as end:
                yield key, end.value, time.perf_counter() - began
