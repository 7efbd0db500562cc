"""Circle maps that are written with `mod`. Without it the variable is an angle, and has no cut."""

import copy
import math

import numpy as np
import sympy

from sweep.models.expressions import TIME, Expr, evaluate, function_name
from sweep.models.model import Model
from sweep.space.angles import find_angle
from sweep.space.probe import Probe


def _wraps_of(value: Expr, symbol: Expr) -> list[Expr]:
    """The terms that take whole turns off the variable."""
    terms = sympy.Add.make_args(value)
    return [t for t in terms if t.has(symbol) and function_name(t.as_coeff_Mul()[1]) == "floor"]


def wrapped_variables(model: Model) -> list[int]:
    """Those that a map seems to keep within one turn."""
    pairs = (
        zip(model.jumps[0].values, model.variable_symbols.values(), strict=True)
        if model.discrete
        else ()
    )
    return [i for i, pair in enumerate(pairs) if _wraps_of(*pair)]


def unwrapped(probe: Probe) -> tuple[Expr, ...]:
    """The next values of a map, without each `mod` that only keeps an angle within one turn."""
    values, known = list(probe.jumps[0].values), probe.known(probe.states(False, 1.0))
    for i, symbol in enumerate(probe.symbols):
        if len(wraps := _wraps_of(values[i], symbol)) != 1:
            continue
        turn, trial = -float(wraps[0].as_coeff_Mul()[0]), copy.copy(probe)
        trial.rates = (*probe.rates[:i], probe.rates[i] - wraps[0], *probe.rates[i + 1 :])
        angle, wrapped = find_angle(trial, i, {*probe.symbols, TIME}), evaluate(values[i], known)
        is_a_turn = angle and np.allclose(abs(evaluate(angle.frequency, known)) * turn, 2 * math.pi)
        if is_a_turn and np.all(np.abs(wrapped / turn - 0.5) <= 0.5 + 1e-9):
            values[i] -= wraps[0]
    return tuple(values)
