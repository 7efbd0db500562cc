import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, shortest_path

from sweep import SweepError, webs
from sweep.webs import generators

KINDS = [webs.niche, webs.cascade, webs.random]


@pytest.mark.parametrize("make", KINDS)
@pytest.mark.parametrize(
    ("species", "connectance"), [(2, 0.25), (3, 0.22), (20, 0.08), (30, 0.4), (250, 0.03)]
)
def test_webs_are_fit_for_dynamics(make, species, connectance):
    wanted = connectance * species**2
    for web in make(species, connectance, count=5):
        assert web.dtype == np.float64 and set(web.flat) == {0, 1}
        assert abs(web.sum() - wanted) <= max(0.03 * wanted, 0.5)
        assert connected_components(web, connection="weak")[0] == 1
        assert np.isfinite(shortest_path(web)[:, ~web.any(axis=1)]).any(axis=1).all()


@pytest.mark.parametrize("make", [*KINDS, webs.interactions])
def test_a_member_depends_on_its_seed_and_place_alone(make):
    stack = make(15, 0.15, count=5, seed=3)
    assert np.array_equal(stack[:2], make(15, 0.15, count=2, seed=3))
    assert np.array_equal(stack[0], make(15, 0.15, seed=3))
    assert len({web.tobytes() for web in [*stack, *make(15, 0.15, count=5, seed=4)]}) == 10


def test_niche_diets_are_intervals_that_widen_with_the_niche_value():
    stack = webs.niche(100, 0.1, count=100)
    assert (np.diff(stack, axis=2, prepend=0) == 1).sum(axis=2).max() == 1
    # A range is n*x, with n uniform and x of Beta(1, 4): mean 1/5, and mean square 1/15.
    diets = stack.mean(axis=2)
    assert diets.reshape(100, 4, 25).mean(axis=(0, 2)) == pytest.approx(
        np.array([1, 3, 5, 7]) / 40, rel=0.1
    )
    assert (diets**2).mean() == pytest.approx(1 / 45, rel=0.1)


def test_cascade_links_are_uniform_below_the_diagonal():
    shares = webs.cascade(20, 0.2, count=1000).mean(axis=0)
    assert not np.triu(shares).any()
    assert shares[np.tril_indices(20, -1)] == pytest.approx(80 / 190, abs=0.07)


def test_random_links_are_uniform_among_consumers():
    shares = webs.random(20, 0.3, count=1000).mean(axis=0)
    assert not shares[0].any()
    assert shares[1:] == pytest.approx(120 / 380, abs=0.06)


@pytest.mark.parametrize("correlation", [-1, -0.4, 0, 0.7, 1])
def test_the_moments_of_interactions(correlation):
    stack = webs.interactions(100, 4, 1.5, correlation, count=40)
    rows, columns = np.triu_indices(100, 1)
    pair = stack[:, rows, columns].ravel(), stack[:, columns, rows].ravel()
    assert not stack.diagonal(axis1=1, axis2=2).any()
    for half in pair:
        assert half.mean() == pytest.approx(0.04, abs=0.0015)
        assert half.std() == pytest.approx(0.15, rel=0.01)
    assert np.corrcoef(*pair)[0, 1] == pytest.approx(correlation, abs=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: webs.niche(20, 0.5), "less than 0.5"),
        (lambda: webs.niche(20, 0.01), "from 0.0475"),
        (lambda: webs.cascade(10, 0.48), "to 0.45"),
        (lambda: webs.random(10, 15), "links/species²"),
        (lambda: webs.random(2.5, 0.2), "species is 2.5"),
        (lambda: webs.niche(10, float("nan")), "not a finite"),
        (lambda: webs.niche(10, 0.2, count=0), "count is 0"),
        (lambda: webs.niche(250, 0.2, count=10**6), "several stacks"),
        (lambda: webs.niche(10, 0.2, seed=-1), "seed is -1"),
        (lambda: webs.interactions(10, spread=-1), "spread is -1"),
        (lambda: webs.interactions(10, correlation=2), "from -1 to 1"),
    ],
)
def test_what_is_refused(call, message):
    with pytest.raises(SweepError, match=message):
        call()


@pytest.mark.parametrize("make", KINDS)
def test_the_search_gives_up(make, monkeypatch):
    monkeypatch.setattr(generators, "MAX_DRAWS", 50)
    with pytest.raises(SweepError, match=r"None of 50 .* higher connectance"):
        make(100, 0.0099)
