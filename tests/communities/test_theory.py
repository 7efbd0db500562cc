"""Whole communities, against linear algebra, the cavity theory and SciPy."""

import numpy as np
import pytest

import sweep
from benchmarks.reference.communities import START, bioenergetic_fate, cavity_share, is_saturated


def test_a_hundred_species_come_to_rest_where_the_cavity_theory_says(words):
    matrices = sweep.webs.interactions(100, 4, 0.9, count=24)
    found = sweep.run("lotka_volterra", {"A": matrices}, initial={"N": START}).squeeze()
    assert set(words(found.dynamics)) == {"equilibrium"}
    assert all(map(is_saturated, matrices, found.survives.values))
    assert found.richness.mean() / 100 == pytest.approx(cavity_share(0.9), abs=0.03)
    assert cavity_share(2**0.5) == pytest.approx(0.5)


def test_the_default_starts_of_a_community_tell_one_equilibrium_from_many(words):
    matrix = sweep.webs.interactions(40, correlation=1)
    found = sweep.run("lotka_volterra", {"sigma": [0.3, 1.6]}, {"A": matrix, "mu": 20})
    assert words(found.outcome) == ["extinction", "multistable"]


def test_the_largest_community():
    matrix = sweep.webs.interactions(256, 2, 0.5)
    found = sweep.run("lotka_volterra", params={"A": matrix}, initial={"N": START})
    assert is_saturated(matrix, found.survives.values[0])


@pytest.mark.parametrize("threshold", [None, 1e-6])
@pytest.mark.parametrize(("species", "hill", "member"), [(20, 1.2, 0), (20, 1.0, 1), (50, 2.0, 0)])
def test_niche_webs_lose_the_species_that_scipy_loses(species, hill, member, threshold):
    web = sweep.webs.niche(species, 0.15, count=2)[member]
    given = {"params": {"web": web, "h": hill, "Z": 1}, "extinction_threshold": threshold}
    found = sweep.run("bioenergetic", initial={"B": START}, **given).squeeze()
    survives, times = bioenergetic_fate(
        web, hill, 1, threshold, "LSODA", 3000 if hill == 1 else 2e6
    )
    assert found.survives.values.tolist() == survives.tolist() and found.richness < species
    if threshold:
        np.testing.assert_allclose(found.extinction_time, times, 1e-4)
