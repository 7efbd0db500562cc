"""The label of a cell, from those of its starts."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.codes import NO_ATTRACTOR, Dynamics


class Outcome(IntEnum):
    """Files store these numbers, so they are never renumbered.

    Each kind of `Dynamics` has an outcome of the same name; the numbers need not agree.
    """

    NOT_COMPUTED = 0
    UNDETERMINED = 1
    EQUILIBRIUM = 2
    CYCLE = 3
    CHAOS = 4
    QUASIPERIODIC = 5
    HETEROCLINIC = 6
    DIVERGED = 7
    EXTINCTION = 8
    COEXISTENCE = 9
    MULTISTABLE = 10


def count_attractors(attractor: NDArray[Any]) -> NDArray[Any]:
    return attractor.max(axis=1) + 1


def outcome_of(
    dynamics: NDArray[Any], attractor: NDArray[Any], survives: NDArray[Any], has_populations: bool
) -> NDArray[np.int8]:
    # A start on an unstable state has no attractor, so the first one may be in a later row.
    row = np.arange(len(dynamics)), (attractor == 0).argmax(axis=1)
    first = dynamics[row]
    rules = [
        (count_attractors(attractor) > 1, Outcome.MULTISTABLE),
        # A start without a verdict might have been on its way to another attractor.
        ((dynamics == Dynamics.UNDETERMINED).any(axis=1), Outcome.UNDETERMINED),
        (attractor[row] < 0, Outcome.UNDETERMINED),
        (~survives[row].all(axis=1) & ~np.isin(first, NO_ATTRACTOR), Outcome.EXTINCTION),
        ((first == Dynamics.EQUILIBRIUM) & has_populations, Outcome.COEXISTENCE),
        *((first == kind, Outcome[kind.name]) for kind in Dynamics),
    ]
    return np.select(
        [applies for applies, _ in rules],
        [np.int8(code) for _, code in rules],
        np.int8(Outcome.UNDETERMINED),
    )
