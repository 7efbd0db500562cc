"""Region maps: of outcomes, and of which equilibria exist or are stable."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from sweep.dataset import basins
from sweep.dataset.assemble import study_of
from sweep.dataset.attractors import lacking
from sweep.dataset.describe import Fate, Region, is_community, region_words
from sweep.dataset.labels import meanings
from sweep.dataset.provenance import FIRST_RELEASE, versions_in
from sweep.dataset.regions import OF_REGIONS, regions_of
from sweep.errors import SweepError
from sweep.kernels.codes import Dynamics
from sweep.models.ties import start_name
from sweep.plotting.canvas import legend_of_colours
from sweep.plotting.cells import paint
from sweep.plotting.palette import OF_OUTCOMES, OTHER, colours_for
from sweep.schema.outcome import Outcome

MOST_REGIONS = 14
_MOST_BASINS = 8
# Named in one entry of a community's legend; more are counted.
_MOST_FACES, _MOST_ON_A_FACE = 2, 4
_RARE_SHARE = 0.002


def _draw(
    ax: Axes,
    dataset: xr.Dataset,
    numbers: NDArray[Any],
    regions: Sequence[Region],
    words: Sequence[str],
) -> None:
    """Mixes of attractors too rare to see, and regions beyond a legend's room, share an entry."""
    # Among many species, sets of survivors that are only counted can have the same words.
    first: dict[str, int] = {}
    if is_community(study_of(dataset).model):
        numbers = np.array([first.setdefault(text, n) for n, text in enumerate(words)])[numbers]
    counts = np.bincount(numbers.ravel(), minlength=len(regions))
    by_size = [int(n) for n in np.argsort(-counts, kind="stable") if counts[n]]
    rare = [n for n in by_size if len(regions[n]) > 1 and counts[n] < _RARE_SHARE * numbers.size]
    named = [n for n in by_size if n not in rare or len(rare) == 1][:MOST_REGIONS]
    colours = dict(
        zip(named, colours_for([regions[n] for n in named], dataset.sizes["species"]), strict=True)
    )
    palette = ListedColormap([colours.get(n, OTHER) for n in range(len(regions))])
    paint(ax, dataset, numbers, cmap=palette, vmin=-0.5, vmax=len(regions) - 0.5)

    def rank(n: int) -> tuple[Any, ...]:
        first = regions[n][0]
        return (
            first.dynamics <= Dynamics.UNDETERMINED,
            len(regions[n]),
            -len(first.dead),
            regions[n],
        )

    entries = [(words[n], colours[n]) for n in sorted(named, key=rank)]
    if rest := set(by_size) - set(named):
        entries.append(
            (
                "other mixes of attractors" if all(len(regions[n]) > 1 for n in rest) else "other",
                OTHER,
            )
        )
    legend_of_colours(ax, entries)


def _split_basins(
    dataset: xr.Dataset, numbers: NDArray[Any], regions: list[Region], words: list[str]
) -> None:
    """On a map of starts the attractors stay put, so two of one kind can be told apart."""
    first = dataset.isel(start=0).transpose(..., "species")
    means, spread = (
        first["mean"].values,
        np.nan_to_num(first.maximum.values).max(axis=tuple(range(numbers.ndim))),
    )
    spread = (
        spread - np.nan_to_num(first.minimum.values).min(axis=tuple(range(numbers.ndim))) + 1e-9
    )
    for number in range(len(regions)):
        cells = numbers == number
        if len(regions[number]) > 1 or np.isnan(means[cells]).any():
            continue
        groups = basins.places(means[cells], spread, _MOST_BASINS)
        if groups.max() > 0:
            numbers[cells] = len(regions) + groups
            for group in range(groups.max() + 1):
                centre = means[cells][groups == group].mean(axis=0)
                shown = ", ".join(
                    f"{v:.3g}" for v in np.where(np.abs(centre) < 1e-3 * spread, 0, centre)[:4]
                )
                regions.append(regions[number])
                words.append(f"{words[number]}, mean ({shown})")


def _draw_bare_outcomes(ax: Axes, dataset: xr.Dataset) -> None:
    """For a result that does not say who survives."""
    codes, numbers = np.unique(dataset.outcome.values, return_inverse=True)
    colours = [OF_OUTCOMES.get(code, OTHER) for code in codes.tolist()]
    scale = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": codes.size - 0.5}
    paint(ax, dataset, numbers.reshape(dataset.outcome.shape), **scale)
    words = meanings(dataset.outcome) or {int(o): o.name.lower() for o in Outcome}
    entries = sorted(zip(codes, colours, strict=True), key=lambda e: e[0] <= Outcome.UNDETERMINED)
    legend_of_colours(
        ax, [(words.get(code, str(code)).replace("_", " "), c) for code, c in entries]
    )


def draw_outcomes(ax: Axes, dataset: xr.Dataset) -> None:
    if lacking(dataset, OF_REGIONS):
        return _draw_bare_outcomes(ax, dataset)
    model = study_of(dataset).model
    if list(dataset.get("species", xr.DataArray([])).values) != list(model.variables):
        raise SweepError("A map of outcomes needs every species. Keep them, or name a variable.")
    numbers, regions = regions_of(dataset)
    knows_groups = versions_in(dataset.attrs) != [FIRST_RELEASE]
    words = [region_words(region, model, knows_groups) for region in regions]
    is_of_starts = set(dataset.outcome.dims) <= set(map(start_name, model.variables))
    if is_of_starts and {"mean", "minimum", "maximum"} <= set(dataset):
        _split_basins(dataset, numbers, regions, words)
    _draw(ax, dataset, numbers, regions, words)


def _face_words(face: str, counts: bool) -> str:
    names = face.split()
    return f"{len(names)} species" if counts and len(names) > _MOST_ON_A_FACE else ", ".join(names)


def draw_equilibria(
    ax: Axes, dataset: xr.Dataset, variable: str, present: str | None = None
) -> None:
    """`variable` is "stable" or "exists"; `present` keeps the equilibria of one face alone."""
    if present is not None:
        dataset = dataset.isel(equilibrium=dataset.present.values == present)
    flags = dataset[variable].transpose(..., "equilibrium").values
    sets, numbers = np.unique(
        flags.reshape(np.prod(flags.shape[:-1]), -1), axis=0, return_inverse=True
    )
    faces = [tuple(dataset.present.values[chosen]) for chosen in sets]
    distinct = sorted(set(faces))
    numbers = np.array([distinct.index(face) for face in faces])[numbers].reshape(flags.shape[:-1])
    regions, words, counts = [], [], is_community(study_of(dataset).model)
    for group in distinct:
        dead = [
            tuple(i for i, n in enumerate(dataset.species.values) if n not in face.split())
            for face in group
        ]
        regions.append(
            tuple(Fate(Dynamics.EQUILIBRIUM, d) for d in dead) or (Fate(Dynamics.NOT_COMPUTED),)
        )
        names = [
            f"{n} with {face}" for face, n in Counter(_face_words(f, counts) for f in group).items()
        ]
        if len(names) > _MOST_FACES and counts:
            names = [f"{len(group)} equilibria"]
        words.append(f"{variable}: {'; '.join(names) or 'none'}")
    _draw(ax, dataset, numbers, regions, words)
