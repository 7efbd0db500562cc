"""Small models of each kind, with seeded coefficients. One compiled model serves all its cases."""

import re
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

import sweep
from sweep.dataset.labels import in_words, meanings


@dataclass(frozen=True, eq=False)
class Family:
    """Equations and a range for each coefficient, with what is known of them on paper."""

    equations: dict
    ranges: dict
    initial: tuple
    populations: tuple = ()  # each can die out; "J A" is a group
    amounts: tuple = ()  # never negative, but with no growth rate of their own
    frequencies: tuple = ()
    fastest: float = 30.0  # bounds every growth rate and exponent, over all the ranges
    chosen: dict = field(default_factory=dict)  # values that one case in four takes exactly

    @cached_property
    def model(self):
        middles = {name: (low + high) / 2 for name, (low, high) in self.ranges.items()}
        return sweep.Model(self.equations, middles, self.initial)

    def points(self, count, seed=0):
        random = np.random.default_rng(seed)
        points = {name: random.uniform(*ends, count) for name, ends in self.ranges.items()}
        for name, value in self.chosen.items():
            points[name][random.random(count) < 0.25] = value
        return points

    def substituted(self, **texts):
        equations = {name: substitute(rate, **texts) for name, rate in self.equations.items()}
        return replace(self, equations=equations)

    def within(self, **ranges):
        return replace(self, ranges=self.ranges | ranges)

    def with_variable(self, name, rate, start):
        return replace(
            self, equations=self.equations | {name: rate}, initial=(*self.initial, start)
        )

    def varying(self, parameter, factor, **ranges):
        changed = self.substituted(**{parameter: f"{parameter}*({factor})"})
        return replace(changed, ranges=self.ranges | ranges, fastest=2 * self.fastest)


def substitute(text, **texts):
    return re.sub(r"\w+", lambda word: f"({texts[word[0]]})" if word[0] in texts else word[0], text)


def words_of(labels):
    return in_words(labels.values.ravel(), meanings(labels)).reshape(labels.shape)


def forced(family, parameter):
    return family.varying(parameter, "1 + amp*cos(2*pi*t/T)", amp=(0.1, 0.8), T=(2, 12))


def pulsed(family, parameter):
    return family.varying(parameter, "1 + amp*(t > t0)*(t < t0 + 5)", amp=(-1, 1), t0=(1, 60))


def fading(family, parameter):
    return family.varying(parameter, "1 + amp*exp(-t/t0)", amp=(-1, 1), t0=(1, 20))


def with_total(family, rate):
    return family.with_variable("total", rate, 0.0)


STAGES = Family(
    {
        "R": "R*(1 - R/K) - a*R*A/(1 + R)",
        "J": "e*a*R*A/(1 + R) - (g + mj)*J",
        "A": "g*J - m*A",
    },
    {
        "K": (0.3, 6),
        "a": (0.5, 3),
        "e": (0.4, 1),
        "g": (0.3, 2),
        "mj": (0.05, 0.3),
        "m": (0.1, 0.6),
    },
    (1.0, 0.2, 0.3),
    ("R", "J A"),
)

# An Allee effect in one patch gives two stable states; without dispersal there is no group.
PATCHES = Family(
    {"u": "r*u*(u - c)*(1 - u/K) + d*(v - u)", "v": "v*(s - v) + d*(u - v)"},
    {"r": (0.5, 2), "c": (0.1, 0.8), "K": (1, 2), "s": (-1, 0.5), "d": (0.01, 0.5)},
    (0.9, 0.4),
    amounts=("u", "v"),
    chosen={"d": 0.0},
)

PREDATOR_IN_PATCHES = Family(
    {
        "N": "N*(1 - N/K) - a*N*P/(1 + N)",
        "P": "a*N*P/(1 + N) - m*P + d*(Q - P)",
        "Q": "d*(P - Q) - sink*Q",
    },
    {"K": (0.3, 6), "a": (0.5, 2), "m": (0.1, 0.6), "d": (0.05, 1), "sink": (0.05, 0.5)},
    (1.0, 0.3, 0.1),
    ("N", "P Q"),
)

SEIR = Family(
    {
        "S": "mu*(1 - S) - beta*S*I + w*R",
        "E": "beta*S*I - (sigma + mu)*E",
        "I": "sigma*E - (gamma + mu)*I",
        "R": "gamma*I - (mu + w)*R",
    },
    {"mu": (0.02, 0.2), "beta": (0.2, 4), "sigma": (0.2, 2), "gamma": (0.2, 2), "w": (0.01, 0.3)},
    (0.9, 0.04, 0.06, 0.0),
    ("E I",),
    ("S", "R"),
    chosen={"w": 0.0},
)

CLOSED_SIRS = Family(
    {"S": "w*R - beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I - w*R"},
    {"beta": (0.2, 4), "gamma": (0.2, 2), "w": (0.02, 0.5)},
    (0.9, 0.1, 0.0),
    ("I",),
    frequencies=("S", "I", "R"),
)

HOST_VECTOR = Family(
    {"h": "a*v*(1 - h) - r*h", "v": "b*h*(1 - v) - m*v"},
    {"a": (0.1, 2), "b": (0.1, 2), "r": (0.1, 1.5), "m": (0.2, 2)},
    (0.1, 0.05),
    ("h v",),
    frequencies=("h",),
)

FOLLOWERS = Family(
    {
        "N": "N*(1 - N/K) - a*N*P/(1 + N)",
        "P": "a*N*P/(1 + N) - m*P",
        "D": "m*P - k*D",
        "B": "k*D - loss*B",
    },
    {"K": (0.3, 6), "a": (0.5, 2), "m": (0.2, 0.9), "k": (0.05, 2), "loss": (0.05, 2)},
    (1.0, 0.3, 0.0, 0.1),
    ("N", "P"),
    ("D", "B"),
)

COMPETITORS = Family(
    {"x": "x*(1 - x - a*y)", "y": "r*y*(1 - y - b*x)"},
    {"a": (0.2, 2), "b": (0.2, 2), "r": (0.3, 3)},
    (0.3, 0.4),
    ("x", "y"),
)

# A constant added to a column changes no orbit, so the diagonal can be 0.
_PAYOFFS = {"x": "a*y + b*z", "y": "c*x + d*z", "z": "e*x + f*y"}
_MEAN_PAYOFF = " + ".join(f"{name}*({payoff})" for name, payoff in _PAYOFFS.items())
GAME = Family(
    {name: f"{name}*({payoff} - ({_MEAN_PAYOFF}))" for name, payoff in _PAYOFFS.items()},
    dict.fromkeys("abcdef", (-2, 2)),
    (0.5, 0.3, 0.2),
    ("x", "y", "z"),
    frequencies=("x", "y", "z"),
    fastest=8.0,
)

PHASE = Family({"th": "w - k*sin(th)"}, {"w": (-2, 2), "k": (0.2, 2)}, (0.3,))

PENDULUM = Family(
    {"th": "v", "v": "torque - drag*v - sin(th)"},
    {"torque": (0, 1.5), "drag": (0.2, 1.5)},
    (0.3, 0.1),
)

FAMILIES = {
    "stages": STAGES,
    "patches": PATCHES,
    "predator-in-patches": PREDATOR_IN_PATCHES,
    "seir": SEIR,
    "closed-sirs": CLOSED_SIRS,
    "host-vector": HOST_VECTOR,
    "followers": FOLLOWERS,
    "game": GAME,
    "phase": PHASE,
    "pendulum": PENDULUM,
    "seir-total": with_total(SEIR, "sigma*E"),
    "stages-total": with_total(STAGES, "m*A"),
    "stages-pulsed": pulsed(STAGES, "m"),
    "competitors-pulsed": pulsed(COMPETITORS, "a"),
    "host-vector-fading": fading(HOST_VECTOR, "a"),
    # Forcing what already oscillates gives tori and chaos, which take seconds for each cell.
    "stages-forced": forced(STAGES.within(K=(0.3, 1.2), m=(0.3, 0.6)), "K"),
    "phase-forced": forced(PHASE.within(w=(-0.4, 0.4), k=(0.8, 2)), "w"),
    "seir-forced": forced(SEIR, "beta"),
    "host-vector-forced": forced(HOST_VECTOR, "a"),
    "game-forced": forced(GAME, "a"),
}
CASES = 48


@cache
def result_of(name):
    """With default settings. Shared between tests, so it must not be changed."""
    family = FAMILIES[name]
    return sweep.run(family.model, points=family.points(CASES))
