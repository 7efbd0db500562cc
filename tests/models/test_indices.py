"""Index notation: names, sizes, values and mistakes."""

import pickle

import numpy as np
import pytest

import sweep
from sweep.space.evaluating import evaluator
from sweep.study.study import make_study

RANDOM = np.random.default_rng(0)


def rates_at(model, state):
    study = make_study(model)
    values = study.by_symbol(study.values(np.arange(1)), 1)
    rate = evaluator(model, model.symbols_and_rates()[1], state[None, None], values)
    return np.array([rate(i).item() for i in range(state.size)])


@pytest.mark.parametrize("n", [3, 17])
@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("sum(j, A[j,i]*x[j]) - A[i,i]", lambda x, a: a.T @ x - a.diagonal()),
        ("sum(j, A[i,j]*sin(x[j] - x[i]))", lambda x, a: (a * np.sin(x - x[:, None])).sum(1)),
        ("sum(j, A[i,j]*sum(k, A[j,k]*x[k])^2)", lambda x, a: a @ (a @ x) ** 2),
        ("sum(j, sum(k, A[i,k]*A[k,j])*x[j])", lambda x, a: a @ a @ x),
        (
            "i*x[2] + A[3,1]*x3 + A[i,2]",
            lambda x, a: np.arange(1, x.size + 1) * x[1] + a[2, 0] * x[2] + a[:, 1],
        ),
        ("sum(j, 1 + x[j]*(j != i))/size(x) + 0*A[i,i]", lambda x, a: 1 + (x.sum() - x) / x.size),
    ],
)
def test_the_notation_means_what_numpy_does(text, formula, n):
    matrix, state = RANDOM.normal(size=(n, n)), RANDOM.normal(size=n)
    model = sweep.Model({"x[i]": text}, {"A": matrix})
    assert (model.templates is None) == (n == 3)
    np.testing.assert_allclose(rates_at(model, state), formula(state, matrix), 1e-12)


def test_families_are_sized_by_arrays_or_by_their_start():
    model = sweep.Model(
        {"R": "1 - R", "N[i]": "N[i]*(r[i] - N[i])", "M[k]": "R - M[k]"},
        {"r": [1, 2]},
        {"N": 0.5, "M": [1, 2, 3], "N2": 4},
    )
    assert model.variables == ("R", "N1", "N2", "M1", "M2", "M3")
    assert model.initial == (1, 0.5, 4, 1, 2, 3) and model.populations == ("N1", "N2")
    assert pickle.loads(pickle.dumps(model)) == model == sweep.Model(**model.to_dict())


def test_a_model_file_finds_its_arrays_beside_it(tmp_path):
    (tmp_path / "A.csv").write_text(",hare,lynx\nhare,1,2\nlynx,-1,0.1\n")
    (tmp_path / "m.toml").write_text(
        '[equations]\n"N[i]" = "N[i]*(r[i] - sum(j, A[i,j]*N[j]))"\n'
        '[parameters]\nA = "A.csv"\nr = [1, -0.2]\n[outputs]\nshare = "lynx/sum(i, N[i])"\n'
    )
    model = sweep.load_model(tmp_path / "m.toml")
    assert model.variables == ("hare", "lynx") and model.parameters["A"][1, 0] == -1
    assert sweep.Model(**model.to_dict()).variables == model.variables


def test_a_large_community_has_few_starts():
    counts = [
        len(make_study("lotka_volterra", params={"A": np.zeros((n, n))}).starts.states)
        for n in (3, 32, 33, 250)
    ]
    assert counts == [5, 34, 6, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("N[i]*A[i,j]", "character 10: unknown index 'j'"),
        ("N[i]*A[i]", "A takes two indices"),
        ("N[i]*A[i,i]*A", r"A has many entries.*A\[i,j\]"),
        ("N*A[i,i]", r"N\[i\]"),
        ("N[i + 1]*A[i,i]", r"sum\(j, \(j == i \+ 1\)"),
        ("N[0]*A[i,i]", "Count from 1"),
        ("N[13]*A[i,i]", "no entry 13"),
        ("sum(i, A[i,i]*N[i])", "index i is in use"),
        ("sum(N[i])", "sum takes an index"),
        ("N[i]*A[i,i] + sum(j, 1)", "how far this sum runs"),
        (
            "N[i]*A[i,i]*r[i]",
            "12 columns of A and over the 2 entries of r|12 rows of A and over the 2",
        ),
        ("N[i]*A[i,i]*B[i]", "unknown name 'B'"),
        ("N[i]*A[i,i", "never closed"),
        ("N[i]", "how many N there are"),
        ("sum(j, sin(sum(k, A[i,k]*A[k,j]*N[k])))", "one other index"),
    ],
)
def test_mistakes_are_shown_where_they_are(text, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.Model({"N[i]": text}, {"A": np.eye(12), "r": [1, 2]})
