"""Tracing entry by entry: NumPy itself works on arrays of objects, each a symbol or a number."""

import functools
from typing import Any

import numpy as np

from sweep.models.tracing import failures
from sweep.models.tracing.operations import COMPOSED, Symbolic, applied
from sweep.models.tracing.terms import Term, fixed, make, number, refuse


class Scalar(Symbolic):
    shape, ndim, size = (), 0, 1

    def __init__(self, term: Term) -> None:
        self.term = term

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if method == "__call__" and not options and all(map(_is_single, inputs)):
            return _on_entries(ufunc.__name__, *inputs)
        out = options.get("out", [None])[0]
        if out is self:  # x += y makes a new number.
            del options["out"]
        return _ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _function(function, args, options)

    def __getattr__(self, name: str) -> Any:
        # On a plain array of objects, np.exp looks for a method of that name.
        if isinstance(ufunc := vars(np).get(name), np.ufunc):
            return functools.partial(ufunc, self)
        if name in ("astype", "copy", "item", "sum"):
            return lambda *_: self
        raise AttributeError(f"A symbol has no attribute {name!r}")


class Entries(np.ndarray):
    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return _function(function, args, options)

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(_checked(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(_checked(key), value)

    def astype(self, dtype: Any, *args: Any, **options: Any) -> Any:
        if not _has_symbols(self):
            return _traced(np.asarray(self).astype(dtype))
        return np.trunc(self) if np.dtype(dtype).kind in "iu" else self.copy()

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)


def symbols(kind: str, name: str, shape: tuple[int, ...]) -> Any:
    array = np.empty(shape, object)
    for at in np.ndindex(shape):
        array[at] = Scalar(make(kind, data=name, places=[*map(fixed, at)]))
    return array.view(Entries) if shape else array[()]


def lifted(value: Any) -> Any:
    """As an array that can take symbols."""
    return np.asarray(value, object).view(Entries)


def term_of(entry: Any) -> Term:
    entry = entry.item() if isinstance(entry, np.ndarray) else entry
    return entry.term if isinstance(entry, Scalar) else number(entry)


def _is_single(value: Any) -> bool:
    return isinstance(value, Scalar | float | int)


def _has_symbols(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(_has_symbols, value.flat))
    return any(map(_has_symbols, value)) if type(value) in (list, tuple) else type(value) is Scalar


def _checked(key: Any) -> Any:
    if _has_symbols(key):
        refuse(failures.MASK)
    return key


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return np.array(value, float) if isinstance(value, Entries) else value


def _traced(result: Any) -> Any:
    if type(result) in (list, tuple):
        return type(result)(map(_traced, result))
    if isinstance(result, np.ndarray) and result.dtype.kind in "fO":
        return lifted(result) if result.ndim else result[()]
    return result


def _wrapped(term: Term) -> Any:
    return np.float64(term.data) if term.kind == "number" else Scalar(term)


def _on_entries(name: str, *entries: Any) -> Any:
    return applied(name, [Scalar(term_of(entry)) for entry in entries], _wrapped)


def _each(name: str, count: int) -> Any:
    # With an identity, it may be reduced over several axes at once.
    return np.frompyfunc(functools.partial(_on_entries, name), count, 1, identity=None)


def _ufunc(ufunc: Any, method: str, inputs: Any, options: dict[str, Any]) -> Any:
    out, where = options.pop("out", [None])[0], options.pop("where", True)
    if method == "at":
        target, key, *rest = inputs
        _each(ufunc.__name__, ufunc.nin).at(np.asarray(target), key, *map(_objects, rest))
        return None
    if where is not True and (method != "__call__" or out is None):
        refuse("`where=` needs `out=`, and no sum. Write np.where(condition, a, 0).")
    if not _has_symbols(inputs):
        result = getattr(ufunc, method)(*_plain(inputs), **options)
    else:
        options.pop("dtype", None)
        each = ufunc if ufunc is np.matmul else _each(ufunc.__name__, ufunc.nin)
        if method == "reduce" and ufunc.identity is not None:
            options.setdefault("initial", ufunc.identity)
        result = getattr(each, method)(*map(_objects, inputs), **options)
    if where is not True:
        result = _function(np.where, (where, result, out), {})
    if not isinstance(out, np.ndarray) or out.dtype != object:
        return _traced(result)  # An array of floats cannot take it, but `x += y` rebinds x.
    out[...] = result
    return out


def _objects(value: Any) -> Any:
    return np.asarray(value, object)


def _function(function: Any, args: Any, options: dict[str, Any]) -> Any:
    changes_first = function in (np.fill_diagonal, np.copyto, np.put)
    if not (changes_first or _has_symbols([*args, *options.values()])):
        return _traced(function(*_plain(args), **{k: _plain(v) for k, v in options.items()}))
    if function in COMPOSED:
        return COMPOSED[function](*args, **options)
    if function is np.where:
        if len(args) == 1:
            refuse(failures.MASK)
        return _traced(_each("where", 3)(*map(_objects, args)))
    args = tuple(lifted(arg) if isinstance(arg, Scalar) else arg for arg in args)
    return _traced(function._implementation(*args, **options))
