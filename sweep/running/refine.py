"""`refine`: compute a coarse lattice, and halve it only where the corners of a box disagree."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.running.jobs import Job
from sweep.schema.declaration import Arrays
from sweep.schema.outcome import Outcome
from sweep.schema.variables import FILLED

_WIDEST_STRIDE = 16
_FEWEST_BOXES = 16


def strides(shape: tuple[int, ...]) -> list[int]:
    """The first lattice: powers of two that leave enough boxes along each axis."""
    return [min(_WIDEST_STRIDE, 1 << max(0, (n // _FEWEST_BOXES).bit_length() - 1)) for n in shape]


def _lattice(shape: tuple[int, ...], steps: list[int]) -> list[NDArray[np.intp]]:
    return [
        np.append(np.arange(0, n - 1, step), n - 1) for n, step in zip(shape, steps, strict=True)
    ]


def _kinds(block: Arrays, known: dict[bytes, int]) -> NDArray[np.int32]:
    """A number for each different set of labels."""
    count = len(block["outcome"])
    names = ("dynamics", "attractor", "survives", "found_dynamics", "found_survives")
    parts = [block[name].reshape(count, -1) for name in names if block[name].size]
    rows = np.concatenate(parts, axis=1, dtype=np.int8)
    numbers = np.array([known.setdefault(row.tobytes(), len(known)) for row in rows], np.int32)
    # Undetermined cells agree with nothing, each other included.
    return np.where(block["outcome"] == Outcome.UNDETERMINED, np.int32(-1), numbers)


def _over_boxes(
    values: NDArray[Any], coarse: list[Any], fine: list[Any], reduce: Any
) -> NDArray[Any]:
    """For each fine point, `reduce` over the corners of every coarse box that it touches."""
    for axis, (old, new) in enumerate(zip(coarse, fine, strict=True)):
        below = np.maximum(np.searchsorted(old, new, "left") - 1, 0)
        above = np.minimum(np.searchsorted(old, new, "right"), old.size - 1)
        corners = [values.take(index, axis) for index in (below, (below + above) // 2, above)]
        values = reduce(reduce(corners[0], corners[1]), corners[2])
    return values


def refined(
    shape: tuple[int, ...],
    steps: list[int],
    kept: int,
    compute: Callable[[NDArray[np.intp]], Job[Arrays]],
) -> Job[Arrays]:
    """The computed cells of a grid, with `source` and `filled` for the first `kept` cells."""
    blocks: list[Arrays] = []
    known: dict[bytes, int] = {}
    kinds = np.empty(0, np.int32)
    lattice = _lattice(shape, steps)
    source = np.zeros([side.size for side in lattice], np.int32)
    wanted, done = np.ones(source.shape, bool), np.zeros(shape, bool)
    while True:
        wanted &= ~done[np.ix_(*lattice)]
        where = tuple(side[index] for side, index in zip(lattice, np.nonzero(wanted), strict=True))
        if where[0].size:
            blocks.append((yield from compute(np.ravel_multi_index(where, shape))))
            source[wanted] = kinds.size + np.arange(where[0].size)
            kinds = np.concatenate([kinds, _kinds(blocks[-1], known)])
            done[where] = True
        if max(steps) == 1:
            break
        steps = [max(1, step // 2) for step in steps]
        fine, kind = _lattice(shape, steps), kinds[source]
        lowest = _over_boxes(kind, lattice, fine, np.minimum)
        wanted = (lowest != _over_boxes(kind, lattice, fine, np.maximum)) | (lowest < 0)
        for axis, (old, new) in enumerate(zip(lattice, fine, strict=True)):
            source = source.take(np.searchsorted(old, new, "right") - 1, axis)
        lattice = fine
    result = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return result | {"source": source.ravel()[:kept], FILLED.name: ~done.ravel()[:kept]}
