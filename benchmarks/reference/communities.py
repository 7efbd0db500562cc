"""What a community should do, from theory and from SciPy. Nothing here uses this package's code."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import approx_fprime, brentq
from scipy.stats import norm

from benchmarks.cases import Floats

START = 0.5
# A log density: a species that has not been above it in the second half of the time has died.
_GONE = -25.0
# So has a rare one whose peak falls by this as the time doubles: at an exact threshold, by log 2.
_RARE, _STILL_FALLING = -7.0, 0.5
# But one that moves by less is at rest, however rare: a Hill exponent of 1.2 can keep one at 1e-16.
_AT_REST = 1e-3


def cavity_share(spread: float) -> float:
    """The share that survives, for uncorrelated interactions and equal capacities (Bunin 2017)."""

    def second_moment(gap: float) -> float:
        return float((1 + gap**2) * norm.cdf(gap) + gap * norm.pdf(gap))

    return float(norm.cdf(brentq(lambda gap: second_moment(gap) - spread**-2, -10, 1e3)))


def is_saturated(competition: Floats, survives: Any) -> bool:
    """Whether these species have a stable, positive equilibrium that none of the others invades."""
    matrix = np.eye(len(competition)) + competition
    among = matrix[np.ix_(survives, survives)]
    densities = np.linalg.solve(among, np.ones(len(among)))
    invasion = 1 - matrix[np.ix_(~survives, survives)] @ densities
    decay = np.linalg.eigvals(densities[:, None] * among).real
    return bool((densities > 0).all() and (invasion < 0).all() and (decay > 0).all())


def bioenergetic_growth(web: Floats, hill: float, ratio: float) -> Callable[[Floats, Any], Floats]:
    """Per head, from the log densities and who is present."""
    is_producer, diet = ~web.any(axis=1), web / np.maximum(web.sum(axis=1, keepdims=True), 1)
    levels = np.linalg.solve(np.eye(len(web)) - diet, np.ones(len(web)))
    upkeep = np.where(is_producer, 0, 0.314 * ratio ** (-0.25 * (levels - 1)))
    efficiency = np.where(is_producer, 0.45, 0.85)

    def growth(logarithms: Floats, is_present: Any) -> Floats:
        biomass = np.exp(np.minimum(logarithms, 50)) * is_present
        food = diet @ biomass**hill
        attack = 8 * upkeep / (0.5**hill + food)
        eaten = biomass ** (hill - 1) * (diet.T @ (attack * biomass)) / efficiency
        return np.asarray(
            (is_producer * (1 - biomass) - upkeep + attack * food - eaten) * is_present
        )

    return growth


def bioenergetic_fate(
    web: Floats, hill: float, ratio: float, threshold: float | None, method: str, horizon: float
) -> tuple[Any, Floats]:
    """Who survives; and with a threshold, when each of the others fell below it."""
    growth, count = bioenergetic_growth(web, hill, ratio), len(web)
    state, is_present, times = (
        np.full(count, np.log(START)),
        np.ones(count, bool),
        np.full(count, np.nan),
    )

    def falls(time: float, logarithms: Floats) -> float:
        return float(logarithms[is_present].min(initial=0) - np.log(threshold or 1))

    def jacobian(time: float, logarithms: Floats) -> Any:
        # With a fixed step: that of `solve_ivp` grows without end along a dead species.
        return approx_fprime(logarithms, growth, 1e-7, is_present)

    falls.terminal, now = True, 0.0  # type: ignore[attr-defined]
    while True:
        path = solve_ivp(
            lambda _, logarithms: growth(logarithms, is_present),
            (now, horizon),
            state,
            method,
            jac=jacobian,
            events=falls if threshold else None,
            max_step=horizon / 100,
            rtol=1e-9,
            atol=1e-9,
        )
        now, state = path.t[-1], path.y[:, -1]
        if path.status != 1:
            before, last = (
                path.y[:, (path.t >= first) & (path.t <= 2 * first)].max(axis=1, initial=-np.inf)
                for first in (horizon / 4, horizon / 2)
            )
            is_seen = (last > _GONE) & ~((last < _RARE) & (before - last > _STILL_FALLING))
            is_seen |= np.abs(before - last) < _AT_REST
            return is_present if threshold else is_seen, times
        has_fallen = is_present & (state < np.log(threshold or 1) + 1e-7)
        times[has_fallen], is_present[has_fallen] = now, False
