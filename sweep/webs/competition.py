"""Random competition, scaled so that a large community has a limit."""

import math

import numpy as np

from sweep import checks
from sweep.errors import SweepError
from sweep.webs.ensembles import MAX_SPECIES, ensemble


def interactions(
    species: int,
    mean: float = 0.0,
    spread: float = 1.0,
    correlation: float = 0.0,
    *,
    count: int | None = None,
    seed: int = 0,
) -> np.ndarray:
    """Bunin's (2017) Gaussian competition matrix, or a stack of `count`.

    Entries have mean `mean/species` and standard deviation `spread/sqrt(species)`, and those at
    (i, j) and (j, i) have the given `correlation`. The diagonal is 0. A seed gives the same
    underlying draws for any mean, spread and correlation.
    """
    species = checks.whole(species, "species", most=MAX_SPECIES)
    mean = checks.number(mean, "mean")
    if (spread := checks.number(spread, "spread")) < 0:
        raise SweepError(f"spread is {spread:g}. Give a number of at least 0.")
    if abs(correlation := checks.number(correlation, "correlation")) > 1:
        raise SweepError(f"correlation is {correlation:g}. Give a number from -1 to 1.")

    def draw(rng: np.random.Generator) -> np.ndarray:
        normal = rng.standard_normal((species, species))
        above, below = np.triu(normal, 1), np.tril(normal, -1)
        paired = above + correlation * above.T + math.sqrt(1 - correlation**2) * below
        matrix = mean / species + spread / math.sqrt(species) * paired
        np.fill_diagonal(matrix, 0)
        return matrix

    return ensemble("interactions", draw, species, count, seed)
