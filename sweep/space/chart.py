"""`Chart`: the coordinates in which a space is integrated.

Populations are logarithms. After the model's own variables come hidden ones: the cosine and sine of
each angle, and the frequency that a model leaves out, as 1 - p. A term that is 0 on a circle or a
simplex *holds* the orbit there. It adds one exponent, `-HOLD`, which is dropped from the result.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import sympy
from numpy.typing import NDArray

from sweep.kernels.limits import NARROW_VARIABLES, WIDE_VARIABLES
from sweep.models.expressions import TIME, Expr
from sweep.models.indexed.layout import Family
from sweep.models.indexed.reading import Templates
from sweep.models.jumps import Jump
from sweep.models.model import Model
from sweep.models.structure import per_head
from sweep.space.algebra import ONE, affine, call, rewritten
from sweep.space.angles import Angle, Circle, circling, on_circles
from sweep.space.chart_jumps import charted_jump, with_exact_emptying
from sweep.space.indexed.charting import charted, with_circles
from sweep.space.region import Bound, as_bound
from sweep.space.removable import with_factors
from sweep.space.siphons import flags_of, mask_of, members_of, needs_of
from sweep.space.space import Space

HOLD = sympy.Symbol("k")  # a rate, chosen for each cell

# Operations: expanding a larger polynomial could take long.
_LARGEST_DIVIDED = 600


@dataclass(frozen=True)
class Equations:
    """What the compiler needs."""

    symbols: tuple[Expr, ...]
    rates: tuple[Expr, ...]
    logarithms: int  # a mask
    families: tuple[Family, ...] = ()  # if there are any, each variable has those of its own
    jumps: tuple[Jump, ...] = ()
    is_discrete: bool = False  # as in `Space`


@dataclass(frozen=True, eq=False)
class Chart:
    model: Model
    space: Space
    is_held: bool
    equations: Equations
    circles: tuple[Angle, ...]  # their cosines and sines are the first hidden variables
    remainders: tuple[Bound, ...]  # what they leave of their limits are the others
    simplices: tuple[tuple[int, ...], ...]  # those that are held, with the remainders of 1
    passive: int  # with the angles, which only count turns
    fed: int  # logarithms with a term that lacks their own factor
    may_run_out: int  # those of them that are extinct if they reach 0
    species: tuple[int, ...]
    fed_by_jumps: int = 0  # those of the fed whose flow has their own factor

    @property
    def size(self) -> int:
        return len(self.equations.symbols)

    @property
    def visible(self) -> int:
        return len(self.model.variables)

    @property
    def is_wide(self) -> bool:
        """Whether it needs the kernels for whole communities."""
        return self.size > NARROW_VARIABLES or bool(self.equations.families)

    @property
    def holds(self) -> int:
        in_counts = sum(bound.limit != ONE for bound in self.remainders)
        return len(self.circles) + len(self.simplices) + in_counts

    def flags(self, mask: int) -> NDArray[np.bool_]:
        return flags_of(mask, self.size)

    @functools.cached_property
    def is_logarithm(self) -> NDArray[np.bool_]:
        return self.flags(self.equations.logarithms)

    @property
    def followers(self) -> int:
        """Single variables that cannot be absent while their sources are there."""
        alone = (each for each in self.species if each.bit_count() == 1 and each & self.fed)
        return sum(each for each in alone if not self.space.siphons.largest(each))


def _remainder_rate(
    bound: Bound, symbols: list[Expr], rates: list[Expr], rest: Expr
) -> Expr | None:
    """The rate of `rest`, with that as a factor, from rates in which it is already a symbol."""
    total = -sympy.Add(*(rates[i] for i in bound.members))
    if per_head(total, rest) is not None:
        return total
    members = [symbols[i] for i in bound.members]
    if not total.is_polynomial(*members, rest) or sympy.count_ops(total) > _LARGEST_DIVIDED:
        return None
    # As a polynomial in `rest`, it has no constant term once one member is eliminated.
    others = bound.limit - sympy.Add(*members[1:])
    terms = sympy.Add.make_args(sympy.expand(total.xreplace({members[0]: others - rest})))
    return rest * sympy.Add(*(term / rest for term in terms if term.has(rest)))


def _with_remainder(bound: Bound, symbols: list[Expr], rates: list[Expr]) -> bool:
    """Append what `bound` leaves of its limit, if it can be integrated as a population."""
    rest, known = sympy.Symbol(f"x{len(symbols):02}"), tuple(symbols)

    def rule(part: Expr) -> Expr:
        pair = as_bound(part, known)
        return pair[1] * rest if pair and pair[0] == bound else part

    changed = [rewritten(rate, rule) for rate in rates]
    if (rate := _remainder_rate(bound, symbols, changed, rest)) is None:
        return False
    symbols.append(rest)
    rates[:] = [*changed, rate]
    return True


def _with_circles(angles: tuple[Angle, ...], symbols: list[Expr], rates: list[Expr]) -> None:
    moving, circles = {*symbols, TIME}, {}
    for angle in angles:
        pair = [sympy.Symbol(f"x{len(symbols) + k:02}") for k in range(2)]
        circles[symbols[angle.variable]] = Circle(angle.frequency, *pair)
        symbols += pair
    rates[:] = [on_circles(rate, circles, moving) for rate in rates]
    for angle, circle in zip(angles, circles.values(), strict=True):
        rates += circling(circle, rates[angle.variable], HOLD)


def _hold(bound: Bound, symbols: list[Expr], rates: list[Expr]) -> None:
    """Whatever the sum did off the simplex, it now returns at the rate `HOLD`."""
    excess = sympy.Add(*(symbols[i] for i in bound.members)) - bound.limit
    pull = (sympy.Add(*(rates[i] for i in bound.members)) + HOLD * excess) / bound.limit
    for i in bound.members:
        rates[i] -= symbols[i] * pull


def _mask_of_names(model: Model, names: tuple[str, ...]) -> int:
    return mask_of([i for i, name in enumerate(model.variables) if name in names])


def _may_run_out(model: Model, space: Space, fed: int) -> int:
    lone = [i for i in members_of(fed) if space.siphons.largest(1 << i)]
    return fed & (_mask_of_names(model, (*model.populations, *model.grouped)) | mask_of(lone))


def _chart_of_families(
    model: Model, space: Space, is_held: bool, populations: int, families: tuple[Family, ...]
) -> Chart:
    """It has no remainders."""
    every, rates = list(families), [space.rates[family.first] for family in families]
    has_room = len(space.rates) + 2 * len(space.angles) <= WIDE_VARIABLES
    circles = space.angles if has_room and sympy.nan not in dict(space.angles).values() else ()
    with_circles(every, rates, circles, HOLD)
    families = tuple(every)
    logarithms, fed, held = charted(families, rates, space, populations, is_held, HOLD)
    species = [each for each in space.species if not each & ~logarithms]
    species += [1 << i for i in members_of(logarithms & ~sum(species))]
    by_variable = Templates(families, ()).by_variable
    symbols = by_variable(family.symbol for family in families)
    return Chart(
        model=model,
        space=space,
        is_held=is_held,
        equations=Equations(symbols, by_variable(rates), logarithms, families),
        circles=circles,
        remainders=(),
        simplices=tuple(held),
        passive=space.passive | mask_of([angle.variable for angle in circles]),
        fed=fed,
        may_run_out=_may_run_out(model, space, fed),
        species=tuple(species),
    )


@functools.lru_cache(maxsize=256)
def chart_of(
    model: Model,
    space: Space,
    is_held: bool,
    logarithms: int | None = None,
    adds_remainders: bool = True,
) -> Chart:
    """`is_held`: the starts lie within the simplices and bounds. By default all the populations
    are `logarithms`."""
    logarithms = space.populations if logarithms is None else logarithms
    if model.templates:
        return _chart_of_families(model, space, is_held, logarithms, model.templates.families)
    symbols, rates, n = list(model.variable_symbols.values()), list(space.rates), len(space.rates)
    circles = space.angles if n + 2 * len(space.angles) <= WIDE_VARIABLES else ()
    if circles:
        _with_circles(circles, symbols, rates)

    held, remainders = [Bound(members, ONE) for members in space.simplices if is_held], []
    # Logistic growth by itself goes straight to its bound, and needs no help there.
    alone = per_head(rates[0], symbols[0]) if n == 1 and not space.is_forced else None
    is_wanted = (
        is_held
        and adds_remainders
        and not space.jumps
        and (alone is None or affine(alone, symbols) is None)
    )
    for bound in sorted(space.closed_bounds, key=lambda b: -len(b.members)) if is_wanted else ():
        is_free = all(set(bound.members).isdisjoint(other.members) for other in held)
        if is_free and len(symbols) < WIDE_VARIABLES and _with_remainder(bound, symbols, rates):
            remainders.append(bound)
            held.append(Bound((*bound.members, len(symbols) - 1), bound.limit))
            logarithms |= 1 << len(symbols) - 1
    for bound in held:
        _hold(bound, symbols, rates)

    bits, fed, fed_by_jumps = {symbols[i]: 1 << i for i in members_of(logarithms)}, 0, 0

    def factored(expr: Expr, i: int) -> Expr:
        if not logarithms >> i & 1 or per_head(expr, symbols[i]) is not None:
            return expr
        return with_factors(expr, lambda part: part != 0 and all(needs_of(part, bits)))

    kept = call("exp", -HOLD) if space.is_discrete else ONE
    jumps = [
        charted_jump(j, symbols, circles, [b.members for b in held], kept) for j in space.jumps
    ]
    jumps = [j._replace(values=tuple(map(factored, j.values, itertools.count()))) for j in jumps]
    jumps = [with_exact_emptying(jump, symbols, rates) for jump in jumps]
    if space.is_discrete:
        rates = list(jumps[0].increments(symbols))
    for i in members_of(logarithms):
        rates[i] = factored(rates[i], i)
        if not space.is_discrete and per_head(rates[i], symbols[i]) is None:
            fed |= 1 << i
        elif jumps and not space.siphons.largest(1 << i):
            fed_by_jumps |= 1 << i
    species = tuple(each for each in space.species if not each & ~logarithms)
    return Chart(
        model=model,
        space=space,
        is_held=is_held,
        equations=Equations(
            tuple(symbols), tuple(rates), logarithms, (), tuple(jumps), space.is_discrete
        ),
        circles=circles,
        remainders=tuple(remainders),
        simplices=tuple(bound.members for bound in held if bound.limit == ONE),
        passive=space.passive | mask_of([angle.variable for angle in circles]),
        fed=fed | fed_by_jumps,
        may_run_out=_may_run_out(model, space, fed),
        species=species,
        fed_by_jumps=fed_by_jumps,
    )


def ungrouped(chart: Chart) -> Chart | None:
    """For an orbit on which a group leaves the positive densities; None if there is no group.

    Only the model's own populations stay logarithms. A jump can take even those below 0, so with
    jumps they are the next to go.
    """
    own = _mask_of_names(chart.model, chart.model.populations)
    if chart.model.jumps:
        own &= chart.equations.logarithms & ~chart.fed_by_jumps
        own *= own != chart.equations.logarithms
    plain = chart_of(chart.model, chart.space, chart.is_held, own)
    return None if plain.equations.logarithms == chart.equations.logarithms else plain
