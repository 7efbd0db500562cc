"""Closed forms of Cassinari, Groppi and Tebaldi (2007): a food chain with saturating predation.

The `tritrophic` model, their (1) and (2), is

    x' = r x (1 - x) - b1 y f(p x)
    y' = y (c1 b1 f(p x) - m1) - b2 z f(q y)
    z' = z (c2 b2 f(q y) - m2),        with f(s) = s / (1 + s).

Every parameter but the efficiencies p and q defaults to the paper's Table 2. The paper has both
a curve Γ0 and a curve γ0; they are `big_gamma0` and `gamma0` here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from sweep.papers._closed_form import (
    Flags,
    Floats,
    Labels,
    State,
    all_positive,
    bisect,
    closed_form,
    first_that_holds,
    is_stable,
    only_where,
    positive_state,
)

__all__ = [
    "PRINTED_CYCLES",
    "TABLE_2",
    "Point",
    "PrintedCycle",
    "big_gamma0",
    "e2",
    "e3_minus",
    "e3_plus",
    "e3_plus_is_stable",
    "gamma0",
    "gamma0_prime",
    "p0",
    "p2",
    "point_a",
    "point_b",
    "q0",
    "region",
    "sigma",
    "survivors",
]


class Point(NamedTuple):
    """A point of the (p, q) plane."""

    p: Floats
    q: Floats


class PrintedCycle(NamedTuple):
    """A cycle that the paper draws, with the period in its caption."""

    p: float
    q: float
    period: float
    survivors: str


TABLE_2: Mapping[str, float] = MappingProxyType(
    {"r": 1.0, "b1": 0.94, "b2": 0.11, "c1": 0.85, "c2": 0.45, "m1": 0.4, "m2": 0.01}
)

# By figure number. The true periods of Figs 9 and 10 are 35.358 and 61.981; the other printed
# ones are within about 1%. At Fig 15's point, a start with little z reaches the xy cycle instead.
PRINTED_CYCLES: Mapping[int, PrintedCycle] = MappingProxyType(
    {
        7: PrintedCycle(3.1, 0.3, 17.5, "xy"),
        8: PrintedCycle(4.1, 0.3, 21.25, "xy"),
        9: PrintedCycle(8.0, 0.3, 39.0, "xy"),
        10: PrintedCycle(15.0, 0.3, 64.5, "xy"),
        11: PrintedCycle(2.28, 1.57, 192.5, "xyz"),
        12: PrintedCycle(2.28, 2.0, 212.0, "xyz"),
        13: PrintedCycle(2.28, 3.97, 332.5, "xyz"),
        14: PrintedCycle(2.28, 7.47, 533.0, "xyz"),
        15: PrintedCycle(4.98, 1.11, 140.0, "xyz"),
        16: PrintedCycle(4.98, 1.6, 185.0, "xyz"),
        17: PrintedCycle(4.98, 2.0, 215.0, "xyz"),
    }
)

# Where in (0, 1) to look for stability before bisecting. The samples crowd towards 0, where
# E3+ is born, because that is where a window of stability is narrowest. One that fits between
# two samples is missed: with Table 2, only within 0.02 of p = 43.96, where γ0' meets Σ.
_SAMPLES = np.concatenate([np.geomspace(1e-9, 1e-3, 40)[:-1], np.geomspace(1e-3, 0.99, 160)])


@dataclass(frozen=True)
class _Tritrophic:
    r: Floats
    b1: Floats
    b2: Floats
    c1: Floats
    c2: Floats
    m1: Floats
    m2: Floats
    p: Floats
    q: Floats


_closed_form = partial(closed_form, _Tritrophic, defaults=TABLE_2)


@_closed_form(unused=("p", "q"))
def p0(web: _Tritrophic) -> Floats:
    """The p above which y can live on x: Cassinari et al. (2007), (6). NaN if none is enough.

    Table 2 gives 1.002506; the paper prints 0.99.
    """
    surplus = web.c1 * web.b1 - web.m1
    return only_where(surplus > 0, web.m1 / surplus)


@_closed_form(unused=("p", "q"))
def p2(web: _Tritrophic) -> Floats:
    """The p above which x and y cycle: Cassinari et al. (2007), Theorem 2.1.

    Table 2 gives 3.005013; the paper prints 2.98.
    """
    return 2 * p0(**vars(web)) + 1


@_closed_form(unused=("p", "q"))
def q0(web: _Tritrophic) -> Floats:
    """The q y at which z breaks even: Cassinari et al. (2007), (6). NaN if none is enough."""
    surplus = web.c2 * web.b2 - web.m2
    return only_where(surplus > 0, web.m2 / surplus)


def _y_on_isocline(web: _Tritrophic, x: Floats) -> Floats:
    """The y that holds x still, from (13)."""
    return web.r * (1 - x) * (1 + web.p * x) / (web.b1 * web.p)


def _y_surplus(web: _Tritrophic, x: Floats) -> Floats:
    """Growth per head of y in the absence of z."""
    return web.c1 * web.b1 * web.p * x / (1 + web.p * x) - web.m1


@_closed_form(unused=("q",))
def e2(web: _Tritrophic) -> State:
    """E2, the equilibrium without z: Cassinari et al. (2007), (7). It exists where p > p0."""
    x = p0(**vars(web)) / web.p
    return positive_state(x=x, y=_y_on_isocline(web, x))


@_closed_form(unused=("q",))
def big_gamma0(web: _Tritrophic) -> Floats:
    """Γ0(p), the q above which z invades E2: Cassinari et al. (2007), (8).

    Beyond p2 it does not decide whether z survives, since x and y then cycle around E2.
    """
    return q0(**vars(web)) / e2(**vars(web)).y


@_closed_form(unused=("q",))
def gamma0(web: _Tritrophic) -> Floats:
    """γ0(p), the fold at which E3+ and E3- appear: Cassinari et al. (2007), (20).

    NaN for p < p2, where the fold has z < 0.
    """
    fold = 4 * web.b1 * q0(**vars(web)) / web.r * (web.p / (1 + web.p)) ** 2
    return only_where(web.p >= p2(**vars(web)), fold)


def _e3(web: _Tritrophic, sign: int) -> State:
    y = q0(**vars(web)) / web.q
    root = np.sqrt((web.p + 1) ** 2 - 4 * web.b1 * web.p**2 * y / web.r)
    x = (web.p - 1 + sign * root) / (2 * web.p)
    return positive_state(x=x, y=y, z=web.c2 * y * _y_surplus(web, x) / web.m2)


@_closed_form()
def e3_plus(web: _Tritrophic) -> State:
    """E3+, the interior equilibrium with more x: Cassinari et al. (2007), (17) to (19)."""
    return _e3(web, +1)


@_closed_form()
def e3_minus(web: _Tritrophic) -> State:
    """E3-, the interior equilibrium with less x: Cassinari et al. (2007), (17) to (19).

    It exists for p > p2 and γ0 < q < Γ0, and is never stable.
    """
    return _e3(web, -1)


def _interior_is_stable(web: _Tritrophic, x: Floats) -> Flags:
    """Stability of the interior equilibrium that has this x, at whichever q puts it there.

    This is the Jacobian (23) with y, z and q eliminated by (13) to (15).
    """
    saturation = 1 + web.p * x
    z_fullness = web.m2 / (web.c2 * web.b2)
    surplus = _y_surplus(web, x)
    xx = web.r * x * (web.p - 1 - 2 * web.p * x) / saturation
    xy = -web.b1 * web.p * x / saturation
    yx = web.c1 * web.r * (1 - x) / saturation
    yy = z_fullness * surplus
    yz = -web.m2 / web.c2
    zy = web.c2 * (1 - z_fullness) * surplus
    return is_stable([[xx, xy, 0], [yx, yy, yz], [0, zy, 0]])


@_closed_form()
def e3_plus_is_stable(web: _Tritrophic) -> Flags:
    """Where E3+ exists and is locally stable: Cassinari et al. (2007), (24) to (26)."""
    return _interior_is_stable(web, _e3(web, +1).x)


def _first_window(holds: Callable[[Floats], Flags]) -> tuple[Floats, Floats]:
    """Both ends of the first stretch of (0, 1) on which a condition holds; NaN if none does."""
    sampled = np.array([holds(sample) for sample in _SAMPLES])
    # Counting the condition as false at 0 and 1 brackets a stretch that reaches either.
    positions = np.concatenate([[0], _SAMPLES, [1]])
    sampled = np.pad(sampled, [(1, 1)] + [(0, 0)] * (sampled.ndim - 1))
    has_begun = np.logical_or.accumulate(sampled)
    first_in, first_out = has_begun.argmax(axis=0), (has_begun & ~sampled).argmax(axis=0)
    start = bisect(holds, positions[first_in], positions[first_in - 1])
    end = bisect(holds, positions[first_out - 1], positions[first_out])
    return only_where(has_begun[-1], start), only_where(has_begun[-1], end)


def _stable_window(web: _Tritrophic) -> tuple[Floats, Floats]:
    """The q at which E3+ first becomes stable, and the q at which it ceases to be.

    The search runs over x+, which rises with q. Unlike q it has a bounded range, and it
    unfolds the thin strip between γ0 and γ0'.
    """
    # A map repeats each p for every q, and the search is too dear to repeat with it.
    columns = {name: np.ravel(value) for name, value in vars(web).items() if name != "q"}
    rows = np.stack(list(columns.values()), axis=1)
    as_bytes = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, kept, copies = np.unique(as_bytes, return_index=True, return_inverse=True)
    distinct = replace(web, **{name: column[kept] for name, column in columns.items()})
    distinct = replace(distinct, q=np.full(kept.shape, np.nan))

    x_at_birth = np.maximum(e2(**vars(distinct)).x, (distinct.p - 1) / (2 * distinct.p))

    def x_at(position: Floats) -> Floats:
        return x_at_birth + position * (1 - x_at_birth)

    def q_at(position: Floats) -> Floats:
        q = q0(**vars(distinct)) / _y_on_isocline(distinct, x_at(position))
        return q[copies].reshape(web.p.shape)[()]

    start, end = _first_window(lambda position: _interior_is_stable(distinct, x_at(position)))
    return q_at(start), q_at(end)


@_closed_form(unused=("q",))
def sigma(web: _Tritrophic) -> Floats:
    """Σ(p), the Hopf curve at which E3+ loses stability: Cassinari et al. (2007), Theorem 3.2.

    Found by bisection. NaN where E3+ is stable at no q: with Table 2, from about p = 43.95.
    """
    return _stable_window(web)[1]


@_closed_form(unused=("q",))
def gamma0_prime(web: _Tritrophic) -> Floats:
    """γ0'(p), the Hopf curve at which E3+ gains stability: Cassinari et al. (2007), (22).

    Found by bisection. NaN for p < p2, where E3+ is born stable, and where it is stable at no q.
    """
    return only_where(web.p >= p2(**vars(web)), _stable_window(web)[0])


@_closed_form(unused=("p", "q"))
def point_a(web: _Tritrophic) -> Point:
    """A = (p2, q2), where γ0 touches Γ0: Cassinari et al. (2007), Fig 2.

    Table 2 gives q2 = 0.535890; the paper prints 0.53.
    """
    p = p2(**vars(web))
    q = big_gamma0(**vars(replace(web, p=p)))
    return Point(only_where(all_positive(q), p), q)


@_closed_form(unused=("p", "q"))
def point_b(web: _Tritrophic) -> Point:
    """B, where Σ crosses Γ0 beyond p2: Cassinari et al. (2007), Fig 2. NaN if it does not.

    The paper has the Hopf bifurcation on Σ turn subcritical at B. It stays supercritical.
    """
    p_birth, p_hopf = p0(**vars(web)), p2(**vars(web))

    def is_stable_on_big_gamma0(position: Floats) -> Flags:
        p = p_hopf / (1 - position)
        # On Γ0, x- is E2's p0 / p, and x+ and x- sum to (p - 1) / p.
        return _interior_is_stable(replace(web, p=p), (p - 1 - p_birth) / p)

    p = p_hopf / (1 - _first_window(is_stable_on_big_gamma0)[1])
    at_exit = vars(replace(web, p=p))
    q = big_gamma0(**at_exit)
    leaves_through_sigma = np.isclose(sigma(**at_exit), q, rtol=1e-6, atol=0)
    return Point(only_where(leaves_through_sigma, p), only_where(leaves_through_sigma, q))


@_closed_form()
def region(web: _Tritrophic) -> Labels:
    """The region of Cassinari et al. (2007), Fig 2: "I" to "V".

    I is p < p0. E3+ does not exist in II (p < p2) or III (p > p2). Where it does, IV lies below
    Σ and V above. So, for p > p2:

    - the thin strip from γ0 to γ0' is in IV, although E3+ is unstable there;
    - beyond B, the strip from Σ up to Γ0 is in V: Γ0 bounds no region there;
    - at a p for which E3+ is never stable there is no Σ, and V begins at γ0.

    The region is "" where the paper's assumption (5), m < c b for both consumers, fails.
    """
    p_birth, p_hopf = p0(**vars(web)), p2(**vars(web))
    applies = all_positive(p_birth, q0(**vars(web)))
    has_interior = all_positive(*_e3(web, +1))
    return first_that_holds(
        {
            "IV": has_interior & (web.q < sigma(**vars(web))),
            "V": has_interior,
            "I": applies & (web.p <= p_birth),
            "II": applies & (web.p <= p_hopf),
            "III": applies,
        }
    )


@_closed_form()
def survivors(web: _Tritrophic) -> Labels:
    """Who persists from every positive start, after Cassinari et al. (2007), section 4.

    "x" in region I, "xy" in II and III, and "xyz" in IV and V up to p2. In IV and V beyond p2
    the answer is "": it depends on whether z can invade the xy cycle (the curve Θ), which has
    no closed form, and often on the start.
    """
    planar_rest = web.p <= p2(**vars(web))
    q_invasion = big_gamma0(**vars(web))
    z_starves = web.m2 >= web.c2 * web.b2
    return first_that_holds(
        {
            "x": (web.m1 >= web.c1 * web.b1) | (web.p <= p0(**vars(web))),
            "xy": z_starves | (planar_rest & (web.q < q_invasion)) | (web.q < gamma0(**vars(web))),
            "xyz": planar_rest & (web.q > q_invasion),
        }
    )
