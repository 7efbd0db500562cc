"""From a user's SymPy expression to the text of an equation."""

import math
from typing import Any, NamedTuple, NoReturn

import sympy
from sympy.core.function import AppliedUndef

from sweep import checks
from sweep.errors import SweepError
from sweep.models.syntax import NAME

SUM, PRODUCT, POWER, ATOM = range(4)

_SAME = "exp expm1 log log2 log10 sin cos tan asin acos atan atan2 sinh cosh tanh sign floor"
# By the name of SymPy's class. Arguments that need brackets here are given them.
_CALLS = {name: name for name in _SAME.split()} | {
    "Abs": "abs",
    "Min": "min",
    "Max": "max",
    "Mod": "mod",
    "Or": "max",
    "And": "min",
    "ITE": "where",
}
_FORMULAS = {
    "ceiling": "-floor(-{0})",
    "frac": "mod({0}, 1)",
    "log1p": "log(1 + {0})",
    "Not": "1 - {0}",
    "cot": "1/tan({0})",
    "sec": "1/cos({0})",
    "csc": "1/sin({0})",
    "coth": "1/tanh({0})",
    "sech": "1/cosh({0})",
    "csch": "1/sinh({0})",
    "asinh": "log({0} + sqrt({0}^2 + 1))",
    "acosh": "log({0} + sqrt({0}^2 - 1))",
    "atanh": "log((1 + {0})/(1 - {0}))/2",
    "KroneckerDelta": "{0} == {1}",
}
_REMEDIES = {
    "Derivative": "Give only the right-hand side, in first-order form, or call .doit() on it.",
    "Integral": "Call .doit() on it, or make the integral a variable of its own.",
    "Product": "Call .doit() on it, or write exp(Sum(log(...))).",
    "Dummy": "Use a Symbol.",
}


class Text(NamedTuple):
    text: str
    binding: int = ATOM

    def within(self, binding: int) -> str:
        """As an operand that must hold together at least so tightly."""
        return self.text if self.binding >= binding else f"({self.text})"


def number_text(value: float) -> Text:
    """With every digit."""
    return Text(repr(float(value)).removesuffix(".0"), ATOM if value >= 0 else SUM)


def as_text(expr: Any, what: str) -> str:
    """`what` says where it stands, as in "the equation for x" or "the tie for a"."""
    if isinstance(expr, sympy.Equality):
        raise SweepError(f"In {what}: this is a whole equation. Give its right-hand side, `.rhs`.")
    try:
        return _Printer(what).text(expr).text
    except RecursionError:
        raise SweepError(f"In {what}: this is nested too deeply. Flatten it.") from None


class _Printer:
    def __init__(self, what: str) -> None:
        self._what = what

    def _fail(self, part: Any, problem: str) -> NoReturn:
        raise SweepError(f"In {self._what}: {checks.shown(part)} {problem}")

    def _name(self, name: str) -> str:
        if not NAME.fullmatch(name):
            self._fail(name, "is no name. Use letters, digits and underscores, a letter first.")
        return name

    def _listed(self, parts: Any) -> str:
        return ", ".join(self.text(part).text for part in parts)

    def text(self, expr: Any) -> Text:
        kind = type(expr).__name__
        if isinstance(expr, AppliedUndef):
            return self._undefined(expr)
        if isinstance(expr, sympy.Indexed):
            return Text(f"{self._name(expr.base.name)}[{self._listed(expr.indices)}]")
        if isinstance(expr, sympy.Symbol | sympy.Idx) and kind != "Dummy":
            return Text(self._name(expr.name))
        if expr is sympy.true or expr is sympy.false:
            return number_text(bool(expr))
        if isinstance(expr, sympy.Expr) and expr.is_Atom and expr.is_number:
            return self._number(expr)
        if isinstance(expr, sympy.Rel):
            left, right = (self.text(side).text for side in expr.args)
            return Text(f"({left} {expr.rel_op} {right})")
        if kind in _CALLS and not (kind == "log" and len(expr.args) > 1):
            return Text(f"{_CALLS[kind]}({self._listed(expr.args)})")
        if kind in _FORMULAS:
            arguments = (self.text(part).within(ATOM) for part in expr.args)
            return Text(f"({_FORMULAS[kind].format(*arguments)})")
        if method := getattr(self, f"_of_{kind}", None):
            return method(expr)
        remedy = "Write it with arithmetic, Piecewise and the functions in docs/models.md."
        self._fail(expr, f"is a {kind}, which equations cannot have. {_REMEDIES.get(kind, remedy)}")

    def _number(self, number: Any) -> Text:
        # Pi and E too are written as numbers, because a model may declare those names.
        if not (number.is_real and math.isfinite(value := float(number))):
            self._fail(number, "is no finite, real number. Give one, or use a Symbol.")
        if number.is_Rational and number.q != 1 and max(abs(number.p), number.q) < 2**53:
            return Text(f"{number.p}/{number.q}", PRODUCT if value > 0 else SUM)
        return number_text(value)

    def _undefined(self, call: Any) -> Text:
        name, first = self._name(call.name), call.args[0] if len(call.args) == 1 else None
        terms = sympy.Add.make_args(first) if isinstance(first, sympy.Expr) else ()
        if not any(term.is_Symbol and term.name == "t" for term in terms):
            return Text(f"{name}({self._listed(call.args)})")  # one of the model's helpers
        if len(terms) > 1:
            self._fail(call, "is a delay, which models cannot have. Use a chain of stages.")
        return Text(name)

    def _of_log(self, expr: Any) -> Text:
        return Text("/".join(f"log({self.text(part).text})" for part in expr.args), PRODUCT)

    def _of_UnevaluatedExpr(self, expr: Any) -> Text:
        return self.text(expr.args[0])

    def _of_Add(self, expr: Any) -> Text:
        texts = [self.text(term).text for term in expr.args]
        first, *rest = sorted(texts, key=lambda text: text[0] == "-")
        # A term's leading minus belongs to its first part alone, so it can be the operator.
        return Text(first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in rest), SUM)

    def _of_Mul(self, expr: Any) -> Text:
        sign, above, below = "", list[str](), ""
        for factor in expr.args:
            if factor.is_Number and factor.is_negative and not sign:
                sign, factor = "-", -factor
            if factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
                below += "/" + self._power(factor.base, -factor.exp).within(POWER)
            elif factor is not sympy.S.One:
                above.append(self.text(factor).within(PRODUCT))
        return Text(sign + ("*".join(above) or "1") + below, SUM if sign else PRODUCT)

    def _of_Pow(self, expr: Any) -> Text:
        return self._power(*expr.args)

    def _power(self, base: Any, exponent: Any) -> Text:
        text = self.text(base)
        if exponent is sympy.S.One:
            return text
        if exponent is sympy.S.Half:
            return Text(f"sqrt({text.text})")
        return Text(f"{text.within(ATOM)}^{self.text(exponent).within(ATOM)}", POWER)

    def _of_Heaviside(self, expr: Any) -> Text:
        argument, at_zero = self.text(expr.args[0]).text, expr.args[1]
        if at_zero == 1:
            return Text(f"step({argument})")
        at_edge = self.text(at_zero).within(PRODUCT)
        return Text(f"({argument} > 0) + {at_edge}*({argument} == 0)", SUM)

    def _of_Piecewise(self, expr: Any) -> Text:
        *cases, (last, otherwise) = expr.args
        if otherwise is not sympy.true:
            self._fail(expr, "may have no value. End it with a case (value, True).")
        opened = "".join(f"where({self._listed([when, value])}, " for value, when in cases)
        return Text(opened + self.text(last).text + ")" * len(cases))

    def _of_Sum(self, expr: Any) -> Text:
        body = self.text(expr.function)
        for index, first, last in expr.limits:
            if first.is_Number and first < 1:
                self._fail(expr, "starts below 1. Count entries from 1.")
            # Sizes are not known here. A limit is kept unless it is declared to be the end.
            ends = [
                size
                for entry in expr.atoms(sympy.Indexed)
                for place, size in zip(entry.indices, entry.base.shape or (), strict=False)
                if place == index
            ]
            name = self.text(index).text
            limits = [f"({name} >= {self.text(first).text})"] * (first != 1)
            if last not in (*ends, getattr(index, "upper", None)):
                limits.append(f"({name} <= {self.text(last).text})")
            term = f"where({'*'.join(limits)}, {body.text}, 0)" if limits else body.text
            body = Text(f"sum({name}, {term})")
        return body
