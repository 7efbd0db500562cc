"""One seeded matrix, or a stack whose members do not depend on its size."""

import zlib
from collections.abc import Callable

import numpy as np

from sweep import checks
from sweep.errors import SweepError

MAX_SPECIES = 2000
MAX_ENTRIES = 250_000_000  # 2 GB


def ensemble(
    kind: str,
    draw: Callable[[np.random.Generator], np.ndarray],
    species: int,
    count: int | None,
    seed: int,
) -> np.ndarray:
    seed = checks.whole(seed, "seed", least=0)
    members = 1 if count is None else checks.whole(count, "count")
    if members * species**2 > MAX_ENTRIES:
        raise SweepError(
            f"count is {members:,}, but at most {MAX_ENTRIES // species**2:,} matrices of "
            f"{species} species fit in a stack. Make several stacks, each with its own seed."
        )
    # Each kind has streams of its own, so that a web and its strengths may share a seed.
    stream = zlib.crc32(kind.encode())
    stack = np.empty((members, species, species))
    for member in range(members):
        seeds = np.random.SeedSequence(seed, spawn_key=(stream, member))
        stack[member] = draw(np.random.default_rng(seeds))
    return stack[0] if count is None else stack
