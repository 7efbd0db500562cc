"""Random, cascade and niche webs that are fit for dynamics."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from sweep import checks
from sweep.errors import SweepError
from sweep.webs.ensembles import MAX_SPECIES, ensemble
from sweep.webs.paths import detached, unfed

# Share of the links asked for: the margin that is usual for the niche model.
TOLERANCE = 0.03
# Rounds of replacing species: a web that needs more is begun again.
MAX_REPAIRS = 30
# Draws for one web, and the entries in them all: giving up takes seconds at any size.
MAX_DRAWS = 20_000
MAX_DRAWN_ENTRIES = 400_000_000

# An endless supply of candidates, from a generator, the species and the connectance.
Candidates = Callable[[np.random.Generator, int, float], Iterator[np.ndarray]]


def niche(
    species: int, connectance: float, *, count: int | None = None, seed: int = 0
) -> np.ndarray:
    """A niche web (Williams and Martinez 2000), or a stack of `count`.

    Species are in order of niche value, so each eats a consecutive range, which may include
    itself. Links/species² is within 3% of `connectance`, or as near as whole links allow.
    """
    species, connectance = _checked(species, connectance)
    if connectance >= 0.5:
        raise SweepError(f"connectance is {connectance:g}. A niche web needs less than 0.5.")
    return _webs("niche", _niches, species, connectance, species * (species - 1), count, seed)


def cascade(
    species: int, connectance: float, *, count: int | None = None, seed: int = 0
) -> np.ndarray:
    """A cascade web (Cohen and Newman 1985), or a stack of `count`.

    Each species eats only those before it, and every such link is equally likely. The number
    of links is the nearest to `connectance` times species².
    """
    species, connectance = _checked(species, connectance)
    most = species * (species - 1) // 2
    return _webs("cascade", _cascades, species, connectance, most, count, seed)


def random(
    species: int, connectance: float, *, count: int | None = None, seed: int = 0
) -> np.ndarray:
    """A random web, or a stack of `count`.

    The first species is basal, and any other may eat any, itself included. The number of links
    is the nearest to `connectance` times species².
    """
    species, connectance = _checked(species, connectance)
    return _webs("random", _randoms, species, connectance, species * (species - 1), count, seed)


def _checked(species: int, connectance: float) -> tuple[int, float]:
    return (
        checks.whole(species, "species", least=2, most=MAX_SPECIES),
        checks.positive(connectance, "connectance"),
    )


def _webs(
    kind: str,
    candidates: Candidates,
    species: int,
    connectance: float,
    most: int,
    count: int | None,
    seed: int,
) -> np.ndarray:
    wanted = connectance * species**2
    if connectance > 1 or not species - 1 <= round(wanted) <= most:
        raise SweepError(
            f"connectance is {connectance:g}, or {wanted:.0f} links, but a connected {kind} web of "
            f"{species} species has {species - 1} to {most}. Give links/species², from "
            f"{(species - 1) / species**2:.4g} to {most / species**2:.4g}."
        )
    draws = min(MAX_DRAWS, MAX_DRAWN_ENTRIES // species**2)

    def draw(rng: np.random.Generator) -> np.ndarray:
        for links in islice(candidates(rng, species, connectance), draws):
            is_near = abs(np.count_nonzero(links) - wanted) <= max(TOLERANCE * wanted, 0.5)
            if is_near and not _unfit(links).any():
                return links
        raise SweepError(
            f"None of {draws:,} {kind} webs of {species} species had a connectance near "
            f"{connectance:g} and was connected, with every consumer linked down to a basal "
            f"species. Give a {'higher' if wanted < 4 * species and connectance < 0.3 else 'lower'}"
            " connectance."
        )

    return ensemble(kind, draw, species, count, seed)


def _unfit(links: np.ndarray) -> np.ndarray:
    return detached(links) | unfed(links)


def _niches(rng: np.random.Generator, species: int, connectance: float) -> Iterator[np.ndarray]:
    value, share, position = np.empty((3, species))
    while True:
        # A large sparse web is hardly ever fit as drawn, so its unfit species are replaced.
        new = np.ones(species, dtype=bool)
        for _ in range(MAX_REPAIRS):
            size = int(new.sum())
            value[new], position[new] = rng.random((2, size))
            share[new] = rng.beta(1, 1 / (2 * connectance) - 1, size)
            order = value.argsort()
            value, share, position = value[order], share[order], position[order]
            half = value * share / 2
            centre = half + position * (value - half)
            links = (value >= (centre - half)[:, None]) & (value <= (centre + half)[:, None])
            links[0] = False  # the lowest species is basal by definition
            yield links
            if not (new := _unfit(links)).any():
                break


def _cascades(rng: np.random.Generator, species: int, connectance: float) -> Iterator[np.ndarray]:
    return _scattered(rng, np.tri(species, k=-1, dtype=bool), connectance)


def _randoms(rng: np.random.Generator, species: int, connectance: float) -> Iterator[np.ndarray]:
    allowed = np.ones((species, species), dtype=bool)
    allowed[0] = False  # left to chance, a large web would have no basal species
    return _scattered(rng, allowed, connectance)


def _scattered(
    rng: np.random.Generator, allowed: np.ndarray, connectance: float
) -> Iterator[np.ndarray]:
    """Independent links given their number, which spares the draws that would miss it."""
    places = np.flatnonzero(allowed)
    while True:
        links = np.zeros_like(allowed)
        links.flat[rng.choice(places, round(connectance * links.size), replace=False)] = True
        yield links
