"""Label codes as the words that a dataset gives them. Codes need not be consecutive."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.schema.variables import declared

if TYPE_CHECKING:
    import xarray as xr

_COUNTED_AT_ONCE = 2**20


def words_by_code(attributes: Mapping[Any, Any]) -> dict[int, str]:
    words = attributes.get("flag_meanings", "").split()
    codes = np.atleast_1d(attributes.get("flag_values", range(len(words)))).tolist()
    return dict(zip(codes, words, strict=False))


def meanings(labels: xr.DataArray) -> dict[int, str]:
    """By code, and empty for what is no label. A file's own words win: it may know newer codes."""
    # A comparison of labels can keep their attributes.
    return {} if labels.dtype == bool else words_by_code(labels.attrs)


def in_words(codes: NDArray[Any], known: dict[int, str]) -> NDArray[np.str_]:
    distinct, numbers = np.unique(codes, return_inverse=True)
    return np.array([known.get(code, str(code)) for code in distinct.tolist()])[numbers]


def counts_in_words(parts: Iterable[Any], known: dict[int, str]) -> dict[str, int]:
    counts: Counter[int] = Counter()
    for part in parts:
        counts.update(dict(enumerate(np.bincount(np.asarray(part).ravel()).tolist())))
    return {known.get(code, str(code)): counts[code] for code in sorted(counts) if counts[code]}


def counted(labels: xr.DataArray) -> dict[str, int]:
    """How often each word occurs in a variable of a result, in the order of the codes."""
    if labels.chunks is None:  # In pieces, since counting makes eight bytes of each one.
        parts = np.array_split(labels.values.ravel(), 1 + labels.size // _COUNTED_AT_ONCE)
    else:
        parts = labels.data.blocks.ravel()
    # Arithmetic on a dataset can drop its attributes.
    ours = next(variable.labels or () for variable in declared() if variable.name == labels.name)
    known = meanings(labels) or {int(label): label.name.lower() for label in ours}
    return counts_in_words(parts, known)
