"""From the state space of a miniature to that of its model."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy

from sweep.models.expressions import TIME
from sweep.models.indexed.layout import Family
from sweep.models.indexed.miniature import miniature_of
from sweep.models.indexed.reading import Templates
from sweep.models.indexed.symbols import base_of, variables_in
from sweep.models.model import Model
from sweep.models.structure import forcing_period
from sweep.space.algebra import ONE, substituted
from sweep.space.angles import Angle
from sweep.space.evaluating import evaluator
from sweep.space.indexed.cases import (
    LargeCase,
    default_values,
    keeps_sum,
    settled_templates,
    whole_at_start,
)
from sweep.space.indexed.links import Links, has_own_factor
from sweep.space.region import Bound
from sweep.space.sampling import even_shares, sizes_of
from sweep.space.siphons import Needs, Siphons, mask_of, members_of

# States at which signs are tried; and of the start, their size, which is within any bound.
_SAMPLES, _RARE = 32, 1e-3


class _Twins:
    """Each family, beside that of the miniature."""

    def __init__(self, model: Model, families: tuple[Family, ...]) -> None:
        miniature = miniature_of(model)
        small = miniature.layout.families if miniature and miniature.layout else []
        self._pairs = list(zip(families, small, strict=False))

    def mask(self, small: int) -> int:
        return sum(family.mask for family, twin in self._pairs if not twin.mask & ~small)

    def family_of(self, small: int) -> int:
        return sum(family.mask for family, twin in self._pairs if small in twin.members)

    def sets(self, members: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """A set of whole families stays one. One of first entries stands for one at each place."""
        small = mask_of(members)
        touched = [(family, twin) for family, twin in self._pairs if twin.mask & small]
        if all(not twin.mask & ~small for _, twin in touched):
            yield tuple(members_of(self.mask(small)))
        elif members == tuple(twin.first for family, twin in touched if family.indices):
            yield from zip(*(family.members for family, _ in touched), strict=False)


def _siphons(templates: Templates, links: Links) -> Siphons:
    needs: list[Needs] = []
    for family, rate in zip(templates.families, templates.rates, strict=True):
        is_alone = has_own_factor(family, rate)
        for place, i in enumerate(family.members):
            at = dict.fromkeys(family.indices, place)
            if is_alone:
                needs.append((1 << i & links.candidates,))
            else:
                needs.append(links.needs(rate, at))
    return Siphons(tuple(needs))


def _region(twins: _Twins, small: Any, numbers: set[Any]) -> dict[str, Any]:
    """`numbers` are the parameters that are no arrays. The miniature has the same symbols."""
    plain = [bound for bound in small.bounds if bound.limit == ONE]
    # A population above its capacity comes down by itself.
    others = [
        bound
        for bound in small.bounds
        if bound.limit != ONE and (len(bound.members) > 1 or bound in small.closed_bounds)
    ]
    angles = {
        i: angle.frequency if angle.frequency.free_symbols <= numbers else sympy.nan
        for angle in small.angles
        for i in members_of(twins.family_of(angle.variable))
    }
    return {
        "keeps_sign": twins.mask(small.keeps_sign),
        "relaxing": twins.mask(small.relaxing),
        "angles": tuple(Angle(*each) for each in angles.items()),
        "bounds": tuple(Bound(s, ONE) for bound in plain for s in twins.sets(bound.members)),
        "simplices": tuple(s for simplex in small.simplices for s in twins.sets(simplex)),
        "has_unknown_bounds": bool(others or small.rings or sympy.nan in angles.values()),
        "may_conserve": small.totals > 0,
    }


def _falls_at_zero(model: Model, templates: Templates) -> int:
    """The families in which an entry does, among rare others. A miniature can miss that, where
    rates depend on the value of an index or on the size as a number."""
    shares, rates = (
        even_shares(_SAMPLES, len(model.variables)),
        templates.by_variable(templates.rates),
    )
    states = (sizes_of(model) * _RARE * np.maximum(shares - 0.5, 0))[None]
    rate = evaluator(model, rates, states, default_values(model), 0.37)
    falls = mask_of([i for i in range(len(rates)) if (rate(i)[states[..., i] == 0] < 0).any()])
    return sum(family.mask for family in templates.families if family.mask & falls)


def _simplices(model: Model, case: LargeCase, suggested: Any) -> tuple[tuple[int, ...], ...]:
    """Those that the miniature has `suggested` must hold in the model too."""
    values, own = default_values(model), mask_of([i for members in case.simplices for i in members])
    others = [members for members in suggested if not mask_of(members) & own]
    holds = all(keeps_sum(model, members, 1, values, 1)[0] for members in others)
    return (*case.simplices, *others) if holds else case.simplices


def lifted(
    model: Model, case: LargeCase, small: Any, is_live: bool, is_usual: bool
) -> dict[str, Any]:
    """The fields of the `Space`. `small` is that of the miniature, if there is one.

    `is_usual`: the parameters have the signs of the defaults.
    """
    templates = settled_templates(model, is_live)
    families, names = templates.families, model.variables

    def named(chosen: tuple[str, ...]) -> int:
        return mask_of([i for i, name in enumerate(names) if name in chosen])

    fields: dict[str, Any] = {"keeps_sign": 0, "relaxing": 0, "has_unknown_bounds": True}
    fields |= {"angles": (), "bounds": (), "simplices": ()}
    fields |= (
        _region(_Twins(model, families), small, {*model.parameter_symbols.values()})
        if small
        else {}
    )
    by_variable = templates.by_variable(templates.rates)
    fields["simplices"] = _simplices(model, case, fields["simplices"])
    fields["may_conserve"] = fields.get("may_conserve", False) or bool(whole_at_start(model))
    declared = named((*model.populations, *model.grouped))
    used = set(map(base_of, variables_in(*templates.rates)))
    passive = sum(f.mask for f in families if base_of(f.symbol) not in used) & ~declared
    passive *= passive.bit_count() < len(names)
    # One entry that starts below 0 shows that its family has no sign to keep.
    signed = sum(f.mask for f in families if min(model.initial[i] for i in f.members) < 0)
    keeps_sign = fields["keeps_sign"] & ~(_falls_at_zero(model, templates) if is_usual else 0)
    barred = passive | fields["relaxing"] | named(model.not_populations) | signed
    barred |= mask_of([angle.variable for angle in fields["angles"]])
    possible = 0 if model.species == {} else (1 << len(names)) - 1 & ~barred
    settled = settled_templates(model)
    siphons = _siphons(settled, Links(settled, case.links, possible | declared))
    # An entry whose rate vanishes with it keeps its sign, whatever the rest of its family does.
    alone = mask_of([i for i in members_of(possible) if siphons.needs[i] == (1 << i,)])
    keeps_sign = keeps_sign & ~signed | declared | alone
    candidates = declared | keeps_sign & possible
    populations = declared | (declared if is_live else siphons.largest(candidates))
    rates = sympy.Tuple(*templates.rates)
    zeros = {s: sympy.Integer(0) for s in rates.free_symbols if base_of(s) in case.zeros}
    felt = [substituted(rate, zeros) for rate in templates.rates if rate.has(TIME)]
    is_forced, period = any(rate.has(TIME, sympy.zoo, sympy.nan) for rate in felt), None
    if is_forced:
        is_stated = model.forcing_period is not None and model.forcing is not None
        numbers = model.parameter_symbols.values()
        period = model.forcing if is_stated else forcing_period(felt, numbers)
    return fields | {
        "rates": by_variable,
        "period": period,
        "is_forced": is_forced,
        "keeps_sign": keeps_sign,
        "populations": populations,
        "siphons": siphons,
        "species": tuple(siphons.species(populations)),
        "passive": passive,
        "closed_bounds": (),
        "totals": 0,  # They are counted for each cell.
        "active_totals": 0,
        "rings": (),
        "keeps_volume": False,
    }
