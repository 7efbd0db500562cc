"""A study as JSON text, which results carry, and how two such records differ."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.models.files import from_json
from sweep.models.indexed.arrays import is_file
from sweep.space.placing import Fit
from sweep.study.settings import Settings
from sweep.study.stacks import Stack, stored_stack
from sweep.study.starts import Starts
from sweep.study.study import Study, make_study

# A longer column stands in the record by its digest; its values are the result's coordinate.
_LONGEST_LISTED = 10_000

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
}


def default_settings() -> dict[str, Any]:
    return dataclasses.asdict(Settings())


def _column(values: NDArray[Any] | Stack) -> Any:
    if isinstance(values, Stack):
        return {"members": values.count, "shape": values.arrays.shape[1:], "sha256": values.digest}
    if values.size <= _LONGEST_LISTED and values.dtype == np.float64 and np.isfinite(values).all():
        return values.tolist()
    is_text = values.dtype.kind == "U"
    data = "\0".join(values.tolist()).encode() if is_text else values.astype("<f8").tobytes()
    return {"count": values.size, "sha256": hashlib.sha256(data).hexdigest()}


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


def _differences(stored: Any, wanted: Any, path: str) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(wanted, dict) and "sha256" not in stored:
        # The order of axes and equations is the order of the result's arrays.
        is_ordered = path in ("axes", "model.equations")
        if is_ordered and stored.keys() == wanted.keys() and list(stored) != list(wanted):
            yield f"the order of {path} was {', '.join(stored)}"
        for key in {**stored, **wanted}:
            yield from _differences(stored.get(key), wanted.get(key), f"{path}.{key}".lstrip("."))
    elif stored != wanted and path not in ("model.name", "model.description"):
        before, now = _described(stored), _described(wanted)
        yield (
            f"{path} has other values"
            if before == now
            else f"{path} was {before}, and is now {now}"
        )


def _spelt_out(text: str) -> dict[str, Any]:
    """With the settings, and the keys of a model, that came after the record."""
    record = SETTING_IF_ABSENT | json.loads(text)
    return record | {"model": from_json(json.dumps(record.get("model", {}))).to_dict()}


def difference(stored: str, wanted: str, also_accepted: Mapping[str, Any] | None = None) -> str:
    """What differs between two records, in words; nothing if they give the same result.

    `stored` may have the value in `also_accepted` for a setting, whatever `wanted` has.
    """
    before, now = _spelt_out(stored), _spelt_out(wanted)
    before.setdefault("fit_starts", now.get("fit_starts"))  # The first release did not say.
    now |= {key: value for key, value in (also_accepted or {}).items() if before[key] == value}
    return "; ".join(list(_differences(before, now, ""))[:4])
