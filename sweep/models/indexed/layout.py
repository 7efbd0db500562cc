"""`Layout`: the families of variables in a model with indices, and the shapes of its arrays."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sweep import checks
from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.definitions import MAX_VARIABLES, Definitions
from sweep.models.expressions import Expr
from sweep.models.indexed.arrays import Array, as_array, is_array
from sweep.models.indexed.sizes import Extent, Sizes
from sweep.models.indexed.symbols import Index, entry
from sweep.models.syntax import canonical

# Along any index: a matrix of this side has a million entries.
MAX_ENTRIES = 1024
_ENTRY = re.compile(r"\s*([^\s\[]+)\s*\[(.*)\]\s*")


class Family(NamedTuple):
    """The variables of one equation. Without an index there is just one."""

    name: str
    base: str  # of its symbols
    first: int
    indices: tuple[Index, ...]
    step: int = 1  # between its variables: the cosines and sines of angles take turns

    @property
    def members(self) -> range:
        size = self.indices[0].size if self.indices else 1
        return range(self.first, self.first + self.step * (size - 1) + 1, self.step)

    @property
    def mask(self) -> int:
        return sum(1 << i for i in self.members)

    @property
    def symbol(self) -> Expr:
        return entry(self.base, self.indices)


def _extent(array: Array, axis: int, name: str) -> Extent:
    size, side = (
        array.values.shape[axis],
        ("entries", "rows", "columns")[axis + len(array.labels) - 1],
    )
    return Extent(size, array.labels[axis], f"the {size:,} {side} of {name}")


class Layout:
    def __init__(self, definitions: Definitions, arrays: Mapping[str, Array], initial: Any) -> None:
        self.sizes = _read_sizes(definitions, arrays)
        self.arrays = {}
        for name, array in arrays.items():
            with about("parameters", name):
                labels = [extent.labels for extent in self.extents(name)]
                self.arrays[name] = array.in_order(labels, f"The parameter {name!r}")
        self.sized_by_start = self._size_by_start(definitions, initial)
        for source, tree in self.sizes.sums:
            if not self.sizes.extent((source, tree.position)):
                source.fail(tree.position, "nothing says how far this sum runs. Use its index.")
        self.families: list[Family] = []
        for number, (name, equation) in enumerate(definitions.equations.items()):
            first = self.families[-1].members.stop if self.families else 0
            indices = tuple(Index(0, self.extents(name)[0].size) for _ in equation.indices)
            self.families.append(Family(name, f"x{number:02}", first, indices))
        self._check_limits()
        self.variables = tuple(name for family in self.families for name in self._names(family))
        for place, name in enumerate(self.variables):
            if name in self.variables[:place]:
                raise SweepError(f"Two variables would be called {name!r}. Rename one equation.")

    def extents(self, name: str) -> list[Extent]:
        """Of each of its axes. None are known for a number that no index sizes."""
        name = canonical(name)
        found = [self.sizes.extent((name, axis)) for axis in range(self.sizes.ranks[name] or 0)]
        return [extent for extent in found if extent] if all(found) else []

    def _size_by_start(self, definitions: Definitions, initial: Any) -> set[str]:
        starts, sized = by_family(initial) if isinstance(initial, Mapping) else {}, set()
        lacking = [n for n, e in definitions.equations.items() if e.indices and not self.extents(n)]
        if len(definitions.equations) == 1 and is_array(initial) and not starts:
            starts = dict.fromkeys(lacking, initial)
        for name in lacking:
            if not self.extents(name) and is_array(starts.get(name)):
                start = as_array(starts[name], f"The start of {name}")
                self.sizes.set_extent((canonical(name), 0), _extent(start, 0, "its start"))
                sized.add(name)
        for name in lacking:
            if not self.extents(name):
                raise SweepError(
                    f"Nothing says how many {name} there are. Give one of its parameters as a "
                    f"vector or a matrix, or its start as a list: initial = {{{name} = [1, 1]}}."
                )
        return sized

    def _check_limits(self) -> None:
        if (count := self.families[-1].members.stop) > MAX_VARIABLES:
            largest = max(self.families, key=lambda family: len(family.members))
            origin = "".join(f", by {extent.origin}" for extent in self.extents(largest.name))
            raise SweepError(
                f"The model has {count:,} variables{origin}; the limit is {MAX_VARIABLES}. "
                "Use fewer species."
            )
        for name, array in self.arrays.items():
            if max(array.values.shape) > MAX_ENTRIES:
                with about("parameters", name):
                    raise SweepError(f"{name} is over {MAX_ENTRIES:,} long, the limit. Shorten it.")

    def _names(self, family: Family) -> Sequence[str]:
        if not family.indices:
            return [family.name]
        if not (labels := self.extents(family.name)[0].labels):
            return [f"{family.name}{k + 1}" for k in range(len(family.members))]
        others = (other for other in self.families if other.indices and other != family)
        is_shared = any({*labels} & set(self.extents(o.name)[0].labels or ()) for o in others)
        return [f"{family.name}_{label}" for label in labels] if is_shared else labels

    def members(self, name: Any) -> Sequence[str]:
        """The variables that a name stands for: those of a family, or else itself."""
        for family in self.families:
            if name == family.name and name not in self.variables:
                return self.variables[family.members.start : family.members.stop]
        return [name]

    def entry_named(
        self, text: str, parameters: Mapping[str, Any]
    ) -> tuple[str, tuple[int, ...]] | None:
        """For "A[1, 2]" or "r[hare]": the parameter, and the place in it. None for other names."""
        match = _ENTRY.fullmatch(text)
        if not (match and match[1] in parameters and (extents := self.extents(match[1]))):
            return None
        words, place = [word.strip() for word in match[2].split(",")], []
        if len(words) != len(extents):
            example = ",".join("1" * len(extents))
            raise SweepError(f"{text!r} names no entry. Write it like {match[1]}[{example}].")
        for word, (size, labels, _) in zip(words, extents, strict=True):
            if labels and (word in labels or not word.isdecimal()):
                place.append(labels.index(checks.one_of(word, labels, f"name in {text}:")))
            elif word.isdecimal() and 1 <= int(word) <= size:
                place.append(int(word) - 1)
            else:
                raise SweepError(f"{text!r} names no entry. Count from 1 to {size}.")
        return match[1], tuple(place)

    def by_variable(self, start: Mapping[str, Any]) -> dict[str, Any]:
        """A start in which whole families may be named, with one value or with a list."""
        spelt_out: dict[str, Any] = {}
        for name, value in sorted(by_family(start).items(), key=lambda p: p[0] in self.variables):
            members, values = self.members(name), None
            if members != [name] and is_array(value):
                array = as_array(value, what := f"The start of {name}")
                if array.values.shape != (len(members),):
                    raise SweepError(
                        f"{what} has the wrong size. Give {len(members)} values, or one."
                    )
                values = array.in_order([self.extents(name)[0].labels], what).values.tolist()
            spelt_out |= zip(members, values or [value] * len(members), strict=True)
        return spelt_out


def by_family(table: Mapping[Any, Any]) -> dict[Any, Any]:
    """With "N[i]" as "N"."""
    return {re.sub(r"\[\D\w*\]$", "", str(name)): value for name, value in table.items()}


def _read_sizes(definitions: Definitions, arrays: Mapping[str, Array]) -> Sizes:
    helpers = {canonical(name): helper for name, helper in definitions.helpers.items()}
    defined = helpers | {canonical(name): each for name, each in definitions.equations.items()}
    ranks: dict[str, int | None] = {name: len(each.indices) for name, each in defined.items()}
    for name in definitions.parameters:
        ranks[canonical(name)] = arrays[name].values.ndim if name in arrays else None
    sizes = Sizes(ranks, helpers)
    for name, array in arrays.items():
        for axis in range(array.values.ndim):
            sizes.set_extent((canonical(name), axis), _extent(array, axis, name))
    for name, each in [*defined.items(), *definitions.outputs.items(), *definitions.in_events]:
        sizes.read(name, each.indices, each.source, each.tree)
    return sizes
