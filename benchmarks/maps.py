"""The three reference maps, and how labels are scored against them."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import sweep
from benchmarks.cases import Case, Floats, all_cases
from sweep.dataset.labels import in_words, meanings

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"
_FOLDERS = {
    "tritrophic": REFERENCE,
    "omnivory": REFERENCE,
    # Kept from the tests, so that no rule or threshold comes to be tuned on it.
    "gilpin": Path(__file__).with_name("reference"),
}
NAMES = tuple(_FOLDERS)

_LETTERS = {"equilibrium": "e", "cycle": "c", "chaos": "x", "undetermined": "?"}

Labels = NDArray[np.str_]


def reference_map(name: str) -> dict[str, Any]:
    found: dict[str, Any] = json.loads((_FOLDERS[name] / f"map-{name}.json").read_text())
    return found | {"axes": {axis: np.linspace(*span) for axis, span in found["axes"].items()}}


def _gilpin(x: Any, p: Any) -> Any:
    eaten = p[0] * x[2]
    return (
        1.0 - x[0] - x[1] - eaten,
        1.0 - p[1] * x[0] - x[1] - x[2],
        -1.0 + 0.5 * (p[0] * x[0] + x[1]),
    )


def _gilpin_tangent(x: Any, p: Any, v: Any) -> Any:
    a, b, c = x[0] * v[0], x[1] * v[1], x[2] * v[2]
    return -a - b - p[0] * c, -p[1] * a - b - c, 0.5 * (p[0] * a + b)


def _gilpin_case() -> Case:
    given = reference_map("gilpin")
    model = sweep.Model(
        {name: f"{name}*({rate})" for name, rate in given["per_capita_rates"].items()},
        {"epsilon": 10, "beta": 1.5},
    )
    window = {name: (values[0], values[-1]) for name, values in given["axes"].items()}
    start = tuple(given["initial"])
    return Case("gilpin", model, window, start, 2000, 200, _gilpin, _gilpin_tangent)


class MapCase(NamedTuple):
    case: Case
    axes: dict[str, Floats]
    params: dict[str, float]
    expected: Labels

    def cells(self) -> Floats:
        return np.stack(np.meshgrid(*self.axes.values(), indexing="ij"), -1).reshape(-1, 2)


def map_case(name: str, cells: slice = slice(None)) -> MapCase:
    given = reference_map(name)
    return MapCase(
        _gilpin_case() if name == "gilpin" else all_cases()[name],
        {axis: values[cells] for axis, values in given["axes"].items()},
        given["params"],
        np.array(given["labels"])[cells, cells],
    )


def spelt(survives: NDArray[np.bool_], kinds: Labels) -> Labels:
    names = np.array(
        ["".join(c for bit, c in enumerate("xyz") if n >> bit & 1) + ":" for n in range(8)]
    )
    return np.char.add(names[survives @ np.array([1, 2, 4])], kinds)


def labels_of(result: xr.Dataset) -> Labels:
    first = result.isel(start=0)
    letters = {code: _LETTERS.get(word, "!") for code, word in meanings(first.dynamics).items()}
    return spelt(first.survives.values, in_words(first.dynamics.values, letters))


def score(labels: Labels, expected: Any) -> dict[str, float]:
    found, expected = labels.ravel(), np.ravel(expected)
    scored = expected != "?"
    right, open_ = (found == expected)[scored], np.char.endswith(found, "?")[scored]
    return {"right": float(right.mean()), "wrong": float((~right & ~open_).mean())}
