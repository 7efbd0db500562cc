"""How much of the core's arithmetic the generated code uses."""

import functools
import re
from typing import Any

import numba
import numpy as np

import sweep
from benchmarks import ours
from benchmarks.cases import Case
from benchmarks.timing import fastest
from sweep.compiler.field import emit_field
from sweep.compiler.jet import emit_jet
from sweep.compiler.program import program_of
from sweep.kernels.limits import LANES
from sweep.kernels.native import extensions
from sweep.kernels.simd.lanes import lane_bits, spread
from sweep.kernels.steppers.registry import STEPPERS
from sweep.space.chart import chart_of
from sweep.space.space import general_space

_ROUNDS = 2_000_000
_CHAINS = 6  # of LANES each: enough independent products to hide their latency
_TOLERANCE = 1e-8
_CALLS_PER_STEP = {"rk45": 6, "taylor": 1}


@numba.njit
def _multiply_and_add(rounds: int, seed: float) -> int:
    half = spread(seed)
    a, b, c, d, e, f = half + 1.0, half + 2.0, half + 3.0, half + 4.0, half + 5.0, half + 6.0
    for _ in range(rounds):
        a, b, c = a * half + half, b * half + half, c * half + half
        d, e, f = d * half + half, e * half + half, f * half + half
    return int(lane_bits(a + b + c + d + e + f > 0.0))


def _operations_per_step(case: Case, method: str) -> int:
    """Additions and products in the generated code alone, so the share is a lower bound."""
    model = sweep.load_model(case.model)
    program = program_of(chart_of(model, general_space(model), True).equations)
    orders = STEPPERS[method].jet_orders
    module = emit_jet(program, *orders(_TOLERANCE), 8) if orders else emit_field(program)
    return len(re.findall(r"= f(?:add|sub|mul) ", str(module))) * _CALLS_PER_STEP[method]


def measure(cases: dict[str, Case], quick: bool) -> dict[str, Any]:
    jobs: dict[Any, Any] = {"peak": functools.partial(_multiply_and_add, _ROUNDS, 0.5)}
    operations = {"peak": 2.0 * _ROUNDS * _CHAINS * LANES}
    for case in [cases["omnivory"]] if quick else cases.values():
        cells = np.repeat(case.cells(4), LANES, axis=0)
        points = dict(zip(case.window, cells.T, strict=True))
        for method in _CALLS_PER_STEP:
            fixed: dict[str, Any] = {
                "max_time": case.horizon,
                "early_exit": False,
                "method": method,
            }
            steps = int(
                sweep.run(case.model, points=points, initial=case.start, **fixed).steps.sum()
            )
            key = f"{case.name} {method}"
            operations[key] = steps * _operations_per_step(case, method)
            jobs[key] = functools.partial(
                ours.solver(case, 1, _TOLERANCE, method), cells, case.horizon
            )
    extensions.install()  # The lanes may have been declared since the last time.
    for job in jobs.values():
        job()  # compiles
    rates = {
        key: operations[key] / seconds for key, seconds in fastest(jobs, 2 if quick else 9).items()
    }
    peak = rates.pop("peak")
    return {"gigaflops": peak / 1e9, "shares": {key: rate / peak for key, rate in rates.items()}}
