import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import sweep

SMOOTH = [
    "exp(-x*y)",
    "log(1 + x*y)",
    "log10(x)*log(x + y)",
    "sqrt(x + y)",
    "x^a*y^-0.5",
    "(1 + x)^y",
    "(x - y)^3",
    "sin(x)*cos(y)",
    "tan(x/4)",
    "atan(x*y)",
    "asin(x/9) + acos(y/9)",
    "sinh(x/3) - cosh(y/3)",
    "tanh(x - y)",
    "x/(x + y)",
    "x^2/(x^2 + a*y^2)",
    "x*y/(x + y)^2",
    "(x/y)/(1 + x/y)",
    "x^a/(x^a + y^a)",
    "1 - exp(-a*x)",
    "(x - y)/(2 + a*x) + x/(2 + a*x) - y/(2 + a*x)",
    "x/(a + x) - a*y/(a + x)",
    "(a - x)*(1 - a*y)/(9 - x)",
    "(1 + a*x)^2/(a + x*y) - a/(1 + y)",
]
ROUGH = ["abs(x - y)", "min(x, y, 1.1)", "max(x, y)", "atan2(x, y)", "where(x > y, x*y, y^2)"]


def as_sympy(text):
    def where(condition, a, b):
        return sympy.Piecewise((a, condition), (b, True))

    names = {name: sympy.Symbol(name, real=True) for name in "xy"}
    names |= {
        "a": 1.3,
        "where": where,
        "min": sympy.Min,
        "max": sympy.Max,
        "log10": lambda v: sympy.log(v, 10),
    }
    return sympy.sympify(text, names), names["x"], names["y"]


@pytest.mark.parametrize("populations", [[], ["x", "y"]])
@pytest.mark.parametrize("text", SMOOTH + ROUGH)
def test_field_and_jacobian_against_sympy(text, populations):
    """The equations are shifted to have an equilibrium at (0.7, 1.2)."""
    term, x, y = as_sympy(text)
    there = {x: 0.7, y: 1.2}
    equations = {
        "x": f"x*(0.1*({text} - {float(term.subs(there))!r}) + 2*(0.7 - x))",
        "y": "y*(x - y + 0.5)",
    }
    model = sweep.Model(equations, {"a": 1.3}, [0.72, 1.15], populations=populations)
    rates = sympy.Matrix([x * (0.1 * (term - term.subs(there)) + 2 * (0.7 - x)), y * (x - y + 0.5)])
    exact = np.linalg.eigvals(np.array(rates.jacobian([x, y]).subs(there), float)).real
    found = sweep.run(model, initial=model.initial, exponents=2)
    np.testing.assert_allclose(found["mean"][0], [0.7, 1.2], 1e-10)
    np.testing.assert_allclose(found.lyapunov[0], np.sort(exact)[::-1], 1e-9)


@pytest.mark.parametrize("text", SMOOTH)
def test_taylor_jet_against_scipy(text):
    term, x, y = as_sympy(text)
    rates = sympy.lambdify([x, y], [x * (0.2 * term + 1 - y - x / 2), y * (x - 1)])
    model = sweep.Model(
        {"x": f"x*(0.2*({text}) + 1 - y - x/2)", "y": "y*(x - 1)"}, {"a": 1.3}, [0.7, 1.2]
    )
    orbit = sweep.trajectory(model, duration=8, samples=2, method="taylor")
    exact = solve_ivp(lambda t, u: rates(*u), (0, 8), [0.7, 1.2], "DOP853", rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(orbit.state[-1], exact.y[:, -1], 1e-7)
    plain = sweep.trajectory(model, duration=8, samples=2)
    assert float(orbit.lyapunov[-1]) == pytest.approx(float(plain.lyapunov[-1]), abs=1e-4)


@pytest.mark.parametrize("text", ["abs(x)", "max(x, 0)", "step(x)", "x > 1"])
def test_taylor_refuses_what_it_cannot_expand(text):
    with pytest.raises(sweep.SweepError, match=r"not smooth.*rk45"):
        sweep.run(sweep.Model({"x": f"1 - x - ({text})"}), method="taylor")


def test_a_switch_on_parameters_alone_can_be_expanded():
    model = sweep.Model({"x": "where(a > 0, 1 - x, 2 - x) + abs(a)"}, {"a": 1})
    found = sweep.run(model, {"a": [-1, 1]}, method="taylor")
    np.testing.assert_allclose(found["mean"].values.ravel(), [3, 2])


def test_a_negative_base_takes_a_whole_power_that_is_a_parameter():
    found = sweep.run(sweep.Model({"x": "-8 - x^n"}, {"n": 3}, [-1]))
    assert found["mean"].item() == pytest.approx(-2)
    assert found.lyapunov.item() == pytest.approx(-12)


def test_a_declared_population_keeps_its_rate_at_any_depth():
    equations = {"x": "x*(1 - x) - a*(1 - exp(-x))"}
    found = sweep.run(sweep.Model(equations, {"a": 3}, [0.5], populations=["x"]))
    np.testing.assert_allclose(found.growth_rate, -2)
