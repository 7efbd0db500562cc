"""Where orbits stay: the variables that keep their sign, and the sums that keep below a limit.

Each is kept if the flow does not leave through its face while all the others hold, and no jump
leads out.
"""

from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.models.expressions import TIME, Expr, evaluate
from sweep.space.algebra import ONE, affine, parts_of
from sweep.space.jumping import images
from sweep.space.probe import SAMPLES, Floats, Probe

Flags = NDArray[np.bool_]

# On each side of the start, by sample: most near it, and some far beyond any threshold.
_DECADES = np.resize([1.0, 3.0, 3.0, 6.0], SAMPLES)


class Bound(NamedTuple):
    members: tuple[int, ...]
    limit: Expr  # of their sum


def as_bound(expr: Expr, symbols: tuple[Expr, ...]) -> tuple[Bound, Expr] | None:
    """For a multiple of a limit less a sum of variables, as 1 - x - y is: that, and the factor."""
    line = affine(expr, {*symbols, TIME}) if expr.is_Add else None
    if not line or ONE not in line or TIME in line:
        return None
    members = tuple(i for i, symbol in enumerate(symbols) if symbol in line)
    if len({line[symbols[i]] for i in members}) != 1:
        return None
    factor = -line[symbols[members[0]]]
    limit = line[ONE] / factor
    return Bound(members, ONE if limit.is_Number and float(limit) == 1 else limit), factor


def _bound_of_inflow(probe: Probe, i: int) -> list[Bound]:
    """For a rate with c*(1 - x - y) among its terms, where the number c has been multiplied out."""
    lines = [
        affine(term, {*probe.symbols, TIME}) or {} for term in sympy.Add.make_args(probe.rates[i])
    ]
    numbers = {key: value for line in lines for key, value in line.items() if value.is_Number}
    others = [j for j, symbol in enumerate(probe.symbols) if j != i and numbers.get(symbol, 0) < 0]
    if not numbers.get(ONE, 0) > 0 or len({numbers[probe.symbols[j]] for j in others}) != 1:
        return []
    limit = -numbers[ONE] / numbers[probe.symbols[others[0]]]
    return [Bound(tuple(sorted([i, *others])), ONE if float(limit) == 1 else limit)]


def candidate_bounds(probe: Probe) -> list[Bound]:
    """Those that the equations spell out, and 1 for a variable that stops there.

    The x - 1 of a threshold is no bound, for the orbit may be on either side of it.
    """
    found: list[Bound] = []
    thresholds: list[Bound] = []
    for part in parts_of(*probe.rates):
        if pair := as_bound(part, probe.symbols):
            is_room_left = evaluate(pair[1], probe.typical) > 0
            (found if is_room_left else thresholds).append(pair[0])
    for i, rate in enumerate(probe.rates):
        found += _bound_of_inflow(probe, i)
        bound = Bound((i,), ONE)
        if bound not in thresholds and rate.has(probe.symbols[i]) and is_closed(probe, bound):
            found.append(bound)
    return [
        bound
        for bound in dict.fromkeys(found)
        if probe.start[list(bound.members)].sum()
        <= evaluate(bound.limit, probe.typical) * (1 + 1e-12)
        > 0
    ]


def _excess(probe: Probe, states: Floats, bound: Bound) -> Any:
    with np.errstate(all="ignore"):
        return states[list(bound.members)].sum(axis=0) / evaluate(bound.limit, probe.values)


def _on_face(probe: Probe, states: Floats, bound: Bound) -> Floats:
    moved = states.copy()
    with np.errstate(all="ignore"):
        moved[list(bound.members)] /= _excess(probe, states, bound)
    return moved


def is_closed(probe: Probe, bound: Bound) -> bool:
    """Whether the flow neither leaves nor enters through the face."""
    return not probe.sum_at(_on_face(probe, probe.states(True, 1.0), bound), bound.members).any()


def states_within(probe: Probe, keeps_sign: Flags, bounds: list[Bound]) -> Floats:
    states = probe.states(keeps_sign, _DECADES)
    for bound in bounds:
        excess = _excess(probe, states, bound)
        states[list(bound.members)] *= np.where(
            excess > 1, probe.fractions**0.3 / np.fmax(excess, 1), 1.0
        )
    return states


def _holds(probe: Probe, states: Floats, bound: Bound, bounds: list[Bound]) -> bool:
    moved = _on_face(probe, states, bound)
    is_inside = np.all([_excess(probe, moved, other) <= 1 + 1e-12 for other in bounds], axis=0)
    jumped = (_excess(probe, each, bound) for each in images(probe, states, bound.members))
    leaves = (probe.sum_at(moved, bound.members)[is_inside] > 0).any()
    return not (leaves or any((excess > 1 + 1e-12).any() for excess in jumped))


def _stays_positive(probe: Probe, states: Floats, i: int) -> bool:
    moved = states.copy()
    moved[i] = 0.0
    jumps_below = any((each[i] < 0).any() for each in images(probe, states, [i]))
    return not (jumps_below or (probe.sum_at(moved, [i]) < 0).any())


def invariant_region(
    probe: Probe, may_keep_sign: Flags, is_certain: Flags, bounds: list[Bound]
) -> tuple[Flags, list[Bound]]:
    """The most of these signs and bounds that hold together."""
    keeps_sign = may_keep_sign | is_certain
    while True:
        bounds = [bound for bound in bounds if keeps_sign[list(bound.members)].all()]
        states = states_within(probe, keeps_sign, bounds)
        held = [bound for bound in bounds if _holds(probe, states, bound, bounds)]
        kept = keeps_sign.copy()
        for i in np.flatnonzero(keeps_sign & ~is_certain):
            kept[i] = _stays_positive(probe, states, int(i))
        if held == bounds and (kept == keeps_sign).all():
            return kept, held
        keeps_sign, bounds = kept, held


def has_a_negative_side(probe: Probe, i: int) -> bool:
    """Whether orbits can also be held below 0, as in a + x - x^3. Then it is no amount of anything.

    Beyond a pole, such as that of S/(K + S), the equations mean nothing.
    """
    depths = np.append(0, np.geomspace(1e-4, 1e8, 25)) * probe.sizes[i]
    states = np.tile(probe.states(True, 1.0), depths.size)
    states[i] = -np.repeat(depths, SAMPLES)
    rate = probe.at(states, [i])[0].reshape(depths.size, SAMPLES)
    turns = (rate[0] >= 0) & (rate < 0).any(axis=0)
    if np.isnan(rate[:-8]).any() or not (turns.any() and (rate[-1] > 0).all()):
        return False
    known = probe.known(states)
    divisors = (
        evaluate(part.base, known).reshape(rate.shape)
        for part in parts_of(*probe.rates)
        if part.is_Pow and part.exp.could_extract_minus_sign() and part.base.has(probe.symbols[i])
    )
    return not any(((d > 0).any(axis=0) & (d < 0).any(axis=0)).any() for d in divisors)


def has_a_capacity(probe: Probe, i: int) -> bool:
    """Whether a term such as 1 - x/K stands in its rate, as only a density's does."""
    symbol = probe.symbols[i]
    terms = (part - 1 for part in parts_of(probe.rates[i]) if part.is_Add and ONE in part.args)
    return any(
        term.is_Mul
        and term.could_extract_minus_sign()
        and term.free_symbols & set(probe.symbols) == {symbol}
        and any(
            f.is_Pow and f.base in probe.typical and f.exp.could_extract_minus_sign()
            for f in term.args
        )
        for term in terms
    )


def only_relaxes(probe: Probe, i: int) -> bool:
    """Whether it just moves towards a set value, as a trait or a temperature does. If that value is
    0, nothing has died."""
    line = affine(probe.rates[i], [probe.symbols[i]]) or {}
    target = line[ONE] / line[probe.symbols[i]] if len(line) == 2 else TIME
    return bool(target.free_symbols <= probe.typical.keys())


def still_fed(probe: Probe, members: list[int], others: list[int]) -> list[int]:
    """The members whose rate does not vanish with all of these, though it has one as a factor: a
    divisor has cancelled that, as in x*(1 - 1/x)."""
    states = probe.states(True, 0.5)
    rare = states.copy()
    rare[members + others] *= 1e-30
    usual, left = (np.abs(probe.at(each, members)) for each in (states, rare))
    return [i for i, a, b in zip(members, usual, left, strict=True) if b.max() > 1e-3 * a.max()]
