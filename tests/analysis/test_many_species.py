"""The analyses on whole communities, against NumPy and SciPy for Lotka-Volterra."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep

LV = "lotka_volterra"
ONE = {"workers": 1}


def matrix(a, sigma, mu=4.0):
    return np.eye(len(a)) + mu / len(a) * (1 - np.eye(len(a))) + sigma * a


def root_on(m, present):
    state = np.zeros(len(m))
    state[present] = np.linalg.solve(m[np.ix_(present, present)], np.ones(present.sum()))
    return state, 1 - m @ state


def with_bystanders(equations, parameters, initial):
    """Beside these, too many populations to search every set of them."""
    more = {f"w{i}": f"w{i}*({0.3 if i else -0.3} - w{i})" for i in range(13)}
    return sweep.Model(equations | more, parameters, [*initial, *[0.5] * 13])


@pytest.fixture(scope="module")
def stack():
    return sweep.webs.interactions(20, count=3)


@pytest.fixture(scope="module")
def ensemble(stack):
    return sweep.run(LV, {"A": stack, "sigma": [0.1, 0.9]}, {"mu": 4}, initial=1, **ONE)


@pytest.fixture(scope="module")
def predation():
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.5*y"}
    return with_bystanders(equations, {"K": 4.0}, [0.5, 0.5])


def test_equilibria_of_an_ensemble_are_numpys(stack):
    found = sweep.equilibria(LV, {"A": stack, "sigma": [0.1, 0.9]}, {"mu": 4}, **ONE)
    assert not found.attrs["complete"]
    assert list(found.present.values) == ["none", "some", "all"]
    for member, sigma in [(k, sigma) for k in range(3) for sigma in (0.1, 0.9)]:
        cell, m = found.sel(A=member, sigma=sigma), matrix(stack[member], sigma)
        assert cell.exists[0]
        assert cell.exists[2] == (np.linalg.solve(m, np.ones(20)) > 0).all()
        assert (cell.reached == cell.stable).all()
        assert cell.stable.sum() == 1
        for one in (cell.isel(equilibrium=k) for k in np.flatnonzero(cell.exists)):
            present = one.state.values > 0
            state, growth = root_on(m, present)
            spectrum = np.linalg.eigvals(np.diag(growth) - state[:, None] * m)
            assert one.richness == present.sum()
            np.testing.assert_allclose(one.state, state, atol=1e-10)
            np.testing.assert_allclose(one.invasion_rate, np.where(present, np.nan, growth))
            np.testing.assert_allclose(one.eigenvalue_real, -np.sort(-spectrum.real), atol=1e-9)


def test_the_root_inside_a_cycle_is_listed(predation):
    found = sweep.equilibria(predation, **ONE)
    [inside] = np.flatnonzero(found.richness == 14)
    np.testing.assert_allclose(found.state[inside, :3], [1, 1.5, 0], atol=1e-9)
    assert not (found.stable.any() or found.reached.any())


def test_a_community_that_is_cheap_to_search_is_searched_whole():
    model = sweep.Model({"x[i]": "r[i] - x[i]"}, {"r": np.arange(1.0, 13)})
    found = sweep.equilibria(model, **ONE)
    assert found.attrs["complete"]
    np.testing.assert_allclose(found.state, [np.arange(1, 13)])


def test_species_come_and_go_where_numpy_says(stack):
    table = sweep.bifurcations(LV, {"sigma": [0.1, 0.6, 1.1]}, {"A": stack[0], "mu": 4}, **ONE)
    names = np.array([f"N{i + 1}" for i in range(20)])
    assert not table.attrs["complete"]
    assert set(table.kind) == {"transcritical"}
    for row in table.itertuples():
        growth = root_on(matrix(stack[0], row.sigma), np.isin(names, row.present.split()))[1]
        assert abs(growth[names == row.invader][0]) < 1e-5
    ends = sweep.run(LV, {"sigma": [0.1, 1.1]}, {"A": stack[0], "mu": 4}, initial=1, **ONE)
    changed = names[ends.survives[0, 0] != ends.survives[1, 0]]
    assert {name for name, n in table.invader.value_counts().items() if n % 2} == {*changed}


def test_an_invasion_a_hopf_point_and_a_fold_are_followed(predation):
    table = sweep.bifurcations(predation, {"K": [0.6, 4.1]}, **ONE)
    assert dict(zip(table.kind, table.K, strict=True)) == pytest.approx(
        {"transcritical": 1, "hopf": 3}, abs=1e-5
    )
    allee = with_bystanders({"x": "x*(x*(2 - x) - m)"}, {"m": 0.5}, [1.5])
    table = sweep.bifurcations(allee, {"m": [0.5, 1.3]}, **ONE)
    assert list(table.kind) == ["fold"]
    assert table.m[0] == pytest.approx(1, abs=1e-5)


def test_an_ensemble_has_no_order_to_follow(stack):
    with pytest.raises(sweep.SweepError, match="one member among the params"):
        sweep.bifurcations(LV, {"A": stack, "sigma": [0.1, 0.9]})
    with pytest.raises(sweep.SweepError, match="Turn carry off"):
        sweep.orbit_diagram(LV, {"A": stack}, carry=True)


def test_inspect_finds_a_member(ensemble, stack, tmp_path):
    ensemble.to_netcdf(path := tmp_path / "ensemble.nc")
    wanted, at = ensemble["mean"].sel(A=2, sigma=0.9), {"A": 2, "sigma": 0.9}
    for found in (
        sweep.inspect(path, at=at),
        sweep.inspect(ensemble.sel(at)),
        sweep.inspect(ensemble.isel(A=[2]), {"sigma": 0.8}),
    ):
        np.testing.assert_allclose(found.result["mean"], wanted)
        assert "A = member 2" in repr(found)
    given = sweep.inspect(ensemble, {"A": stack[2]}, at={"sigma": 0.9})
    np.testing.assert_allclose(given.result["mean"], wanted)
    with pytest.raises(sweep.SweepError, match="number of a member"):
        sweep.inspect(ensemble, at={"sigma": 0.9})


def test_inspect_finds_an_entry_crossed_with_points(stack):
    axes, points = {"A[1,2]": [0.0, 0.7]}, {"mu": [2, 4], "sigma": [0.3, 0.6]}
    result = sweep.run(LV, axes, {"A": stack[0]}, points=points, initial=1, **ONE)
    cell = result.isel({"point": 1, "A[1,2]": 1})
    for found in (sweep.inspect(result, at={"point": 1, "A[1, 2]": 0.6}), sweep.inspect(cell)):
        np.testing.assert_allclose(found.result["mean"], cell["mean"])


def test_a_large_inspection_is_short():
    params = {"A": sweep.webs.interactions(60), "mu": 4}
    found = sweep.inspect(LV, params, initial=[0.5] * 60, extinction_threshold=1e-6)
    text = repr(found)
    assert found.result.sizes["exponent"] == 2
    assert len(text.splitlines()) < 30
    for part in ("of 60 species", "richness", "threshold: N", "output biomass", "not complete"):
        assert part in text


def test_clear_survivors_are_told_without_the_dynamics(ensemble):
    found = sweep.inspect(ensemble.isel(A=0, sigma=1))
    found.result.dynamics[:] = 1
    assert found.fate(0).startswith("undetermined, but the survivors are clear")


def test_a_trajectory_has_outputs_and_extinction_times(stack):
    params, m = {"A": stack[0], "mu": 4}, matrix(stack[0], 1.0)
    orbit = sweep.trajectory(LV, params, extinction_threshold=1e-4)
    np.testing.assert_allclose(orbit.outputs[:, 0], orbit.state.sum("species"))
    first = solve_ivp(
        lambda t, u: 1 - m @ np.exp(u),
        (0, float(orbit.time[-1])),
        np.log(np.full(20, 0.5)),
        events=lambda t, u: u.min() - np.log(1e-4),
        rtol=1e-10,
        atol=1e-10,
    ).t_events[0][0]
    assert float(orbit.extinction_time.min()) == pytest.approx(first, rel=1e-5)
    result = sweep.run(LV, params=params, extinction_threshold=1e-4, **ONE)
    np.testing.assert_allclose(orbit.extinction_time, result.extinction_time[0], rtol=1e-4)
    settled = sweep.trajectory(LV, params, extinction_threshold=1e-4, settled=True)
    assert (settled.extinction_time.notnull() == orbit.extinction_time.notnull()).all()
    assert settled.lyapunov[-1] < 0
    assert "extinction_time" not in sweep.trajectory(LV, params, duration=1, samples=3)


def test_orbit_diagrams_of_members_and_with_a_threshold(ensemble, stack):
    diagram = sweep.orbit_diagram(LV, {"A": stack}, {"mu": 4, "sigma": 0.9}, events=2, **ONE)
    wanted = ensemble["mean"].sel(sigma=0.9, start=0)
    np.testing.assert_allclose(diagram.state[0, :, 0], wanted, atol=1e-8)
    axes, params = {"sigma": [0.1, 0.9]}, {"A": stack[0], "mu": 4}
    diagram = sweep.orbit_diagram(LV, axes, params, carry=True, extinction_threshold=1e-9, **ONE)
    present = (diagram.state[:, :, 0] > 0).sum("species")
    assert present.sel(direction="up", sigma=0.1) == 20
    assert present.sel(direction="down", sigma=0.1) == present.sel(direction="down", sigma=0.9) < 20


def test_a_line_of_equilibria_is_listed_once():
    model = with_bystanders({"x": "x*(1 - x - y)", "y": "y*(1 - x - y)"}, {}, [0.2, 0.3])
    found = sweep.inspect(model)
    assert found.equilibria.reached.sum() == 1
    assert "neutral, reached" in repr(found)
