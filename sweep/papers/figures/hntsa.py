"""The figures of Hntsa and Mengesha, for omnivory with self-limitation."""

from functools import partial

import numpy as np

from sweep.papers import hntsa
from sweep.papers.figures.page import Entry, Page
from sweep.plotting.api import add_curves
from sweep.plotting.orbits import draw_directions

MODEL = "intraspecific"
STARTS = ((0.7, 0.3, 0.1), (0.2, 0.5, 0.9))

# Changes to the model's defaults, which are those of Fig 6.
_CASES = {
    3: ("only the prey survives", {"a21": 0.01, "a31": 0.02}),
    4: ("the middle predator dies", {"d1": 0.2}),
    5: ("the top predator dies", {"d1": 0.09, "d2": 0.2, "a21": 0.18, "a22": 0.12}),
    6: ("all three coexist", {}),
}
_WEAK_LIMITATION = {"d1": 0.4, "d2": 0.24, "a21": 2.5, "a22": 0.01, "a23": 0.2, "a33": 0.01}


def _without_prey(page: Page) -> None:
    """The paper gives no values for this figure; these are those of its Fig 3."""
    starts = [(0, *start[1:]) for start in STARTS]
    portrait = page.orbits(MODEL, _CASES[3][1], starts, ("y", "z"), duration=80)
    draw_directions(
        portrait,
        MODEL,
        _CASES[3][1],
        {"y": np.linspace(0.02, 0.6, 12), "z": np.linspace(0.03, 1, 12)},
    )


def _case(page: Page, params: dict[str, float]) -> None:
    page.orbits(MODEL, params, STARTS, duration=150)


def _map(page: Page) -> None:
    ax, dataset = page.region_map(MODEL, {"a32": 1.5, "a31": 1.6}, _WEAK_LIMITATION, 192)
    add_curves(ax, dataset)
    page.compare(dataset, hntsa.survivors, "the invasion conditions", **_WEAK_LIMITATION)


FIGURES = {
    "hntsa-2": Entry("Without prey, both predators die", _without_prey),
    **{
        f"hntsa-{n}": Entry(words.capitalize(), partial(_case, params=params))
        for n, (words, params) in _CASES.items()
    },
    "hntsa-map": Entry("With weak self-limitation, E* is not always stable", _map),
}
