"""A large model's rates as they are integrated: logarithms, circles, and held simplices."""

from typing import Any

import sympy

from sweep.models.expressions import SUM, TIME, Expr, function_name
from sweep.models.indexed.layout import Family
from sweep.models.indexed.symbols import (
    Index,
    base_and_indices,
    base_of,
    entry,
    renamed,
    summed_over,
    total,
    variables_in,
)
from sweep.models.structure import per_head
from sweep.space.algebra import rewritten
from sweep.space.angles import Angle, Circle, circling, on_circles
from sweep.space.removable import with_factors
from sweep.space.siphons import mask_of, needs_of
from sweep.space.space import Space

# No sum in an equation has so high a number.
_OWN_INDEX = 10**6


def _over_family(template: Expr, family: Family) -> Expr:
    for own in family.indices:
        index = Index(_OWN_INDEX, own.size)
        template = total(renamed(template, {own: index}), index)
    return template


def _held_simplices(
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


def with_circles(
    families: list[Family], rates: list[Expr], angles: tuple[Angle, ...], hold: Expr
) -> None:
    """Append cosines and sines for each family of angles, and write the rates in them."""
    frequencies, hidden = dict(angles), dict[str, Any]()
    for family in [each for each in families if each.first in frequencies]:
        first, number = families[-1].members.stop, len(families)
        pair = [Family("", f"x{number + k:02}", first + k, family.indices, 2) for k in range(2)]
        hidden[family.base] = families.index(family), frequencies[family.first], *pair
        families += pair
    symbols, circles = variables_in(*rates), {}
    for symbol in sorted(symbols, key=str):
        base, indices = base_and_indices(symbol)
        if base in hidden:
            circles[symbol] = Circle(
                hidden[base][1], *(entry(f.base, indices) for f in hidden[base][2:])
            )
    rates[:] = [
        rewritten(on_circles(rate, circles, {*symbols, TIME}), _sum_again) for rate in rates
    ]
    for k, frequency, cosines, sines in hidden.values():
        rates += circling(Circle(frequency, cosines.symbol, sines.symbol), rates[k], hold)


def _sum_again(part: Expr) -> Expr:
    """The addition formulas leave terms whose own factors can be taken out of a sum."""
    return total(part.args[0], summed_over(part)) if function_name(part) == SUM else part


def charted(
    families: tuple[Family, ...],
    rates: list[Expr],
    space: Space,
    populations: int,
    is_held: bool,
    hold: Expr,
) -> tuple[int, int, list[tuple[int, ...]]]:
    """The logarithms, those that are fed, and the simplices that are held. Changes `rates`.

    A family is logarithms if any of it is a population.
    """
    held = _held_simplices(families, rates, space.simplices if is_held else (), hold)
    logarithms = sum(family.mask for family in families if family.mask & populations)
    bases = {base_of(family.symbol) for family in families if family.mask & logarithms}
    bits, fed = {s: 1 for s in variables_in(*rates) if base_of(s) in bases}, 0
    for k, family in enumerate(families):
        if family.mask & logarithms and per_head(rates[k], family.symbol) is None:
            rates[k] = with_factors(rates[k], lambda part: part != 0 and all(needs_of(part, bits)))
            fed |= family.mask * (per_head(rates[k], family.symbol) is None)
    return logarithms, fed, held
