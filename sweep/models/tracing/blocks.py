"""The state as blocks, each a family or one variable, with every index running over a whole one."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sweep.models.tracing.failures import NotWhole
from sweep.models.tracing.problem import Names, Problem
from sweep.models.tracing.terms import (
    Place,
    Term,
    along,
    make,
    moved,
    number,
    operation,
    summed,
    within,
)


class Block(NamedTuple):
    name: str
    first: int
    size: int
    labels: tuple[str, ...] | None = None


def cuts_in(term: Term, axis: int, size: int, of_state: Sequence[int] = ()) -> list[int]:
    """Where along an index the term changes its form, or passes from one block to the next."""
    cuts = {0, size}
    for part in within(term):
        if part.kind in ("pieces", "state") and part.places[0].axis == axis:
            starts = part.data if part.kind == "pieces" else of_state
            cuts |= {start - part.places[0].offset for start in starts}
    return sorted(cut for cut in cuts if 0 <= cut <= size)


def named_blocks(problem: Problem, cuts: Sequence[int], names: Names) -> list[Block]:
    """Such that the model calls its variables as the user does."""
    groups = [problem.names[first:stop] for first, stop in itertools.pairwise(cuts)]
    endings = [tuple(name.partition("_")[2] for name in group) for group in groups]
    blocks = []
    for first, group, ending in zip(cuts, groups, endings, strict=False):
        stem, prefix = group[0][:-1], group[0].partition("_")[0]
        is_numbered = group == [f"{stem}{k + 1}" for k in range(len(group))]
        is_shared = endings.count(ending) > 1 and group == [f"{prefix}_{end}" for end in ending]
        labels: tuple[str, ...] | None = tuple(group)
        if len(group) == 1:
            name, labels = group[0], None
        elif len(groups) == 1 and problem.family:
            name, labels = (
                problem.family,
                None if is_numbered and stem == problem.family else labels,
            )
        elif is_numbered and names.is_free(stem):
            name, labels = names.take(stem, ""), None
        elif is_shared and names.is_free(prefix):
            name, labels = names.take(prefix, ""), ending
        else:
            name = names.take(problem.state_name if len(groups) == 1 else "", "block")
        blocks.append(Block(name, first, len(group), labels))
    return blocks


class Alignment:
    """`seen` has the arrays that the function could see. Those that it used become `constants`."""

    def __init__(
        self, problem: Problem, blocks: Sequence[Block], names: Names, seen: Mapping[str, Any]
    ) -> None:
        self._problem, self._blocks, self._names, self._seen = problem, blocks, names, seen
        self.constants: dict[str, Any] = {}
        self.aligned = functools.cache(self._aligned)

    def rates(self, term: Term) -> list[Term]:
        return [self.aligned(moved(term, {0: along(0, b.size, b.first)})) for b in self._blocks]

    def _aligned(self, term: Term) -> Term:
        if term.kind in ("state", "parameter", "array", "sum", "pieces"):
            return getattr(self, f"_{term.kind}")(term)
        if not term.parts:
            return term
        return operation(term.kind, *map(self.aligned, term.parts))

    def _state(self, term: Term) -> Term:
        [place] = term.places
        block = [block for block in self._blocks if block.first <= max(place.offset, 0)][-1]
        place = place._replace(offset=place.offset - block.first)
        _check([place], [block.size])
        return make("state", data=block.name, places=[place] * (block.size > 1))

    def _parameter(self, term: Term) -> Term:
        _check(term.places, np.shape(self._problem.values[term.data]))
        return term

    def _array(self, term: Term) -> Term:
        values = np.frombuffer(term.data[1]).reshape(term.data[0])
        for axis, place in enumerate(term.places):  # Beyond its ends, another piece holds.
            values = values.take(np.arange(place.size) + place.offset, axis, mode="clip")
        places = [place._replace(offset=0) for place in term.places if place.axis is not None]
        if not places:
            return number(values.item())
        values = values.squeeze()
        if values.ndim > 2 or not np.isfinite(values).all():
            raise NotWhole
        for name, known in (*self.constants.items(), *self._seen.items()):
            for array, order in ((values, places), (values.T, places[::-1])):
                if np.array_equal(array, known):
                    return self._constant(name, array, order)
        return self._constant("", values, places)

    def _constant(self, name: str, values: Any, places: Sequence[Place]) -> Term:
        if not np.array_equal(self.constants.get(name, ()), values):
            self.constants[name := self._names.take(name, "array")] = values
        return make("parameter", data=name, places=places)

    def _sum(self, term: Term) -> Term:
        [body], (axis, size, _) = term.parts, term.data
        count = len(self._problem.names)
        own = [p.places[0] for p in within(body) if p.kind == "state" and p.places[0].axis == axis]
        if len(self._blocks) > 1:
            cuts = cuts_in(body, axis, size, [block.first for block in self._blocks])
        elif own and size < count:  # a sum over a slice of the only family
            first, place = own[0].offset, along(axis, count)
            position = make("position", places=[place])
            above = operation(">", position, number(first))
            inside = operation("*", above, operation("<=", position, number(first + size)))
            wide = self.aligned(moved(body, {axis: along(axis, count, -first)}))
            return summed(operation("where", inside, wide, number(0)), axis, count)
        else:
            cuts = [0, size]
        sums = (
            summed(self.aligned(moved(body, {axis: along(axis, j - i, i)})), axis, j - i)
            for i, j in itertools.pairwise(cuts)
        )
        return functools.reduce(functools.partial(operation, "+"), sums)

    def _pieces(self, term: Term) -> Term:
        [place] = term.places
        ends = [0, *(start - place.offset for start in term.data), place.size]
        place, result = place._replace(offset=0), None
        for part, (first, stop) in [*zip(term.parts, itertools.pairwise(ends), strict=True)][::-1]:
            if stop - first == 1 and place.size == len(self._problem.names):
                part = _with_index(part, place, first)
            before = operation("<=", make("position", places=[place]), number(stop))
            part = self.aligned(part)
            result = part if result is None else operation("where", before, part, result)
        return result or term


def _with_index(term: Term, place: Place, entry: int) -> Term:
    """N[3] as N[i], where i is 3. A population's own factor then shows."""

    @functools.cache
    def visit(term: Term) -> Term:
        if term.kind == "state" and term.places[0] == Place(None, 1, entry):
            return make("state", data=term.data, places=[place])
        if term.kind == "sum":
            return term
        return make(term.kind, [*map(visit, term.parts)], term.data, term.places)

    return visit(term)


def _check(places: Sequence[Place], shape: Sequence[int]) -> None:
    for place, size in zip(places, shape, strict=True):
        if place.axis is not None and (place.offset or place.size != size):
            raise NotWhole(
                "Its slices overlap, or cut a parameter: split the state into separate blocks, "
                "and give each its own parameters."
            )
