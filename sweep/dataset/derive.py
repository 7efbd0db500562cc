"""From what the kernels return to the variables of a result."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.dataset.variables import Outcome
from sweep.kernels.codes import Dynamics

Arrays = dict[str, NDArray[Any]]

# An exponent within this many standard errors of 0 counts as 0 in the dimension.
_ZERO_WITHIN = 3.0


def outcome_of(
    dynamics: NDArray[Any], attractors: NDArray[Any], survives: NDArray[Any], has_populations: bool
) -> NDArray[np.int8]:
    first = dynamics[:, 0]
    rules = [
        (attractors > 1, Outcome.MULTISTABLE),
        # A start without a verdict might have been on its way to another attractor.
        ((dynamics == Dynamics.UNDETERMINED).any(axis=1), Outcome.UNDETERMINED),
        (first == Dynamics.DIVERGED, Outcome.DIVERGED),
        (~survives[:, 0].all(axis=1), Outcome.EXTINCTION),
        ((first == Dynamics.EQUILIBRIUM) & has_populations, Outcome.COEXISTENCE),
    ]
    # The other kinds of dynamics have the same codes as outcomes.
    return np.select([rule for rule, _ in rules], [np.int8(code) for _, code in rules], first)


def kaplan_yorke(exponents: NDArray[Any], errors: NDArray[Any], is_whole: bool) -> NDArray[Any]:
    """NaN where the exponents given do not reach a negative sum, unless they are all there are."""
    exponents = np.where(np.abs(exponents) <= _ZERO_WITHIN * errors, 0.0, exponents)
    sums = np.cumsum(exponents, axis=-1)
    with np.errstate(all="ignore"):
        shares = np.where(sums >= 0, 1.0, np.maximum(sums - exponents, 0) / np.abs(exponents))
    return np.where(is_whole | (sums[..., -1] < 0), shares.sum(axis=-1), math.nan)


def own_units(state: NDArray[Any], is_population: NDArray[np.bool_]) -> NDArray[np.float64]:
    with np.errstate(over="ignore"):
        return np.where(is_population, np.exp(state), state)


def derive(results: Any, initial: NDArray[Any], is_population: NDArray[np.bool_]) -> Arrays:
    attractors = (results.attractor.max(axis=1) + 1).astype(np.int8)
    exponent, error = results.exponent, results.exponent_error
    dimension = kaplan_yorke(exponent, error, exponent.shape[-1] == is_population.size)
    same_name = ("attractor", "dynamics", "status", "survives", "mean", "period", "loops", "time")
    return {name: getattr(results, name) for name in (*same_name, "steps")} | {
        "outcome": outcome_of(
            results.dynamics, attractors, results.survives, bool(is_population.any())
        ),
        "attractors": attractors,
        "growth_rate": results.growth,
        "minimum": own_units(results.low, is_population),
        "maximum": own_units(results.high, is_population),
        "log10_min": np.where(is_population, results.low / math.log(10), math.nan),
        "log10_max": np.where(is_population, results.high / math.log(10), math.nan),
        "lyapunov": exponent,
        "lyapunov_error": error,
        "kaplan_yorke": np.where(results.dynamics == Dynamics.UNDETERMINED, math.nan, dimension),
        "initial": initial,
    }
