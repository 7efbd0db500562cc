"""NumPy's functions of whole arrays. Any other has the function traced entry by entry."""

import itertools
import math
from typing import Any

import numpy as np

from sweep.models.tracing.failures import NotWhole
from sweep.models.tracing.terms import along, moved
from sweep.models.tracing.whole import Whole, broadcast, each, joined, lifted, product, total


class _Diagonal(Whole):
    """np.diag(N) @ x is N*x. As a sum it would cost more, and hide the factor N."""

    def __init__(self, vector: Whole) -> None:
        super().__init__((vector[:, None] * np.eye(len(vector))).term, vector.shape * 2)
        self._vector, self._as_made = _copy(vector), self.term

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc is np.matmul and self.term is self._as_made and not options:
            left, right = map(lifted, inputs)
            if left is not self:
                return left * self._vector
            return (self._vector[:, None] if right.ndim > 1 else self._vector) * right
        return super().__array_ufunc__(ufunc, method, *inputs, **options)


def _copy(a: Whole) -> Whole:
    return Whole(a.term, a.shape)


def _dot(a: Any, b: Any) -> Any:
    return np.matmul(a, b) if np.ndim(a) and np.ndim(b) else product(a, b)


def _diagonal(a: Whole) -> Whole:
    if a.shape != (len(a), len(a)):
        raise NotWhole
    return Whole(moved(a.term, {1: along(0, len(a))}), [len(a)])


def _fill_diagonal(a: Whole, val: Any) -> None:
    a[...] = each("where", np.eye(len(a), a.shape[1]), val, a)


def _squeeze(a: Whole) -> Whole:
    return a[tuple(0 if size == 1 else slice(None) for size in a.shape)]


def _ravel(a: Any) -> Whole:
    array = _squeeze(lifted(a))
    return joined(map(_ravel, array)) if array.ndim > 1 else array if array.ndim else array[None]


def _reshape(a: Whole, shape: Any) -> Whole:
    shape = np.empty(a.shape, bool).reshape(shape).shape
    sides = [size for size in shape if size > 1]
    array = _squeeze(a)
    if [*array.shape] != sides:
        array = _ravel(a)
        if len(sides) > 1:
            array = lifted([_reshape(row, sides[1:]) for row in _split(array, sides[0])])
    return array[tuple(slice(None) if size > 1 else None for size in shape)]


def _split(a: Whole, sections: Any) -> list[Whole]:
    sizes = map(len, np.split(np.empty(len(a)), sections))
    return [a[i:j] for i, j in itertools.pairwise([0, *itertools.accumulate(sizes)])]


def _at_least(rank: int, a: Any) -> Whole:
    array = lifted(a)
    return array[(None,) * (rank - array.ndim)]


def _einsum(subscripts: str, *operands: Any, optimize: Any = False) -> Whole:
    given, arrow, kept = subscripts.replace(" ", "").partition("->")
    letters = sorted({*given} - {","})
    kept = kept if arrow else "".join(letter for letter in letters if given.count(letter) == 1)
    order = [*kept, *(letter for letter in letters if letter not in kept)][::-1]
    factors = []
    for word, array in zip(given.split(","), map(lifted, operands), strict=True):
        sizes = dict(zip(word, array.shape, strict=True))
        changes = {k: along(order.index(c), sizes[c]) for k, c in enumerate(reversed(word))}
        factors.append(Whole(moved(array.term, changes), [sizes.get(c, 1) for c in order[::-1]]))
    return total(math.prod(factors), range(len(kept), len(order)))


FUNCTIONS: dict[Any, Any] = {
    np.append: lambda arr, values: joined([_ravel(arr), _ravel(values)]),
    np.atleast_1d: lambda a: _at_least(1, a),
    np.broadcast_to: broadcast,
    np.concatenate: joined,
    np.copy: _copy,
    np.diag: lambda v: _Diagonal(v) if v.ndim == 1 else _diagonal(v),
    np.diagonal: _diagonal,
    np.dot: _dot,
    np.einsum: _einsum,
    np.expand_dims: lambda a, axis: _reshape(a, np.expand_dims(np.empty(a.shape), axis).shape),
    np.fill_diagonal: _fill_diagonal,
    np.hstack: lambda arrays: joined([_at_least(1, a) for a in arrays], -1),
    np.inner: lambda a, b: product(a, lifted(b).T),
    np.ndim: lambda a: a.ndim,
    np.outer: lambda a, b: _ravel(a)[:, None] * _ravel(b),
    np.ravel: _ravel,
    np.reshape: _reshape,
    np.shape: lambda a: a.shape,
    np.size: lambda a: a.size,
    np.split: _split,
    np.squeeze: _squeeze,
    np.stack: lambda arrays: lifted([*arrays]),
    np.sum: total,
    np.transpose: lambda a: a.T,
    np.vstack: lambda arrays: joined([_at_least(2, a) for a in arrays]),
    np.where: lambda condition, a, b: each("where", condition, a, b),
}
