"""Stand-ins for the functions that would turn a symbol into a float without asking it."""

import functools
import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from sweep.models.tracing import whole
from sweep.models.tracing.operations import Symbolic

_MATH = "exp expm1 exp2 log2 log10 log1p sqrt cbrt sin cos tan sinh cosh tanh asin acos atan atan2"
_MATH += " asinh atanh fabs floor ceil trunc fmod hypot pow radians"
# An entry that is never set then shows.
_FILLS = {"zeros": 0.0, "ones": 1.0, "empty": math.nan}


def _has_symbols(value: Any) -> bool:
    if type(value) in (list, tuple):
        return any(map(_has_symbols, value))
    return isinstance(value, Symbolic) or (isinstance(value, np.ndarray) and value.dtype == object)


def _either(for_numbers: Any, for_symbols: Any) -> Callable[..., Any]:
    def function(*args: Any, **options: Any) -> Any:
        return (for_symbols if _has_symbols(args) else for_numbers)(*args, **options)

    return function


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _sum(values: Any, start: Any = 0) -> Any:
    is_whole = isinstance(values, whole.Whole)
    return start + np.sum(values, axis=0) if is_whole else sum(values, start)


class _Row:
    """np.r_, for whole arrays."""

    def __getitem__(self, parts: Any) -> Any:
        return np.hstack([*map(whole.lifted, parts)]) if _has_symbols(parts) else np.r_[parts]


class _Extreme:
    """np.minimum or np.maximum, which would compare the symbols inside a list."""

    def __init__(self, ufunc: Any, lifted: Any) -> None:
        self._ufunc, self._lifted = ufunc, lifted

    def __call__(self, *args: Any, **options: Any) -> Any:
        return self.__getattr__("__call__")(*args, **options)

    def __getattr__(self, name: str) -> Any:
        return lambda *args, **options: getattr(self._ufunc, name)(
            *(self._lifted(arg) if _has_symbols(arg) else arg for arg in args), **options
        )


def stand_ins(arrays: ModuleType) -> dict[int, Any]:
    """By the id of the original. `arrays` is the module `whole` or `entries`."""

    def filled(fill: Any, shape: Any, dtype: Any = None, **_: Any) -> Any:
        if dtype is not None and np.dtype(dtype).kind not in "fO":
            return np.full(shape, 0 if fill is math.nan else fill, dtype)
        return arrays.lifted(np.zeros(shape)) + fill

    def like(fill: Any, a: Any, dtype: Any = None, shape: Any = None) -> Any:
        if dtype is None and not _has_symbols(a):
            dtype = np.asarray(a).dtype
        return filled(fill, np.shape(a) if shape is None else shape, dtype)

    def array(original: Any, value: Any, dtype: Any = None, **options: Any) -> Any:
        if not _has_symbols(value):
            made = original(value, dtype, **options)
            is_buffer = original is np.array and made.dtype == float and arrays is not whole
            return arrays.lifted(made) if is_buffer and made.ndim else made
        made = arrays.lifted(value)
        if dtype is not None and np.dtype(dtype).kind not in "fO":
            return made.astype(dtype)
        return made.copy() if original is np.array else made

    def joining(original: Any, parts: Any, *args: Any, **options: Any) -> Any:
        # NumPy does not look for symbols inside lists.
        return original([*map(arrays.lifted, parts)], *args, **options)

    def reducing(original: Any, values: Any, *args: Any, **options: Any) -> Any:
        return original(arrays.lifted(values), *args, **options)

    table: dict[Any, Any] = {
        np.full: lambda shape, fill_value, dtype=None: filled(fill_value, shape, dtype),
        np.full_like: lambda a, fill_value, dtype=None: like(fill_value, a, dtype),
        np.isscalar: _either(np.isscalar, lambda a: not np.ndim(a)),
        math.log: _either(math.log, _log),
        math.fsum: _sum,
        sum: _sum,
    }
    for name, fill in _FILLS.items():
        table[getattr(np, name)] = functools.partial(filled, fill)
        table[getattr(np, f"{name}_like")] = functools.partial(like, fill)
    original: Any
    for original in (np.array, np.asarray, np.asanyarray, np.ascontiguousarray):
        table[original] = functools.partial(array, original)
    for original in (np.concatenate, np.hstack, np.vstack, np.stack):
        table[original] = _either(original, functools.partial(joining, original))
    for original in (np.sum, np.mean, np.max, np.min, np.amax, np.amin):
        table[original] = _either(original, functools.partial(reducing, original))
    for original in (np.minimum, np.maximum):
        table[original] = _Extreme(original, arrays.lifted)
    for name in _MATH.split():
        table[getattr(math, name)] = _either(getattr(math, name), getattr(np, name))
    by_id = {id(original): stand_in for original, stand_in in table.items()}
    return by_id | ({id(np.r_): _Row()} if arrays is whole else {})
