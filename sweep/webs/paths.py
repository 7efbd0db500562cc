"""Who can be reached from whom, in boolean matrices of links."""

import numpy as np


def unfed(links: np.ndarray) -> np.ndarray:
    """The consumers from which no chain of prey leads down to a basal species."""
    return ~_reaching(links, np.count_nonzero(links, axis=1) == 0)


def detached(links: np.ndarray) -> np.ndarray:
    """The species that are not connected to the one with the most neighbours."""
    neighbours = links | links.T
    hub = np.arange(len(links)) == neighbours.sum(axis=1).argmax()
    return ~_reaching(neighbours, hub)


def _reaching(links: np.ndarray, goals: np.ndarray) -> np.ndarray:
    reached, latest = goals.copy(), goals
    while latest.any():
        latest = links[:, latest].any(axis=1) & ~reached
        reached |= latest
    return reached
