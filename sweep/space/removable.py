"""Functions that pass through 0, written with their argument as a factor.

With f(u) as u times f(u)/u, a quotient such as v/(1 - exp(-v)) cancels and has its limit at 0, and
1 - exp(-x) shows the factor x.
"""

from collections.abc import Callable, Collection

import sympy

from sweep.models.expressions import Expr, function_name
from sweep.models.functions import RATIOS
from sweep.models.structure import with_expm1
from sweep.space.algebra import ONE, affine, call, rewritten


def through_zero(expr: Expr) -> tuple[Expr, Expr] | None:
    """For f(u) with f(0) = 0: u, and f(u)/u."""
    name = function_name(expr)
    if name == "log" and expr.args[0].is_Add and ONE in expr.args[0].args:
        return expr.args[0] - 1, call("log1p_ratio", expr.args[0] - 1)
    return (expr.args[0], call(f"{name}_ratio", *expr.args)) if f"{name}_ratio" in RATIOS else None


def with_factors(expr: Expr, is_wanted: Callable[[Expr], bool]) -> Expr:
    """Take out as a factor each argument that `is_wanted`."""

    def rule(part: Expr) -> Expr:
        if (pair := through_zero(part)) and is_wanted(pair[0]):
            return pair[0] * pair[1]
        if function_name(part) == "min" and sum(map(is_wanted, part.args)) == 1:
            cap, small = sorted(part.args, key=is_wanted)
            return part if cap == 0 else small * call("min", ONE, cap / small)
        return part

    return rewritten(expr, rule)


def _proportion(one: Expr, other: Expr, unknowns: Collection[Expr]) -> Expr | None:
    """`one / other`, if that does not depend on the unknowns."""
    above, below = affine(one, unknowns), affine(other, unknowns)
    if not (above and below) or above.keys() != below.keys() or above.keys() == {ONE}:
        return None
    ratios = [above[key] / below[key] for key in above]
    spread = [ratio / ratios[0] for ratio in ratios]
    is_common = all(ratio.is_Number and abs(ratio - 1) < 1e-14 for ratio in spread)
    return ratios[0] if is_common else None


def _cancelled(product: Expr, unknowns: Collection[Expr]) -> Expr:
    factors = [factor.as_base_exp() for factor in product.args]
    for base, power in factors:
        number, function = base.as_coeff_Mul()
        if abs(power) != 1 or not (pair := through_zero(function)):
            continue
        argument, ratio = pair
        for other, other_power in factors:
            if not (power * other_power).is_Number or power * other_power >= 0:
                continue
            if other in sympy.Mul.make_args(argument):
                pieces = [number, *sympy.Mul.make_args(argument), ratio]
            elif (share := _proportion(argument, other, unknowns)) is not None:
                pieces = [number, share, other, ratio]
            else:
                continue
            # All in one product: SymPy would spread a lone number over a sum, and hide the factor.
            kept = [b**p for b, p in factors if b != base]
            return sympy.Mul(*kept, *(piece**power for piece in pieces))
    return product


def with_powers_as_exponentials(expr: Expr) -> Expr:
    """In c - c*(1 + u)^p, which `with_limits` can then write so that it keeps its digits."""

    def rule(part: Expr) -> Expr:
        for term in part.args if part.is_Add else ():
            for power in (factor for factor in sympy.Mul.make_args(term) if factor.is_Pow):
                is_near_one = power.base.is_Add and ONE in power.base.args
                is_a_product = power.exp.is_Integer and power.exp > 0
                if is_near_one and not is_a_product and -(factor := term / power) in part.args:
                    exponential = call("exp", power.exp * call("log", power.base))
                    return part - term + factor * exponential
        return part

    return rewritten(expr, rule)


def with_limits(expr: Expr, unknowns: Collection[Expr]) -> Expr:
    """`expr` with a value wherever it is 0/0 in one of those ways."""

    def rule(part: Expr) -> Expr:
        if part.is_Add:
            return with_expm1(part)
        return _cancelled(part, unknowns) if part.is_Mul else part

    return rewritten(expr, rule)
