"""The bifurcations of a community's stable equilibria, which are followed from cell to cell.

Where a species comes or goes, the walk goes on with the new set. It ends at a fold or a Hopf point.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.reached import for_newton, in_each_cell, is_same, roots_from
from sweep.kernels.driver import StopFlag
from sweep.running.batches import Batch
from sweep.running.executors import on_threads
from sweep.running.jobs import Stopped
from sweep.schema.declaration import Arrays
from sweep.space.probe import Floats
from sweep.space.siphons import members_of
from sweep.space.words import species_name
from sweep.study.grid import Grid
from sweep.study.study import Study

# Of an edge: how closely an event is bracketed; and how far past it the new branch is taken up,
# the nearest first. Rounding hides a root that has only just left a face.
_SLIVER, _PAST = 2.0**-20, (2.0**-16, 2.0**-13, 2.0**-10)
# Of the largest density: an invader's first guess; and the most that the others may move when a
# species that was about to go is taken out.
_RARE, _UNMOVED = 1e-5, 1e-2
# Of the fastest rate: with a smaller imaginary part, an eigenvalue is real.
_REAL = 1e-9
# Brackets on one edge: each species can come and go, and more is a degenerate stretch.
_MOST_BRACKETS = 1024

Event = tuple[str, str, str]  # kind, present, invader


def _is_absent(root: Arrays) -> NDArray[np.bool_]:
    return ~np.isnan(root["invasion_rate"])


def _is_stable(root: Arrays | None) -> bool:
    """Where ratios leave no Jacobian, no species can invade alone."""
    if root is None:
        return False
    return bool(root["stable"] or (root["singular"] and root["eigenvalue_real"][0] < 0))


@dataclass(frozen=True)
class _Edge:
    """A place on it is a share, from 0 at its first end to 1 at the other."""

    study: Study
    ends: Floats  # by end and axis
    stop: StopFlag

    def place(self, share: float) -> Floats:
        return np.asarray(self.ends[0] + share * (self.ends[1] - self.ends[0]))

    def cell(self, share: float) -> Batch:
        grid = self.study.grid
        columns = dict(zip(grid.swept, self.place(share)[:, None], strict=True))
        study = self.study.with_grid(Grid(columns, True, {}, stacks=grid.stacks))
        return next(for_newton(study, np.arange(1)))

    def root(self, share: float, guess: Floats) -> Arrays | None:
        found = roots_from(self.cell(share), guess[None], self.stop)
        if self.stop[0]:
            raise Stopped
        return {name: values[0] for name, values in found.items()} if found["exists"].size else None

    def names(self, root: Arrays, invader: list[int] | None = None) -> tuple[str, str]:
        model = self.study.model
        present = " ".join(np.array(model.variables)[~_is_absent(root)]) or "none"
        return present, species_name(model, invader) if invader else ""

    def species_of(self, share: float, variable: int) -> list[int]:
        found = (each for each in self.cell(share).chart.species if each >> variable & 1)
        return members_of(next(found, 1 << variable))


def _last_stable(edge: _Edge, low: float, root: Arrays) -> tuple[float, float, Arrays]:
    """A sliver beyond which the root is lost or unstable, and the root before it."""
    share = high = 1.0
    while True:
        if (found := edge.root(share, root["state"])) is not None and _is_stable(found):
            low, root = share, found
        else:
            high = share
        if high - low <= _SLIVER:
            return low, high, root
        share = 0.5 * (low + high)


def _invasion(edge: _Edge, share: float, beyond: Arrays) -> tuple[float, Event, Floats]:
    members = edge.species_of(share, int(np.nanargmax(beyond["invasion_rate"])))
    guess = beyond["state"].copy()
    guess[members] = _RARE * (np.nanmax(guess) or 1.0)
    return share, ("transcritical", *edge.names(beyond, members)), guess


def _departure(edge: _Edge, share: float, root: Arrays) -> tuple[float, Event, Floats] | None:
    """If the root was lost because a species went. The face below tells where, more exactly."""
    state, is_population = root["state"], edge.cell(share).chart.is_logarithm
    earlier = edge.root(share - _PAST[-1], state)
    if earlier is None or not (living := is_population[: state.size] & (state > 0)).any():
        return None
    falling = np.flatnonzero(living)[np.argmin(state[living] / earlier["state"][living])]
    guess, members = state.copy(), edge.species_of(share, int(falling))
    guess[members] = 0.0
    before, after = (edge.root(share + step, guess) for step in (0.0, _PAST[0]))
    if before is None or after is None:
        return None
    rates = before["invasion_rate"][falling], after["invasion_rate"][falling]
    moved = np.nanmax(np.abs(before["state"] - state))
    is_near = moved <= _UNMOVED * max(np.nanmax(np.abs(state)), np.nanmax(earlier["state"]))
    if not rates[1] < rates[0]:
        return None
    ahead = _PAST[0] * rates[0] / (rates[0] - rates[1])
    if abs(ahead) > _PAST[-1] or not is_near:
        return None
    return share + ahead, ("transcritical", *edge.names(before, members)), before["state"]


def _walk(edge: _Edge, root: Arrays, events: list[tuple[float, Event]]) -> Arrays | None:
    """Adds to `events`. Returns the root at the other end, if the walk gets there."""
    low = 0.0
    for _ in range(_MOST_BRACKETS):
        low, high, root = _last_stable(edge, low, root)
        if low == 1:
            return root
        share, beyond = 0.5 * (low + high), edge.root(high, root["state"])
        if beyond is not None and _is_stable(beyond):  # It was only the guess that was too far.
            low, root = high, beyond
            continue
        if beyond is not None and (beyond["invasion_rate"] > 0).any():
            share, event, guess = _invasion(edge, share, beyond)
        elif departure := _departure(edge, low, root):
            share, event, guess = departure
        else:
            if beyond is None:
                events.append((share, ("fold", *edge.names(root))))
            elif abs(beyond["eigenvalue_imag"][0]) > _REAL * -np.nanmin(beyond["eigenvalue_real"]):
                events.append((share, ("hopf", *edge.names(root))))
            return None
        events.append((share, event))
        for low in (min(share + step, 1.0) for step in _PAST):
            if (found := edge.root(low, guess)) is not None and _is_stable(found):
                root = found
                break
        else:
            return None
    return None


def _stable_in(cell: Arrays) -> list[Arrays]:
    found = ({name: values[k] for name, values in cell.items()} for k in range(cell["kind"].size))
    return [root for root in found if _is_stable(root)]


def _on_edge(edge: _Edge, first: Arrays, last: Arrays) -> list[tuple[float, Event]]:
    """Forwards from each stable root; then backwards from those that no walk has led to."""
    events: list[tuple[float, Event]] = []
    arrived = [end["state"] for root in _stable_in(first) if (end := _walk(edge, root, events))]
    backwards: list[tuple[float, Event]] = []
    for root in _stable_in(last):
        if not any(is_same(state, root["state"]) for state in arrived):
            _walk(_Edge(edge.study, edge.ends[::-1], edge.stop), root, backwards)
    distinct: list[tuple[float, Event]] = []
    for share, event in [*events, *((1 - share, event) for share, event in backwards)]:
        if not any(event == other and abs(share - at) < _PAST[-1] for at, other in distinct):
            distinct.append((share, event))
    return distinct


def along_branches(
    study: Study, places: Floats, edges: NDArray[np.intp], guesses: int, workers: int
) -> Iterator[tuple[Any, Any, Any]]:
    """Each event with its edge and place."""
    cells, found = in_each_cell(study, guesses, workers), {}

    def work(number: int, stop: StopFlag) -> None:
        edge = _Edge(study, places[edges[number]], stop)
        events = _on_edge(edge, *(cells[end] for end in edges[number]))
        found[number] = [(number, edge.place(share), (*event, True)) for share, event in events]

    on_threads(work, range(len(edges)), workers)
    for number in sorted(found):
        yield from found[number]
