"""Tracing whole arrays: one term with indices stands for every entry."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sweep.models.tracing import failures
from sweep.models.tracing.failures import NotWhole
from sweep.models.tracing.operations import COMPOSED, Symbolic, applied
from sweep.models.tracing.terms import Term, along, fixed, make, moved, number, pieces, summed

# Blocks of an array. More come from a loop over its entries.
MAX_BLOCKS = 12


class Whole(Symbolic):
    dtype = np.dtype(float)
    # The functions of NumPy that it knows. `array_functions` adds the most.
    known: dict[Any, Any] = COMPOSED.copy()

    def __init__(self, term: Term, shape: Sequence[int] = ()) -> None:
        self.term, self.shape = term, tuple(shape)
        self.ndim, self.size = len(shape), math.prod(shape)
        if not self.size:
            raise NotWhole

    def __array__(self, *args: Any, **options: Any) -> Any:
        raise NotWhole

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator["Whole"]:
        if len(self) > MAX_BLOCKS:
            raise NotWhole
        return (self[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> "Whole":
        keys = [*key] if isinstance(key, tuple) else [key]
        for each in keys:
            if isinstance(each, Whole):
                each._refuse(failures.MASK)
            if not isinstance(each, slice | int | np.integer | type(None) | type(...)):
                raise NotWhole
        rest = [slice(None)] * (self.ndim - sum(k is not None and k is not ... for k in keys))
        at = keys.index(...) if ... in keys else len(keys)
        keys[at : at + 1] = rest
        rank = sum(each is None or isinstance(each, slice) for each in keys)
        shape, changes, axis = list[int](), {}, self.ndim
        for each in keys:
            if each is None:
                shape.append(1)
                continue
            axis -= 1
            chosen = range(self.shape[-1 - axis])[each]
            if isinstance(chosen, int):
                changes[axis] = fixed(chosen)
            elif chosen.step == 1:
                shape.append(len(chosen))
                changes[axis] = along(rank - len(shape), len(chosen), chosen.start)
            else:
                raise NotWhole
        return Whole(moved(self.term, changes), shape)

    def __setitem__(self, key: Any, value: Any) -> None:
        new = broadcast(value, self[key].shape)
        if key is ... or key == slice(None):
            self.term = new.term
            return
        chosen = range(len(self))[key]
        first, stop = (chosen, chosen + 1) if isinstance(chosen, int) else (chosen[0], chosen.stop)
        before = [self[:first]] if first else []
        after = [self[stop:]] if stop < len(self) else []
        self.term = joined([*before, new[None] if isinstance(chosen, int) else new, *after]).term

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        out, where = options.pop("out", [None])[0], options.pop("where", True)
        if ufunc is np.add and method == "reduce":
            return total(inputs[0], options.pop("axis", 0), **options)
        if options or method not in ("__call__", "outer"):
            raise NotWhole
        operands = [*map(lifted, inputs)]
        if method == "outer":
            operands[0] = operands[0][(..., *[None] * operands[1].ndim)]
        result = product(*operands) if ufunc is np.matmul else each(ufunc.__name__, *operands)
        if where is not True:
            result = each("where", where, result, out)
        if not (isinstance(out, Whole) and out.ndim):
            return result  # A number or an array of floats cannot take it, but `x += y` rebinds x.
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function not in self.known:
            raise NotWhole
        return self.known[function](*args, **options)

    def __getattr__(self, name: str) -> Any:
        if name in ("sum", "mean", "dot", "clip", "copy", "ravel", "squeeze", "diagonal"):
            return functools.partial(getattr(np, name), self)
        raise AttributeError(name)

    @property
    def T(self) -> "Whole":
        last = self.ndim - 1
        changes = {last - k: along(k, size) for k, size in enumerate(self.shape)}
        return Whole(moved(self.term, changes), self.shape[::-1])

    def transpose(self) -> "Whole":
        return self.T

    def flatten(self) -> Any:
        return np.ravel(self)

    def reshape(self, *shape: Any) -> Any:
        return np.reshape(self, shape[0] if len(shape) == 1 else shape)

    def astype(self, dtype: Any) -> "Whole":
        if np.dtype(dtype) != float:
            raise NotWhole
        return Whole(self.term, self.shape)


def _every(shape: Sequence[int]) -> list[Any]:
    return [along(len(shape) - 1 - k, size) for k, size in enumerate(shape)]


def symbols(kind: str, name: str, shape: tuple[int, ...]) -> Whole:
    return Whole(make(kind, data=name, places=_every(shape)), shape)


def lifted(value: Any) -> Whole:
    """As an array that can take symbols."""
    if isinstance(value, Whole):
        return value
    if has_symbols(value):
        return joined([lifted(part)[None] for part in value])
    array = np.asarray(value, float)
    if len(np.unique(array)) == 1:
        return Whole(number(array.flat[0]), array.shape)
    data = (array.shape, array.tobytes())
    return Whole(make("array", data=data, places=_every(array.shape)), array.shape)


def has_symbols(value: Any) -> bool:
    return any(map(has_symbols, value)) if type(value) in (list, tuple) else type(value) is Whole


def broadcast(value: Any, shape: Any) -> Whole:
    array = lifted(value)
    return Whole(array.term, np.broadcast_to(np.empty(array.shape, bool), shape).shape)


def each(name: str, *operands: Any) -> Whole:
    arrays = [*map(lifted, operands)]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    return Whole(applied(name, arrays, lambda term: Whole(term, shape)).term, shape)


def total(a: Any, axis: Any = None, keepdims: bool = False) -> Whole:
    array = lifted(a)
    axes = np.lib.array_utils.normalize_axis_tuple(
        range(array.ndim) if axis is None else axis, array.ndim
    )
    term = array.term
    for k in sorted(axes, reverse=True):
        term = summed(term, array.ndim - 1 - k, array.shape[k])
    kept = Whole(term, [1 if k in axes else size for k, size in enumerate(array.shape)])
    return kept[tuple(0 if k in axes and not keepdims else slice(None) for k in range(kept.ndim))]


def product(a: Any, b: Any) -> Whole:
    """As np.dot."""
    left, right = lifted(a), lifted(b)
    if not (left.ndim and right.ndim):
        return left * right
    if max(left.ndim, right.ndim) > 2 or left.shape[-1] != len(right):
        raise NotWhole
    return total(left * right, -1) if right.ndim == 1 else total(left[..., None] * right, -2)


def joined(arrays: Any, axis: int = 0) -> Whole:
    """As np.concatenate."""
    parts = [*map(lifted, arrays)]
    shape = np.concatenate([np.empty(part.shape, bool) for part in parts], axis).shape
    index, size = len(shape) - 1 - axis % len(shape), shape[axis]
    starts = [0, *itertools.accumulate(part.shape[axis] for part in parts[:-1])]
    terms = [
        moved(part.term, {index: along(index, size, -start)})
        for part, start in zip(parts, starts, strict=True)
    ]
    term = pieces(terms, starts, along(index, size))
    if _blocks(term) > MAX_BLOCKS:
        raise NotWhole
    return Whole(term, shape)


def _blocks(term: Term) -> int:
    return sum(map(_blocks, term.parts)) if term.kind == "pieces" else 1
