"""From trees with indices to SymPy: as templates, or written out entry by entry."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from sweep.models.definitions import Definitions
from sweep.models.expressions import SUM, Expr, Helper, Scope, Value, constant, function_name
from sweep.models.indexed.layout import Layout
from sweep.models.indexed.sizes import LEVEL, SIZE
from sweep.models.indexed.symbols import POSITION, Index, entry, indices_of, is_constant, total
from sweep.models.syntax import Source, Tree, canonical

Place = Index | int  # every entry at once, or one of them, from 0


def levels_of(web: str) -> str:
    """The name of the vector that `trophic_level` reads."""
    return f"{LEVEL}({web})"


def entry_name(name: str, place: Sequence[int]) -> str:
    return f"{name}[{','.join(str(i + 1) for i in place)}]"


class _Index(Value):
    """An index among the bound names. As a number it counts from 1."""

    place: Place

    @classmethod
    def at(cls, place: Place) -> "_Index":
        index = cls(entry(POSITION, [place]) if isinstance(place, Index) else constant(place + 1))
        index.place = place
        return index


class IndexedScope(Scope):
    """With `writes_out`, `symbols` has every variable and every entry; else the numbers alone.

    `whole` is the model of which this one is a miniature, and to which fixed indices refer.
    """

    def __init__(
        self,
        definitions: Definitions,
        layout: Layout,
        symbols: Mapping[str, Expr],
        arrays: Mapping[str, Expr],
        writes_out: bool,
        whole: Layout | None,
    ) -> None:
        scalars = {name: symbols[name] for name in definitions.parameters if name not in arrays}
        super().__init__(scalars, definitions.helpers)
        self.shown += [*definitions.equations, *layout.arrays]
        self._layout, self._whole, self._writes_out = layout, whole or layout, writes_out
        self._entries, self._arrays = symbols, {canonical(n): (n, s) for n, s in arrays.items()}
        self._families = {canonical(family.name): family for family in layout.families}
        self._numbers = itertools.count(1)

    def defined(self, definition: Helper, places: Sequence[Place]) -> Expr:
        return self._expand(definition, [_Index.at(place) for place in places]).expr

    def check(self, helpers: Any) -> None:
        super().check(helper for helper in helpers if not helper.indices)

    def _node(self, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        name = canonical(tree.text)
        is_own = name in self.helpers and self.helpers[name].arguments
        if tree.kind == "call" and name in (SUM, SIZE, LEVEL) and not is_own:
            return {SUM: self._sum, SIZE: self._size, LEVEL: self._level}[name](tree, source, bound)
        if tree.kind == "entry":
            return self._entry(name, tree, source, bound)
        if tree.kind != "name" or name in bound:
            return super()._node(tree, source, bound)
        if rank := self._layout.sizes.ranks.get(name) if name not in self.symbols else 0:
            example = f"{name}[{','.join('ij'[:rank])}]"
            source.fail(tree.position, f"{name} has many entries. Say which, as in {example}.")
        if name in self._families:
            return self._pick(name, [], tree, source)
        if name not in self.symbols and name not in self.helpers:
            for family in self._whole.families:
                if tree.text in (members := self._whole.members(family.name)):
                    return self._pick(
                        canonical(family.name), [members.index(tree.text)], tree, source
                    )
        return super()._node(tree, source, bound)

    def _level(self, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        web = canonical(tree.children[0].text)
        if levels_of(web) not in self._arrays:
            source.fail(tree.position, f"{web} is no parameter. Give {LEVEL} a matrix.")
        [place] = self._places(web, tree.children[1:], source, bound)
        return self._pick(levels_of(web), [place], tree, source, web)

    def _entry(self, name: str, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        if name in self.symbols:  # One number stands for every entry.
            return Value(self.symbols[name])
        return self._pick(name, self._places(name, tree.children, source, bound), tree, source)

    def _places(
        self, name: str, indices: Sequence[Tree], source: Source, bound: Mapping[str, Value]
    ) -> list[Place]:
        places: list[Place] = []
        for index, extent in itertools.zip_longest(
            indices, self._whole.extents(name)[: len(indices)]
        ):
            if isinstance(known := bound.get(canonical(index.text)), _Index):
                places.append(known.place)
            elif extent and index.text.isdecimal() and 1 <= int(index.text) <= extent.size:
                places.append(int(index.text) - 1)
            else:
                source.fail(index.position, f"{name} has no entry {index.text}. Count from 1.")
        return places

    def _pick(
        self, name: str, places: list[Place], tree: Tree, source: Source, like: str = ""
    ) -> Value:
        """`like` is the name whose extents it has, if that is not its own."""
        extents = self._layout.extents(like or name)
        for axis, (place, extent) in enumerate(zip(places, extents, strict=False)):
            if isinstance(place, int) and self._writes_out:
                places[axis] = min(place, extent.size - 1)
            elif isinstance(place, int):
                places[axis] = index = Index(next(self._numbers), extent.size)
                offset, step = entry(POSITION, [index]) - (place + 1), sympy.Function("step")
                body = self._pick(name, places, tree, source, like)
                return body._replace(expr=total(step(offset) * step(-offset) * body.expr, index))
        if name in self.helpers:
            return self._use(self.helpers[name], tree, source, [*map(_Index.at, places)])
        at: Any = places
        if name in self._families:
            family = self._families[name]
            if self._writes_out:
                return Value(self._entries[self._layout.variables[family.first + sum(at)]])
            return Value(entry(family.base, at))
        written, base = self._arrays[name]
        return Value(
            self._entries[entry_name(written, at)] if self._writes_out else entry(base.name, at)
        )

    def _size(self, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        name = canonical(tree.children[0].text)
        if len(tree.children) != 1 or name not in self._layout.sizes.ranks:
            source.fail(tree.position, "size takes the name of an array. Write size(N).")
        if not (extents := self._layout.extents(name)):
            source.fail(tree.position, f"{name} has no entries to count. Name an array.")
        return Value(constant(extents[0].size))

    def _sum(self, tree: Tree, source: Source, bound: Mapping[str, Value]) -> Value:
        extent = self._layout.sizes.extent((source, tree.position))
        if extent is None:
            source.fail(tree.position, "a sum cannot stand here. Give a number.")
        name, body = canonical(tree.children[0].text), tree.children[1]
        index = Index(next(self._numbers), extent.size)
        places: Sequence[Place] = range(index.size) if self._writes_out else [index]
        terms = [self._value(body, source, {**bound, name: _Index.at(place)}) for place in places]
        summed = self._combine(tree, source, "sum", terms)
        if self._writes_out:
            return summed
        expr = total(summed.expr, index)
        for part in expr.atoms(sympy.Function):
            if function_name(part) == SUM and len(indices_of(part)) > 1 and not is_constant(part):
                source.fail(
                    tree.position,
                    "a sum over the variables may depend on one other index, and this has two. "
                    "Change the order of the sums.",
                )
        return summed._replace(expr=expr)
