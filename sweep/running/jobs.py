"""Jobs: generators that hand work to the kernels as often as they need, and share the lanes."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from sweep.kernels import launch
from sweep.kernels.cells import Cells
from sweep.kernels.driver import StopFlag
from sweep.kernels.pool import Pool
from sweep.kernels.steppers.contract import Stepper
from sweep.kernels.steppers.registry import FOR_STIFF_RUNS, STEPPERS
from sweep.kernels.widths import at_width
from sweep.models.expressions import Expr
from sweep.space.chart import Chart
from sweep.space.guesses import search_guesses
from sweep.study.settings import Settings
from sweep.study.starts import MANY_VARIABLES

# Times the steps of the default horizon: with `max_time`, they are only a guard.
_STEPS_WITH_MAX_TIME = 10

# Of those: a community that has not settled by then seldom does, and each step is dear.
_SHARE_AMONG_MANY = 0.25
# Jobs that one worker has under way. More would fill the lanes better, but a kill loses them all.
_MOST_OPEN = 4


class Setup(NamedTuple):
    """What requests must agree in, to share a pool."""

    chart: Chart
    system: launch.System
    budget: launch.Budget
    exponents: int
    room: int
    never_negative: frozenset[Expr]
    starts: tuple[int, ...]  # how many in all, how many are the cell's own, and the interior one


class Request(NamedTuple):
    """It is answered with the cells and their `Results`."""

    setup: Setup
    cells: Cells


Result = TypeVar("Result")
Key = TypeVar("Key")

# Anything else that takes long is yielded as a function, and answered with what that returns.
Job: TypeAlias = Generator[Request | Callable[[StopFlag], Any], Any, Result]


class Stopped(Exception):
    """The kernel was told to stop, and its results are unfinished."""


def new_stop_flag() -> StopFlag:
    return np.zeros(1, np.int64)


def _most_steps(settings: Settings, stepper: Stepper, variables: int) -> float:
    steps = stepper.horizon_steps(settings.tolerance)
    steps *= _SHARE_AMONG_MANY if variables > MANY_VARIABLES else 1
    return settings.max_steps or steps * (_STEPS_WITH_MAX_TIME if settings.max_time else 1)


def budget_of(settings: Settings, system: launch.System) -> launch.Budget:
    stepper, n = system.stepper, system.visible
    steps, most = stepper.horizon_steps(settings.tolerance), _most_steps(settings, stepper, n)
    when_stiff = STEPPERS[FOR_STIFF_RUNS] if system.when_stiff else stepper
    gives_up_early = settings.early_exit and settings.max_steps is None
    return launch.Budget(
        exponents=settings.exponents,
        tolerance=settings.tolerance,
        early_exit=settings.early_exit,
        chaos_efoldings=settings.chaos_efoldings,
        max_time=settings.max_time or math.inf,
        max_steps=most,
        max_implicit_steps=_most_steps(settings, when_stiff, n),
        steps_set_horizon=settings.max_time is None and settings.max_steps is None,
        stiff_steps=stepper.stiff_share * steps if gives_up_early else most,
    )


def _new_pool(setup: Setup) -> Pool[Any]:
    guesses = search_guesses(setup.chart, setup.never_negative)
    pool = at_width(Pool, setup.system.is_wide)
    return pool(setup.system, setup.budget, setup.exponents, setup.room, guesses)


def work_through(
    jobs: Iterator[tuple[Key, Job[Result]]], stop: StopFlag
) -> Iterator[tuple[Key, Result, float]]:
    """Yield each job's key, result and seconds. A job is taken only when lanes would stand idle."""
    pools: dict[Setup, Pool[tuple[Key, Job[Result], float]]] = {}

    def resume(key: Key, job: Job[Result], began: float, answer: Any) -> Iterator[Any]:
        try:
            while not isinstance(wish := job.send(answer), Request):
                answer = wish(stop)
        except StopIteration as end:
            yield key, end.value, time.perf_counter() - began
        else:
            if wish.setup not in pools:
                pools[wish.setup] = _new_pool(wish.setup)
            pools[wish.setup].add(wish.cells, (key, job, began))

    has_more = True
    while (under_way := sum(map(len, pools.values()))) or has_more:
        can_grow, finished = has_more and under_way < _MOST_OPEN, []
        if under_way:
            finished = max(pools.values(), key=len).advance(can_grow, stop)
        if stop[0]:
            raise Stopped
        for owner, *answer in finished:
            yield from resume(*owner, answer)
        if not finished:
            has_more = (taken := next(jobs, None)) is not None
            if taken is not None:
                yield from resume(*taken, time.perf_counter(), None)
        # A pool is large, and a table of points may call for hundreds.
        for setup in [setup for setup, pool in pools.items() if not pool][_MOST_OPEN:]:
            del pools[setup]


def alone(job: Job[Result], stop: StopFlag) -> Result:
    return next(work_through(iter([(0, job)]), stop))[1]
