"""`Lanes`: one double for each run, with ordinary operators, inside kernels.

Comparisons give a `Mask`, and `where` chooses by it, so no lane ever branches.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from llvmlite import ir

from ..limits import LANES
from . import elementary
from .vector import INT64, Vector, bits_of


class Mask(Protocol):
    def __and__(self, other: "Mask", /) -> "Mask": ...
    def __or__(self, other: "Mask", /) -> "Mask": ...
    def __invert__(self) -> "Mask": ...


class Lanes(Protocol):
    def __add__(self, other: "Lanes | float", /) -> "Lanes": ...
    def __radd__(self, other: float, /) -> "Lanes": ...
    def __sub__(self, other: "Lanes | float", /) -> "Lanes": ...
    def __rsub__(self, other: float, /) -> "Lanes": ...
    def __mul__(self, other: "Lanes | float", /) -> "Lanes": ...
    def __rmul__(self, other: float, /) -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float", /) -> "Lanes": ...
    def __rtruediv__(self, other: float, /) -> "Lanes": ...
    def __abs__(self) -> "Lanes": ...
    def __lt__(self, other: "Lanes | float", /) -> Mask: ...
    def __le__(self, other: "Lanes | float", /) -> Mask: ...
    def __gt__(self, other: "Lanes | float", /) -> Mask: ...
    def __ge__(self, other: "Lanes | float", /) -> Mask: ...


class Operation(NamedTuple):
    """`name`, on vectors or a mix of vectors and numbers, is `emit`. `compiled` tells Numba."""

    name: Any
    emit: Callable[..., Vector]
    result: type
    arity: int
    owned: bool  # so it takes numbers alone too


OPERATIONS = [
    Operation(abs, abs, Lanes, 1, owned=False),
    Operation(operator.invert, operator.invert, Mask, 1, owned=False),
]
for _result, _names in (
    (Lanes, "add sub mul truediv iadd isub imul"),
    (Mask, "lt le gt ge and_ or_ iand ior"),
):
    for _operator in (getattr(operator, name) for name in _names.split()):
        OPERATIONS.append(Operation(_operator, _operator, _result, 2, owned=False))


def _function(emit: Callable[..., Vector], result: type) -> Any:
    OPERATIONS.append(Operation(emit, emit, result, emit.__code__.co_argcount, owned=True))
    return emit


def _on_lanes(emit: Callable[..., Vector]) -> Callable[..., Lanes]:
    function: Callable[..., Lanes] = _function(emit, Lanes)
    return function


@_on_lanes
def spread(number: Vector) -> Vector:
    return number


@_on_lanes
def where(mask: Vector, if_true: Vector, if_false: Vector) -> Vector:
    return mask.select(if_true, if_false)


@_on_lanes
def minimum(x: Vector, bound: Vector) -> Vector:
    return x.at_most(bound)


@_on_lanes
def maximum(x: Vector, bound: Vector) -> Vector:
    return x.at_least(bound)


@_on_lanes
def floor(x: Vector) -> Vector:
    return x.intrinsic("floor")


@_on_lanes
def log(x: Vector) -> Vector:
    return elementary.log(x)


@_on_lanes
def binary_exponent(x: Vector) -> Vector:
    return elementary.binary_exponent(x)


@_on_lanes
def inverse_binade(x: Vector) -> Vector:
    """2 ** -binary_exponent(x): rescaling by it is exact, and needs no logarithm."""
    return (2 * bits_of(1.0) - (x.as_bits() & (0x7FF << 52))).as_real()


@_on_lanes
def rough_inverse(x: Vector) -> Vector:
    return elementary.rough_inverse(x)


@_on_lanes
def rough_inverse_power(x: Vector, power: Vector) -> Vector:
    """x ** -power within 9%, for 0 < power < 1/2. Step control needs no more."""
    # Above 2**52 a double's mantissa is a whole number: here the leading bits, in both directions.
    one = 2.0**52 + (bits_of(1.0) >> 12)
    logarithm = ((x.as_bits() >> 12) | bits_of(2.0**52)).as_real() - one
    return ((one - power * logarithm).as_bits() << 12).as_real()


def _lane_bits(mask: Vector) -> Vector:
    packed = mask.builder.bitcast(mask.value, ir.IntType(LANES))
    return Vector(mask.builder, mask.builder.zext(packed, INT64))


# An integer whose bit i says whether the mask holds in lane i.
lane_bits: Callable[[Mask], int] = _function(_lane_bits, int)
