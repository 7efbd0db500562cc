"""Jumps in a chart's coordinates: they move its hidden variables, and keep to its holds."""

from collections.abc import Sequence

import sympy

from sweep.models.expressions import Expr
from sweep.models.jumps import Jump
from sweep.space.algebra import call, substituted
from sweep.space.angles import Angle


def charted_jump(
    jump: Jump,
    symbols: Sequence[Expr],
    circles: Sequence[Angle],
    simplices: Sequence[Sequence[int]],
    kept: Expr,
) -> Jump:
    """`kept` is the share of a distance from a circle or a simplex that is left afterwards."""
    n = len(jump.values)
    values, changed, phases = [*jump.values, *symbols[n:]], jump.changes(symbols[:n]), {}
    for number, (i, frequency) in enumerate(circles):
        cosine, sine = symbols[n + 2 * number : n + 2 * number + 2]
        phases[symbols[i]] = call("atan2", sine, cosine) / frequency
    values = [v if v == s else substituted(v, phases) for v, s in zip(values, symbols, strict=True)]
    for number, (i, frequency) in enumerate(circles):
        if i in changed:
            cosine, sine = symbols[n + 2 * number : n + 2 * number + 2]
            radius, turned = (cosine**2 + sine**2) ** (kept / 2), frequency * values[i]
            values[n + 2 * number] = radius * call("cos", turned)
            values[n + 2 * number + 1] = radius * call("sin", turned)
            values[i] = symbols[i] + substituted(changed[i] - symbols[i], phases)
    for members in (each for each in simplices if not changed.keys().isdisjoint(each)):
        before, after = (sympy.Add(*(each[i] for i in members)) for each in (symbols, values))
        for i in members:
            values[i] = values[i] * before**kept / after
    return jump._replace(values=tuple(values), condition=substituted(jump.condition, phases))
