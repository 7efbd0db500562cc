"""Closed forms of Hntsa and Mengesha: omnivory with competition within each species.

The `intraspecific` model, their (2), is

    x' = x (1 - x - y - z)
    y' = y (-d1 + a21 x - a22 y - a23 z)
    z' = z (-d2 + a31 x + a32 y - a33 z)
"""

from dataclasses import dataclass

from sweep.papers._closed_form import (
    Flags,
    Floats,
    Labels,
    State,
    closed_form,
    first_that_holds,
    is_stable,
    positive_state,
)

__all__ = [
    "interior_equilibrium",
    "interior_is_stable",
    "survivors",
    "xy_equilibrium",
    "xz_equilibrium",
    "y_invasion_rate",
    "z_invasion_rate",
]


@dataclass(frozen=True)
class _Intraspecific:
    d1: Floats
    d2: Floats
    a21: Floats
    a22: Floats
    a23: Floats
    a31: Floats
    a32: Floats
    a33: Floats


@closed_form(_Intraspecific, unused=("d2", "a23", "a31", "a32", "a33"))
def xy_equilibrium(web: _Intraspecific) -> State:
    """E3 of Hntsa and Mengesha, section 3. It exists where a21 > d1."""
    y = (web.a21 - web.d1) / (web.a21 + web.a22)
    return positive_state(x=1 - y, y=y)


@closed_form(_Intraspecific, unused=("d1", "a21", "a22", "a23", "a32"))
def xz_equilibrium(web: _Intraspecific) -> State:
    """E2 of Hntsa and Mengesha, section 3. It exists where a31 > d2."""
    z = (web.a31 - web.d2) / (web.a31 + web.a33)
    return positive_state(x=1 - z, z=z)


@closed_form(_Intraspecific, unused=("a23", "a33"))
def z_invasion_rate(web: _Intraspecific) -> Floats:
    """Growth per head of a rare z at E3, which is stable where this is negative.

    Hntsa and Mengesha, section 3.
    """
    x, y, _ = xy_equilibrium(**vars(web))
    return -web.d2 + web.a31 * x + web.a32 * y


@closed_form(_Intraspecific, unused=("a22", "a32"))
def y_invasion_rate(web: _Intraspecific) -> Floats:
    """Growth per head of a rare y at E2, which is stable where this is negative.

    Hntsa and Mengesha, section 3.
    """
    x, _, z = xz_equilibrium(**vars(web))
    return -web.d1 + web.a21 * x - web.a23 * z


@closed_form(_Intraspecific)
def interior_equilibrium(web: _Intraspecific) -> State:
    """E* of Hntsa and Mengesha, the positive solution of (3), stable or not.

    Corrected: the numerator of y* has -(a31 + a33) d1, where the paper prints -(a21 + a33) d1.
    """
    # Putting x = 1 - y - z leaves two linear equations, for Cramer's rule.
    yy, yz, y_alone = web.a21 + web.a22, web.a21 + web.a23, web.a21 - web.d1
    zy, zz, z_alone = web.a31 - web.a32, web.a31 + web.a33, web.a31 - web.d2
    determinant = yy * zz - yz * zy
    y = (y_alone * zz - z_alone * yz) / determinant
    z = (z_alone * yy - y_alone * zy) / determinant
    return positive_state(x=1 - y - z, y=y, z=z)


@closed_form(_Intraspecific)
def interior_is_stable(web: _Intraspecific) -> Flags:
    """Where E* exists and is locally stable, by the Routh-Hurwitz criterion.

    Corrected: Hntsa and Mengesha, section 3, say that it always is. It can be a saddle between
    two stable boundary states, or an unstable focus inside a cycle.
    """
    x, y, z = interior_equilibrium(**vars(web))
    return is_stable(
        [
            [-x, -x, -x],
            [web.a21 * y, -web.a22 * y, -web.a23 * y],
            [web.a31 * z, web.a32 * z, -web.a33 * z],
        ]
    )


@closed_form(_Intraspecific)
def survivors(web: _Intraspecific) -> Labels:
    """Who persists, by the conditions of Hntsa and Mengesha, section 3.

    One of "x", "xy", "xz", "xy|xz" and "xyz"; "" where a deciding rate is zero. Corrected: E2
    and E3 can both be stable, so the outcome is not always independent of the start.
    """
    y_starves, z_needs_y = web.a21 <= web.d1, web.a31 <= web.d2
    y_rate, z_rate = y_invasion_rate(**vars(web)), z_invasion_rate(**vars(web))
    y_holds_on = z_needs_y | (y_rate > 0)
    return first_that_holds(
        {
            "x": y_starves & z_needs_y,
            "xz": y_starves | ((y_rate < 0) & (z_rate > 0)),
            "xy": y_holds_on & (z_rate < 0),
            "xyz": y_holds_on & (z_rate > 0),
            "xy|xz": (y_rate < 0) & (z_rate < 0),
        }
    )
