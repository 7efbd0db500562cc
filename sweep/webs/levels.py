"""Prey-averaged trophic levels."""

import numpy as np
from numpy.typing import ArrayLike

from sweep.errors import SweepError
from sweep.webs.checking import called, checked, counting, within
from sweep.webs.paths import unfed


def trophic_levels(web: ArrayLike) -> np.ndarray:
    """1 for a basal species, and for any other 1 more than the mean level of its prey.

    Links are weighted by their entries, and a cannibal is among its own prey. `web` is a matrix,
    or a stack with any leading axes; the result lacks its last axis.
    """
    values, names = checked(web, "web")
    levels = np.empty(values.shape[:-1])
    for member in np.ndindex(values.shape[:-2]):
        subject = within("web", member)
        if len(starving := np.flatnonzero(unfed(values[member] > 0))):
            listed = ", ".join(called(species, names) for species in starving[:10])
            raise SweepError(
                f"In {subject}, no chain of prey leads from species {listed}"
                f"{', ...' * (len(starving) > 10)}{counting(names)} down to a basal one, so there "
                "is no trophic level. Add a link to other prey, or make a species basal with a row "
                "of zeros, on the diagonal too."
            )
        levels[member] = _solved(values[member], subject)
    return levels


def _solved(web: np.ndarray, subject: str) -> np.ndarray:
    eats = web.any(axis=1)
    diets = web[eats] / web[eats].max(axis=1, keepdims=True)  # so that no sum overflows
    total = diets.sum(axis=1)
    # Eating oneself cancels on both sides. Leaving it out keeps the digits of a tiny remainder.
    diets[np.arange(len(diets)), np.flatnonzero(eats)] = 0
    system = np.diag(diets.sum(axis=1)) - diets[:, eats]
    # Only consumers are solved for, so that basal species are at exactly 1.
    levels = np.ones(len(web))
    try:
        levels[eats] += np.linalg.solve(system, total)
    except np.linalg.LinAlgError:
        levels[eats] = np.nan
    if not (np.isfinite(levels) & (levels >= 1)).all():
        raise SweepError(
            f"In {subject}, a loop of species takes so little from outside it that its trophic "
            "levels are lost in rounding. Give those links more weight."
        )
    return levels
