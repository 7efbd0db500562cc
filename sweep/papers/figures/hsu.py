"""The figures of Hsu, Ruan and Yang (2015).

The paper gives no values for its region maps; these windows are chosen to show every region.
"""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array

from sweep.analysis.bifurcations import bifurcations
from sweep.analysis.orbit_diagram import orbit_diagram
from sweep.analysis.trajectory import trajectory
from sweep.dataset.assemble import study_of
from sweep.dataset.describe import region_words
from sweep.dataset.regions import regions_of
from sweep.papers import hsu
from sweep.papers.figures.page import SPECIES, WIDE, Entry, Page, Window, mesh, zero_line
from sweep.plotting import orbits
from sweep.plotting.api import add_curves
from sweep.plotting.palette import LINES, colours_for
from sweep.schema.outcome import Outcome

FIG_3_5 = {"alpha": 2.5, "beta": 0.5, "gamma_bar": 1.0, "d1": 0.2, "d2": 0.24}
TABLE_3_16 = {"alpha": 2.5, "beta": 0.2, "gamma": 0.25, "gamma_bar": 1.0, "d1": 0.4, "d2": 0.24}
FIG_3_8 = {"alpha": 2.5, "gamma": 0.25, "gamma_bar": 1.0, "delta": 1.0, "d1": 0.2, "d2": 0.24}
FIG_5_1 = {"alpha": 2.5, "beta": 1.0, "d1": 0.8, "d2": 0.9}
DEATH_RATES = {"d1": 0.2, "d2": 0.24}


def _omnivory_map(page: Page, window: Window, fixed: dict[str, float], size: int) -> None:
    """Where `fixed` has no gamma_bar, it is tied to gamma."""
    tie = {} if "gamma_bar" in fixed else {"gamma_bar": "gamma"}
    ax, dataset = page.region_map("omnivory", window, fixed | tie, size)

    def at(function: Any, delta: Any, gamma: Any) -> Any:
        return function(**{"gamma_bar": gamma} | fixed, delta=delta, gamma=gamma)

    def hopf(delta: Any, gamma: Any) -> Any:
        persists = at(hsu.survivors, delta, gamma) == "xyz"
        return np.where(persists, at(hsu.hopf_function, delta, gamma), np.nan)

    zero_line(ax, partial(at, hsu.z_invasion_rate), "(2.9): z can invade x and y")
    zero_line(ax, partial(at, hsu.y_invasion_rate), "(3.9): y can invade x and z", "-.")
    zero_line(ax, hopf, "(3.14): Hopf bifurcation of E*", "--")
    page.compare(dataset, partial(at, hsu.survivors), "Table 3.1")
    persists, cells = at(hsu.survivors, **mesh(dataset)) == "xyz", mesh(dataset)
    is_single = persists & (dataset.outcome.values != Outcome.MULTISTABLE)
    expected = np.where(is_single, at(hsu.interior_is_stable, **cells).astype(str), "")
    page.agreement(
        (dataset.outcome.values == Outcome.COEXISTENCE).astype(str),
        expected,
        "rest or oscillation agrees with (3.14)",
    )


def _hopf_function(page: Page) -> None:
    page.figure.set_size_inches(WIDE)
    found = bifurcations("omnivory", {"delta": np.linspace(0.25, 3.5, 40)}, TABLE_3_16)
    hopf = float(found[found.kind == "hopf"].delta.iloc[0])
    panels = zip(
        page.figure.subplots(1, 2),
        ((1.5, 3.5), (0.24, 1.0)),
        ("The paper's range", "Where the sign changes"),
        strict=True,
    )
    for ax, span, title in panels:
        delta = np.linspace(*span, 400)
        ax.plot(delta, hsu.hopf_function(**TABLE_3_16, delta=delta), color=LINES[0])
        ax.axhline(0, color="0.5", linewidth=0.6)
        ax.set(xlabel="δ", ylabel=r"$\bar F$ of (3.14)", title=title, xlim=span)
    ax.plot(hopf, 0, "ko", label=f"Hopf point from the eigenvalues, δ = {hopf:.6f}")
    ax.legend(frameon=False, loc="lower right")
    page.notes.append(
        f"the Hopf point is delta = {hopf:.6f}, outside the paper's range of 1.5 to 3.5"
    )


def _before_and_after_hopf(page: Page) -> None:
    page.figure.set_size_inches(9.6, 6.4)
    grid = page.figure.add_gridspec(2, 2, width_ratios=(3, 2))
    for row, (letter, delta) in enumerate((("a", 0.25), ("b", 1.0))):
        orbit = trajectory("omnivory", TABLE_3_16 | {"delta": delta}, duration=300)
        ax = page.figure.add_subplot(grid[row, 0])
        orbits.draw_series(ax, orbit)
        ax.set_title(f"({letter}) δ = {delta:g}", loc="left")
        orbits.draw_portrait(orbits.portrait_axes(page.figure, grid[row, 1], 3), orbit, SPECIES)


def _cascade(page: Page) -> None:
    beta = np.linspace(0.06, 0.2, page.size or 1401)
    section = {"y": hsu.interior_equilibrium(**FIG_3_8, beta=beta).y}
    diagram = orbit_diagram(
        "omnivory",
        {"beta": beta},
        FIG_3_8,
        section=section,
        crossing="down",
        workers=page.running["workers"],
    )
    orbits.draw_orbit_diagram(page.figure, diagram).set_ylabel("z, where y falls through y*")
    for loops in (2, 4):
        if (doubled := beta[diagram.loops.values[0] == loops]).size:
            page.notes.append(f"{loops} loops from beta = {doubled.max():.4f} down")


def _tanabe_namba(page: Page) -> None:
    axis = page.axes({"a13": (0.2, 20)}, 1000)
    diagram = orbit_diagram(
        "omnivory_dimensional", axis, maxima="z", workers=page.running["workers"]
    )
    orbits.draw_orbit_diagram(page.figure, diagram)


def _food_chain(page: Page) -> None:
    ax, dataset = page.region_map("food_chain", {"delta": 1.5, "alpha": 1.5}, DEATH_RATES)
    zero_line(ax, lambda delta, alpha: alpha - 0.2, "α = d₁", "--")
    zero_line(
        ax, lambda delta, alpha: delta * (alpha - 0.2) - 0.24 * alpha, "(4.4): d₁/α + d₂/δ = 1"
    )
    page.compare(dataset, hsu.food_chain_survivors, "Table 4.1", **DEATH_RATES)


def _two_predators(page: Page) -> None:
    ax, dataset = page.region_map("two_predators", {"alpha": 1.0, "gamma": 1.0}, DEATH_RATES)
    zero_line(
        ax, lambda alpha, gamma: np.maximum(alpha - 0.2, gamma - 0.24), "α = d₁, γ = d₂", "--"
    )
    zero_line(
        ax,
        lambda alpha, gamma: np.where(alpha > 0.2, 0.2 * gamma - 0.24 * alpha, np.nan),
        "d₁/α = d₂/γ",
    )
    page.compare(dataset, hsu.two_predators_survivors, "Table 4.2, completed,", **DEATH_RATES)


def _three_planes(page: Page) -> None:
    reach, ax = {"delta": 0.8, "alpha": 2.5, "gamma": 3.2}, page.figure.add_subplot(projection="3d")
    planes = (
        ("food_chain", ("delta", "alpha"), DEATH_RATES, {"gamma": 0.0}),
        ("two_predators", ("alpha", "gamma"), DEATH_RATES, {"delta": 0.0}),
        ("omnivory", ("delta", "gamma"), FIG_3_5, {"alpha": 2.5}),
    )
    legend: dict[str, str] = {}
    for model, names, params, offset in planes:
        dataset = page.sweep(model, {name: reach[name] for name in names}, params, 72, f"-{model}")
        numbers, regions = regions_of(dataset)
        colours = colours_for(regions, 3)
        legend |= {
            region_words(r, study_of(dataset).model): c
            for r, c in zip(regions, colours, strict=True)
        }
        edges = np.meshgrid(
            *(np.linspace(0, reach[name], len(numbers) + 1) for name in names), indexing="ij"
        )
        place = dict(zip(names, edges, strict=True)) | {
            k: np.full_like(edges[0], v) for k, v in offset.items()
        }
        corners = ([0, 0, -1, -1, 0], [0, -1, -1, 0, 0])
        ax.plot(*(place[n][corners] for n in reach), color="0.2", linewidth=0.7, zorder=10)
        faces = to_rgba_array(colours)[numbers]
        ax.plot_surface(
            *(place[n] for n in reach),
            facecolors=faces,
            rstride=1,
            cstride=1,
            shade=False,
            antialiased=False,
        )
    ax.set(xlabel="δ", ylabel="α", zlabel="γ", xlim=(0, 0.8), ylim=(0, 2.5), zlim=(0, 3.2))
    for words, colour in legend.items():
        ax.plot([], [], "s", color=colour, markersize=9, label=words)
    title = "floor: Fig 4.1 (γ = 0)\nleft: Fig 4.2 (δ = 0)\nback: Fig 3.5 (α = 2.5)"
    ax.legend(
        loc="upper left",
        bbox_to_anchor=(1.15, 1),
        frameon=False,
        fontsize=9,
        title=title,
        alignment="left",
    )


def _kang_wedekin(page: Page, model: str, window: Window) -> None:
    add_curves(*page.region_map(model, window, size=128))


FIGURES = {
    "hsu-3.5": Entry(
        "Who survives in the omnivory model, at β = 0.5",
        partial(_omnivory_map, window={"delta": 0.8, "gamma": 3.2}, fixed=FIG_3_5, size=256),
    ),
    "hsu-3.5-chaos": Entry(
        "Who survives at β = 0.08, where there is chaos",
        partial(
            _omnivory_map,
            window={"delta": (0.005, 3.2, "log"), "gamma": 3.2},
            fixed=FIG_3_5 | {"beta": 0.08},
            size=160,
        ),
    ),
    "hsu-3.6": Entry("The Hopf function, for the values (3.16)", _hopf_function),
    "hsu-3.7": Entry(
        "A stable equilibrium, and a cycle beyond the Hopf point", _before_and_after_hopf
    ),
    "hsu-3.8": Entry("Period doubling to chaos as β falls", _cascade),
    "hsu-4.1": Entry("Who survives in the food chain", _food_chain),
    "hsu-4.2": Entry("Who survives of two predators on one prey", _two_predators),
    "hsu-4.3": Entry("The three models on three planes of one space", _three_planes),
    "hsu-5.1": Entry(
        "Where E* is stable, with γ̄ tied to γ",
        partial(_omnivory_map, window={"delta": 6, "gamma": 3}, fixed=FIG_5_1, size=256),
    ),
    "hsu-tanabe-namba": Entry("Tanabe and Namba's orbit diagram in a13", _tanabe_namba),
    "hsu-igp-specialist": Entry(
        "Kang and Wedekin's model with a specialist predator",
        partial(_kang_wedekin, model="igp_specialist", window={"a1": 1.2, "d2": 1.3}),
    ),
    "hsu-igp-generalist": Entry(
        "Kang and Wedekin's model with a generalist predator",
        partial(
            _kang_wedekin, model="igp_generalist", window={"a1": (0.001, 1.0, "log"), "a3": 2.2}
        ),
    ),
}
