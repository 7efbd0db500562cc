"""The values along an axis: a list, a range as text or as a table, or a Sobol sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep import checks
from sweep.errors import SweepError
from sweep.text import parse_number

MAX_AXIS_LENGTH = 20_000_000


def finite_values(values: Any, what: str) -> NDArray[np.float64]:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1:
        raise SweepError(f"{what} is {checks.shown(values)}. Give a flat list of numbers.")
    if not array.size:
        raise SweepError(f"{what} is empty. Give at least one value.")
    if array.dtype.kind not in "iuf":
        array = np.array(
            [checks.number(v, f"{what}, value {i + 1},") for i, v in enumerate(values)]
        )
    array = array.astype(np.float64)
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        raise SweepError(f"{what} has {array[bad[0]]} as value {bad[0] + 1}. Give finite numbers.")
    return array


def _range(spec: Any, what: str, keys: tuple[str, ...]) -> tuple[list[float], bool]:
    """The numbers of "1:10:5:log", [1, 10, "log"] or {first = 1, ...}, and whether it says log."""
    form = ":".join(key.upper() for key in keys) + "[:log]"
    if isinstance(spec, Mapping):
        for key in spec:
            checks.one_of(key, (*keys, "scale"), f"key in {what[0].lower()}{what[1:]}:")
        parts = [spec[key] for key in keys if key in spec] + [spec.get("scale", "linear")]
    elif isinstance(spec, str):
        words = [word.strip().lower() for word in spec.split(":")]
        parts = [word if (value := parse_number(word)) is None else value for word in words]
    else:
        parts = checks.sequence(spec, what, form)
    scale = parts.pop() if parts and parts[-1] in ("log", "linear") else "linear"
    if len(parts) != len(keys) or any(isinstance(part, str) for part in parts):
        raise SweepError(f"{what} is {checks.shown(spec)}. Write it as {form}, with numbers.")
    numbers = [
        checks.number(part, f"{what}'s {key}") for part, key in zip(parts, keys, strict=True)
    ]
    if scale == "log" and min(numbers[:2]) <= 0:
        raise SweepError(f"{what} is logarithmic, and reaches {min(numbers[:2]):g}. Stay above 0.")
    return numbers, scale == "log"


def axis_values(name: str, spec: Any) -> NDArray[np.float64]:
    what = f"The axis {name!r}"
    if isinstance(spec, str | Mapping):
        (first, last, count), is_log = _range(spec, what, ("first", "last", "count"))
        length = checks.whole(
            int(count) if count % 1 == 0 else count, f"{what}'s count", 1, MAX_AXIS_LENGTH
        )
        spec = (np.geomspace if is_log else np.linspace)(first, last, length)
    values = finite_values(spec, what)
    ordered = np.sort(values)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        raise SweepError(f"{what} repeats the value {repeated[0]:g}. Give each value once.")
    return values


def sobol(ranges: Mapping[str, Any], count: int, seed: int = 0) -> dict[str, NDArray[np.float64]]:
    """Evenly spread, seeded samples for `run(points=...)`, where a grid would be too large.

    Each range is `(low, high)`, or `(low, high, "log")`. A power of two is the best `count`.
    """
    from scipy.stats import qmc

    ranges = checks.table(ranges, "ranges", "{'a': (0, 1)}")
    count = checks.whole(count, "The number of samples", most=MAX_AXIS_LENGTH)
    if not ranges:
        raise SweepError("There are no ranges to sample. Name at least one, as in a=0:1.")
    parsed = {}
    for name, spec in ranges.items():
        with checks.about(name):
            parsed[name] = _range(spec, f"The range of {name!r}", ("low", "high"))
            if not parsed[name][0][0] < parsed[name][0][1]:
                raise SweepError(f"The range of {name!r} is empty. Put the lower end first.")
    sampler = qmc.Sobol(len(ranges), rng=checks.whole(seed, "seed", least=0))
    unit = sampler.random_base2((count - 1).bit_length())[:count]
    return {
        name: low * (high / low) ** share if is_log else low + (high - low) * share
        for share, (name, ((low, high), is_log)) in zip(unit.T, parsed.items(), strict=True)
    }


def nearest(values: NDArray[np.float64], wanted: Any, name: str) -> int:
    """The position on an axis that is nearest to `wanted`, which must not lie well outside it."""
    value, low, high = checks.number(wanted, f"The value of {name}"), values.min(), values.max()
    margin = (high - low) / max(1, values.size - 1) + 1e-9 * abs(high)
    if not low - margin <= value <= high + margin:
        raise SweepError(
            f"{name} = {value:g} is outside the result. Choose from {low:g} to {high:g}."
        )
    return int(np.abs(values - value).argmin())
