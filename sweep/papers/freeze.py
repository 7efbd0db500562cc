"""Closed forms of Freeze, Chang and Feng: omnivory with ratio-dependent predation.

The `ratio_dependent` model, their (1.2), is

    x' = x (1 - x) - c1 x y / (x + y) - c2 x z / (x + z)
    y' = m1 x y / (x + y) - d2 y - c3 y z / (y + z)
    z' = m2 x z / (x + z) + m3 y z / (y + z) - d3 z

Invasion rates do not decide its outcome: y and z can die together although each could invade.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.papers._closed_form import (
    Flags,
    Floats,
    Labels,
    State,
    bisect,
    closed_form,
    first_that_holds,
    is_stable,
    only_where,
    positive_state,
)

__all__ = [
    "Bounds",
    "can_collapse",
    "cubic_coefficients",
    "interior_equilibria",
    "interior_is_stable",
    "is_permanent",
    "iterated_bounds",
    "ratio_interval",
    "survivors",
    "ultimate_bounds",
    "xy_equilibrium",
    "xy_is_stable",
    "xz_equilibrium",
    "xz_is_stable",
]


class Bounds(NamedTuple):
    """A box that every positive orbit approaches."""

    lower: State
    upper: State


@dataclass(frozen=True)
class _RatioDependent:
    c1: Floats
    c2: Floats
    c3: Floats
    m1: Floats
    m2: Floats
    m3: Floats
    d2: Floats
    d3: Floats


def _pair_equilibrium(capture: Floats, growth: Floats, death: Floats) -> tuple[Floats, Floats]:
    """The densities of x and of one predator that lives on it alone."""
    x = 1 - capture * (growth - death) / growth
    return x, x * (growth - death) / death


def _pair_is_stable(capture: Floats, growth: Floats, death: Floats) -> Flags:
    """Whether that equilibrium exists and is stable within its own plane."""
    x, predator = _pair_equilibrium(capture, growth, death)
    damping = growth**2 + growth * death * (growth - death) - capture * (growth**2 - death**2)
    return (x > 0) & (predator > 0) & (damping > 0)


@closed_form(_RatioDependent, unused=("c2", "c3", "m2", "m3", "d3"))
def xy_equilibrium(web: _RatioDependent) -> State:
    """E3 of Freeze et al., Theorem 3.3."""
    x, y = _pair_equilibrium(web.c1, web.m1, web.d2)
    return positive_state(x=x, y=y)


@closed_form(_RatioDependent, unused=("c1", "c3", "m1", "m3", "d2"))
def xz_equilibrium(web: _RatioDependent) -> State:
    """E4 of Freeze et al., Theorem 3.4."""
    x, z = _pair_equilibrium(web.c2, web.m2, web.d3)
    return positive_state(x=x, z=z)


@closed_form(_RatioDependent, unused=("c2", "c3"))
def xy_is_stable(web: _RatioDependent) -> Flags:
    """Where E3 exists and is locally stable: Freeze et al., Theorem 3.3, corrected.

    Besides m2 + m3 < d3, this needs c1 < (m1² + m1 d2 (m1 - d2)) / (m1² - d2²). The paper
    takes that for granted, but it can fail when c1 > 1.
    """
    return _pair_is_stable(web.c1, web.m1, web.d2) & (web.m2 + web.m3 < web.d3)


@closed_form(_RatioDependent, unused=("c1", "m3"))
def xz_is_stable(web: _RatioDependent) -> Flags:
    """Where E4 exists and is locally stable: Freeze et al., Theorem 3.4, corrected.

    Besides m1 < d2 + c3, this needs c2 < (m2² + m2 d3 (m2 - d3)) / (m2² - d3²). The paper
    takes that for granted, but it can fail when c2 > 1.
    """
    return _pair_is_stable(web.c2, web.m2, web.d3) & (web.m1 < web.d2 + web.c3)


@closed_form(_RatioDependent, unused=("m1", "m2", "m3"))
def can_collapse(web: _RatioDependent) -> Flags:
    """Where all three die from starts with little enough x: Freeze et al., Theorem 2.2.

    The condition is sufficient, not necessary. Other starts may fare better: the paper's
    inference that (1, 0, 0) is then unstable, Theorem 3.2(1), is false.
    """
    return web.c1 + web.c2 > 1 + np.maximum(web.c3 + web.d2, web.d3)


@closed_form(_RatioDependent)
def is_permanent(web: _RatioDependent) -> Flags:
    """Where all three are sure to persist: the hypotheses of Freeze et al., Proposition 4.1."""
    return (web.c1 + web.c2 < 1) & (web.m1 > web.d2 + web.c3) & (web.m2 + web.m3 > web.d3)


@closed_form(_RatioDependent)
def survivors(web: _RatioDependent) -> Labels:
    """Who persists from every positive start, where a theorem of Freeze et al. says so.

    "x" by Theorem 3.2(2), "xyz" by Proposition 4.1, and otherwise "". Theorems 2.2, 3.3 and 3.4
    speak of some starts only; see `can_collapse`, `xy_is_stable` and `xz_is_stable`.
    """
    predators_starve = (web.m1 < web.d2) & (web.m2 + web.m3 < web.d3)
    return first_that_holds(
        {"x": (web.c1 + web.c2 < 1) & predators_starve, "xyz": is_permanent(**vars(web))}
    )


def _positive_root(leading: Floats, linear: Floats, constant: Floats) -> Floats:
    """The root t > 0 of leading t² = linear t + constant, in the form that does not cancel."""
    root = np.sqrt(linear**2 + 4 * leading * constant)
    return np.where(linear > 0, (linear + root) / (2 * leading), 2 * constant / (root - linear))


def _x_at_rest(web: _RatioDependent, y: Floats, z: Floats) -> Floats:
    # Growth per head is concave in x, positive at 0 and negative at 1, so it has one zero.
    x = bisect(lambda x: 1 - x > web.c1 * y / (x + y) + web.c2 * z / (x + z), 0.0, 1.0)
    return only_where(np.isfinite(y + z), x)


def _y_at_rest(web: _RatioDependent, x: Floats, z: Floats) -> Floats:
    linear = (web.m1 - web.d2) * x - (web.d2 + web.c3) * z
    return _positive_root(web.d2, linear, (web.m1 - web.d2 - web.c3) * x * z)


def _z_at_rest(web: _RatioDependent, x: Floats, y: Floats) -> Floats:
    linear = (web.m2 - web.d3) * x + (web.m3 - web.d3) * y
    return _positive_root(web.d3, linear, (web.m2 + web.m3 - web.d3) * x * y)


@closed_form(_RatioDependent)
def ultimate_bounds(web: _RatioDependent) -> Bounds:
    """The long-run bounds of Freeze et al., (4.8).

    The upper ones need m1 > d2 and m2 + m3 > d3 (Theorem 2.3), and the lower ones need
    `is_permanent` (Proposition 4.1). Each is NaN without its hypotheses.
    """

    def corner(holds: Flags, x: Floats, y_loss: Floats) -> State:
        x = only_where(holds, x)
        y = x * (web.m1 - y_loss) / y_loss
        return positive_state(x=x, y=y, z=_z_at_rest(web, x, y))

    predators_can_grow = (web.m1 > web.d2) & (web.m2 + web.m3 > web.d3)
    return Bounds(
        lower=corner(is_permanent(**vars(web)), 1 - web.c1 - web.c2, web.d2 + web.c3),
        upper=corner(predators_can_grow, np.ones_like(web.c1), web.d2),
    )


@closed_form(_RatioDependent)
def iterated_bounds(web: _RatioDependent, *, steps: int = 100) -> Bounds:
    """Every iterate of Freeze et al., (4.13), along a new first axis of length steps + 1.

    Iterate 0 is (4.8). All are NaN unless `is_permanent`. The boxes are nested, but need not
    close to a point; the paper's test for that, (4.17), can never be met.
    """
    if steps < 0:
        raise ValueError(f"steps must be 0 or more, not {steps}.")

    def tighten(same: State, opposite: State) -> State:
        # A species gains from those that it eats and loses to those that eat it.
        return State(
            _x_at_rest(web, opposite.y, opposite.z),
            _y_at_rest(web, same.x, opposite.z),
            _z_at_rest(web, same.x, same.y),
        )

    boxes = [ultimate_bounds(**vars(web))]
    for _ in range(steps):
        lower, upper = boxes[-1]
        boxes.append(Bounds(tighten(lower, upper), tighten(upper, lower)))
    by_corner = np.moveaxis(only_where(is_permanent(**vars(web)), np.array(boxes)), 0, 2)
    return Bounds(State(*by_corner[0]), State(*by_corner[1]))


@closed_form(_RatioDependent, unused=("c1", "c2"))
def cubic_coefficients(web: _RatioDependent) -> tuple[Floats, Floats, Floats, Floats]:
    """(A3, A2, A1, A0) of Freeze et al., Theorem 4.3: the cubic that b = z / x solves."""
    c3, m1, m2, m3, d2, d3 = web.c3, web.m1, web.m2, web.m3, web.d2, web.d3
    # The paper's coefficients, factored by the two rates that recur in them.
    both, y_only = m2 + m3 - d3, m3 - d3
    a3 = -d3 * (c3 * y_only + d2 * m3)
    a2 = m3 * (m1 * y_only + (c3 + d2) * (m2 - m3) - d2 * d3) + c3 * d3 * (d3 - 2 * m2)
    a1 = m1 * m3 * (both + y_only) - d2 * m3 * (m3 + y_only) + c3 * both * (m2 - m3 - y_only)
    a0 = both * ((m1 - d2) * m3 - c3 * both)
    return a3, a2, a1, a0


@closed_form(_RatioDependent, unused=("c1", "c2", "c3", "m1", "d2"))
def ratio_interval(web: _RatioDependent) -> tuple[Floats, Floats]:
    """(ζ1, ζ2) of Freeze et al., Theorem 4.3: the range of b = z / x in which y / x > 0.

    Corrected: ζ1 is (m2 - d3) / d3. The printed (m2 - d3) / (d3 - m3) loses a root of the
    paper's own Example 4.3. Outside the theorem's m3 < d3 < m2, the range starts at 0 or ends
    at infinity; it is NaN where m2 + m3 <= d3.
    """
    surplus = web.m2 + web.m3 - web.d3
    start = np.maximum((web.m2 - web.d3) / web.d3, 0)
    end = surplus / np.maximum(web.d3 - web.m3, 0)
    return only_where(surplus > 0, start), only_where(surplus > 0, end)


def _positive_roots(a3: Floats, a2: Floats, a1: Floats, a0: Floats) -> Floats:
    """The simple positive roots of Theorem 4.3's cubic, rising along a first axis of 3; or NaN."""
    # In u = b / (1 + b) the range is (0, 1), and the leading coefficient never vanishes, as
    # A3 can. Between the turning points each piece holds one root at most.
    cubed, squared, linear = a3 - a2 + a1 - a0, a2 - 2 * a1 + 3 * a0, a1 - 3 * a0

    def cubic(u: Floats) -> Floats:
        return ((cubed * u + squared) * u + linear) * u + a0

    centre = -squared / (3 * cubed)
    reach = np.sqrt(np.maximum(centre**2 - linear / (3 * cubed), 0))
    ends = np.zeros_like(centre), centre - reach, centre + reach, np.ones_like(centre)
    edges = np.clip(ends, 0, 1)
    signs = np.sign(cubic(edges))
    u = bisect(lambda u: np.sign(cubic(u)) == signs[:-1], edges[:-1], edges[1:])
    return only_where(signs[:-1] * signs[1:] < 0, u / (1 - u))


@closed_form(_RatioDependent)
def interior_equilibria(web: _RatioDependent) -> State:
    """Every interior equilibrium, by the construction in Freeze et al., Theorem 4.3.

    Each density has a new first axis of length 3. The equilibria come first, in rising order
    of z / x, and NaN fills the rest. The theorem's hypotheses are not needed for this.
    Corrected: the paper's formula for r = y / x has the wrong sign.
    """
    b = _positive_roots(*cubic_coefficients(**vars(web)))
    r = b * (web.d3 * (1 + b) - web.m2) / (web.m2 - (web.d3 - web.m3) * (1 + b))
    x = 1 - web.c1 * r / (1 + r) - web.c2 * b / (1 + b)
    found = positive_state(x=x, y=r * x, z=b * x)
    order = np.argsort(np.isnan(found.x), axis=0, stable=True)
    return State(*(np.take_along_axis(density, order, axis=0) for density in found))


@closed_form(_RatioDependent)
def interior_is_stable(web: _RatioDependent) -> Flags:
    """Which of `interior_equilibria` are locally stable, by Freeze et al.'s Jacobian (3.1)."""
    x, y, z = interior_equilibria(**vars(web))

    def slopes(prey: Floats, predator: Floats) -> tuple[Floats, Floats]:
        """The derivatives of prey * predator / (prey + predator) by each."""
        return (predator / (prey + predator)) ** 2, (prey / (prey + predator)) ** 2

    (xy_x, xy_y), (xz_x, xz_z), (yz_y, yz_z) = slopes(x, y), slopes(x, z), slopes(y, z)
    return is_stable(
        [
            [1 - 2 * x - web.c1 * xy_x - web.c2 * xz_x, -web.c1 * xy_y, -web.c2 * xz_z],
            [web.m1 * xy_x, web.m1 * xy_y - web.c3 * yz_y - web.d2, -web.c3 * yz_z],
            [web.m2 * xz_x, web.m3 * yz_y, web.m2 * xz_z + web.m3 * yz_z - web.d3],
        ]
    )
