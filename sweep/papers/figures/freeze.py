"""The figures of Freeze, Chang and Feng, for their ratio-dependent model (1.2)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sweep.analysis.equilibria import equilibria
from sweep.analysis.trajectory import trajectory
from sweep.papers import freeze
from sweep.papers.figures.page import SPECIES, WIDE, Entry, Page, zero_line
from sweep.plotting import orbits
from sweep.plotting.palette import LINES
from sweep.plotting.regions import draw_outcomes

MODEL = "ratio_dependent"


def _values(*numbers: float) -> dict[str, float]:
    return dict(zip(("c1", "c2", "c3", "m1", "m2", "m3", "d2", "d3"), numbers, strict=True))


EXAMPLES = {
    "3.1": _values(0.41, 0.49, 0.15, 0.3, 0.25, 0.23, 0.25, 0.4),
    "3.2": _values(0.41, 0.49, 0.153, 0.3, 0.25, 0.23, 0.25, 0.5),
    "3.3": _values(0.41, 0.49, 0.153, 0.3, 0.25, 0.23, 0.25, 0.15),
    "4.1": _values(0.63475, 0.35952, 0.74812, 0.63264, 0.35202, 0.30768, 0.00614, 0.39057),
    "4.2": _values(0.46204, 0.72978, 0.337, 0.38693, 0.51853, 0.13052, 0.06052, 0.48726),
    "4.3": _values(0.46884, 0.86707, 0.36937, 0.33295, 0.76392, 0.10396, 0.00079, 0.48665),
}
# None of the paper's examples meets the conditions of its Theorem 4.1; these values do.
PERMANENT = _values(0.3, 0.2, 0.1, 0.6, 0.3, 0.2, 0.2, 0.3)


def _example(page: Page, number: str, start: Sequence[float], duration: float) -> None:
    page.orbits(MODEL, EXAMPLES[number], [start], duration=duration)


def _map(page: Page) -> None:
    fixed = {name: value for name, value in EXAMPLES["3.3"].items() if name not in ("m1", "d3")}
    ax, dataset = page.region_map(MODEL, {"m1": 0.8, "d3": 0.7}, fixed, 160)
    zero_line(
        ax, lambda m1, d3: m1 - fixed["d2"] - fixed["c3"], "m₁ = d₂ + c₃: y can invade x and z"
    )
    zero_line(
        ax,
        lambda m1, d3: d3 - fixed["m2"] - fixed["m3"],
        "d₃ = m₂ + m₃: z can invade x and y",
        "--",
    )
    page.compare(dataset, freeze.survivors, "Theorem 3.2(2) and Proposition 4.1", **fixed)


def _bounds(page: Page) -> None:
    page.figure.set_size_inches(WIDE)
    steps, (left, right) = 12, page.figure.subplots(1, 2, sharey=True)
    lower, upper = freeze.iterated_bounds(**PERMANENT, steps=steps)
    orbits.draw_series(right, trajectory(MODEL, PERMANENT, initial=[0.5, 0.3, 0.2], duration=60))
    for name, low, high, colour in zip(SPECIES, lower, upper, LINES, strict=False):
        left.fill_between(range(steps + 1), low, high, color=colour, alpha=0.25, label=name)
        left.plot(np.column_stack([low, high]), ".-", color=colour, linewidth=0.8)
        page.notes.append(
            f"{name}: from {low[0]:.4f} to {high[0]:.4f}; "
            f"after {steps} steps, from {low[-1]:.4f} to {high[-1]:.4f}"
        )
    left.set(
        xlabel="step of the iteration (4.13); 0 is the bounds (4.8)",
        ylabel="density",
        xlim=(0, steps),
    )
    left.legend(frameon=False)


def _two_equilibria(page: Page) -> None:
    page.figure.set_size_inches(11, 4.4)
    values, (left, right) = EXAMPLES["4.3"], page.figure.subplots(1, 2)
    ratio = np.linspace(*freeze.ratio_interval(**values), 300)
    left.plot(ratio, np.polyval(freeze.cubic_coefficients(**values), ratio), color=LINES[0])
    left.axhline(0, color="0.5", linewidth=0.6)
    printed = (values["m2"] - values["d3"]) / (values["d3"] - values["m3"])
    left.axvline(
        printed, color=LINES[1], linestyle="--", label="the printed ζ₁, which loses a root"
    )
    left.set(xlabel="z / x, from the corrected ζ₁ to ζ₂", ylabel="the cubic of Theorem 4.3")

    found = equilibria(MODEL, params=values, guesses=32)
    interior = found.isel(equilibrium=found.present.values == "x y z")
    for (x, y, z), is_stable in zip(interior.state.values, interior.stable.values, strict=True):
        words = f"({x:.6f}, {y:.6f}, {z:.6f}), {'stable' if is_stable else 'a saddle'}"
        left.plot(
            z / x,
            0,
            "o",
            color="black",
            markerfacecolor="black" if is_stable else "white",
            label=words,
        )
        page.notes.append(f"computed interior equilibrium {words}")
    left.legend(fontsize=8, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    starts = {"initial_y": 0.8, "initial_z": 0.8}
    draw_outcomes(right, page.sweep(MODEL, starts, values, 96, initial=[0.53, 1, 1]))
    right.set_title("The basins, from x = 0.53", fontsize=10)


FIGURES = {
    **{
        f"freeze-{figure}": Entry(
            f"Example {number}, {words}",
            partial(_example, number=number, start=start, duration=duration),
        )
        for figure, number, start, duration, words in (
            (1, "3.1", (0.2, 0.3, 0.4), 600, "both predators die, though each alone could invade"),
            (2, "3.2", (0.2, 0.3, 0.4), 250, "the top predator dies"),
            (3, "3.3", (0.2, 0.3, 0.4), 100, "the middle predator dies"),
            (
                4,
                "4.1",
                (0.9, 0.1, 0.1),
                120,
                "to a stable state that the paper omits",
            ),
            (5, "4.2", (0.4, 0.9, 0.2), 100, "stable coexistence"),
            (6, "4.3", (0.3, 0.7, 0.1), 500, "two interior equilibria, one of them stable"),
        )
    },
    "freeze-map": Entry("Who survives, around Examples 3.1 to 3.3", _map),
    "freeze-bounds": Entry("The ultimate bounds close in on the equilibrium", _bounds),
    "freeze-equilibria": Entry("Theorem 4.3, corrected, for Example 4.3", _two_equilibria),
}
