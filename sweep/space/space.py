"""`Space`: all that is read from a model's equations, for one case of its parameters."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from sweep.models.expressions import TIME, Expr
from sweep.models.indexed.miniature import miniature_of
from sweep.models.jumps import Jump, expressions_of
from sweep.models.model import Model
from sweep.models.structure import TYPED_SUM, forcing_period
from sweep.space import conservation, jumping, region
from sweep.space.algebra import ONE
from sweep.space.angles import Angle
from sweep.space.cases import Case, cases_of, plain_cases_of
from sweep.space.equations import equations_of, probes_of
from sweep.space.indexed.cases import LargeCase
from sweep.space.indexed.lifting import lifted
from sweep.space.kinds import find_angles, find_populations, find_region, positive_when_rare
from sweep.space.probe import Probe
from sweep.space.region import Bound
from sweep.space.siphons import Siphons, flags_of, mask_of, members_of


@dataclass(frozen=True)
class Space:
    """Variables are named by their index, and sets of them are masks."""

    rates: tuple[Expr, ...]
    period: Expr | None  # in t, if the equations hold that and it can be told
    is_forced: bool  # by t, or by pulses
    keeps_sign: int
    populations: int  # each can die out, alone or with others
    relaxing: int  # each only moves towards a set value, which may be 0
    siphons: Siphons
    species: tuple[int, ...]  # the sets of them that live and die together
    angles: tuple[Angle, ...]
    passive: int  # running totals and clocks: no rate depends on them
    bounds: tuple[Bound, ...]
    closed_bounds: tuple[Bound, ...]  # what is left of the limit is a frequency too
    simplices: tuple[tuple[int, ...], ...]
    totals: int  # how many weighted sums are conserved
    active_totals: int  # and how many of those have no passive variable in them
    rings: tuple[tuple[int, int], ...]  # pairs that keep their distance from 0
    keeps_volume: bool
    jumps: tuple[Jump, ...] = ()
    is_discrete: bool = False  # its one jump has the next values, and its rates are the changes
    # Of a model with templates.
    has_unknown_bounds: bool = False  # so that only its own starts are sure to be inside
    may_conserve: bool = False  # a total of its populations

    def is_like(self, other: "Space") -> bool:
        return dataclasses.replace(self, rates=other.rates) == other

    @property
    def resets(self) -> list[Jump]:
        return [jump for jump in self.jumps if jump.is_reset]

    @property
    def intervals(self) -> list[Expr]:
        """Between the pulses of each kind, or the steps of a map."""
        return [jump.every for jump in self.jumps if not jump.is_reset]

    @property
    def holds_time(self) -> bool:
        in_jumps = (part for jump in self.jumps for part in (jump.condition, *jump.values))
        return self.is_forced and (not self.jumps or sympy.Tuple(*self.rates, *in_jumps).has(TIME))


def _keeps_volume(probe: Probe, active: list[int], populations: int) -> bool:
    if probe.is_discrete:
        return jumping.map_keeps_volume(probe, active, populations)
    is_population = flags_of(populations, len(probe.symbols)).tolist()
    return not probe.jumps and conservation.keeps_volume(probe, active, is_population)


def _analysed(model: Model, case: Case, is_live: bool) -> Space:
    cases, n = plain_cases_of(model), len(model.variables)

    def named(names: tuple[str, ...]) -> int:
        return mask_of([i for i, name in enumerate(model.variables) if name in names])

    declared = named((*model.populations, *model.grouped))
    rates, jumps = equations_of(model, case, is_live, declared)
    near, far = probes_of(model, case, rates, jumps, is_live)
    whole, felt = jumping.mixed(near), (*rates, *expressions_of(jumps, near.symbols))
    used = sympy.Tuple(*felt).free_symbols
    declared &= ~jumping.restocked(near, jumps)
    angles = [] if is_live else find_angles(model, whole)
    general = cases.general(case)
    if not is_live and case != general:
        # An angle that nothing depends on in this case is still one, unless it only counts time.
        lost = [a for a in space_of(model, general).angles if near.symbols[a.variable] not in used]
        angles += [a for a in lost if a not in angles]
    turning = mask_of([angle.variable for angle in angles])
    passive = mask_of([i for i in range(n) if near.symbols[i] not in used]) & ~declared & ~turning
    passive *= passive.bit_count() < n
    active = [i for i in range(n) if not passive >> i & 1]

    rings = conservation.rings(whole, [i for i in active if not (declared | turning) >> i & 1])
    circling = turning | mask_of([*{i for pair in rings for i in pair}])
    keeps_sign, bounds, simplices = find_region(model, near, far, declared, circling, passive)
    if model.discrete:
        not_negative = mask_of(np.flatnonzero(near.start >= 0).tolist())
        keeps_sign |= positive_when_rare(near, declared, not_negative & ~circling & ~passive)
    relaxing = mask_of([i for i in active if region.only_relaxes(whole, i)])
    if not is_live and case != general:
        relaxing |= space_of(model, general).relaxing
    barred = declared | passive | relaxing | named(model.not_populations)
    barred |= mask_of([i for i in range(n) if whole.rates[i] == 0 or model.species == {}])
    # It may have to wait at 0 for any length of time, which no trace can stand in for.
    barred |= jumping.restocked(near, [jump for jump in jumps if jump.is_reset])
    populations, siphons = find_populations(near, declared, keeps_sign & ~barred)
    period = None
    if TIME in used:
        is_stated = model.forcing_period is not None and model.forcing is not None
        period = model.forcing if is_stated else forcing_period(felt, cases.defaults)
    return Space(
        rates=rates,
        period=period,
        is_forced=TIME in used or not (model.discrete or all(jump.is_reset for jump in jumps)),
        keeps_sign=keeps_sign,
        populations=populations,
        relaxing=relaxing,
        siphons=siphons,
        species=tuple(siphons.species(populations)),
        angles=tuple(angles),
        passive=passive,
        bounds=tuple(bounds),
        closed_bounds=tuple(b for b in bounds if region.is_closed(far, b)),
        simplices=tuple(simplices),
        totals=conservation.count_totals(whole, members_of((1 << n) - 1 & ~turning)),
        active_totals=conservation.count_totals(whole, [i for i in active if not turning >> i & 1]),
        rings=tuple(rings),
        keeps_volume=_keeps_volume(near, active, populations),
        jumps=jumps,
        is_discrete=model.discrete,
    )


@functools.lru_cache(maxsize=1024)
def space_of(model: Model, case: Case, is_live: bool = False) -> Space:
    """`is_live`: while the inputs last. A 0 that changes nothing gives the general case's space,
    so that its cells share that one's code."""
    if isinstance(case, LargeCase):
        miniature = miniature_of(model)
        small = miniature and space_of(miniature, case.small, is_live)
        is_usual = case.small == cases_of(model).general()[0]
        return Space(**lifted(model, case, small, is_live, is_usual))
    space, general = _analysed(model, case, is_live), cases_of(model).general(case)
    if case != general and space.is_like(usual := space_of(model, general, is_live)):
        return usual
    return space


def general_space(model: Model) -> Space:
    """At parameters like the defaults, but none of them 0."""
    return space_of(model, cases_of(model).general())


def default_space(model: Model) -> Space:
    cases = cases_of(model)
    [case] = cases.of(cases.defaults, 1)
    return space_of(model, case)


@functools.lru_cache(maxsize=32)
def has_populations(model: Model) -> bool:
    return bool(general_space(model).populations or default_space(model).populations)


def leaders_of(model: Model, space: Space, species: Sequence[int] | None = None) -> list[int]:
    """By variable: the first of its species; -1 for a running total, which is none.

    `species` are a chart's, which may have fewer groups than its space.
    """
    species = space.species if species is None else species
    leaders = [-1 if space.passive >> i & 1 else i for i in range(len(model.variables))]
    named = [[*map(model.variables.index, group)] for group in (model.species or {}).values()]
    for members in (*(members_of(s) for s in species if s.bit_count() > 1), *named):
        joined = {leaders[i] for i in members}
        leaders = [min(joined) if leader in joined else leader for leader in leaders]
    return leaders


@functools.lru_cache(maxsize=256)
def opened(space: Space, are_below: tuple[bool, ...]) -> Space:
    """For starts below these simplices. Each is then a bound: one frequency has been left out."""
    below = [
        Bound(s, ONE) for s, is_below in zip(space.simplices, are_below, strict=True) if is_below
    ]
    return dataclasses.replace(
        space,
        simplices=tuple(s for s in space.simplices if Bound(s, ONE) not in below),
        bounds=tuple(dict.fromkeys([*space.bounds, *below])),
        closed_bounds=tuple(dict.fromkeys([*space.closed_bounds, *below])),
    )


@functools.lru_cache(maxsize=256)
def with_more_totals(space: Space, count: int) -> Space:
    """For cells that conserve more than their case does, as where births equal deaths."""
    return dataclasses.replace(
        space, totals=space.totals + count, active_totals=space.active_totals + count
    )


def seen_from(space: Space, start: Sequence[float]) -> Space:
    return opened(space, tuple(sum(start[i] for i in s) < 1 - TYPED_SUM for s in space.simplices))
