"""Transcritical, fold and Hopf bifurcations of equilibria, along one axis or over two.

Each cell gets a signature of its equilibria. Where neighbours differ, the edge between them is
bisected, and what changes across the last sliver names the bifurcation. A community has too many
equilibria for that, and `branches` follows its stable ones.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.analysis.branches import along_branches
from sweep.analysis.faces import Search, checked_guesses, plan_search
from sweep.errors import SweepError
from sweep.kernels.roots import Roots
from sweep.running.api import study_from
from sweep.running.execute import make_execution
from sweep.space.siphons import members_of
from sweep.space.words import species_name
from sweep.study.grid import Grid
from sweep.study.study import Study

_HALVINGS = 20
_MOST_PIECES = 8  # of one edge; more is a degenerate stretch, such as a line of equilibria
_NEUTRAL = 1e-11
_BLUR = 64  # slivers

# For each face: the entries of its signature. The rest are, by species, the roots it can invade.
_ROOTS, _UNSTABLE, _STABLE_ROOTS, _FLIPPED, _INVADED = range(5)

COLUMNS = ("kind", "present", "invader", "changes_stability", "curve")

NOT_COMPLETE = (
    "The list is not complete: there are too many sets of species to search. It has the "
    "bifurcations of the stable equilibria that the starts reach."
)


def _signature(roots: Roots) -> NDArray[np.int16]:
    size = np.nan_to_num(np.hypot(roots.real, roots.imaginary)).max(axis=-1, keepdims=True)
    unstable, invaded = roots.real > _NEUTRAL * size, roots.invasion > 0
    is_stable = ~np.isnan(roots.state).all(axis=-1) & ~(unstable | invaded).any(axis=-1)
    flips = unstable & (np.abs(roots.imaginary) == np.pi)  # a map's multiplier below -1
    counts = unstable.sum(axis=(2, 3)), is_stable.sum(axis=2), flips.sum(axis=(2, 3))
    totals = np.stack([roots.found, *counts], axis=-1)
    return np.concatenate([totals, invaded.sum(axis=2)], axis=-1).astype(np.int16)


def _signatures(search: Search, places: NDArray[np.float64], workers: int) -> NDArray[np.int16]:
    columns = dict(zip(search.study.grid.swept, places.T, strict=True))
    study = search.study.with_grid(Grid(columns, True, {}, stacks=search.study.grid.stacks))
    return np.concatenate(search.over(study, _signature, workers))


def _slivers(search: Search, places: Any, edges: Any, workers: int) -> tuple[Any, Any, Any]:
    """Each tiny stretch across which the signature changes: its edge, its ends, theirs."""
    ends, signs = places[edges], _signatures(search, places, workers)[edges]
    edge = np.arange(len(edges))
    for halving in range(_HALVINGS + 1):
        kept = (signs[:, 0] != signs[:, 1]).any(axis=(1, 2))
        kept &= np.bincount(edge[kept], minlength=len(edges))[edge] <= _MOST_PIECES
        edge, ends, signs = edge[kept], ends[kept], signs[kept]
        if halving == _HALVINGS or not edge.size:
            break
        middle = ends.mean(axis=1)
        ends, signs = _halves(ends, middle), _halves(signs, _signatures(search, middle, workers))
        edge = np.tile(edge, 2)
    return _joined(edge, ends, signs)


def _joined(edge: Any, ends: Any, signs: Any) -> tuple[Any, Any, Any]:
    """Exactly on a fold its two roots are one, so it shows as two slivers that meet. Join those."""
    is_odd = ((signs[:, 1] - signs[:, 0])[..., _ROOTS] % 2 == 1).any(axis=1)
    along, kept = (ends[:, 0] != ends[:, 1]).argmax(axis=1), np.ones(len(edge), bool)
    beginning_at = {(ends[i, 0].tobytes(), along[i]): i for i in np.flatnonzero(is_odd)}
    for i in np.flatnonzero(is_odd):
        if kept[i] and (j := beginning_at.get((ends[i, 1].tobytes(), along[i]))) is not None:
            ends[i, 1], signs[i, 1], kept[j] = ends[j, 1], signs[j, 1], False
    return edge[kept], ends[kept], signs[kept]


def _halves(pairs: NDArray[Any], middle: NDArray[Any]) -> NDArray[Any]:
    lower, upper = np.stack([pairs[:, 0], middle], 1), np.stack([middle, pairs[:, 1]], 1)
    return np.concatenate([lower, upper])


def _events(search: Search, change: NDArray[np.int16]) -> Iterator[tuple[str, str, str, bool]]:
    for face in np.flatnonzero(change.any(axis=1)).tolist():
        steps, name = np.abs(change[face]), search.face_name(face)
        matters = bool(steps[_STABLE_ROOTS])
        # One root more or less is a transcritical point, seen from the face above.
        if steps[_ROOTS] and steps[_ROOTS] % 2 == 0:
            yield "fold", name, "", matters
        elif not steps[_ROOTS]:
            if steps[_UNSTABLE] and steps[_UNSTABLE] % 2 == 0:
                yield "hopf", name, "", matters
            elif steps[_UNSTABLE] and steps[_FLIPPED] and search.chart.space.is_discrete:
                yield "period_doubling", name, "", matters
            for members in sorted(map(members_of, search.chart.species)):
                if steps[_INVADED + members[0]]:
                    yield "transcritical", name, species_name(search.chart.model, members), matters


def _named(search: Search, edges: Any, ends: Any, signs: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each event with its edge and place."""
    by_edge: dict[int, list[Any]] = defaultdict(list)
    for edge, pair, (before, after) in zip(edges, ends, signs, strict=True):
        by_edge[edge] += [(pair, event) for event in _events(search, after - before)]
    for edge, events in by_edge.items():
        crossings = [pair[0] for pair, event in events if event[0] == "transcritical"]
        for pair, event in events:
            # A root about to leave its face is so blurred by rounding that it can count as three.
            blur = _BLUR * np.abs(pair[1] - pair[0])
            if event[0] != "fold" or not any((abs(pair[0] - x) <= blur).all() for x in crossings):
                yield edge, pair.mean(axis=0), event


def _chains(boxes: list[list[Any]], places: NDArray[np.float64]) -> Iterator[list[int]]:
    """Join the points that lie on the edges of one box, nearest first, into lines."""
    members, links = defaultdict(list), defaultdict(list)
    for point, touched in enumerate(boxes):
        for box in touched:
            members[box].append(point)
    for free in members.values():
        while len(free) > 1:
            point = free.pop()
            other = min(free, key=lambda p: float(np.linalg.norm(places[p] - places[point])))
            free.remove(other)
            links[point].append(other)
            links[other].append(point)
    seen: set[int] = set()
    for first in sorted(range(len(boxes)), key=lambda point: len(links[point])):
        chain, following = [], [first] if first not in seen else []
        while following:
            chain.append(following[0])
            seen.add(following[0])
            following = [point for point in links[chain[-1]] if point not in seen]
        if chain:
            yield chain + ([first] if len(chain) > 2 and first in links[chain[-1]] else [])


def _edges(shape: tuple[int, ...]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The pairs of neighbouring cells, and the axis along which each lies."""
    cells, pairs = np.arange(np.prod(shape)).reshape(shape), []
    for axis in range(len(shape)):
        along = np.moveaxis(cells, axis, 0)
        pairs.append(np.column_stack([along[:-1].ravel(), along[1:].ravel()]))
    return np.concatenate(pairs), np.repeat(np.arange(len(shape)), [len(p) for p in pairs])


def bifurcations(
    model: Any,
    axes: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    *,
    guesses: int | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Bifurcation points along one axis, or curves over two, to a millionth of a cell.

    One row for each point: its parameters; `kind`; the species `present` at the equilibrium;
    a transcritical point's `invader`; whether it `changes_stability`; and the number of its
    `curve`, along which the rows are in order. Arguments are as in `equilibria`.

    In a community, only the stable equilibria that the starts reach are followed, and
    `attrs["complete"]` is False.
    """
    return bifurcations_of(study_from(model, axes=axes, params=params), guesses, workers)


def bifurcations_of(
    study: Study, guesses: int | None = None, workers: int | None = None
) -> pd.DataFrame:
    names = list(study.grid.swept)
    for name, values in study.grid.swept.items():
        if name in study.model.arrays and (values.size > 1 or name not in study.grid.stacks):
            raise SweepError(
                f"{name} is an ensemble, and no curve leads from one member to the next. Give one "
                f"member among the params, and sweep a number or one entry of {name}."
            )
    # Bifurcations are the equations' own, and a threshold would only hide stable equilibria.
    study = study.with_settings(extinction_threshold=None)
    varied = [axis for axis, length in enumerate(study.grid.shape) if length > 1]
    if study.grid.is_table or len(varied) not in (1, 2):
        raise SweepError("Bifurcations are sought along one axis or over two. Give one or two.")
    shape = tuple(study.grid.shape[axis] for axis in varied)
    if clash := set(names) & set(COLUMNS):
        raise SweepError(f"The result uses the name {clash.pop()!r} itself. Rename that parameter.")
    swept = {name: np.sort(values) for name, values in study.grid.swept.items()}
    study = study.with_grid(grid := Grid(swept, False, {}, stacks=study.grid.stacks))
    search, threads = plan_search(study, guesses), make_execution(workers).workers
    places = np.column_stack(list(grid.columns(np.arange(grid.size)).values()))
    edges, along = _edges(shape)

    groups: dict[tuple[str, ...], list[tuple[Any, ...]]] = defaultdict(list)
    if search:
        events = _named(search, *_slivers(search, places, edges, threads))
    else:
        events = along_branches(study, places, edges, checked_guesses(guesses), threads)
    for edge, spot, (*event, matters) in events:
        corner = np.array(np.unravel_index(edges[edge, 0], shape))
        boxes = [tuple(corner), tuple(corner - np.eye(2, dtype=int)[1 - along[edge]])]
        groups[tuple(event)].append((spot, matters, boxes if len(shape) == 2 else []))

    rows, curve = [], 0
    for key, found in sorted(groups.items()):
        spots, matter, touched = zip(*found, strict=True)
        for chain in _chains(
            list(touched), np.array(spots)[:, varied] / np.ptp(places, axis=0)[varied]
        ):
            rows += [(*spots[point], *key, matter[point], curve) for point in chain]
            curve += 1
    table = pd.DataFrame(rows, columns=[*names, *COLUMNS])
    table.attrs["complete"] = search is not None
    return table
