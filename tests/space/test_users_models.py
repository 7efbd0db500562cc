"""Ordinary models of every kind, with answers from closed forms and other solvers."""

import json

import pytest

import sweep
from benchmarks.maps import REFERENCE
from sweep.study.settings import METHODS

CASES = json.loads((REFERENCE / "users-models.json").read_text())
NOT_SMOOTH = {"gate-reopens"}


def suits(case, method):
    if case["kind"] == "maps":
        return method == "auto"
    if case["kind"] == "stiff":
        return method in ("auto", "rosenbrock")
    return method != "taylor" or case["id"] not in NOT_SMOOTH


@pytest.mark.parametrize(
    ("case", "method"),
    [(case, method) for case in CASES for method in METHODS if suits(case, method)],
    ids=lambda value: value["id"] if isinstance(value, dict) else value,
)
def test_case(case, method, words):
    model = sweep.Model(case["equations"], case["parameters"], case["initial"], **case["model"])
    result, expected = sweep.run(model, method=method, **case["run"]), dict(case["expected"])
    first = result.isel(start=0)
    assert words(result.outcome)[0] in expected.pop("outcome", words(result.outcome))
    assert words(result.outcome) != ["undetermined"]
    rough = 0.2 if expected.get("dynamics") == "chaos" else 0.01
    found = {
        "attractors": int(result.attractors),
        "dynamics": words(first.dynamics)[0],
        "survivors": list(first.species.values[first.survives.values]),
        "period": pytest.approx(float(first.period), rel=1e-3),
        "exponent": pytest.approx(float(first.lyapunov[0]), rel=rough),
    }
    for name, error in (("mean", 1e-3), ("growth_rate", rough)):
        values = {v: float(first[name].sel(species=v)) for v in expected.get(name, ())}
        found[name] = pytest.approx(values, rel=error)
    assert {name: found[name] for name in expected} == expected
