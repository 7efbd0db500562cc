"""Table 1 and Algorithm 1 of Yang, Zhang and Cheng (2016)."""

from functools import partial

import numpy as np

from sweep.papers import yang
from sweep.papers.figures.page import Entry, Page, tag, zero_line
from sweep.papers.yang_search import search
from sweep.running.api import run
from sweep.schema.outcome import Outcome

MODEL = "logistic_omnivory"
_FIXED = {"a": 1.0, "b": 2.0, "d": 3.0, "e": 1.0}
_PLACES = {
    "(B)-1": (0.7, 0.25),
    "(B)-2": (0.28, 0.75),
    "(B)-3": (0.5, 2.3),
    "(C)-1": (2, 0.5),
    "(C)-2": (2.4, 1.5),
    "(C)-3": (1.45, 2.6),
}


def _table(page: Page) -> None:
    ax, dataset = page.region_map(MODEL, {"c": 3, "f": 3.1}, _FIXED)
    zero_line(ax, lambda c, f: f - np.minimum(1, c), "f = min(1, c)", ":")
    zero_line(
        ax,
        lambda c, f: np.where(f > 1, yang.y_invasion_margin(**_FIXED, c=c, f=f), np.nan),
        "(2.6): y can invade x and z",
    )
    zero_line(
        ax,
        lambda c, f: np.where(f > c, yang.x_invasion_margin(**_FIXED, c=c, f=f), np.nan),
        "(2.10): x can invade y and z",
        "--",
    )
    for line in (
        partial(ax.axhline, 1),
        partial(ax.axvline, 1),
        partial(ax.axline, (0, 0), slope=1),
    ):
        line(color="0.45", linewidth=0.5)
    for name, place in _PLACES.items():
        tag(ax, name, place)
    page.compare(dataset, yang.survivors, "Table 1", **_FIXED)


def _counterexample(page: Page) -> None:
    found = search(workers=page.running["workers"])
    exact = {
        float(value): (point, value)
        for point in found.counterexamples
        for value in [yang.routh_hurwitz_3(**point)]
    }
    point, condition = exact[min(exact)]
    params = {name: float(value) for name, value in point.items()}
    cell = run(MODEL, params=params, progress=False)
    listed = ", ".join(f"{name} = {value:g}" for name, value in params.items())
    page.notes += [
        f"of {found.samples:,} grid points, {found.with_equilibrium:,} have an E*, "
        f"and {len(found.counterexamples)} of those are unstable",
        f"at {listed}, condition 3 is exactly {condition}",
        f"by integration: {Outcome(int(cell.outcome)).name.lower()}, "
        f"period {float(cell.period[0]):.5f}",
    ]
    page.orbits(MODEL, params, [(0.3, 0.3, 0.3)], settled=True)
    page.figure.supxlabel(f"{listed}: condition 3 is {float(condition):.4g}", fontsize=9)


FIGURES = {
    "yang-table-1": Entry("Table 1 as a map, at a = e = 1, b = 2, d = 3", _table),
    "yang-search": Entry("A point of Algorithm 1's own grid where E* is unstable", _counterexample),
}
