"""How far each index runs. All that one index is used on has one size, and one set of names."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sweep.errors import suggest
from sweep.models.expressions import SUM, Helper
from sweep.models.indexed.arrays import Labels
from sweep.models.syntax import Source, Tree, canonical

SIZE, LEVEL = "size", "trophic_level"

# A name and one of its axes; or for the index of a sum, where that stands.
Axis = tuple[str | Source, int]


class Extent(NamedTuple):
    size: int
    labels: Labels
    origin: str  # in words


def _count(indices: int) -> str:
    return ("no index", "one index", "two indices")[indices] if indices < 3 else "more indices"


class Sizes:
    """`ranks` has the number of indices of every name; None for a number, which may take any."""

    def __init__(self, ranks: dict[str, int | None], helpers: Mapping[str, Helper]) -> None:
        self.ranks, self._helpers = ranks, helpers
        self.sums: list[tuple[Source, Tree]] = []
        self._parents: dict[Axis, Axis] = {}
        self._extents: dict[Axis, Extent] = {}

    def root(self, axis: Axis) -> Axis:
        while axis in self._parents:
            axis = self._parents[axis]
        return axis

    def extent(self, axis: Axis) -> Extent | None:
        return self._extents.get(self.root(axis))

    def set_extent(self, axis: Axis, extent: Extent) -> None:
        self._extents[self.root(axis)] = extent

    def read(self, name: str, indices: Sequence[str], source: Source, tree: Tree) -> None:
        """The definition of `name`, whose own indices are `indices`."""
        self._walk(tree, source, {canonical(i): (name, k) for k, i in enumerate(indices)})

    def _is_built_in(self, tree: Tree, name: str) -> bool:
        is_own = name in self._helpers and self._helpers[name].arguments
        return tree.kind == "call" and tree.text == name and not is_own

    def _walk(self, tree: Tree, source: Source, bound: Mapping[str, Axis]) -> None:
        children = tree.children
        if self._is_built_in(tree, SUM):
            if len(children) != 2 or children[0].kind != "name":
                source.fail(tree.position, "sum takes an index and a term. Write sum(j, N[j]).")
            if (index := canonical(children[0].text)) in bound:
                source.fail(children[0].position, f"the index {index} is in use. Take another.")
            self.sums.append((source, tree))
            self._walk(children[1], source, {**bound, index: (source, tree.position)})
        elif self._is_built_in(tree, LEVEL):
            if len(children) != 2 or self.ranks.get(canonical(children[0].text)) != 2:
                source.fail(tree.position, f"write {LEVEL}(web, i), with a square matrix as web.")
            self._use(children[0]._replace(children=children[1:] * 2), source, bound)
        elif tree.kind == "entry":
            self._use(tree, source, bound)
        else:
            for child in children:
                self._walk(child, source, bound)

    def _use(self, tree: Tree, source: Source, bound: Mapping[str, Axis]) -> None:
        name, given = canonical(tree.text), len(tree.children)
        if name not in self.ranks:
            advice = suggest(name, self.ranks)
            source.fail(tree.position, f"unknown name {name!r}. Give it a value. {advice}")
        rank = self.ranks[name] = min(given, 2) if self.ranks[name] is None else self.ranks[name]
        if given != rank:
            source.fail(
                tree.position,
                f"{name} takes {_count(rank or 0)}, and has {_count(given)} here. Correct "
                f"this, or the shape of {name}; to group terms, use round brackets.",
            )
        for axis, child in enumerate(tree.children):
            if child.kind == "name" and canonical(child.text) in bound:
                self._join(bound[canonical(child.text)], (name, axis), source, child)
            elif child.kind == "name":
                source.fail(
                    child.position,
                    f"unknown index {child.text!r}. Sum over it, as in sum({child.text}, ...), or "
                    f"put it after the name that is being defined, as in x[{child.text}].",
                )
            elif child.kind != "number":
                source.fail(
                    child.position,
                    "an index is a name or a whole number. For a neighbour, write "
                    f"sum(j, (j == i + 1)*{name}[j]).",
                )

    def _join(self, one: Axis, other: Axis, source: Source, index: Tree) -> None:
        first, second = self.extent(one), self.extent(other)
        if first and second and first.size != second.size:
            source.fail(
                index.position,
                f"the index {index.text} runs over {first.origin} and over {second.origin}. "
                "Give arrays whose sizes agree.",
            )
        if self.root(one) != self.root(other):
            self._parents[self.root(other)] = self.root(one)
        if known := [extent for extent in (first, second) if extent]:
            self.set_extent(one, max(known, key=lambda extent: bool(extent.labels)))
