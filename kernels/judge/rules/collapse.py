"""Collapse: every population dies, while their ratios never settle for Newton's method."""

from ...options import kernel
from ...problem import Problem
from ..orbit import Orbit
from .fates import Fates, survivors

# Steps: a collapse whose ratios do settle is found long before, as an equilibrium with exact rates.
_COLLAPSE_STEPS = 50_000


@kernel
def has_collapsed(problem: Problem, orbit: Orbit, fates: Fates) -> bool:
    return survivors(problem, fates) == 0 and orbit.steps > _COLLAPSE_STEPS
