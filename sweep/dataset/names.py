"""Users' names in netCDF files, which do not take every name, and list coordinates with spaces."""

from __future__ import annotations

import contextlib
import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sweep.study.stacks import members_name

if TYPE_CHECKING:
    import xarray as xr

_OWN_NAME = "sweep_name"
_MOST_BYTES = 200  # netCDF takes 256, with the prefix that it may add
# The library keeps names that begin with _nc for itself.
_ACCEPTED = re.compile(r"(?!_nc)\w[^/\x00-\x1f\x7f\ud800-\udfff]*(?<!\s)")


def stored_name(name: str) -> str:
    """The name itself if netCDF takes it, and otherwise a likeness that no other name has."""
    is_normal = unicodedata.is_normalized("NFC", name)
    if _ACCEPTED.fullmatch(name) and is_normal and len(name.encode()) <= _MOST_BYTES:
        return name
    likeness = re.sub(r"\W+", "_", name[:40], flags=re.ASCII).strip("_") or "name"
    return f"{likeness}_{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"


def name_attribute(name: str) -> dict[str, str]:
    """What a variable needs, to get its own name back."""
    return {} if stored_name(name) == name else {_OWN_NAME: json.dumps(name)}


def can_be_listed(name: str) -> bool:
    """In the attribute `coordinates`."""
    return len(name.split()) == 1


def coordinates_attribute(names: Iterable[str]) -> dict[str, str]:
    listed = sorted(filter(can_be_listed, map(stored_name, names)))
    return {"coordinates": " ".join(listed)} if listed else {}


def with_stored_names(dataset: xr.Dataset) -> xr.Dataset:
    stored = dataset.copy()
    for name, variable in stored.variables.items():
        variable.attrs |= name_attribute(str(name))
    names = {name: stored_name(str(name)) for name in (*stored.variables, *stored.dims)}
    stored = stored.rename({own: name for own, name in names.items() if own != name})
    unlisted = {name for name in stored.coords if not can_be_listed(str(name))}
    return stored.reset_coords(unlisted - set(stored.dims))


def _of_the_grid(study: Any) -> list[str]:
    """In the order that they were given."""
    with contextlib.suppress(ValueError, TypeError, AttributeError, RecursionError):
        record = json.loads(study)
        names = [*record.get("points", ()), *record.get("axes", ())]
        return [*names, *map(members_name, names)]
    return []


def with_own_names(stored: xr.Dataset) -> xr.Dataset:
    """With the names that the user gave, and every column and axis a coordinate."""
    dataset, names = stored, {}
    for name, variable in stored.variables.items():
        with contextlib.suppress(KeyError, ValueError, TypeError):
            if stored_name(own := json.loads(variable.attrs[_OWN_NAME])) == name:
                names[name] = own
    if names:
        dataset = dataset.copy().rename(names)
        for own in names.values():
            del dataset.variables[own].attrs[_OWN_NAME]
    if not all(can_be_listed(str(name)) for name in dataset.data_vars):
        own = [n for n in _of_the_grid(dataset.attrs.get("study")) if n in dataset.variables]
        columns = {n: dataset.variables[n] for n in own if n not in dataset.indexes}
        dataset = dataset.drop_vars(columns).assign_coords(columns)
    if dataset is not stored:
        dataset.set_close(stored.close)
    return dataset
