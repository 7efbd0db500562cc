"""What can be read off the equations: growth per head, and the period of the forcing."""

import math
from collections.abc import Iterable
from fractions import Fraction

import sympy

from sweep.models.expressions import SUM, TIME, Expr, function_name

# Of 1: frequencies are often typed to two digits, as 0.33 three times.
TYPED_SUM = 0.0101


def per_head(expr: Expr, variable: Expr) -> Expr | None:
    """`expr / variable` with the factor cancelled, or None if it is not a factor of every term.

    This follows the expression as written. Expanding and factoring it has no bound on its time.
    """
    if expr == 0:
        return expr
    base, power = expr.as_base_exp()
    if base == variable and not (power.is_Number and power < 1) and not power.has(variable):
        return None if power.could_extract_minus_sign() else variable ** (power - 1)
    if expr.is_Pow and power.is_Integer and power > 1:
        inner = per_head(base, variable)
        return None if inner is None else inner * base ** (power - 1)
    if expr.is_Mul:
        for index, factor in enumerate(expr.args):
            if (inner := per_head(factor, variable)) is not None:
                return sympy.Mul(*expr.args[:index], inner, *expr.args[index + 1 :])
    if function_name(expr) == SUM and (inner := per_head(expr.args[0], variable)) is not None:
        return expr.func(inner, expr.args[1])
    if expr.is_Add or function_name(expr) in ("min", "max", "abs", "where"):
        kept = expr.args[: function_name(expr) == "where"]
        parts = [per_head(part, variable) for part in expr.args[len(kept) :]]
        if all(part is not None for part in parts):
            return expr.func(*kept, *parts)
    return None


def vanishes_with(expr: Expr, variable: Expr) -> bool:
    """Whether every term goes to 0 with `variable`, also as 1 - exp(-x) or tanh(x) does."""
    if per_head(expr, variable) is not None:
        return True
    if expr.is_Mul:
        return any(vanishes_with(factor, variable) for factor in expr.args)
    if expr.is_Add:
        terms = sympy.Add.make_args(with_expm1(expr, numbers_only=True))
        return all(vanishes_with(term, variable) for term in terms)
    is_odd = function_name(expr) in ("expm1", "tanh", "atan", "sinh")
    return is_odd and vanishes_with(expr.args[0], variable)


def guess_populations(rates: dict[str, tuple[Expr, Expr]]) -> list[str]:
    """From each variable's rate and symbol. The default starts follow it, so it never changes."""
    rates = {name: pair for name, pair in rates.items() if pair[0] != 0}
    if all(per_head(*pair) is None for pair in rates.values()):
        return []
    # In a model of populations, a factor that does not show counts too.
    return [name for name, pair in rates.items() if vanishes_with(*pair)]


def with_expm1(total: Expr, numbers_only: bool = False) -> Expr:
    """A sum with c*exp(u) - c written as c*expm1(u), which keeps its digits as u dies out."""
    for term in total.args:
        for rest in sympy.Mul.make_args(term):
            if function_name(rest) != "exp" or -(factor := term / rest) not in total.args:
                continue
            if factor.is_Number or not numbers_only:
                return total - term + factor + factor * sympy.Function("expm1")(*rest.args)
    return total


def _frequencies(expr: Expr, constants: set[Expr]) -> list[Expr]:
    """The rates at which time turns sines, cosines, and the sawtooth in mod(t, period)."""
    turns = {"sin": 1, "cos": 1, "floor": 2 * math.pi}
    calls = sorted(expr.atoms(sympy.Function), key=sympy.default_sort_key)
    slopes = [(call, _slope(call.args[0])) for call in calls if function_name(call) in turns]
    return [
        turns[function_name(call)] * slope
        for call, slope in slopes
        if slope is not None and slope != 0 and slope.free_symbols <= constants
    ]


def _slope(expr: Expr) -> Expr | None:
    if expr == TIME or not expr.has(TIME):
        return sympy.Integer(int(expr == TIME))
    if expr.is_Add:
        slopes = [_slope(term) for term in expr.args]
        return None if any(slope is None for slope in slopes) else sympy.Add(*slopes)
    if expr.is_Mul:
        steady, varying = expr.as_independent(TIME, as_Add=False)
        slope = None if varying.is_Mul else _slope(varying)
        return None if slope is None else steady * slope
    return None


def common_frequency(rates: list[Expr]) -> Expr | None:
    """The one of which all are harmonics, with the sign of the first."""
    if not rates:
        return None
    periods = 1
    for rate in rates:
        ratio = rate / rates[0]
        if not (ratio.is_Number and math.isfinite(float(ratio))):
            return None
        fraction = Fraction(float(ratio)).limit_denominator(24)
        if not math.isclose(fraction, float(ratio), rel_tol=1e-12):
            return None
        periods = math.lcm(periods, fraction.denominator)
    return rates[0] / periods


def forcing_period(equations: Iterable[Expr], parameters: Iterable[Expr]) -> Expr | None:
    """The period, if all frequencies are harmonics of one. A study checks that it is a period."""
    frequency = common_frequency(_frequencies(sympy.Tuple(*equations), set(parameters)))
    return None if frequency is None else sympy.Function("abs")(2 * math.pi / frequency)
