"""Which cells of a result are alike: in who survives, and in what they do."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.dataset.attractors import by_row
from sweep.dataset.describe import Fate, Region
from sweep.errors import SweepError
from sweep.kernels.codes import Dynamics
from sweep.schema.outcome import Outcome

OF_REGIONS = ("attractor", "dynamics", "survives")

# A key that has fewer values than this can take another byte within an int64.
_ROOM_FOR_A_BYTE = 2**55


def _numbered(dynamics: NDArray[Any], survives: NDArray[Any]) -> NDArray[np.intp]:
    """Consecutive numbers for the different rows, ordered by who dies and then by the dynamics.

    Rows are folded into integers, which sort many times as fast as rows do.
    """
    dead = np.packbits(~survives, axis=1, bitorder="little")
    keys, values = np.zeros(len(dynamics), np.int64), 1
    for byte in (*dead.T[::-1], dynamics.astype(np.uint8)):
        if values >= _ROOM_FOR_A_BYTE:
            distinct, keys = np.unique(keys, return_inverse=True)
            values = distinct.size
        keys, values = keys << 8 | byte, values << 8
    return np.unique(keys, return_inverse=True)[1]


def _fate(code: int, survives: NDArray[np.bool_]) -> Fate:
    if code not in list(Dynamics):
        raise SweepError(f"This result has dynamics {code}, from a newer foodweb-sweep. Upgrade.")
    return Fate.of(Dynamics(code), survives)


def regions_of(dataset: xr.Dataset) -> tuple[NDArray[np.intp], list[Region]]:
    """The different regions, and for each cell the number of its own."""
    if lacking := {*OF_REGIONS} - set(map(str, dataset)):
        raise SweepError(f"This part of a result lacks {min(lacking)}. Keep all its variables.")
    outcome = dataset.outcome.values.ravel()
    attractor, dynamics, survives = (by_row(dataset, n) for n in OF_REGIONS)
    first = np.arange(outcome.size), (attractor == 0).argmax(axis=1)

    # The fates that count: each cell's first attractor, then every row of a multistable cell.
    several = np.flatnonzero(outcome == Outcome.MULTISTABLE)
    dynamics = np.concatenate([dynamics[first], dynamics[several].ravel()])
    survives = np.concatenate([survives[first], survives[several].reshape(-1, survives.shape[-1])])
    undetermined = np.flatnonzero(outcome == Outcome.UNDETERMINED)
    dynamics[undetermined], survives[undetermined] = Dynamics.UNDETERMINED, True
    fates = _numbered(dynamics, survives)
    example = np.empty(fates.max(initial=0) + 1, np.intp)
    example[fates] = np.arange(fates.size)
    keys, of_starts = np.split(fates, [outcome.size])

    each = np.full((several.size, int(attractor.max(initial=0)) + 2), -1)
    reached = attractor[several]
    each[np.arange(several.size)[:, None], reached] = of_starts.reshape(reached.shape)
    # The last column took the starts that have no attractor.
    mixes, mix_of = np.unique(np.sort(each[:, :-1]), axis=0, return_inverse=True)
    keys[several] = -1 - mix_of.ravel()

    # The keys are small, so counting them is quicker than sorting them again.
    occurs = np.bincount(keys + len(mixes)) > 0
    distinct = np.flatnonzero(occurs) - len(mixes)
    numbers = (np.cumsum(occurs) - 1)[keys + len(mixes)]
    groups = [[key] if key >= 0 else [n for n in mixes[-1 - key] if n >= 0] for key in distinct]
    regions = [
        tuple(sorted(_fate(int(dynamics[row]), survives[row]) for row in example[group]))
        for group in groups
    ]
    return numbers.reshape(dataset.outcome.shape), regions
