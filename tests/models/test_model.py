import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.models.catalogue import builtin_files
from sweep.models.expressions import evaluate


def value(text, **parameters):
    model = sweep.Model({"x": text}, parameters, populations=[])
    known = {model.parameter_symbols[name]: v for name, v in parameters.items()}
    return evaluate(model.rates[0], known | {model.variable_symbols["x"]: 3.0})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3^2", 512),
        ("-x^2", -9),
        ("2**-x", 0.125),
        ("12/x/2", 2),
        ("1 − x", -2),
        ("x² × 2", 18),
        ("x⁻¹·6", 2),
        ("1e-1*x", 0.3),
        ("(x > 2) + (x <= 2)", 1),
        ("x == 3", 1),
        ("mod(-x, 2)", 1),
        ("sign(1 - x)", -1),
        ("ln(x) - log(x) + cos(π)", -1),
        ("x\n + 1", 4),
        ("step(x - 3)", 1),
        ("sqrt(-2*(1 - x))", 2),
        ("(-2)^2*x", 12),
    ],
)
def test_expressions_as_people_write_them(text, expected):
    assert value(text) == pytest.approx(expected)


def test_names_that_python_or_sympy_would_take():
    names = ["lambda", "gamma", "beta", "E", "I", "N", "S", "α", "if", "t", "pi", "exp", "μ"]
    assert (
        value(" + ".join(names) + " + µ + exp(0)", **dict.fromkeys(names, 2.0))
        == 2 * len(names) + 3
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2x", r"(?s)character 2.*write 2\*x.*\n     \^"),
        ("alpah*x", "unknown name 'alpah'. Did you mean 'alpha'"),
        ("α*x", "Did you mean 'alpha'"),
        ("alphax", r"write alpha\*x"),
        ("alpha(1 - x)", r"write alpha\*\("),
        ("(1 - x", "never closed"),
        ("0,5*x", "decimals with a point"),
        ("x' = x", "right-hand side"),
        ("", "missing"),
        ("exp(x, 1)", "takes 1 argument"),
        ("9**9**9", "no finite value"),
        ("x/0", "no finite value"),
        ("sqrt(-1)", "no finite value"),
        ("((9*x)^99)^99", "limit"),
        ("x^1e9", "limit of 100"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("-" * 500 + "x", "nested"),
        ("x+" * 20_000 + "x", "longer than"),
        ("__import__('os').getcwd()", "no meaning"),
        ("x.real", "no meaning"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.Model({"x": text}, {"alpha": 1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"x": 1}}, "variable and a parameter"),
        ({"parameters": {"a": np.nan}}, "not a finite"),
        ({"parameters": {"a b": 1}}, "cannot name"),
        ({"initial": [1, 2]}, "2 values"),
        ({"initial": [-1], "populations": ["x"]}, "cannot be negative"),
        ({"populations": ["X"]}, "Did you mean 'x'"),
        ({"helpers": {"a": "b", "b": "a"}}, "defined by itself"),
        ({"helpers": {"f(u)": "f(u)"}}, "defined by itself"),
        ({"helpers": {"unused": "nothing"}}, "unknown name"),
        (
            {
                "helpers": {f"h{i}": f"sin(h{i + 1}) + cos(h{i + 1})" for i in range(25)}
                | {"h25": "x"}
            },
            "limit",
        ),
        (
            {
                "helpers": {f"f{i}(u)": f"f{i + 1}(f{i + 1}(u))" for i in range(25)}
                | {"f25(u)": "u*u + 1"}
            },
            "limit",
        ),
        ({"units": {"q": "m"}}, "Unknown name in units"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.Model({"x": "x*(1 - x)"}, **arguments)


def test_which_variables_are_populations():
    equations = {
        "a": "a*(1 - a) - a*b/(1 + a)",
        "b": "1 - b",
        "c": "c - c^3",
        "d": "2*(d*a - d^2)",
        "e": "sqrt(e)",
    }
    assert sweep.Model(equations, initial=[1, 1, -1, 1, 1]).populations == ("a", "d")


@pytest.mark.parametrize(
    ("text", "period"), [("sin(w*t)", np.pi), ("cos(2*pi*(t - 1)/w) + sin(3*pi*t/w)", 4)]
)
def test_the_forcing_period_is_found(text, period):
    assert sweep.run(sweep.Model({"x": f"{text} - x"}, {"w": 2})).period.item() == pytest.approx(
        period
    )


def test_builtins_survive_pickling_and_show_their_equations():
    assert len(builtin_files()) == 14
    for name in builtin_files():
        model = sweep.load_model(name)
        assert pickle.loads(pickle.dumps(model)) == model
        assert (
            "[i]' = " in repr(model) if model.layout else r"\frac{dz}{dt}" in model._repr_latex_()
        )


PIECES = [
    *"xat0129+-*/^(),.<= ",
    "**",
    "e9",
    "exp(",
    "sqrt(",
    "min(",
    "where(",
    "sin(",
    "1e308",
    "²",
    "−",
    "0.5",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_gives_a_model_or_a_clear_error(text):
    try:
        assert sweep.Model({"x": text}, {"a": 2}).variables == ("x",)
    except sweep.SweepError as error:
        assert "equation" in str(error)


def _grow(parts):
    two = st.tuples(parts, st.sampled_from("+-*/^"), parts).map(lambda p: f"({p[0]}){p[1]}({p[2]})")
    return two | st.tuples(st.sampled_from(["exp", "log", "sqrt", "abs", "tanh", "-"]), parts).map(
        lambda p: f"{p[0]}({p[1]})"
    )


@settings(max_examples=60)
@given(st.recursive(st.sampled_from(["x", "x", "a", "0", "2", "0.5"]), _grow, max_leaves=7))
def test_any_valid_expression_runs(text):
    try:
        model = sweep.Model({"x": text}, {"a": 2})
    except sweep.SweepError as error:
        assert "finite" in str(error) or "limit" in str(error)
    else:
        assert sweep.run(model, max_steps=500).status.min() > 0
