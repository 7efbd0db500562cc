"""Each attractor of each cell, whether a start or the search reached it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.dataset.assemble import loaded_together, study_of
from sweep.dataset.describe import check_labels
from sweep.dataset.labels import in_words
from sweep.errors import SweepError
from sweep.kernels.codes import Dynamics
from sweep.schema.outcome import Outcome

# What a result calls it for a start, where that is not the name that follows `found_`.
_OF_STARTS = {"state": "final_state"}


def _own_name(dataset: xr.Dataset, name: str) -> str:
    """A user's axis or column may have taken it."""
    while name in dataset.coords:
        name += "_result"
    return name


def lacking(dataset: xr.Dataset, names: Sequence[str]) -> list[str]:
    """Those that `by_row` would need for these, to show every attractor."""
    wanted = [_OF_STARTS.get(name, name) for name in names]
    settings = study_of(dataset).settings
    # A program from before the search cuts a result down without a thought of what that found.
    if settings.search and (settings.keep or (dataset.outcome == Outcome.MULTISTABLE).any()):
        wanted += [f"found_{name}" for name in names]
    return [name for name in wanted if _own_name(dataset, name) not in dataset.data_vars]


def by_row(dataset: xr.Dataset, name: str) -> NDArray[Any]:
    """By cell, and then by the starts followed by the search's finds; then by species."""
    cells, parts = dataset.outcome.dims, []
    for variable, rows in ((_OF_STARTS.get(name, name), "start"), (f"found_{name}", "found")):
        if (array := dataset.data_vars.get(_own_name(dataset, variable))) is not None:
            array = array.isel(exponent=0, missing_dims="ignore")
            dim = next((str(d) for d in array.dims if d not in (*cells, "species")), rows)
            values = (
                (array if dim in array.dims else array.expand_dims(dim))
                .transpose(*cells, dim, ...)
                .values
            )
            parts.append(values.reshape(-1, *values.shape[len(cells) :]))
    return np.concatenate(parts, axis=1)


def table_of(dataset: xr.Dataset) -> pd.DataFrame:
    needed = {"attractor", "dynamics", "survives", "mean", "period", "lyapunov"}
    if (
        "study" in dataset.attrs
        and study_of(dataset).settings.keep
        and (absent := lacking(dataset, [*needed, "state"]))
    ):
        raise SweepError(
            f"A table of attractors needs {', '.join(sorted(absent))}, which this result did not "
            'keep. Run it again with keep="all".'
        )
    if "species" not in dataset.dims or not needed <= set(dataset):
        raise SweepError("This is only part of a result. Keep all its variables and species.")
    check_labels(dataset.attractor)
    dataset = loaded_together(
        dataset, {"final_state", "found_state", *needed, *(f"found_{n}" for n in needed)}
    )
    numbers, starts = by_row(dataset, "attractor"), dataset.sizes.get("start", 1)
    cells, rows = np.nonzero(numbers >= 0)
    keys = cells * (int(numbers.max(initial=0)) + 1) + numbers[cells, rows]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    at, names = (cells[first], rows[first]), dataset.species.values

    columns: dict[str, Any] = {}
    for name, coordinate in dataset.outcome.coords.items():
        spread = coordinate.variable.set_dims(dict(dataset.outcome.sizes))
        columns[str(name)] = spread.transpose(*dataset.outcome.dims).values.ravel()[at[0]]
    kinds, number = np.unique(by_row(dataset, "survives")[at], axis=0, return_inverse=True)
    own = {
        "attractor": numbers[at],
        "dynamics": in_words(
            by_row(dataset, "dynamics")[at], {int(d): d.name.lower() for d in Dynamics}
        ),
        "survivors": np.array([" ".join(names[kind]) for kind in kinds], str)[number.ravel()],
        "starts": np.bincount(which, rows < starts, len(first)).astype(int),
        "period": by_row(dataset, "period")[at],
        "exponent": by_row(dataset, "lyapunov")[at],
    }
    for quantity in ("mean", "state"):
        values = by_row(dataset, quantity)[at] if len(first) else np.full((0, len(names)), math.nan)
        own |= {f"{quantity}_{name}": values[:, i] for i, name in enumerate(names)}
    for name, values in own.items():
        while name in columns:
            name += "_result"
        columns[name] = values
    return pd.DataFrame(columns)
