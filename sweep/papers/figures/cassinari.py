"""The figures of Cassinari, Groppi and Tebaldi (2007), with the values of their Table 2."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from sweep.analysis.equilibria import equilibria
from sweep.dataset.regions import regions_of
from sweep.kernels.codes import Dynamics
from sweep.papers import cassinari as paper
from sweep.papers.figures.page import Entry, Page, Window, curve, mesh, tag, zero_line
from sweep.plotting.canvas import legend_beside
from sweep.plotting.regions import draw_equilibria
from sweep.running.api import run
from sweep.schema.outcome import Outcome

MODEL = "tritrophic"
# Cells along each axis: the most that let `scripts/figures` end in two minutes on two cores.
FIG_2_SIZE = 256
START, RARE_Z = (0.8, 0.2, 1.0), (0.5, 0.5, 0.01)
_SHORT_DASHES, _LONG_DASHES = (0, (3, 1, 1, 1, 1, 1)), (0, (7, 2))


def theta(p: Any) -> Any:
    """The q at which z can invade the cycle of x and y: by bisection on its computed growth."""
    low, high = np.full(p.size, 0.3), np.full(p.size, 30.0)
    for _ in range(24):
        middle = np.sqrt(low * high)
        absent = run(
            MODEL,
            points={"p": p, "q": middle},
            initial=[0.5, 0.5, 0],
            progress=False,
        )
        invades = absent.growth_rate.sel(species="z").values[:, 0] > 0
        low, high = np.where(invades, low, middle), np.where(invades, middle, high)
    return np.sqrt(low * high)


def _boundaries(ax: Axes, with_hopf: bool = True) -> None:
    p0, (p2, q2), end = float(paper.p0()), map(float, paper.point_a()), ax.get_xlim()[1]
    p, beyond = np.linspace(p0 + 1e-3, end, 1500), np.linspace(p2 + 0.01, end, 80)
    if ax.get_xlim()[0] < p0:
        curve(ax, p0, ax.get_ylim(), "p₀: y can invade x", _LONG_DASHES)
    if with_hopf:
        curve(ax, p2, (0, q2), "p₂: Hopf bifurcation of x and y", _SHORT_DASHES)
    curve(ax, p, paper.big_gamma0(p=p), "Γ₀: z can invade their equilibrium")
    curve(ax, p, paper.gamma0(p=p), "γ₀: fold of the interior equilibria", ":")
    if with_hopf:
        curve(ax, p, paper.sigma(p=p), "Σ: their Hopf bifurcation", "--")
        curve(ax, [p2, *beyond], [q2, *theta(beyond)], "Θ: z can invade the cycle (computed)", "-.")
    tag(ax, "A", (p2, q2), is_point=True)


def _regions(page: Page) -> None:
    ax, dataset = page.region_map(MODEL, {"p": 10, "q": 4}, size=FIG_2_SIZE)
    _boundaries(ax)
    tag(ax, "B", tuple(map(float, paper.point_b())), is_point=True)  # type: ignore[arg-type]
    for name, place in {
        "I": (0.5, 2),
        "II": (1.8, 0.22),
        "III": (6, 0.3),
        "IV": (2.2, 1),
        "V": (3.3, 2.8),
    }.items():
        tag(ax, name, place)
    page.compare(dataset, paper.survivors, "the paper's regions, where those decide them,")
    numbers, regions = regions_of(dataset)
    rests = np.array(
        [any(f.dynamics == Dynamics.EQUILIBRIUM and not f.dead for f in r) for r in regions]
    )
    page.agreement(
        rests[numbers].astype(str),
        paper.e3_plus_is_stable(**mesh(dataset)).astype(str),
        "coexistence at rest agrees with the stability of E3+",
    )


def _around_a(page: Page) -> None:
    ax, _ = page.region_map(MODEL, {"p": (2.5, 6.5), "q": (0.4, 1.5)}, size=128)
    _boundaries(ax)
    tag(ax, "B₁", (4.6, 0.84))
    tag(ax, "B₂", (5.9, 1.25))


def _equilibrium_map(
    page: Page, ax: Axes, window: Window, params: Any, variable: str, present: str
) -> None:
    found = equilibria(MODEL, page.axes(window, 128), params, workers=page.running["workers"])
    draw_equilibria(ax, found, variable, present)


def _existence(page: Page) -> None:
    ax = page.figure.add_subplot()
    _equilibrium_map(page, ax, {"p": 10, "q": 1.6}, None, "exists", "x y z")
    _boundaries(ax, with_hopf=False)


def _existence_in(page: Page, ax: Axes, name: str, reach: tuple[float, float], p: float) -> None:
    _equilibrium_map(page, ax, {name: reach[0], "q": reach[1]}, {"p": p}, "exists", "x y z")
    values = np.linspace(0, reach[0], 1000)[1:]
    curve(ax, values, paper.big_gamma0(p=p, **{name: values}), "Γ₀")
    curve(ax, values, paper.gamma0(p=p, **{name: values}), "γ₀", ":")
    ax.set_title(f"p = {p:g}", fontsize=10)


def _death_of_y(page: Page) -> None:
    page.figure.set_size_inches(7.2, 7.2)
    above, below = page.figure.subplots(2)
    _equilibrium_map(page, above, {"m1": 0.8, "p": 15}, {"q": 0.001}, "stable", "x y")
    zero_line(above, lambda m1, p: p - paper.p0(m1=m1), "p₀")
    zero_line(above, lambda m1, p: p - paper.p2(m1=m1), "p₂", "--")
    above.set_title("q = 0.001", fontsize=10)
    _existence_in(page, below, "m1", (0.8, 3), 5)
    legend_beside(above)


def _other_parameters(page: Page) -> None:
    page.figure.set_size_inches(7.2, 7.2)
    above, below = page.figure.subplots(2)
    _existence_in(page, above, "m2", (0.05, 10), 12)
    _existence_in(page, below, "r", (3, 5), 12)


def _bistability(page: Page) -> None:
    page.figure.set_size_inches(9.6, 4.8)
    cases = (
        (4.1, 0.7, (0.6, 0.35, 2.7), "B₁: a cycle without z, or rest"),
        (5.5, 1.2, START, "B₂: a cycle without z, or with it"),
    )
    grid = page.figure.add_gridspec(1, 2)
    for column, (p, q, start, title) in enumerate(cases):
        ax = page.attractors(grid[column], MODEL, {"p": p, "q": q}, [RARE_Z, start])
        ax.set_title(f"{title} (p = {p}, q = {q})", fontsize=10, y=-0.14)


def _attractor(page: Page, p: float, q: float, survivors: str = "xyz", **timing: Any) -> None:
    page.orbits(MODEL, {"p": p, "q": q}, [START], tuple(survivors), settled=True, **timing)
    cell = run(MODEL, params={"p": p, "q": q}, initial=START, progress=False).isel(start=0)
    found = f"period {float(cell.period):.3f}, loops {int(cell.loops)}"
    if cell.outcome == Outcome.CHAOS:
        found = f"chaos, exponent {cell.lyapunov.item():.4f} ± {cell.lyapunov_error.item():.4f}"
    page.figure.axes[-1].set_title(found, loc="left", fontsize=9)
    page.notes.append(found)


def _periods(page: Page) -> None:
    printed = paper.PRINTED_CYCLES
    points = {"p": [c.p for c in printed.values()], "q": [c.q for c in printed.values()]}
    periods = run(MODEL, points=points, initial=START, progress=False).period.values[:, 0]
    heads = ["Fig", "p", "q", "printed", "computed", "printed is off by"]
    rows = [
        [
            f"{number}",
            f"{c.p:g}",
            f"{c.q:g}",
            f"{c.period:g}",
            f"{period:.3f}",
            f"{c.period / period - 1:+.1%}",
        ]
        for (number, c), period in zip(printed.items(), periods, strict=True)
    ]
    ax = page.figure.add_subplot()
    ax.axis("off")
    ax.table(
        rows, colLabels=heads, bbox=Bbox.unit(), colColours=["0.9"] * len(heads), colLoc="right"
    )
    page.notes += [
        "".join(f"{cell:>10}" for cell in row[:-1]) + f"{row[-1]:>19}" for row in (heads, *rows)
    ]


FIGURES = {
    "cassinari-1": Entry("Where the interior equilibria exist", _existence),
    "cassinari-2": Entry("The regions of the tritrophic food chain", _regions),
    "cassinari-3": Entry("Around the point A, with both kinds of bistability", _around_a),
    "cassinari-4": Entry("Two attractors at one point, in B₁ and in B₂", _bistability),
    "cassinari-5": Entry("Stability of E2, and existence of E3, as m1 varies", _death_of_y),
    "cassinari-6": Entry("Existence of E3 as m2 and r vary", _other_parameters),
    **{
        f"cassinari-{number}": Entry(
            f"The cycle at p = {c.p:g}, q = {c.q:g}; printed period {c.period:g}",
            partial(_attractor, p=c.p, q=c.q, survivors=c.survivors),
        )
        for number, c in paper.PRINTED_CYCLES.items()
    },
    "cassinari-18": Entry(
        "The printed point, p = 4.98, q = 2.83: a cycle, not chaos",
        partial(_attractor, p=4.98, q=2.83, duration=2300),
    ),
    "cassinari-18-chaos": Entry(
        "The tea-cup attractor, at p = 5.5, q = 3.5",
        partial(_attractor, p=5.5, q=3.5, duration=5000, samples=20_000),
    ),
    "cassinari-periods": Entry("The printed periods beside the computed ones", _periods),
}
