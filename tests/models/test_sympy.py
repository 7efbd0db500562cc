"""SymPy expressions in place of text."""

import numpy as np
import pytest
import sympy as sp

from sweep import Model, SweepError
from sweep.models.expressions import evaluate
from sweep.models.printing import as_text

x, a, t, i, j, n = sp.symbols("x a t i j n")
N, A = sp.IndexedBase("N", shape=(n,)), sp.IndexedBase("A")
UNARY = "exp log sin cos tan atan sinh cosh tanh asinh sign floor ceiling frac Abs sech cot"


@pytest.mark.parametrize(
    "expr",
    [
        *(getattr(sp, name)(x + a / 3) for name in UNARY.split()),
        -(x**2) - a * (x - 1) / (3 * (a + 1) ** 2) + sp.Rational(-2, 7),
        sp.E * sp.pi * a**-x + (-a) ** 3 + 2 ** (a**x) + (a**x) ** a + sp.cbrt(a) / sp.sqrt(a + x),
        sp.Mul(-1, -2, x - a, evaluate=False),
        sp.Min(x, a, 1) - sp.Max(x, -a) + sp.Mod(x - 5, a) + sp.atan2(x, a) + sp.log(a, 3),
        a - sp.Heaviside(x - 1) * 3 - sp.Heaviside(x - 1, 1) - sp.Heaviside(1 - x, 0),
        sp.Piecewise((x, (x > 0) & (x < 1)), (a, ~((x > 1) & (a > 1)) | sp.Eq(x, 3)), (-1, True)),
    ],
    ids=str,
)
def test_values_are_kept(expr):
    model = Model({x: expr}, {a: 1.7})
    for value in (-0.3, 0.4, 1, 2.2, 3):
        known = {model.variable_symbols["x"]: value, model.parameter_symbols["a"]: 1.7}
        wanted = float(expr.subs({x: value, a: 1.7}))
        assert evaluate(model.rates[0], known) == pytest.approx(wanted, rel=1e-13)


def test_text():
    assert as_text(sp.Float(0.1 + 0.2) * x, "a tie") == "0.30000000000000004*x"
    assert as_text(sp.Function("x")(t) * sp.Function("f")(a, 2), "a tie") == "f(a, 2)*x"
    assert as_text(sp.Sum(A[j], (j, 2, i)), "a tie") == "sum(j, where((j >= 2)*(j <= i), A[j], 0))"


def test_declared_names_do_not_change_constants():
    model = Model({"x": sp.pi + sp.E}, {"pi": 1, "E": 1})
    assert float(model.rates[0]) == np.pi + np.e


def test_indices():
    rate = N[i] * (1 - sp.Sum(A[i, j] * N[j], (j, 1, n)))
    model = Model({"N[i]": rate}, {"A": np.eye(12)})
    assert model.equations["N[i]"] == "(1 - sum(j, N[j]*A[i, j]))*N[i]"
    assert len(model.populations) == 12


@pytest.mark.parametrize(
    ("expr", "message"),
    [
        (sp.gamma(x), "gamma"),
        (sp.I * x, "real number"),
        (sp.oo, "finite"),
        (sp.nan, "finite"),
        (sp.Symbol("x + 1"), "no name"),
        (sp.Function("1 + f")(x), "no name"),
        (sp.IndexedBase("x + N")[i], "no name"),
        (sp.Dummy("x"), "Use a Symbol"),
        (sp.Derivative(x**2, x), "doit"),
        (sp.Function("x")(t - 1), "delay"),
        (sp.Piecewise((x, x > 0)), "True"),
        (sp.Sum(N[j], (j, 0, n - 1)), "from 1"),
        (sp.Eq(x, a), "right-hand side"),
        (sp.ImmutableMatrix([x]), "Matrix"),
    ],
    ids=str,
)
def test_refusals(expr, message):
    with pytest.raises(SweepError, match=f"the equation for x.*{message}"):
        Model({"x": expr})
