"""`Model.from_function`, on right-hand sides as ecologists write them."""

import functools
import math
import pickle
import re
import time
from math import exp
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.special
import sympy

import sweep
from sweep import Model, SweepError
from sweep.models.expressions import TIME, evaluate
from sweep.models.indexed.evaluation import Evaluation

RANDOM = np.random.default_rng(1)
n = 20
r, K = RANDOM.uniform(0.5, 1, (2, n))
A = RANDOM.uniform(0, 0.1, (n, n)) + np.eye(n)
WEB = np.tril(RANDOM.random((n, n)) < 0.4, -1) * (np.arange(n) >= 4)[:, None]
C = RANDOM.random((12, 8))
BUFFER = np.full(2, 7.0)
SPARSE = scipy.sparse.csr_array(A)


def rates_of(model, t, state):
    known = {TIME: t} | {s: model.scalars[k] for k, s in model.parameter_symbols.items()}
    if not model.templates:
        known |= dict(zip(model.variable_symbols.values(), state, strict=True))
        return [evaluate(rate, known) for rate in model.rates]
    families = model.templates.families
    known |= {s: model.arrays[k] for k, s in model.array_symbols.items()}
    known |= {sympy.Symbol(family.base): state[family.members] for family in families}
    pairs = zip(families, model.templates.rates, strict=True)
    return np.concatenate([Evaluation(known).over(rate, f.indices).ravel() for f, rate in pairs])


def traced(rhs, variables, parameters=None, initial=None, **more):
    model = Model.from_function(rhs, variables, parameters, initial, **more)
    state = np.random.default_rng(2).uniform(0.1, 2, len(model.variables))
    values = [np.array(v) if np.ndim(v) else v for v in (parameters or {}).values()]
    wanted = np.ravel(rhs(0.7, state.copy(), *values))
    np.testing.assert_allclose(rates_of(model, 0.7, state), wanted, rtol=1e-10, atol=1e-13)
    assert isinstance(variables, str) or [*model.variables] == variables
    return model


def numbered(stem, count):
    return [f"{stem}{k + 1}" for k in range(count)]


def glv(t, N, r, A):
    return N * (r - A @ N)


def rosenzweig(t, y, K, a):
    R, P = y
    uptake = a * R / (1 + R)
    return [R * (1 - R / K) - uptake * P, P * (0.5 * uptake - 0.2)]


def ivlev(x, a):
    return 1 - exp(-a * x)


def seasonal(t, y, a):
    import math as m

    dy = np.zeros(2)
    dy[0] = y[0] * (1 + 0.3 * math.sin(2 * math.pi * t) - y[0]) - ivlev(y[0], a) * y[1]
    dy[1] += y[1] * (ivlev(y[0], a) - m.sqrt(y[1]) - math.log(1 + y[1], 2))
    return dy


def looped(t, N, r, A):
    dN = np.empty_like(N)
    for i in range(len(N)):
        dN[i] = N[i] * (r[i] - sum(A[i][j] * N[j] for j in range(len(N))))
    return dN


def buffered(t, y):
    BUFFER[0], BUFFER[1] = y[1], -y[0]
    return BUFFER


def through_views(t, y):
    d = np.zeros(4)
    first, second = d[:2], d[2:]
    first[:] = y[2:]
    second -= y[:2]
    return d


def switching(t, y, h):
    x, z = np.clip(y, 0, None).astype(float)
    catch = np.where((x > h) & ~(z > 5), h * x, 0) + np.max([x, z]) + np.heaviside(x - 1, 0.5)
    light = np.interp(t % 1, [0, 0.5, 1], [0, 1, 0]) + scipy.special.expit(z)
    return np.array([light - catch, np.minimum(x, z) - np.linalg.norm(y) - y.mean()], dtype=float)


class Epidemic:
    gamma = 0.1

    def force(self, infected):
        return math.tanh(infected)

    def __call__(self, t, y, beta):
        S, Y = y
        return -beta * S * self.force(Y), beta * S * self.force(Y) - self.gamma * Y


def diffusion(t, u, D):
    return u * (1 - u) + D * (np.roll(u, 1) - 2 * u + np.roll(u, -1))


@pytest.mark.parametrize(
    ("rhs", "variables", "parameters"),
    [
        (rosenzweig, ["R", "P"], {"K": 3, "a": 1}),
        (functools.partial(rosenzweig, a=2), ["R", "P"], {"K": 3}),
        (seasonal, ["x", "y"], {"a": 2}),
        (looped, "N", {"r": r[:4], "A": A[:4, :4]}),
        (looped, "N", {"r": r[:10], "A": A[:10, :10]}),
        (buffered, ["x", "v"], {}),
        (through_views, [*"abcd"], {}),
        (switching, ["x", "z"], {"h": 0.3}),
        (lambda t, y: -y * np.minimum.reduce([y[0], y[1] / 2]), ["x", "z"], {}),
        (Epidemic(), ["S", "I"], {"beta": 1}),
        (diffusion, numbered("u", 100), {"D": 0.1}),
        (lambda t, y, p: p[0] * y * (1 - y / p[1]), ["N"], {"p": [1, 2]}),
        (lambda t, y: -(y[0] ** 2) / -(2 / y[0]) - (1 + y[0]) ** -1.5, ["x"], {}),
        (lambda t, y: np.cumsum(y) - np.prod(y) + np.diff(y, prepend=0) / y.max(), [*"abc"], {}),
        (lambda t, y: np.diag(y) @ A[:2, :2] @ y[::-1] + np.outer(y, y).sum(0), [*"ab"], {}),
    ],
)
def test_entry_by_entry(rhs, variables, parameters):
    assert not any("[" in head for head in traced(rhs, variables, parameters).equations)


def bioenergetic(t, B, q, x):
    w = WEB / np.maximum(WEB.sum(axis=1, keepdims=True), 1)
    F = w * B**q / (0.5**q + w @ B**q)[:, None]
    growth = np.where(WEB.any(axis=1), -x, 1 - B / K)
    return B * growth + x * 8 * B * F.sum(axis=1) - F.T @ (x * 8 * B) / 0.85


def macarthur(t, y, C, m):
    R, N = y[:8], y[8:]
    return np.concatenate([R * (1 - R) - R * (C.T @ N), N * (C @ R - m)])


def chemostat(t, y, mu):
    S, N = y[0], y[1:]
    growth = mu * S / (1 + S)
    d = np.zeros_like(y)
    d[0] = 1 - S - np.dot(growth, N)
    d[1:] = N * (growth - 0.1)
    return d


def patches(t, y, d):
    H, P = y.reshape(2, -1)
    return np.array([H * (1 - H - P) + d * (H.mean() - H), P * (H - 0.3)]).ravel()


def basal(t, B, A):
    dB = B * (A @ B - 0.1)
    dB[:4] += B[:4] * (1 - B[:4].sum())
    dB[7] -= 0.2 * B[7]
    return dB


def competition(t, N, a):
    M = np.full((n, n), a)
    np.fill_diagonal(M, 1)
    return N * (1 - M.dot(N))


SPECIES = [f"sp{chr(97 + k)}" for k in range(n)]
PLACES = [f"{kind}_{place}" for kind in ("hare", "lynx") for place in "abcde"]


@pytest.mark.parametrize(
    ("rhs", "variables", "parameters"),
    [
        (glv, "N", {"r": r, "A": A}),
        (glv, SPECIES, {"r": r, "A": A}),
        (glv, [*"xyz"], {"r": r[:3], "A": A[:3, :3]}),
        (lambda t, N: r * N * (1 - A @ N / K), SPECIES, {}),
        (lambda t, N: N * (1 - SPARSE @ N), SPECIES, {}),
        (lambda t, N, r, A: np.diag(N) @ (r - np.dot(A, N)), "N", {"r": r, "A": A}),
        (lambda t, N, A: N * (1 - np.einsum("ji,j->i", A, N)), "N", {"A": A}),
        (lambda t, N, A: N - np.sum(A * np.outer(N, N), axis=1), "N", {"A": A}),
        (lambda t, x, A: x * (A @ x - x @ A @ x), "x", {"A": A}),
        (lambda t, N, h: N * (1 - sum(N) - h * N[2]), SPECIES, {"h": 1}),
        (bioenergetic, numbered("B", n), {"q": 1.2, "x": r}),
        (macarthur, SPECIES, {"C": C, "m": r[:12]}),
        (macarthur, numbered("R", 8) + numbered("N", 12), {"C": C, "m": 0.2}),
        (patches, numbered("H", 10) + numbered("P", 10), {"d": 0.1}),
        (lambda t, N: np.maximum(N, 0) * (r - np.clip(N, 0, np.inf)), SPECIES, {}),
        (basal, "B", {"A": A}),
        (competition, SPECIES, {"a": 0.5}),
    ],
)
def test_whole_arrays(rhs, variables, parameters):
    model = traced(rhs, variables, parameters)
    assert all(head.endswith("[i]") for head in model.equations)
    assert len(model.populations) >= len(model.variables) / 2
    assert {*parameters} <= {*model.parameters}


def test_blocks_keep_their_names():
    assert [*traced(chemostat, ["S", *SPECIES], {"mu": r}).equations] == ["S", "block1[i]"]
    assert [*traced(patches, PLACES, {"d": 0.1}).equations] == ["hare[i]", "lynx[i]"]
    assert [*traced(patches, SPECIES, {"d": 0.1}).equations] == SPECIES
    model = traced(macarthur, "y", {"C": C, "m": 0.2}, np.ones(n))
    assert [*model.variables] == numbered("y", n)


def test_the_text_is_as_written():
    assert dict(traced(glv, "N", {"r": r, "A": A}).equations) == {
        "N[i]": "N[i]*(r[i] - sum(j, A[i,j]*N[j]))"
    }
    model = traced(rosenzweig, ["R", "P"], {"K": 3, "a": 1}, {"P": 0.5}, outputs={"all": "R + P"})
    assert dict(model.helpers) == {"term1": "a*R/(1 + R)"}
    assert model.equations["P"] == "P*(0.5*term1 - 0.2)"
    assert (model.name, model.initial, model.populations) == ("rosenzweig", (1, 0.5), ("R", "P"))
    assert {*traced(lambda t, N: r * N * (1 - N @ A), SPECIES).parameters} == {"r", "A"}


def test_250_species_are_quick():
    began = time.process_time()
    names = [f"species {k}" for k in range(250)]
    model = traced(glv, names, {"r": np.ones(250), "A": RANDOM.random((250, 250))})
    assert time.process_time() - began < 5
    assert pickle.loads(pickle.dumps(model)).variables == model.variables


def test_tables_name_the_variables():
    table = pd.DataFrame(A, SPECIES, SPECIES)
    start = pd.Series(K, SPECIES)[::-1]
    model = traced(glv, "N", {"r": r, "A": table}, start, populations=["N"])
    assert ([*model.variables], model.initial) == (SPECIES, tuple(K))
    traced(lambda t, N: N * (1 - table @ N), SPECIES)
    with pytest.raises(SweepError, match="different orders"):
        Model.from_function(glv, "N", {"r": start, "A": table})


def test_a_traced_model_runs():
    model = Model.from_function(rosenzweig, ["R", "P"], {"K": 3, "a": 1})
    result = sweep.run(model, {"K": [0.3, 1.5, 4]})
    assert len({*result.outcome.values.ravel()}) == 3


def branching(t, y, a):
    if y[0] > a:  # here
        return -y
    return y


def masking(t, y, a):
    y[y < a] = 0  # here
    return -y


def hiding(t, y, a):
    try:
        return y * (1 if y[0] < 1e9 else 0)  # here
    except ValueError:
        return y


@pytest.mark.parametrize("count", [2, 250])
@pytest.mark.parametrize(
    ("rhs", "remedy"),
    [
        (branching, "np.where"),
        (masking, "np.where"),
        (hiding, "np.where"),
        (lambda t, y, a: y * max(y[0], 0), "np.maximum"),  # here
        (lambda t, y, a: y * (1 if a else 2), "take that out of `parameters`"),  # here
        (lambda t, y, a: y * int(t), "np.floor"),  # here
        (lambda t, y, a: y * float(a), "Leave float"),  # here
        (lambda t, y, a: y * np.arange(len(y))[y > 0].sum(), "np.where"),  # here
        (lambda t, y, a: scipy.special.gamma(y), "no function gamma"),  # here
        (lambda t, y, a: y * math.erf(a), "compiled code"),  # here
        (lambda t, y, a: np.linalg.solve(np.eye(len(y)), y), "Compiled code"),  # here
        (lambda t, y, a: y * (np.random.rand() < 0.999), "random"),  # here
        (lambda t, y, a: y * RANDOM.normal(), "random"),  # here
        (lambda t, y, a: y[300], "fails on plain numbers too"),  # here
    ],
)
def test_what_cannot_be_traced_is_placed(rhs, remedy, count):
    place = re.escape(Path(__file__).name) + r", line \d+ \(`.*# here`\)"
    with pytest.raises(SweepError, match=f"{place}.*{remedy}"):
        Model.from_function(rhs, numbered("x", count), {"a": 1})


def test_nothing_is_misread():
    calls = 0

    def counting(t, y):
        nonlocal calls
        calls += 1
        return -calls * y

    def by_type(t, y):
        return -y * (2 if isinstance(t, float) else 1)

    for rhs in (counting, by_type, lambda t, y: y * np.random.default_rng().random()):
        with pytest.raises(SweepError, match="differ from the function"):
            Model.from_function(rhs, ["x", "y"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((looped, "N", {"r": np.ones(250), "A": np.eye(250)}), "whole arrays.*line"),
        ((glv, "N", {"A": A, "r": r}), "order of the arguments"),
        ((glv, "N", {"r": r}), "cannot be called"),
        ((glv, "N", {"r": 1, "A": 1}), "how many N"),
        ((glv, SPECIES, {"r": r, "A": A}, [1, 2]), "start has 2"),
        ((lambda y, t: y, ["x"]), "odeint"),
        ((lambda t, y, p: y, ["x"], {"p": {"r": 1}}), "wrap the function"),
        ((lambda t, y: [y[0]], ["x", "y"]), "returns 1 rates for 2"),
        ((lambda t, y: None, ["x"]), "flat list"),
        ((lambda t, y: [y[0]], ["x + 1"]), "cannot name"),
        ((lambda t, y: y, ["x", "x"]), "names two"),
        ((lambda t, y: y * t, ["t"]), "uses the time"),
        ((lambda t, y: np.empty(2), ["x", "y"]), "np.empty"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(SweepError, match=message):
        Model.from_function(*arguments)


def test_nothing_of_the_users_changes():
    given, outside, seen = r.copy(), K.copy(), set()
    BUFFER[:] = 7
    look, record = globals().get, seen.add

    def rhs(t, y, r):
        r *= 2
        outside[0] = 3
        record((look("np").zeros, look("math").exp, look("exp")))
        return r * y * outside * exp(t)

    Model.from_function(rhs, "N", {"r": given})
    Model.from_function(buffered, ["x", "v"])
    assert (given == r).all() and (outside == K).all() and (BUFFER == 7).all()
    assert seen == {(np.zeros, exp, exp)}


def test_the_examples_run():
    page = (Path(__file__).parents[2] / "docs/functions.md").read_text(encoding="utf-8")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, names)
