"""`refine`: compute a coarse lattice, and halve it only where a box cannot be filled in.

A stable equilibrium or a simple cycle persists, and changes smoothly, as parameters move. Nothing
else does: periodic windows are dense in chaos and among tori, and doublings pile up before them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.codes import Dynamics
from sweep.running.jobs import Job
from sweep.schema.declaration import Arrays
from sweep.schema.outcome import Outcome
from sweep.schema.variables import FILLED

_WIDEST_STRIDE = 16
_FEWEST_BOXES = 16

# Ratio of periods across a box: well short of a doubling, or of one more turn in five.
_PERIOD_JUMP = 1.2

_LABELS = ("dynamics", "attractor", "survives", "found_dynamics", "found_survives")
_IRREGULAR = (Dynamics.UNDETERMINED, Dynamics.CHAOS, Dynamics.QUASIPERIODIC)
_FRAGILE = -1  # in place of a kind: such a cell says nothing of its neighbours

Lattice = list[NDArray[np.intp]]


def strides(shape: tuple[int, ...]) -> list[int]:
    """The first lattice: powers of two that leave enough boxes along each axis."""
    return [min(_WIDEST_STRIDE, 1 << max(0, (n // _FEWEST_BOXES).bit_length() - 1)) for n in shape]


def _lattice(shape: tuple[int, ...], steps: list[int]) -> Lattice:
    return [
        np.append(np.arange(0, n - 1, step), n - 1) for n, step in zip(shape, steps, strict=True)
    ]


def _side_by_side(block: Arrays, *names: str) -> NDArray[Any]:
    count = len(block["outcome"])
    return np.hstack([block[name].reshape(count, -1) for name in names if block[name].size])


def _is_fragile(block: Arrays) -> NDArray[np.bool_]:
    dynamics = _side_by_side(block, "dynamics", "found_dynamics")
    # A cycle beside another attractor can vanish where it meets the edge of its basin, unannounced.
    has_rival = (block["outcome"] == Outcome.MULTISTABLE) & (dynamics == Dynamics.CYCLE).any(axis=1)
    return np.asarray(
        (block["outcome"] == Outcome.UNDETERMINED)
        | np.isin(dynamics, _IRREGULAR).any(axis=1)
        | (block["loops"] > 1).any(axis=1)
        | has_rival
    )


class _Computed:
    """The cells computed so far, in order, and what their neighbours are compared by."""

    def __init__(self) -> None:
        self.blocks: list[Arrays] = []
        self.kinds = np.empty(0, np.int32)  # a number for each different set of labels
        self.periods = np.empty(0, np.float32)  # 0 where there is no cycle
        self._numbers: dict[bytes, int] = {}

    def add(self, block: Arrays) -> NDArray[np.intp]:
        """Returns the places of the new cells."""
        rows, numbers = _side_by_side(block, *_LABELS).astype(np.int8), self._numbers
        kinds = np.array([numbers.setdefault(r.tobytes(), len(numbers)) for r in rows], np.int32)
        kinds[_is_fragile(block)] = _FRAGILE
        periods = np.nan_to_num(_side_by_side(block, "period", "found_period")).max(axis=1)
        self.blocks.append(block)
        self.kinds = np.concatenate([self.kinds, kinds])
        self.periods = np.concatenate([self.periods, periods], dtype=np.float32)
        return np.arange(self.kinds.size - kinds.size, self.kinds.size)

    def open_boxes(self, source: NDArray[Any]) -> NDArray[np.bool_]:
        """Which boxes of a lattice cannot be filled in."""
        lowest, highest = _range_in_boxes(self.kinds[source])
        shortest, longest = _range_in_boxes(self.periods[source])
        jumps = longest > _PERIOD_JUMP * shortest
        return np.asarray((lowest == _FRAGILE) | (lowest != highest) | jumps)


def _range_in_boxes(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    low = high = values
    for axis, size in enumerate(values.shape):
        if size > 1:
            before, after = ((slice(None),) * axis + (s,) for s in (slice(-1), slice(1, None)))
            low, high = np.minimum(low[before], low[after]), np.maximum(high[before], high[after])
    return low, high


def _touching(boxes: NDArray[np.bool_], lattice: Lattice, points: Lattice) -> NDArray[np.bool_]:
    """Which points lie in one of these boxes of the lattice, or on its side."""
    for axis, (corners, places) in enumerate(zip(lattice, points, strict=True)):
        below, above = (
            boxes.take(np.searchsorted(corners, places, side) - 1, axis, mode="clip")
            for side in ("left", "right")
        )
        boxes = below | above
    return boxes


def refined(
    shape: tuple[int, ...],
    steps: list[int],
    kept: int,
    compute: Callable[[NDArray[np.intp]], Job[Arrays]],
) -> Job[Arrays]:
    """The computed cells of a grid, with `source` and `filled` for the first `kept` cells."""
    computed, lattice = _Computed(), _lattice(shape, steps)
    source = np.zeros([side.size for side in lattice], np.int32)
    wanted, done = np.ones(source.shape, bool), np.zeros(shape, bool)
    while True:
        # What is found on the side of a box that was filled in opens that box again, and so on.
        while (wanted := wanted & ~done[np.ix_(*lattice)]).any():
            where = tuple(s[index] for s, index in zip(lattice, np.nonzero(wanted), strict=True))
            source[wanted] = computed.add((yield from compute(np.ravel_multi_index(where, shape))))
            done[where] = True
            wanted = _touching(computed.open_boxes(source), lattice, lattice)
        if max(steps) == 1:
            break
        steps = [max(1, step // 2) for step in steps]
        fine = _lattice(shape, steps)
        wanted = _touching(computed.open_boxes(source), lattice, fine)
        for axis, (old, new) in enumerate(zip(lattice, fine, strict=True)):
            source = source.take(np.searchsorted(old, new, "right") - 1, axis)
        lattice = fine
    blocks = computed.blocks
    result = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return result | {"source": source.ravel()[:kept], FILLED.name: ~done.ravel()[:kept]}
