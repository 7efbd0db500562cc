"""What kind of thing each variable is: an angle, a frequency, an amount or a population."""

import math

import numpy as np

from sweep.checks import about
from sweep.errors import SweepError
from sweep.models.expressions import TIME
from sweep.models.model import Model
from sweep.models.structure import per_head
from sweep.space import conservation, region
from sweep.space.algebra import ONE
from sweep.space.angles import Angle, find_angle, repeats_in
from sweep.space.jumping import from_zero, images, mixed
from sweep.space.probe import Probe
from sweep.space.region import Bound
from sweep.space.siphons import Siphons, all_of, flags_of, mask_of, members_of, needs_of
from sweep.space.timing import timing_of

_RARE = 1e-4  # of the start


def find_angles(model: Model, probe: Probe) -> list[Angle]:
    found, clocks = [], {clock.index for clock in timing_of(model).clocks}
    for i, name in enumerate(model.variables):
        if name in model.angle_periods and i not in clocks:
            found.append(Angle(i, 2 * math.pi / model.angle_periods[name]))
            if not repeats_in(probe, found[-1]):
                with about("angles", name):
                    raise SweepError(
                        f"The equations change when {name} goes up by {model.angles[name]}. "
                        f"Correct that period, or leave {name} out of `angles`."
                    )
        elif name not in model.populations:
            found += filter(None, [find_angle(probe, i, {*probe.symbols, TIME})])
    return found


def _siphons(probe: Probe, declared: int, candidates: int) -> Siphons:
    bits, needs = {probe.symbols[i]: 1 << i for i in members_of(declared | candidates)}, []
    for i, (symbol, rate) in enumerate(zip(probe.symbols, probe.rates, strict=True)):
        is_alone = declared >> i & 1 and per_head(rate, symbol) is not None
        parts = [] if probe.is_discrete else [(1 << i,) if is_alone else needs_of(rate, bits)]
        for jump in (each for each in probe.jumps if each.values[i] != symbol or probe.is_discrete):
            is_alone = declared >> i & 1 and not from_zero(probe, jump, i).any()
            parts.append((1 << i,) if is_alone else needs_of(jump.values[i], bits))
        needs.append(all_of(parts) if probe.jumps else parts[0])
    return Siphons(tuple(needs))


def find_populations(probe: Probe, declared: int, candidates: int) -> tuple[int, Siphons]:
    while True:
        siphons = _siphons(probe, declared, candidates)
        found = siphons.largest(declared | candidates) & ~declared
        found &= ~mask_of(region.still_fed(mixed(probe), members_of(found), members_of(declared)))
        if found == candidates:
            return declared | found, siphons
        candidates = found


def positive_when_rare(probe: Probe, declared: int, candidates: int) -> int:
    """The groups of a map that keep their sign near 0. Whether it overshoots far from there depends
    on its parameters, and a cell in which it does is computed again."""
    while True:
        group = _siphons(probe, declared, candidates).largest(declared | candidates)
        states, members = probe.states(True, 0.2), members_of(group)
        states[members] *= _RARE
        [after] = images(probe, states, members) if members else [states]
        kept = group & ~mask_of(np.flatnonzero((after < 0).any(axis=1)).tolist())
        if kept | declared == candidates | declared:
            return kept
        candidates = kept


def find_region(
    model: Model, near: Probe, far: Probe, declared: int, turning: int, passive: int
) -> tuple[int, list[Bound], list[tuple[int, ...]]]:
    """The variables that keep their sign, the bounds, and the simplices."""
    n, candidates = len(model.variables), region.candidate_bounds(near)
    is_certain, may_keep_sign = flags_of(declared, n), (near.start >= 0) & ~flags_of(turning, n)
    signs, bounds = region.invariant_region(near, may_keep_sign, is_certain, candidates)
    eligible = np.flatnonzero(signs & ~flags_of(passive, n)).tolist()
    simplices = conservation.simplices(mixed(far), model.variables, eligible)
    shares = {i for s in (*simplices, *(b.members for b in bounds)) if len(s) > 1 for i in s}
    siphons = _siphons(near, declared, mask_of(eligible))
    groups = (each for each in siphons.species(mask_of(eligible)) if each.bit_count() > 1)
    # A group whose signs hold only near the typical parameters may be an oscillator.
    is_robust = region.invariant_region(far, signs, is_certain, bounds)[0]
    grouped = (i for each in groups for i in members_of(each) if is_robust[i])
    spared = shares.union(members_of(declared), grouped)
    signed = [
        i
        for i in eligible
        if i not in spared
        and not region.has_a_capacity(near, i)
        and region.has_a_negative_side(far, i)
    ]
    if signed:
        signs[signed] = False
        signs, bounds = region.invariant_region(near, signs, is_certain, bounds)
    # One variable below a parameter, as below a threshold, may have a life above it too.
    # So may one below 1, if it has a capacity besides.
    bounds = [
        bound
        for bound in bounds
        if len(bound.members) > 1
        or (bound.limit == ONE and not region.has_a_capacity(near, bound.members[0]))
    ]
    # A map leaves its natural range once its growth is large enough, and still has that range.
    bounds = region.invariant_region(near if near.is_discrete else far, signs, signs, bounds)[1]
    return mask_of(np.flatnonzero(signs).tolist()), bounds, simplices
