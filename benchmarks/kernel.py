"""Time against measured error, to a fixed horizon with one tangent and with all three."""

import dataclasses
import functools
import importlib
import importlib.util
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numba.core.codegen import get_host_cpu_features

from benchmarks import ours
from benchmarks.cases import Case, Solver
from benchmarks.peers import scipy_ivp
from benchmarks.timing import fastest, timed, without_subnormals
from sweep.kernels.cache import target_cpu

RK45, TAYLOR = "sweep rk45", "sweep taylor"
SHARED_TOLERANCE = 1e-8

_TOLERANCES = (1e-6, 1e-8, 1e-10)
# Each cell is repeated in place for the solvers that work on many at once: a batch of equal cells
# is the best case for those that step in lockstep.
_COPIES = 16
# For the fastest, or the millisecond that a call spends in Python would be a fifth of its time.
_MANY_COPIES = 128
_FURTHEST = 30.0  # times the error, for extending a line


class Entrant(NamedTuple):
    make: Callable[[Case, int, float], Solver]
    tolerances: tuple[float, ...]
    copies: int


def _avx512_is_forgone() -> bool:
    return "+avx512f" in get_host_cpu_features() and "+avx512f" not in target_cpu()[1]


def entrants(quick: bool) -> dict[str, Entrant]:
    found = {
        RK45: Entrant(functools.partial(ours.solver, method="rk45"), _TOLERANCES, _MANY_COPIES),
        TAYLOR: Entrant(
            functools.partial(ours.solver, method="taylor"), (1e-4, *_TOLERANCES), _MANY_COPIES
        ),
        "solve_ivp": Entrant(scipy_ivp.solver, _TOLERANCES[:2], 1),
    }
    peers = (
        ("scalar Numba", "numba", "scalar_numba", _TOLERANCES, 1),
        ("pynamicalsys", "pynamicalsys", "pynamicalsys_rk45", _TOLERANCES[:2], 1),
        ("diffrax", "diffrax", "diffrax_dopri5", _TOLERANCES[:2], _COPIES),
        ("heyoka", "heyoka", "heyoka_taylor", (1e-4, *_TOLERANCES), _MANY_COPIES),
    )
    for name, package, module, tolerances, copies in peers[: 1 if quick else None]:
        if importlib.util.find_spec(package):
            make = importlib.import_module(f"benchmarks.peers.{module}").solver
            found[name] = Entrant(make, tolerances, copies)
        else:
            print(f"{name} is not installed, and is left out: install the extra `bench`.")
    if "heyoka" in found and _avx512_is_forgone():
        # On a CPU without AVX-512 its time would lie near or between these two.
        found["heyoka with AVX-512"] = found["heyoka"]
        narrow = importlib.import_module("benchmarks.peers.heyoka_taylor").avx2_solver
        found["heyoka"] = found["heyoka"]._replace(make=narrow)
    return found


def _rows(
    case: Case, tangents: int, field: dict[str, Entrant], quick: bool
) -> Iterator[dict[str, Any]]:
    cells = case.cells(2 if quick else 3)
    controlled = dataclasses.replace(case, tangent_length=1.0)  # so that it limits the step
    truth = scipy_ivp.solver(controlled, 1, 1e-13, "DOP853")(cells, case.error_time)
    rows, jobs = {}, {}
    for name, entrant in field.items():
        many = np.repeat(cells, entrant.copies, axis=0)
        for tolerance in entrant.tolerances:
            making, solve = timed(functools.partial(entrant.make, case, tangents, tolerance))
            first, ends = timed(functools.partial(solve, many, case.error_time))
            if name == "pynamicalsys":  # Its timed routine compiles apart.
                first += timed(functools.partial(solve, many[:1], case.horizon))[0]
            errors = np.abs(ends[:: entrant.copies] - truth)
            in_tangent = np.median(errors[:, -1])
            rows[name, tolerance] = {
                "error": float(np.median(errors[:, :-1].max(axis=1))),
                "tangent_error": None if np.isnan(in_tangent) else float(in_tangent),
                "setup_seconds": making + first,
            }
            jobs[name, tolerance] = functools.partial(solve, many, case.horizon)
    with without_subnormals():
        best = fastest(jobs, 1 if quick else 9)
    for (name, tolerance), seconds in best.items():
        labels = {"model": case.name, "tangents": tangents, "solver": name, "tolerance": tolerance}
        each = 1e6 * seconds / (len(cells) * field[name].copies)
        yield labels | rows[name, tolerance] | {"microseconds": each}


def measure(cases: dict[str, Case], quick: bool) -> list[dict[str, Any]]:
    field = entrants(quick)
    chosen = [(cases["omnivory"], 1)] if quick else [(c, k) for c in cases.values() for k in (1, 3)]
    return [row for case, tangents in chosen for row in _rows(case, tangents, field, quick)]


def _at_error(rows: list[dict[str, Any]], key: str, error: float) -> float:
    """Along the straight line, on logarithmic axes, through the two nearest measurements.

    NaN if none of them comes near that error.
    """
    if min(row["error"] for row in rows) > _FURTHEST * error:
        return math.nan
    points = sorted((np.log(row["error"]), np.log(row[key])) for row in rows)
    upper = int(np.clip(np.searchsorted([x for x, _ in points], np.log(error)), 1, len(points) - 1))
    (x0, y0), (x1, y1) = points[upper - 1 : upper + 1]
    return float(np.exp(y0 + (y1 - y0) * (np.log(error) - x0) / (x1 - x0)))


def time_at_error(rows: list[dict[str, Any]], error: float) -> float:
    return _at_error(rows, "microseconds", error)


def tangent_error_at(rows: list[dict[str, Any]], error: float) -> float:
    """The tangent's error where the state has this one. NaN for a solver that gives none."""
    if not all(row.get("tangent_error") for row in rows):
        return math.nan
    return _at_error(rows, "tangent_error", error)
