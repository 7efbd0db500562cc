"""Species are removed where they fall below the threshold, and the rest go on."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

import sweep

METHODS = ["rk45", "taylor", "rosenbrock"]
LOGISTIC = sweep.Model({"x": "x*(r - x)"}, {"r": -1}, [1])


def logistic_time(r, level):
    return np.log((r - 1) / (r / level - 1)) / r


@pytest.mark.parametrize("method", METHODS)
def test_a_decline_ends_at_the_time_that_its_closed_form_gives(method):
    rates = np.array([-10, -1, -1e-2, -1e-4, 1e-7, 0.5])
    found = sweep.run(LOGISTIC, {"r": rates}, extinction_threshold=1e-6, method=method).squeeze()
    assert found.richness.values.tolist() == [0, 0, 0, 0, 0, 1]
    np.testing.assert_allclose(found.extinction_time[:5], logistic_time(rates[:5], 1e-6), 1e-5)
    assert np.isnan(found.extinction_time[5])


def test_without_a_threshold_there_is_no_time_and_a_rare_species_persists():
    found = sweep.run(LOGISTIC, params={"r": 1e-7})
    assert "extinction_time" not in found and (found.richness == 1).all()


def test_a_start_below_the_threshold_is_lost_at_once_and_for_good(words):
    found = sweep.run(LOGISTIC, params={"r": 50}, initial=[0.99e-3], extinction_threshold=1e-3)
    assert words(found.outcome) == ["extinction"] and found.extinction_time.item() == 0


def trough(predator_prey):
    def rates(t, u):
        n, p = np.exp(u)
        return [0.8 * (1 - n / 15) - 2.5 * p / (1 + n), 1.25 * n / (1 + n) - 0.4]

    path = solve_ivp(
        rates,
        (0, 200),
        [0, 0],
        "DOP853",
        rtol=1e-12,
        atol=1e-12,
        events=lambda t, u: rates(t, u)[0],
    )
    lowest = path.y_events[0][:, 0].argmin()
    return path.t_events[0], path.y_events[0][:, 0], lowest


@pytest.mark.parametrize("method", METHODS)
def test_a_dip_that_lies_within_one_step_counts(predator_prey, method):
    times, depths, lowest = trough(predator_prey)
    grazed, cleared = (
        sweep.run(
            predator_prey, extinction_threshold={"N": np.exp(depths[lowest] + gap)}, method=method
        ).squeeze()
        for gap in (1e-4, -1e-2)
    )
    first = times[np.argmax(depths < depths[lowest] + 1e-4)]
    assert grazed.extinction_time.sel(species="N") == pytest.approx(first, abs=0.1)
    assert (grazed.richness, cleared.richness) == (0, 2)


def test_the_rest_go_on_and_the_removed_have_no_exponent(predator_prey):
    found = sweep.run(predator_prey, extinction_threshold={"P": 0.2}, exponents="all").squeeze()
    assert found["mean"].values.tolist() == pytest.approx([15, 0])
    assert found.growth_rate.sel(species="P") == pytest.approx(1.25 * 15 / 16 - 0.4)
    assert found.lyapunov[0] == pytest.approx(-0.8) and np.isnan(found.lyapunov[1])


def test_a_species_of_stages_goes_as_one_when_its_total_is_too_low():
    model = sweep.Model({"J": "0.1*A - 1.5*J", "A": "J - 0.2*A"}, initial=[1e-5, 1])
    found = sweep.run(model, extinction_threshold=1e-3).squeeze()
    matrix = np.array([[-1.5, 0.1], [1, -0.2]])
    expected = brentq(lambda t: (expm(matrix * t) @ [1e-5, 1]).sum() - 1e-3, 1, 1000)
    np.testing.assert_allclose(found.extinction_time, [expected] * 2, 1e-6)


def test_a_fall_while_an_input_lasts_is_final():
    model = sweep.Model({"x": "x*(1 - x - 3*(t < T))"}, {"T": 1}, [1])
    found = sweep.run(model, {"T": [1, 20]}, extinction_threshold=1e-6).squeeze()
    assert found.richness.values.tolist() == [1, 0]
    assert found.extinction_time[1] == pytest.approx(logistic_time(-2, 1e-6), 1e-6)


def test_a_death_too_slow_to_wait_for_is_foreseen(predator_prey):
    model = sweep.Model(
        {**predator_prey.equations, "Q": "-s*Q"}, {**predator_prey.parameters, "s": 1e-6}
    )
    found = sweep.run(model, extinction_threshold={"Q": 1e-6}).squeeze()
    assert found.extinction_time.sel(species="Q") == pytest.approx(np.log(1e6) / 1e-6, 1e-3)
    assert found.richness == 2 and found.steps < 1e5


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (-1, "above 0"),
        (np.nan, "not a finite"),
        ([1e-3], "one for each of the 2"),
        ({"Z": 1}, "Unknown species"),
        ("low", "Give a number"),
    ],
)
def test_bad_thresholds_are_refused(predator_prey, given, message):
    with pytest.raises(sweep.SweepError, match=message):
        sweep.run(predator_prey, extinction_threshold=given)


def test_a_threshold_on_what_cannot_die_out_is_refused():
    model = sweep.Model({"R": "1 - R - R*N", "N": "N*(2*R - 1)"})
    with pytest.raises(sweep.SweepError, match="R cannot die out"):
        sweep.run(model, extinction_threshold={"R": 0.1})


def test_thresholds_are_stored_with_the_study(predator_prey, tmp_path):
    given = {"extinction_threshold": {"P": 0.2}, "output": tmp_path / "a.nc"}
    first = sweep.run(predator_prey, {"K": [1, 15]}, **given)
    assert sweep.run(tmp_path / "a.nc").extinction_time.equals(first.extinction_time)
    with pytest.raises(sweep.SweepError, match="extinction_threshold was"):
        sweep.run(predator_prey, {"K": [1, 15]}, **given | {"extinction_threshold": 0.1})
