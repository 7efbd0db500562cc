"""The states from which each cell is integrated."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.errors import SweepError
from sweep.models.model import Model
from sweep.models.probing import findings_of
from sweep.space.placing import Fit
from sweep.study.axes import sobol

MAX_STARTS = 65_536

# Rare enough that the others reach their own attractor before this one matters.
RARE = 1e-6
# Variables: in a larger model, populations are started rare in a few groups, not one by one.
MANY_VARIABLES, _RARE_GROUPS = 32, 4


@dataclass(frozen=True, eq=False)
class Starts:
    states: NDArray[np.float64]  # start, variable
    interior: int = -1  # the start that each cell moves beside its interior equilibrium
    fit: Fit = Fit.NOTHING  # what each cell may change in them


def _default(model: Model) -> Starts:
    own = np.array(model.initial)
    present = [i for i, name in enumerate(model.variables) if name in model.populations and own[i]]
    # Starts with another conserved total would be those of another system.
    if not present or findings_of(model).conserves_total:
        return Starts(own[None])
    count = len(present) if own.size <= MANY_VARIABLES else min(len(present), _RARE_GROUPS)
    groups = (np.isin(np.arange(own.size), present[first::count]) for first in range(count))
    rare = [np.where(group, RARE * own, own) for group in groups]
    return Starts(np.array([own, *rare, own]), count + 1, Fit.ALL)


def _sampled(model: Model, count: int, given: Any, seed: int) -> Starts:
    ranges: dict[str, Any] = {}
    amounts = findings_of(model).is_amount
    for name, start, is_amount in zip(model.variables, model.initial, amounts, strict=True):
        size = abs(start) or 1.0
        is_positive = is_amount or name in model.populations
        ranges[name] = (size / 100, size * 10, "log") if is_positive else (-2 * size, 2 * size)
    for name, spec in checks.table(given, "initial_ranges", "{'x': (0, 1)}").items():
        for member in model.members(name):
            ranges[checks.one_of(member, model.variables, "variable in initial_ranges")] = spec
    states = np.column_stack(list(sobol(ranges, count, seed).values()))
    return Starts(states, fit=Fit.FREQUENCIES if given else Fit.ALL)


def make_starts(model: Model, initial: Any, ranges: Any, seed: int, is_single: bool) -> Starts:
    """`is_single`: by default there is only the model's own."""
    if isinstance(initial, numbers.Integral):
        starts = _sampled(model, checks.whole(initial, "initial", most=MAX_STARTS), ranges, seed)
    elif ranges:
        raise SweepError("initial_ranges is for sampled starts. Give initial as their count too.")
    elif initial is None:
        starts = Starts(np.array([model.initial])) if is_single else _default(model)
    else:
        states = [initial]
        if not (
            isinstance(initial, Mapping)
            or (hasattr(initial, "index") and getattr(initial, "ndim", 0) == 1)
        ):
            listed = checks.sequence(initial, "initial", "[0.5, 0.3]; or a whole count of starts")
            is_nested = listed and hasattr(listed[0], "__len__") and not isinstance(listed[0], str)
            states = listed if is_nested else [listed]
        checks.whole(len(states), "The number of starts", most=MAX_STARTS)
        starts = Starts(np.array([model.state(state) for state in states]))
    model.check_start(starts.states.min(axis=0))
    return starts
