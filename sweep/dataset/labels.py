"""Label codes as the words that a dataset gives them. Codes need not be consecutive."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.schema.variables import declared


def meanings(labels: xr.DataArray) -> dict[int, str]:
    """By code, and empty for what is no label. A file's own words win: it may know newer codes."""
    attributes = labels.attrs
    # A comparison of labels can keep their attributes.
    if "flag_meanings" not in attributes or labels.dtype == bool:
        return {}
    words = attributes["flag_meanings"].split()
    codes = np.atleast_1d(attributes.get("flag_values", range(len(words)))).tolist()
    return dict(zip(codes, words, strict=False))


def in_words(codes: NDArray[Any], known: dict[int, str]) -> NDArray[np.str_]:
    distinct, numbers = np.unique(codes, return_inverse=True)
    return np.array([known.get(code, str(code)) for code in distinct.tolist()])[numbers]


def counted(labels: xr.DataArray) -> dict[str, int]:
    """How often each word occurs in a variable of a result, in the order of the codes."""
    counts: Counter[int] = Counter()
    for part in [labels.values] if labels.chunks is None else labels.data.blocks.ravel():
        counts.update(dict(enumerate(np.bincount(np.asarray(part).ravel()).tolist())))
    # Arithmetic on a dataset can drop its attributes.
    ours = next(variable.labels or () for variable in declared() if variable.name == labels.name)
    known = meanings(labels) or {int(label): label.name.lower() for label in ours}
    return {known.get(code, str(code)): counts[code] for code in sorted(counts) if counts[code]}
