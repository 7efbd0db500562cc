"""Whatever the model, a result must not contradict its own numbers."""

import numpy as np
import pytest

import sweep
from tests.space.generated import CASES, FAMILIES, result_of, words_of

ROUNDING = 1e-9


def of_families(applies=lambda family: True):
    return pytest.mark.parametrize("name", [n for n, f in FAMILIES.items() if applies(f)])


def members(family):
    return " ".join(family.populations).split()


def assert_nowhere(name, is_bad, problem):
    """Names the coefficients of the first such cell, so that it can be run alone."""
    cells = np.flatnonzero(np.reshape(np.asarray(is_bad), (CASES, -1)).any(axis=1))
    points = FAMILIES[name].points(CASES)
    first = {key: float(values[cells[0]]) for key, values in points.items()} if cells.size else {}
    assert not cells.size, f"{problem} in cells {cells.tolist()}; the first is {first}"


@of_families()
def test_nearly_all_cells_are_determined_and_none_is_withdrawn(name):
    result = result_of(name)
    assert_nowhere(name, words_of(result.status) == "inconsistent", "A label was withdrawn")
    assert (words_of(result.outcome) != "undetermined").mean() >= 0.95


@of_families(lambda family: family.populations or family.amounts)
def test_survivors_are_there_and_no_density_is_negative(name):
    family = FAMILIES[name]
    result = result_of(name).sel(species=[*members(family), *family.amounts])
    for variable in ("initial", "mean", "minimum", "maximum", "final_state"):
        assert_nowhere(name, result[variable] < 0, f"A negative {variable}")
    for variable in ("found_mean", "found_state"):
        assert_nowhere(name, result[variable] < 0, f"A negative {variable}")
    assert result.survives.any()
    # A heteroclinic cycle has no means.
    has_mean = result.dynamics.copy(data=words_of(result.dynamics) != "heteroclinic")
    is_there = result["mean"] > 1e-12
    assert_nowhere(name, result.survives & has_mean & ~is_there, "A survivor with no density")
    is_absent = result.found_mean <= 1e-12
    assert_nowhere(name, result.found_survives & is_absent, "A found survivor with no density")


@of_families(lambda family: family.populations)
def test_growth_rates_agree_with_survival(name):
    result = result_of(name).sel(species=members(FAMILIES[name]))
    closed = np.isin(words_of(result.dynamics), ["equilibrium", "cycle"])
    closed = result.dynamics.copy(data=closed & (words_of(result.status) == "settled"))
    dies = closed & ~result.survives
    assert_nowhere(name, closed & result.survives & (result.growth_rate != 0), "A survivor grows")
    assert_nowhere(name, dies & (result["mean"] != 0), "The dead have a density")
    assert_nowhere(name, dies & (result.initial > 0) & ~(result.growth_rate < 0), "The dead grow")


@of_families()
def test_exponents_and_periods_fit_the_label(name):
    result = result_of(name)
    dynamics, first = words_of(result.dynamics), result.lyapunov.isel(exponent=0).values
    is_cycle, is_settled = dynamics == "cycle", words_of(result.status) == "settled"
    assert_nowhere(name, is_cycle & np.isnan(first), "A cycle with no exponent")
    assert_nowhere(name, is_cycle != (result.period.values > 0), "A period without its cycle")
    is_closed = is_settled & (is_cycle | (dynamics == "equilibrium"))
    assert_nowhere(name, is_closed & ~(first < 1e-6), "An attractor that repels")
    assert_nowhere(name, (dynamics == "chaos") & ~(first > 0), "Chaos that does not part")
    found_cycle = words_of(result.found_dynamics) == "cycle"
    assert_nowhere(name, found_cycle & np.isnan(result.found_lyapunov), "A found cycle with none")


@of_families()
def test_no_rate_is_far_beyond_those_of_the_model(name):
    for variable in ("growth_rate", "lyapunov", "found_lyapunov"):
        is_beyond = abs(result_of(name)[variable]) > FAMILIES[name].fastest
        assert_nowhere(name, is_beyond, f"A huge {variable}")


@of_families(lambda family: any(" " in group for group in family.populations))
def test_the_members_of_a_group_share_their_fate(name):
    for group in FAMILIES[name].populations:
        first, *others = (result_of(name).sel(species=member) for member in group.split())
        for other in others:
            for variable in ("survives", "found_survives"):
                np.testing.assert_array_equal(first[variable], other[variable], variable)
            np.testing.assert_allclose(first.growth_rate, other.growth_rate, rtol=1e-12)


@of_families(lambda family: family.frequencies)
def test_frequencies_stay_frequencies(name):
    result = result_of(name).sel(species=list(FAMILIES[name].frequencies))
    states = ("initial", "mean", "final_state", "found_mean", "found_state")
    for variable in (*states, "minimum", "maximum"):
        is_outside = (result[variable] < 0) | (result[variable] > 1 + ROUNDING)
        assert_nowhere(name, is_outside, f"A {variable} outside [0, 1]")
    for variable in states if result.sizes["species"] > 1 else ():
        total = result[variable].sum("species", skipna=False)
        assert_nowhere(name, abs(total - 1) > 1e-6, f"A {variable} off the simplex")


# A forced model has no equilibria. With a conserved total they lie on lines, so none is stable.
@pytest.mark.parametrize("name", [n for n in FAMILIES if not n.endswith(("forced", "closed-sirs"))])
def test_every_stable_equilibrium_is_counted(name):
    family, result = FAMILIES[name], result_of(name)
    listed = sweep.equilibria(family.model, points=family.points(CASES))
    stable = listed.stable.sum([dim for dim in listed.stable.dims if dim != "point"]).values
    assert stable.any()
    is_multistable = words_of(result.outcome) == "multistable"
    assert_nowhere(name, (stable > 1) & ~is_multistable, "One end, but two stable equilibria")
    assert_nowhere(name, stable > result.attractors.values, "Too few attractors")


@of_families()
def test_the_table_has_a_row_for_each_attractor(name):
    result, key = result_of(name), next(iter(FAMILIES[name].ranges))
    column = sweep.attractors(result)[key].to_numpy()
    rows = (result[key].values[:, None] == column).sum(axis=1)
    assert rows.sum() == column.size > 0
    assert_nowhere(name, rows != result.attractors.values, "Rows differ from attractors")
    is_multistable = words_of(result.outcome) == "multistable"
    assert_nowhere(name, is_multistable != (rows > 1), "The outcome differs from the count")
