"""Extinction thresholds: the densities below which species are removed for good."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep import checks
from sweep.errors import SweepError
from sweep.models.model import Model
from sweep.space.chart import Chart
from sweep.space.siphons import mask_of, members_of
from sweep.space.space import default_space, general_space, has_populations

Thresholds = float | tuple[float, ...]  # for all, or by variable; 0 for none


def _density(value: Any, what: str) -> float:
    if (number := checks.number(value, what)) < 0:
        raise SweepError(f"{what} is {number:g}. Give a density above 0, or 0 for none.")
    return number


def _can_be_removed(model: Model, names: Sequence[str]) -> bool:
    """At the defaults, or with none of them 0."""
    named = mask_of([model.variables.index(name) for name in names])
    return any(
        each & named
        and (space.siphons.largest(each) or {*names} & {*model.populations, *model.grouped})
        for space in (general_space(model), default_space(model))
        for each in space.species
    )


def checked_thresholds(model: Model, given: Any) -> Thresholds | None:
    """From a number, one for each variable, or some by the name of a variable or a species."""
    what, variables = "extinction_threshold", model.variables
    if given is None:
        return None
    if not has_populations(model):
        raise SweepError(f"Nothing in {model.name} can die out. Remove {what}, or set populations.")
    if hasattr(given, "to_dict") and all(isinstance(name, str) for name in given.index):
        given = given.to_dict()
    if isinstance(given, Mapping):
        named = {}
        for name, value in sorted(given.items(), key=lambda pair: pair[0] in variables):
            members = (model.species or {}).get(name) or model.members(name)
            is_each = np.ndim(value) == 1 and len(value) == len(members)
            for member, level in zip(
                members, value if is_each else [value] * len(members), strict=True
            ):
                named[checks.one_of(member, variables, f"species in {what}:")] = level
            if not _can_be_removed(model, members):
                raise SweepError(
                    f"{name} cannot die out by itself, so it has no {what}. Leave it out."
                )
        given = [named.get(name, 0.0) for name in variables]
    elif isinstance(given, str) or not getattr(given, "ndim", hasattr(given, "__len__")):
        return _density(given, what) or None
    if len(given) != len(variables):
        raise SweepError(
            f"{what} has {len(given)} values. Give one number, or one for each of the "
            f"{len(variables)} variables."
        )
    by_variable = tuple(
        _density(v, f"{what} of {n}") for n, v in zip(variables, given, strict=True)
    )
    return by_variable if any(by_variable) else None


def floors_of(chart: Chart, thresholds: Thresholds) -> tuple[float, ...]:
    """By variable of the chart, as logarithms. What others feed has none: it would come back."""
    floors = [-math.inf] * chart.size
    for members in (members_of(each) for each in chart.species if not each & chart.followers):
        level = max(thresholds[i] for i in members) if isinstance(thresholds, tuple) else thresholds
        for i in members if level else ():
            floors[i] = math.log(level)
    return tuple(floors)
