"""The terms that hold a large model's frequencies on their simplex, as templates."""

import sympy

from sweep.models.expressions import Expr
from sweep.models.indexed.layout import Family
from sweep.models.indexed.symbols import Index, renamed, total
from sweep.space.siphons import mask_of

# No sum in an equation has so high a number.
_OWN_INDEX = 10**6


def _over_family(template: Expr, family: Family) -> Expr:
    for own in family.indices:
        index = Index(_OWN_INDEX, own.size)
        template = total(renamed(template, {own: index}), index)
    return template


def held_simplices(
    families: tuple[Family, ...],
    rates: list[Expr],
    simplices: tuple[tuple[int, ...], ...],
    hold: Expr,
) -> list[tuple[int, ...]]:
    """Changes `rates`, which are by family. A family is held as a whole or not at all."""
    by_families: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for members in simplices:
        touched = tuple(k for k, family in enumerate(families) if family.mask & mask_of(members))
        by_families.setdefault(touched, []).append(members)
    held = []
    for touched, sets in by_families.items():
        if sum(map(mask_of, sets)) != sum(families[k].mask for k in touched):
            continue
        gains = {families[k]: rates[k] + hold * families[k].symbol for k in touched}
        is_whole = len(sets) == 1
        pull = sympy.Add(*(_over_family(g, f) if is_whole else g for f, g in gains.items())) - hold
        for k in touched:
            rates[k] -= families[k].symbol * pull
        held += sets
    return held
