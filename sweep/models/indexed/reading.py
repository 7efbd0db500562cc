"""A model with indices as expressions. A small one is written out, and is then like any other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.definitions import Definitions, numbered
from sweep.models.expressions import Expr
from sweep.models.indexed.layout import Family, Layout
from sweep.models.indexed.scope import IndexedScope, entry_name, levels_of
from sweep.models.indexed.sizes import LEVEL
from sweep.models.syntax import Tree, canonical
from sweep.webs import trophic_levels

# Variables, and entries of arrays: up to these, Taylor series and 16 lanes beat loops.
_FEW_VARIABLES, _FEW_ENTRIES = 8, 300
_MOST_ENTRIES = 2000


@dataclass(frozen=True, eq=False)
class Templates:
    """The equations of a model that is computed with loops."""

    families: tuple[Family, ...]
    rates: tuple[Expr, ...]  # by family

    def by_variable(self, by_family: Any) -> tuple[Any, ...]:
        pairs = zip(self.families, by_family, strict=True)
        items = {i: item for family, item in pairs for i in family.members}
        return tuple(items[i] for i in range(len(items)))


def _webs_in(tree: Tree) -> set[str]:
    is_level = tree.kind == "call" and tree.text == LEVEL
    return (
        {canonical(tree.children[0].text)}
        if is_level
        else set().union(*map(_webs_in, tree.children))
    )


class Reading:
    """`whole` is the layout of the model of which this one is a miniature."""

    def __init__(
        self,
        definitions: Definitions,
        layout: Layout,
        numbers: Mapping[str, float],
        whole: Layout | None,
        may_write_out: bool,
    ) -> None:
        self._definitions, self._layout = definitions, layout
        arrays = {name: array.values for name, array in layout.arrays.items()}
        used = set().union(*(_webs_in(each.tree) for each in definitions.all()))
        # By the name of each vector of trophic levels, that of its web.
        self.webs = {levels_of(canonical(n)): n for n in arrays if canonical(n) in used}
        for name, web in self.webs.items():
            with about("parameters", web):
                arrays[name] = (
                    np.full(len(arrays[web]), 2.0) if whole else trophic_levels(arrays[web])
                )
        self.arrays: dict[str, NDArray[np.float64]] = arrays
        self.array_symbols = {name: sympy.Symbol(f"a{k:04}") for k, name in enumerate(arrays)}
        entries = sum(array.size for array in arrays.values())
        is_small = (
            may_write_out and len(layout.variables) <= _FEW_VARIABLES and entries <= _FEW_ENTRIES
        )
        # Without a family there is nothing to loop over.
        is_small |= (
            may_write_out
            and entries <= _MOST_ENTRIES
            and not any(f.indices for f in layout.families)
        )
        if definitions.has_jumps and entries > _MOST_ENTRIES:
            raise SweepError(
                f"The arrays have {entries:,} entries. With events or discrete steps, the limit "
                f"is {_MOST_ENTRIES:,}. Use fewer species."
            )
        self.is_written_out = is_small or whole is not None or definitions.has_jumps
        self.scalars = dict(numbers)
        for name, array in arrays.items() if self.is_written_out else ():
            self.scalars |= {
                entry_name(name, at): float(array[at]) for at in np.ndindex(array.shape)
            }
        self.variable_symbols, self.parameter_symbols = numbered(layout.variables, self.scalars)
        symbols = self.variable_symbols | self.parameter_symbols
        self.scope = IndexedScope(
            definitions, layout, symbols, self.array_symbols, self.is_written_out, whole
        )

    def written_out(self) -> tuple[Expr, ...]:
        pairs = zip(self._layout.families, self._definitions.equations.values(), strict=True)
        return tuple(
            self.scope.defined(equation, [place] * len(family.indices))
            for family, equation in pairs
            for place in range(len(family.members))
        )

    def templates(self) -> Templates:
        pairs = zip(self._layout.families, self._definitions.equations.values(), strict=True)
        rates = (self.scope.defined(equation, family.indices) for family, equation in pairs)
        return Templates(tuple(self._layout.families), tuple(rates))
