"""Angles: variables in which every rate is periodic. They are integrated as a cosine and a sine."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import sympy

from sweep.models.expressions import Expr, evaluate, function_name
from sweep.models.structure import common_frequency
from sweep.space.algebra import ONE, affine, call, parts_of, rewritten, substituted
from sweep.space.probe import Probe

_TURNS = {"sin": 1, "cos": 1, "tan": 1, "floor": 2 * math.pi}
_HIGHEST_HARMONIC = 100


class Angle(NamedTuple):
    variable: int
    frequency: Expr  # radians for each unit of the variable


class Circle(NamedTuple):
    frequency: Expr
    cosine: Expr
    sine: Expr


def _linear_part(argument: Expr, angle: Expr, moving: set[Expr]) -> tuple[Expr, Expr]:
    """The constant slope of the terms that are linear in `angle`, and what is left."""
    slope, rest = sympy.Integer(0), sympy.Integer(0)
    for term in sympy.Add.make_args(argument):
        line = affine(term, [angle]) or {}
        if angle in line and line[angle].free_symbols.isdisjoint(moving):
            slope, rest = slope + line[angle], rest + line.get(ONE, 0)
        else:
            rest += term
    return slope, rest


def repeats_in(probe: Probe, angle: Angle) -> bool:
    states = probe.states(True, 0.5)
    turned = states.copy()
    with np.errstate(all="ignore"):
        turned[angle.variable] += 2 * math.pi / evaluate(angle.frequency, probe.values)
        before, after = probe.at(states), probe.at(turned)
        size = np.nan_to_num(np.abs(before)).max(axis=1, keepdims=True)
        return bool(np.isfinite(turned).all() and not (np.abs(after - before) > 1e-6 * size).any())


def find_angle(probe: Probe, i: int, moving: set[Expr]) -> Angle | None:
    frequencies = [
        _TURNS[function_name(part)] * slope
        for part in parts_of(*probe.rates)
        if function_name(part) in _TURNS
        and (slope := _linear_part(part.args[0], probe.symbols[i], moving)[0]) != 0
    ]
    frequency = common_frequency(frequencies)
    return (
        None
        if frequency is None or not repeats_in(probe, Angle(i, frequency))
        else Angle(i, frequency)
    )


def _multiple(cosine: Expr, sine: Expr, times: int) -> tuple[Expr, Expr]:
    if times == 1:
        return cosine, sine
    c, s = _multiple(cosine, sine, times // 2)
    c, s = c**2 - s**2, 2 * c * s
    return (c * cosine - s * sine, s * cosine + c * sine) if times % 2 else (c, s)


def on_circles(expr: Expr, circles: Mapping[Expr, Circle], moving: set[Expr]) -> Expr:
    """`expr` in the cosine and sine of each angle, by the addition formulas where they apply."""

    def rule(part: Expr) -> Expr:
        if function_name(part) not in ("sin", "cos", "tan"):
            return part
        rest, turns = part.args[0], []
        for angle, circle in circles.items():
            slope, without = _linear_part(rest, angle, moving)
            harmonic = slope / circle.frequency
            whole = round(float(harmonic)) if harmonic.is_Number else 0
            if 0 < abs(whole) <= _HIGHEST_HARMONIC and abs(harmonic - whole) < 1e-9:
                rest = without
                turns.append(
                    _multiple(circle.cosine, circle.sine * (1 if whole > 0 else -1), abs(whole))
                )
        if not turns:
            return part
        cosine, sine = turns.pop() if rest == 0 else (call("cos", rest), call("sin", rest))
        for c, s in turns:
            cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return {"cos": cosine, "sin": sine, "tan": sine / cosine}[function_name(part)]

    phases = {a: call("atan2", c.sine, c.cosine) / c.frequency for a, c in circles.items()}
    return substituted(rewritten(expr, rule), phases)


def circling(circle: Circle, rate: Expr, hold: Expr) -> list[Expr]:
    """The rates of the cosine and the sine of an angle that has this `rate`."""
    frequency, cosine, sine = circle
    turning, pull = frequency * rate, 0.5 * hold * (1 - cosine**2 - sine**2)
    return [pull * cosine - turning * sine, pull * sine + turning * cosine]
