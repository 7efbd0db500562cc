"""The arithmetic that variables need."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics

# An exponent within this many standard errors of 0 counts as 0 in the dimension.
_ZERO_WITHIN = 3.0
# Species: so many take turns in a network, where one that has been away for long may yet return.
_LONGEST_CYCLE = 8


def kaplan_yorke(exponents: NDArray[Any], errors: NDArray[Any], is_whole: bool) -> NDArray[Any]:
    """NaN where the exponents given do not reach a negative sum, unless they are all there are."""
    exponents = np.where(np.abs(exponents) <= _ZERO_WITHIN * errors, 0.0, exponents)
    sums = np.cumsum(exponents, axis=-1)
    with np.errstate(all="ignore"):
        shares = np.where(sums >= 0, 1.0, np.maximum(sums - exponents, 0) / np.abs(exponents))
    return np.where(is_whole | (sums[..., -1] < 0), shares.sum(axis=-1), math.nan)


def attractor_dimension(
    dynamics: NDArray[Any], exponents: NDArray[Any], errors: NDArray[Any], survives: NDArray[Any]
) -> NDArray[Any]:
    is_whole = exponents.shape[-1] == survives.shape[-1]
    if is_whole:  # A running total has no exponent, and there is none across a simplex.
        exponents = np.where(np.isnan(exponents) & ~np.isnan(exponents[..., :1]), -1e300, exponents)
    dimension = kaplan_yorke(exponents, errors, is_whole)
    return np.where(dynamics == Dynamics.UNDETERMINED, math.nan, dimension)


def own_units(state: NDArray[Any], is_population: NDArray[np.bool_]) -> NDArray[np.float64]:
    with np.errstate(over="ignore"):
        return np.where(is_population, np.exp(state), state)


def log10_density(state: NDArray[Any], is_population: NDArray[np.bool_]) -> NDArray[np.float64]:
    return np.where(is_population, state / math.log(10), math.nan)


def richness(
    leaders: Sequence[int], dynamics: NDArray[Any], survives: NDArray[Any]
) -> NDArray[Any]:
    """Without an attractor, only a start whose survivors were clear has any."""
    count = np.zeros(dynamics.shape)
    for leader in {*leaders} - {-1}:
        members = np.flatnonzero(np.equal(leaders, leader))
        count += survives[..., members].any(axis=-1) if members.size > 1 else survives[..., leader]
    is_network = (dynamics == Dynamics.HETEROCLINIC) & (count > _LONGEST_CYCLE)
    may_return = is_network & (count < len({*leaders} - {-1}))
    return np.where(may_return | np.isin(dynamics, NO_ATTRACTOR) & (count == 0), math.nan, count)
