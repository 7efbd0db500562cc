import importlib
import json
import re
import sys

import numpy as np
import pytest

from benchmarks import __main__ as suite
from benchmarks import available, ours, released
from benchmarks.cases import all_cases
from benchmarks.maps import NAMES, map_case, reference_map
from benchmarks.peers import scipy_ivp
from benchmarks.reference.cycles import cycle_of, lateness
from benchmarks.report import maps as maps_report
from benchmarks.report import page
from benchmarks.report.stiff import at_error
from benchmarks.stiff_cases import FAST_HANDLING, FOOD_CHAIN, OREGONATOR


@pytest.mark.parametrize("case", all_cases().values(), ids=lambda case: case.name)
def test_the_peers_are_given_the_same_problem(case):
    cells = case.cells(2)
    theirs = scipy_ivp.solver(case, 1, 1e-11, "DOP853")(cells, 2)
    np.testing.assert_allclose(ours.solver(case, 1, 1e-11, "rk45")(cells, 2), theirs, atol=1e-6)
    state, direction, p = theirs[-1, :3], np.array([0.3, -0.7, 0.5]), cells[-1]
    moved = np.imag(case.field(state + 1e-20j * direction, p, np.exp)) / 1e-20
    np.testing.assert_allclose(case.field([*state, *direction], p, np.exp)[3:], moved, 1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_the_peer_is_given_the_equations_of_the_reference_map(name):
    given, reference = map_case(name), reference_map(name)
    state, direction, p = np.array([-0.3, -1.1, 0.2]), np.array([0.3, -0.7, 0.5]), given.cells()[77]
    moved = state + 1e-20j * direction
    values = dict(zip(["x", "y", "z", *given.axes], [*np.exp(moved), *p], strict=True))
    rates = [eval(rate, given.params | values) for rate in reference["per_capita_rates"].values()]
    expected = [*np.real(rates), *np.imag(rates) / 1e-20]
    np.testing.assert_allclose(given.case.field([*state, *direction], p, np.exp), expected, 1e-12)
    assert given.expected.shape == (32, 32) and list(given.case.start) == reference["initial"]


@pytest.mark.parametrize(("case", "period"), [(OREGONATOR, 302.85804), (FAST_HANDLING, 30.35906)])
def test_the_stiff_reference_finds_known_periods(case, period):
    assert cycle_of(case, case.parameters, 1e-6).period == pytest.approx(period, abs=1e-5)


@pytest.mark.parametrize("peer", ["scipy_lsoda", "roadrunner_cvode"])
def test_a_stiff_peers_error_in_the_period_is_measured(peer):
    if peer == "roadrunner_cvode":
        pytest.importorskip("roadrunner")
    flow = importlib.import_module(f"benchmarks.peers.{peer}").flow(FOOD_CHAIN, 1e-10)
    cell = FOOD_CHAIN.cells(2)[1]
    cycle = cycle_of(FOOD_CHAIN, cell, 1e-7)
    early = flow(cell, cycle.state, 3 * cycle.period - 1e-3)
    assert lateness(FOOD_CHAIN, cell, cycle, early) == pytest.approx(1e-3, rel=0.01)


def test_a_stiff_peers_time_is_never_extrapolated():
    rows = [{"error": 1e-6, "seconds": 1.0}, {"error": 1e-8, "seconds": 4.0}]
    assert at_error(rows, 1e-7) == pytest.approx((2.0, 1e-7))
    assert at_error(rows, 1e-12) == (4.0, 1e-8) and at_error(rows, 1e-3) == (1.0, 1e-6)


def test_the_maps_are_compared_at_99_per_cent_and_at_the_peers_best():
    rows = [
        {"solver": "sweep", "settings": {}, "seconds": 0.5, "right": 0.995, "misses": []},
        {"solver": "sweep", "settings": {"method": "rk45"}, "seconds": 2.0, "right": 1.0},
        *(
            {"solver": "heyoka", "horizon": 1e3 * seconds, "seconds": seconds, "right": right}
            for seconds, right in ((1.0, 0.9), (3.0, 0.991), (8.0, 0.998), (9.0, 0.998))
        ),
    ]
    shared = {"model": "m", "wrong": 0.0, "tolerance": 1e-6, "batch": 8}
    text = "\n".join(maps_report.section([shared | row for row in rows]))
    assert "| 99% | to t = 3,000 at 1e-06, 8 at a time | 3.00 | **6 ×** | 6 × |" in text
    assert "| 8.00 | 16 ×, but less often right | 4 × |" in text


def test_a_peer_that_is_missing_or_broken_is_left_out_and_named(tmp_path, monkeypatch):
    (tmp_path / "broken_peer.py").write_text("raise OSError('no such library')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    peers = {"Broken": "broken_peer", "Missing": "missing_peer", "Sound": "json"}
    monkeypatch.setattr(available, "PEERS", peers)
    assert available.has("broken_peer")
    left_out = available.leave_out_unusable()
    assert [available.has(module) for module in peers.values()] == [False, False, True]
    text = page.markdown({"machine": suite.machine(), "quick": False, "left_out": left_out})
    assert "Broken is left out: it does not import (OSError: no such library)." in text
    assert "Missing is left out: it is not installed." in text and "Sound" not in text


def test_a_commit_that_cannot_be_had_is_no_error(tmp_path, monkeypatch):
    assert released.unpacked("no-such-commit", tmp_path) is None
    monkeypatch.setenv("PATH", str(tmp_path))
    assert released.unpacked(released.COMMIT, tmp_path) is None


@pytest.mark.posix
def test_a_small_run_of_the_suite(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["benchmarks", "--quick", "-o", str(tmp_path)])
    suite.main()
    results = json.loads((tmp_path / "results.json").read_text())
    assert all(row["error"] < 1e4 * row["tolerance"] for row in results["kernel"])
    assert all(row["tangent_error"] < 1e4 * row["tolerance"] for row in results["kernel"])
    assert all(row["right"] > 0.9 for row in results["maps"])
    stiff = results["stiff"]["maps"] + results["stiff"]["growth"]
    assert all(row.get("right", 1) == 1 and row["worst_error"] < 1e-3 for row in stiff)
    text = (tmp_path / "results.md").read_text(encoding="utf-8")
    assert all(words in text for words in ("sweep taylor", "LSODA", "Fig 3.5", "A small map"))
    pictures = re.findall(r"!\[.*\]\((.*)\)", text)
    assert len(pictures) == 2 and all((tmp_path / name).stat().st_size > 1000 for name in pictures)
    results["kernel"] = [row | {"tangent_error": 3e-5} for row in results["kernel"]]
    assert re.search(r"\| \de-\d\d / 3e-05 \|", page.markdown(results))
