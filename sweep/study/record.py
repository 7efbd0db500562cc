"""A study as JSON text, which results carry, and how two such records differ."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.models.files import from_json
from sweep.models.indexed.arrays import is_file
from sweep.space.placing import Fit
from sweep.study.settings import Settings
from sweep.study.stacks import Stack, members_name, stored_stack
from sweep.study.starts import Starts
from sweep.study.study import Study, make_study

# A longer column stands in the record by its digest; its values are the result's coordinate.
_LONGEST_LISTED = 10_000

# Relative. Processors differ by less in the powers and logarithms that make an axis or a start.
_ROUNDING = 1e-13

# What a record that does not name a setting was computed with. These are facts about stored files:
# they stay when a default changes. A new setting gets the value that gives the earlier behaviour.
SETTING_IF_ABSENT: dict[str, Any] = {
    "exponents": 1,
    "method": "rk45",
    "tolerance": 1e-8,
    "max_time": None,
    "max_steps": None,
    "early_exit": True,
    "refine": False,
    "seed": 0,
    "chaos_efoldings": 500,
    "search": False,
    "extinction_threshold": None,
    "keep": None,
}


class Record(NamedTuple):
    text: str
    coordinates: Mapping[Any, Any]  # They hold the columns that the text has only a digest of.


def default_settings() -> dict[str, Any]:
    return dataclasses.asdict(Settings())


def _digest(values: NDArray[Any]) -> str:
    if values.dtype.kind in "UO":
        return hashlib.sha256("\0".join(values.tolist()).encode()).hexdigest()
    return hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest()


def _column(values: NDArray[Any] | Stack) -> Any:
    if isinstance(values, Stack):
        return {"members": values.count, "shape": values.arrays.shape[1:], "sha256": values.digest}
    if values.size <= _LONGEST_LISTED and values.dtype == np.float64 and np.isfinite(values).all():
        return values.tolist()
    return {"count": values.size, "sha256": _digest(values)}


def to_json(study: Study) -> str:
    tables = study.grid.arguments().items()
    record = {
        "model": study.model.to_dict(),
        **{key: {name: _column(c) for name, c in table.items()} for key, table in tables},
        "params": study.params,
        "initial": study.starts.states.tolist(),
        "interior_start": study.starts.interior,
        "fit_starts": int(study.starts.fit),
        **dataclasses.asdict(study.settings),
    }
    return json.dumps(record, ensure_ascii=False)


def _values(name: str, column: Any, coordinates: Mapping[Any, Any]) -> Any:
    if not isinstance(column, dict):
        return column
    is_stack = "members" in column
    return stored_stack(name, column, coordinates) if is_stack else np.asarray(coordinates[name])


def from_record(text: str, coordinates: Mapping[Any, Any]) -> Study:
    """It goes through every check that new input does: a result file is input too."""
    record = SETTING_IF_ABSENT | json.loads(text)
    model, interior = from_json(json.dumps(record.pop("model"))), record.pop("interior_start")
    fit = Fit(record.pop("fit_starts", Fit.NOTHING if interior == -1 else Fit.ALL))
    for key in {"points", "axes"} & record.keys():
        record[key] = {name: _values(name, c, coordinates) for name, c in record[key].items()}
    if any(
        map(
            is_file,
            [*record["params"].values(), *record.get("axes", {}).values(), record.get("points")],
        )
    ):
        raise ValueError("it names a file")
    study = make_study(model, **record)
    interior = -1 if interior == -1 else len(study.starts.states) - 1
    return dataclasses.replace(study, starts=Starts(study.starts.states, interior, fit))


def _described(value: Any) -> str:
    if isinstance(value, list) and len(value) > 4 and isinstance(value[0], float):
        return f"{len(value)} values from {value[0]:g} to {value[-1]:g}"
    if isinstance(value, dict) and "sha256" in value:
        return f"{value.get('count') or value['members']} values"
    return "not set" if value is None else checks.shown(value)


def _are_rounding_apart(stored: Any, wanted: Any) -> bool:
    """For arrays. A single number was typed, and an array that spans only rounding is meant so."""
    try:
        before, now = np.asarray(stored), np.asarray(wanted)
    except ValueError:
        return False
    are_alike = before.dtype == now.dtype == np.float64 and before.shape == now.shape
    if not (are_alike and before.ndim and before.size):
        return False
    known = np.nan_to_num(before)
    with np.errstate(all="ignore"):
        allowed = np.minimum(_ROUNDING * np.abs(known), 1e-6 * np.ptp(known) or np.inf)
        return bool(np.isclose(before, now, 0, allowed, equal_nan=True).all())


def _differences(stored: Any, wanted: Any, path: str) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(wanted, dict) and "sha256" not in stored:
        # The order of axes and equations is the order of the result's arrays.
        is_ordered = path in ("axes", "model.equations")
        if is_ordered and stored.keys() == wanted.keys() and list(stored) != list(wanted):
            yield f"the order of {path} was {', '.join(stored)}"
        for key in {**stored, **wanted}:
            yield from _differences(stored.get(key), wanted.get(key), f"{path}.{key}".lstrip("."))
    elif not (
        stored == wanted
        or path in ("model.name", "model.description")
        or _are_rounding_apart(stored, wanted)
    ):
        before, now = _described(stored), _described(wanted)
        yield (
            f"{path} has other values"
            if before == now
            else f"{path} was {before}, and is now {now}"
        )


def _spelt_out(text: str) -> dict[str, Any]:
    """With the settings, and the keys of a model, that came after the record."""
    record = SETTING_IF_ABSENT | json.loads(text)
    return record | {
        "keep": record["keep"] or "all",
        "model": from_json(json.dumps(record.get("model", {}))).to_dict(),
    }


def _long_columns(record: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Those that stand by their digest, each with its table and its name."""
    for table in ("axes", "points"):
        for name, column in record.get(table, {}).items():
            if isinstance(column, dict):
                yield table, name, column


def _long_values(name: str, column: Mapping[str, Any], coordinates: Mapping[Any, Any]) -> Any:
    return coordinates.get(members_name(name) if "members" in column else name)


def has_its_columns(text: str, coordinates: Mapping[Any, Any]) -> bool:
    """Whether the coordinates are those whose digests the record holds."""
    return all(
        (values := _long_values(name, column, coordinates)) is not None
        and _digest(np.asarray(values)) == column["sha256"]
        for _, name, column in _long_columns(json.loads(text))
    )


def difference(stored: Record, wanted: Record, also_accepted: Mapping[str, Any]) -> str:
    """What differs between two records, in words; nothing if they are of one study.

    `stored` may have the value in `also_accepted` for a setting, whatever `wanted` has.
    """
    before, now = _spelt_out(stored.text), _spelt_out(wanted.text)
    before.setdefault("fit_starts", now.get("fit_starts"))  # The first release did not say.
    now |= {key: value for key, value in also_accepted.items() if before[key] == value}
    for table, name, column in _long_columns(before):
        if now.get(table, {}).get(name, column) != column and _are_rounding_apart(
            *(_long_values(name, column, each.coordinates) for each in (stored, wanted))
        ):
            now[table][name] = column
    return "; ".join(list(_differences(before, now, ""))[:4])
