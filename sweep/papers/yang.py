"""Closed forms of Yang, Zhang and Cheng (2016): omnivory where each species has its own food.

The `logistic_omnivory` model, their (2.2), is

    x' = rx x (1 - x - y - z)
    y' = ry y (1 + a x - b y - c z)
    z' = rz z (1 + d x + e y - f z)

Everything here is plain arithmetic. Given `fractions.Fraction`s, alone or among integers, it is
exact and returns Fractions.
"""

from dataclasses import dataclass
from functools import partial

from sweep.papers._closed_form import (
    Flags,
    Floats,
    Labels,
    State,
    closed_form,
    first_that_holds,
    only_where,
    positive_state,
)

__all__ = [
    "case",
    "interior_equilibrium",
    "interior_is_stable",
    "routh_hurwitz_3",
    "survivors",
    "x_invasion_margin",
    "y_invasion_margin",
]

_RATES = ("rx", "ry", "rz")


@dataclass(frozen=True)
class _LogisticOmnivory:
    rx: Floats
    ry: Floats
    rz: Floats
    a: Floats
    b: Floats
    c: Floats
    d: Floats
    e: Floats
    f: Floats


_closed_form = partial(closed_form, _LogisticOmnivory, exact=True)


@_closed_form(unused=(*_RATES, "b", "e"))
def y_invasion_margin(web: _LogisticOmnivory) -> Floats:
    """The left side of Yang et al. (2016), (2.6). Where E_xz exists, y invades if it is > 0."""
    return web.a * (web.f - 1) + web.d * (1 - web.c) + web.f - web.c


@_closed_form(unused=(*_RATES, "a", "d"))
def x_invasion_margin(web: _LogisticOmnivory) -> Floats:
    """The left side of Yang et al. (2016), (2.10). Where E_yz exists, x invades if it is > 0."""
    return web.b * (web.f - 1) + web.e * (web.c - 1) + web.c - web.f


@_closed_form(unused=(*_RATES, "a", "d", "e"))
def case(web: _LogisticOmnivory) -> Labels:
    """The case of Yang et al. (2016), Table 1: "(B)-1" to "(B)-3" or "(C)-1" to "(C)-3".

    It is "" where the assumption b > 1 fails, or where two of c, f and 1 are equal.
    """
    c, f = web.c, web.f
    orders = {
        "(B)-1": (f < c) & (c < 1),
        "(B)-2": (c < f) & (f < 1),
        "(B)-3": (c < 1) & (f > 1),
        "(C)-1": (f < 1) & (c > 1),
        "(C)-2": (f > 1) & (f < c),
        "(C)-3": (c > 1) & (c < f),
    }
    return first_that_holds({name: (web.b > 1) & holds for name, holds in orders.items()})


@_closed_form(unused=_RATES)
def survivors(web: _LogisticOmnivory) -> Labels:
    """Who persists by Yang et al. (2016), Table 1: "z", "yz", "xz" or "xyz".

    It is "" where b <= 1 or a deciding rate is zero. The footnotes' conditions, (2.12) and
    (2.14), are not imposed: without an interior equilibrium, a Lotka-Volterra system has no
    interior attractor.
    """
    x_margin, y_margin = x_invasion_margin(**vars(web)), y_invasion_margin(**vars(web))
    outcomes = {
        "z": (web.f < 1) & (web.f < web.c),
        "yz": (web.f > web.c) & (x_margin < 0),
        "xz": (web.f > 1) & (y_margin < 0),
        "xyz": (x_margin > 0) & (y_margin > 0),
    }
    return first_that_holds({name: (web.b > 1) & holds for name, holds in outcomes.items()})


def _determinant(web: _LogisticOmnivory) -> Floats:
    """The denominator of (3.2)."""
    return web.a * (web.e + web.f) + web.b * (web.d + web.f) + web.c * (web.e - web.d)


@_closed_form(unused=_RATES)
def interior_equilibrium(web: _LogisticOmnivory) -> State:
    """E* of Yang et al. (2016), (3.2), stable or not."""
    determinant = _determinant(web)
    # A Fraction raises on division by zero.
    determinant = only_where(determinant != 0, determinant)
    x = x_invasion_margin(**vars(web)) / determinant
    y = y_invasion_margin(**vars(web)) / determinant
    return positive_state(x=x, y=y, z=1 - x - y)


@_closed_form()
def routh_hurwitz_3(web: _LogisticOmnivory) -> Floats:
    """The left side of condition 3 in the appendix of Yang et al. (2016); NaN without E*.

    The paper conjectures that it is always positive. It is negative at some points of the very
    grid that the paper's Algorithm 1 searches, such as rx = 10, ry = 3.7, rz = 0.1, a = 10,
    b = 1.1, c = 1.1, d = 0.1, e = 10, f = 1.1.
    """
    x, y, z = interior_equilibrium(**vars(web))
    x, y, z = web.rx * x, web.ry * y, web.rz * z
    # The characteristic polynomial is λ³ + squared λ² + linear λ + constant.
    squared = x + web.b * y + web.f * z
    linear = (
        (web.a + web.b) * x * y + (web.d + web.f) * x * z + (web.b * web.f + web.c * web.e) * y * z
    )
    constant = _determinant(web) * x * y * z
    return squared * linear - constant


@_closed_form()
def interior_is_stable(web: _LogisticOmnivory) -> Flags:
    """Where E* exists and is locally stable: Yang et al. (2016), appendix, conditions 1 to 3."""
    return (_determinant(web) > 0) & (routh_hurwitz_3(**vars(web)) > 0)
