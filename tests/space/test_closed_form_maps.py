"""Whole maps, with default settings, against closed forms.

The axes are round numbers, as a user's are, so many cells lie exactly on a threshold. The closed
forms are in whole numbers, to put those cells on the right side.
"""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import sweep
from tests.space.generated import words_of

SIZE = 41


def crossed(first, second):
    return np.meshgrid(first, second, indexing="ij")


def stages(size):
    """The consumer persists if b*K*g/(g + 0.5) > m, and then needs R = m*(g + 0.5)/(b*g)."""
    model = sweep.Model(
        {"R": "K - R - R*A", "J": "b*R*A - (g + 0.5)*J", "A": "g*J - m*A"},
        {"K": 1, "b": 2, "g": 0.5, "m": 1},
        [1, 0.1, 0.1],
    )
    steps = np.arange(1, size + 1)
    supply, death = crossed(steps, steps)
    ends = np.where(supply > death, "R J A", "R")
    outcome = np.where(supply > death, "coexistence", "extinction")
    return model, {"K": steps / 20, "m": steps / 20}, outcome, ends


def seir(size):
    """R0 = beta*sigma/((sigma + mu)*(gamma + mu)), which is 0.8*beta/(gamma + 0.05)."""
    model = sweep.Model(
        {
            "S": "mu*(1 - S) - beta*S*I",
            "E": "beta*S*I - (sigma + mu)*E",
            "I": "sigma*E - (gamma + mu)*I",
            "R": "gamma*I - mu*R",
        },
        {"beta": 1, "gamma": 0.5, "sigma": 0.2, "mu": 0.05},
        [0.99, 0, 0.01, 0],
    )
    steps = np.arange(size)
    beta, gamma = crossed(steps, steps)
    spreads = 4 * beta > 5 * (gamma + 1)
    # Nobody recovers where gamma is 0, and a class that was never there counts as extinct.
    ends = np.where(spreads, np.where(gamma > 0, "S E I R", "S E I"), "S")
    outcome = np.where(spreads & (gamma > 0), "coexistence", "extinction")
    return model, {"beta": steps / 20, "gamma": steps / 20}, outcome, ends


def lake(size):
    """Equilibria are the roots of (a - b*P)*(1 + P^8) + P^8, and three mean two stable ones."""
    model = sweep.Model({"P": "a - b*P + P^8/(1 + P^8)"}, {"a": 0.1, "b": 0.5}, [0.1])
    axes = {"a": np.arange(1, size + 1) / (size - 1), "b": (np.arange(size) + 10) * 2 / (size - 1)}
    power = Polynomial.basis(8)

    def count(a, b):
        roots = (Polynomial([a, -b]) * (1 + power) + power).roots()
        return np.sum((roots.imag == 0) & (roots.real > 0))

    roots = np.vectorize(count)(*crossed(*axes.values()))
    assert set(roots.ravel()) == {1, 3}
    return model, axes, np.where(roots == 3, "multistable", "equilibrium"), None


def game_ends(size):
    """A rare first strategy gains a, and a rare second one b. With both 0, nothing moves."""
    steps = np.arange(size) - size // 2
    a, b = crossed(steps, steps)
    cases = [(a > 0) & (b > 0), (a < 0) & (b < 0), a > b, a < b]
    ends = np.select(cases, ["both", "either", "first", "second"], "both")
    return {"a": steps / 10, "b": steps / 10}, ends


def game_in_one_equation(size):
    model = sweep.Model({"p": "p*(1 - p)*(a*(1 - p) - b*p)"}, {"a": 1, "b": 1}, [0.3])
    axes, ends = game_ends(size)
    # The second strategy is no variable here, so its loss is not an extinction.
    cases = [ends == "either", ends == "second"]
    outcome = np.select(cases, ["multistable", "extinction"], "coexistence")
    return model, axes, outcome, np.select(cases, ["", ""], "p")


def game_in_two_equations(size):
    model = sweep.Model(
        {"p": "p*(a*q - (a + b)*p*q)", "q": "q*(b*p - (a + b)*p*q)"}, {"a": 1, "b": 1}, [0.3, 0.7]
    )
    axes, ends = game_ends(size)
    cases = [ends == "either", ends == "both"]
    outcome = np.select(cases, ["multistable", "coexistence"], "extinction")
    return model, axes, outcome, np.select([*cases, ends == "first"], ["", "p q", "p"], "q")


MAPS = [stages, seir, lake, game_in_one_equation, game_in_two_equations]


def right_and_wrong(result, outcome, survivors):
    """Undetermined cells are neither."""
    labels = words_of(result.outcome)
    is_right = labels == outcome
    is_right &= result.attractors.values == np.where(outcome == "multistable", 2, 1)
    if survivors is not None:
        names, survives = result.species.values, result.survives.isel(start=0).values
        left = np.reshape(
            [" ".join(names[s]) for s in survives.reshape(-1, names.size)], labels.shape
        )
        is_right &= (left == survivors) | (outcome == "multistable")
    return is_right, ~is_right & (labels != "undetermined")


@pytest.mark.parametrize("closed_form", MAPS)
def test_map(closed_form):
    model, axes, outcome, survivors = closed_form(SIZE)
    is_right, is_wrong = right_and_wrong(sweep.run(model, axes), outcome, survivors)
    places = np.stack(crossed(*axes.values()), axis=-1)
    assert places[is_wrong].tolist() == []
    assert is_right.mean() >= 0.999, places[~is_right].tolist()
