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
from sweep.space.indexed.cases import LargeCase, default_values, settled_templates
from sweep.space.indexed.links import Links, has_own_factor
from sweep.space.probe import ROUNDING
from sweep.space.region import Bound
from sweep.space.sampling import even_shares
from sweep.space.siphons import Needs, Siphons, mask_of, members_of


class _Twins:
    """Each family, beside that of the miniature."""

    def __init__(self, model: Model, families: tuple[Family, ...]) -> None:
        miniature = miniature_of(model)
        small = miniature.layout.families if miniature and miniature.layout else []
        self._pairs = list(zip(families, small, strict=False))

    def mask(self, small: int) -> int:
        return sum(family.mask for family, twin in self._pairs if not twin.mask & ~small)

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


def _region(twins: _Twins, small: Any) -> dict[str, Any]:
    plain = [bound for bound in small.bounds if bound.limit == ONE]
    # A population above its capacity comes down by itself.
    others = [
        bound
        for bound in small.bounds
        if bound.limit != ONE and (len(bound.members) > 1 or bound in small.closed_bounds)
    ]
    turning = twins.mask(mask_of([angle.variable for angle in small.angles]))
    return {
        "keeps_sign": twins.mask(small.keeps_sign),
        "relaxing": twins.mask(small.relaxing),
        "angles": tuple(Angle(i, ONE) for i in members_of(turning)),
        "bounds": tuple(Bound(s, ONE) for bound in plain for s in twins.sets(bound.members)),
        "simplices": tuple(s for simplex in small.simplices for s in twins.sets(simplex)),
        "has_unknown_bounds": bool(others or small.rings),
        "may_conserve": small.totals > 0,
    }


def _is_invariant(model: Model, rates: tuple[Any, ...], members: tuple[int, ...]) -> bool:
    """Rates that depend on an index's value may keep a sum at 1 in the miniature alone."""
    states = 0.5 + even_shares(4, len(rates))[None]
    states[..., members] /= states[..., members].sum(axis=-1, keepdims=True)
    values = default_values(model)
    rate, size = (
        evaluator(model, rates, states, values, 0.37, as_sizes) for as_sizes in (False, True)
    )
    change, terms = (np.sum([*map(each, members)], axis=0) for each in (rate, size))
    return bool((np.abs(change) <= ROUNDING * terms).all())


def lifted(model: Model, case: LargeCase, small: Any, is_live: bool) -> dict[str, Any]:
    """The fields of the `Space`. `small` is that of the miniature, if there is one."""
    templates = settled_templates(model, is_live)
    families, names = templates.families, model.variables

    def named(chosen: tuple[str, ...]) -> int:
        return mask_of([i for i, name in enumerate(names) if name in chosen])

    fields: dict[str, Any] = {"keeps_sign": 0, "relaxing": 0, "has_unknown_bounds": True}
    fields |= {"angles": (), "bounds": (), "simplices": ()}
    fields |= _region(_Twins(model, families), small) if small else {}
    by_variable = templates.by_variable(templates.rates)
    if not all(_is_invariant(model, by_variable, members) for members in fields["simplices"]):
        fields["simplices"] = ()
    declared = named((*model.populations, *model.grouped))
    used = set(map(base_of, variables_in(*templates.rates)))
    passive = sum(f.mask for f in families if base_of(f.symbol) not in used) & ~declared
    passive *= passive.bit_count() < len(names)
    # One entry that starts below 0 shows that its family has no sign to keep.
    signed = sum(f.mask for f in families if min(model.initial[i] for i in f.members) < 0)
    keeps_sign = fields["keeps_sign"] & ~signed | declared
    barred = passive | fields["relaxing"] | named(model.not_populations)
    candidates = declared | (0 if model.species == {} else keeps_sign & ~barred)
    settled = settled_templates(model)
    siphons = _siphons(settled, Links(settled, case.links, candidates))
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
