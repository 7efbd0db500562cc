import json

import numpy as np
import pytest

import sweep
from benchmarks.maps import REFERENCE, labels_of, reference_map, score
from sweep.study.settings import METHODS


def cases(name):
    return pytest.mark.parametrize(
        "case", json.loads((REFERENCE / name).read_text()), ids=lambda c: c["id"]
    )


def check_spectrum(found, case):
    expected = np.array(case["spectrum"])
    allowed = np.maximum(0.01 * np.abs(expected), 1e-5)
    if case["dynamics"] in ("chaos", "quasiperiodic"):
        allowed = np.maximum(0.3 * np.abs(expected), 3 * found.lyapunov_error.values)
    assert (np.abs(found.lyapunov.values - expected) <= allowed).all(), found.lyapunov.values


@pytest.mark.parametrize("method", METHODS)
@cases("food-webs.json")
def test_food_webs(case, method, words):
    for exponents in (1, "all"):
        found = sweep.run(
            case["model"],
            params=case["params"],
            initial=case["initial"],
            exponents=exponents,
            method=method,
        ).isel(start=0)
        assert words(found.dynamics) == [case["dynamics"]]
        assert list(found.species.values[found.survives.values]) == case["survivors"]
        if case.get("spectrum"):
            check_spectrum(found, case | {"spectrum": case["spectrum"][: found.sizes["exponent"]]})
    if "period" in case:
        assert float(found.period) == pytest.approx(case["period"], rel=1e-4)
    if "state" in case:
        np.testing.assert_allclose(found["mean"], case["state"], 1e-7, 1e-9)
    for name, rate in case.get("extinction_rates", {}).items():
        assert float(found.growth_rate.sel(species=name)) == pytest.approx(rate, rel=0.01)
    for name, low in case.get("log10_min", {}).items() if case["dynamics"] == "cycle" else ():
        assert float(found.log10_min.sel(species=name)) == pytest.approx(low, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
@cases("systems.json")
def test_systems(case, method, words):
    model = sweep.Model(
        case["equations"],
        case["parameters"],
        case["initial"],
        forcing_period=case.get("forcing_period"),
    )
    assert set(words(sweep.run(model, method=method).dynamics)) == {case["dynamics"]}
    result = sweep.run(model, exponents="all", method=method)
    found = result.isel(start=0)
    # Lorenz's equilibria are a mirrored pair, and Langford's system has a stable one on its axis.
    attractors = 1 + (case["id"] in ("lorenz-transient-chaos", "langford-torus"))
    assert result.attractors == attractors and words(found.dynamics) == [case["dynamics"]]
    if "spectrum" in case:
        check_spectrum(found, case)
    if "minimum" in case:
        np.testing.assert_allclose(found.minimum, case["minimum"], 1e-3)
    if case["id"] == "lorenz":
        assert float(found.lyapunov[0]) == pytest.approx(0.9056, rel=0.02)
        assert float(found.lyapunov.sum()) == pytest.approx(-41 / 3, rel=1e-4)
        assert float(found.kaplan_yorke) == pytest.approx(2.062, abs=0.003)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["omnivory", "tritrophic"])
def test_maps(name, method):
    given = reference_map(name)
    found = sweep.run(name, given["axes"], given["params"], initial=given["initial"], method=method)
    shares = score(labels_of(found), given["labels"])
    assert shares["right"] >= 0.998
