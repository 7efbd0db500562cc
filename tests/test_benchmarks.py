import json
import sys

import numpy as np
import pytest

from benchmarks import __main__ as suite
from benchmarks import ours
from benchmarks.cases import all_cases
from benchmarks.peers import scipy_ivp


@pytest.mark.parametrize("case", all_cases().values(), ids=lambda case: case.name)
def test_the_peers_are_given_the_same_problem(case):
    cells = case.cells(2)
    theirs = scipy_ivp.solver(case, 1, 1e-11, "DOP853")(cells, 2)
    np.testing.assert_allclose(ours.solver(case, 1, 1e-11, "rk45")(cells, 2), theirs, atol=1e-6)
    state, direction, p = theirs[-1, :3], np.array([0.3, -0.7, 0.5]), cells[-1]
    moved = np.imag(case.field(state + 1e-20j * direction, p, np.exp)) / 1e-20
    np.testing.assert_allclose(case.field([*state, *direction], p, np.exp)[3:], moved, 1e-12)


def test_a_small_run_of_the_suite(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--quick", "-o", str(tmp_path)])
    suite.main()
    results = json.loads((tmp_path / "results.json").read_text())
    assert all(row["error"] < 1e4 * row["tolerance"] for row in results["kernel"])
    assert all(row["tangent_error"] < 1e4 * row["tolerance"] for row in results["kernel"])
    assert all(row["right"] > 0.9 for row in results["maps"])
    assert "sweep taylor" in (tmp_path / "results.md").read_text(encoding="utf-8")
    assert (tmp_path / "work-precision.png").stat().st_size > 1000
