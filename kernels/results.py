"""What the kernels hand back for each start. Every field is allocated from its annotation."""

import math
import typing
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .codes import Method, Status
from .judge.run import Run
from .options import kernel
from .problem import Problem

Number = TypeVar("Number", bound=np.generic)
# Not NumPy's NDArray: `_layout` takes this apart, and that one's parts vary with the version.
_Array: TypeAlias = np.ndarray[Any, np.dtype[Number]]

# All are by cell and start first.
ByStart: TypeAlias = Annotated[_Array[Number], ()]
ByVariable: TypeAlias = Annotated[_Array[Number], ("variable",)]
ByFloor: TypeAlias = Annotated[_Array[Number], ("floor",)]  # by variable, if there are floors
ByExponent: TypeAlias = Annotated[_Array[Number], ("exponent",)]


class Results(NamedTuple):
    dynamics: ByStart[np.int8]
    status: ByStart[np.int8]
    method: ByStart[np.int8]
    attractor: ByStart[np.int8]
    period: ByStart[np.float64]
    loops: ByStart[np.int16]
    time: ByStart[np.float64]
    steps: ByStart[np.int64]
    point_time: ByStart[np.float64]
    point: ByVariable[np.float64]
    survives: ByVariable[np.bool_]
    growth: ByVariable[np.float64]
    mean: ByVariable[np.float64]
    low: ByVariable[np.float64]
    high: ByVariable[np.float64]
    extinction: ByFloor[np.float64]
    exponent: ByExponent[np.float64]
    exponent_error: ByExponent[np.float64]


def _layout() -> list[tuple[type, tuple[str, ...]]]:
    hints = typing.get_type_hints(Results, include_extras=True).values()
    pairs = (typing.get_args(hint) for hint in hints)
    return [(typing.get_args(typing.get_args(array)[1])[0], dims) for array, dims in pairs]


_LAYOUT = _layout()


def empty_results(
    cells: int, starts: int, variables: int, exponents: int, has_floors: bool = False
) -> Results:
    sizes = {"variable": variables, "floor": variables * has_floors, "exponent": exponents}
    return Results._make(
        np.zeros((cells, starts, *(sizes[dim] for dim in dims)), dtype) for dtype, dims in _LAYOUT
    )


@kernel
def store(
    problem: Problem, run: Run, attractor: int, results: Results, cell: int, start: int
) -> None:
    at, verdict = (cell, start), run.verdict
    results.dynamics[at], results.attractor[at] = verdict.dynamics, attractor
    results.status[at] = (
        Status.UNSTABLE.value if verdict.is_unstable else run.status or Status.SETTLED.value
    )
    results.method[at] = Method.ROSENBROCK.value if run.stiffness.was_implicit else problem.method
    results.period[at], results.loops[at] = verdict.period, verdict.loops
    results.point_time[at] = verdict.time
    results.time[at], results.steps[at] = run.orbit.time, run.orbit.steps + run.attempts.steps
    for i in range(problem.variables):
        species = (cell, start, i)
        results.survives[species], results.growth[species] = verdict.survives[i], verdict.growth[i]
        results.mean[species], results.point[species] = verdict.mean[i], verdict.point[i]
        results.low[species], results.high[species] = verdict.low[i], verdict.high[i]
    for i in range(results.extinction.shape[2]):
        results.extinction[cell, start, i] = run.orbit.extinction[i]
    for k in range(results.exponent.shape[2]):
        rank, is_known = (cell, start, k), k < verdict.exponent_count
        results.exponent[rank] = verdict.exponent[k] if is_known else math.nan
        results.exponent_error[rank] = verdict.exponent_error[k] if is_known else math.nan
