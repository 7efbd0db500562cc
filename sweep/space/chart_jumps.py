"""Jumps in a chart's coordinates: they move its hidden variables, and keep to its holds."""

from collections.abc import Sequence

import sympy

from sweep.models.expressions import TIME, Expr
from sweep.models.jumps import Jump
from sweep.models.structure import per_head
from sweep.space.algebra import ONE, call, rewritten, substituted
from sweep.space.angles import Angle

# Of the threshold: a reset is located more closely than this, at any usual tolerance.
_EXCESS = 1e-7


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


def with_exact_emptying(jump: Jump, symbols: Sequence[Expr], rates: Sequence[Expr]) -> Jump:
    """A reset happens a little past its threshold. If it takes that very amount from what can
    regrow, the excess must not be left over."""
    values, moving = list(jump.values), {*symbols, TIME}
    for i in jump.changes(symbols) if jump.is_reset else ():
        symbol = symbols[i]
        if rates[i] == 0 or not jump.condition.has(symbol) or per_head(rates[i], symbol) is None:
            continue

        def rule(part: Expr, symbol: Expr = symbol) -> Expr:
            if not (part.is_Add and symbol in part.args) or (part - symbol).free_symbols & moving:
                return part
            return call("where", call("step", call("abs", part / symbol) - _EXCESS), part, ONE - 1)

        values[i] = rewritten(values[i], rule)
    return jump._replace(values=tuple(values))
