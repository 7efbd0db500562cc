"""The initial state, and seeded states around it at which formulas can be tried."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.models.xpp.contents import Kind
from sweep.models.xpp.expansion import Expander
from sweep.models.xpp.order import known_after
from sweep.models.xpp.source import advice, fold

SAMPLES = 512


def initial_state(expander: Expander) -> dict[str, float]:
    found, evaluator = expander.found, expander.evaluator
    variables = found.of_kind(Kind.VARIABLE)
    state, computed = dict.fromkeys(variables, 0.0), {}
    known = known_after(evaluator, Kind.DERIVED)
    for name, value, place in found.starts:
        key = fold(name)
        if isinstance(value, float):
            if key not in state:
                hint = advice(name, [each.name for each in variables.values()])
                raise place.error(f"{name!r} has an initial value but no equation. {hint}")
            state[key] = value
        elif key in state:  # XPPAUT lets the range of an array's start overshoot
            formula = expander.formula(value, place)
            if formula.obstacle:
                raise formula.obstacle
            is_known = evaluator.mentions(formula) <= known
            computed[key] = float(evaluator.value(formula)) if is_known else math.nan
            if not math.isfinite(computed[key]):
                raise place.error(
                    f"the start of {name} has no finite value as the file loads. "
                    "Use only numbers, parameters and [j]."
                )
    return state | computed


def sampled_states(start: Mapping[str, float]) -> dict[str, Any]:
    """With times. Nothing is known of the units, so the distances span many powers of ten."""
    random = np.random.default_rng(0)
    states = {
        key: value + random.normal(size=SAMPLES) * 10 ** random.uniform(-2, 2.5, SAMPLES)
        for key, value in start.items()
    }
    return states | {"t": 10 ** random.uniform(-2, 5, SAMPLES)}
