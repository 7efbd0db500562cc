"""`Lanes`: one double for each run, with ordinary operators, inside kernels.

Comparisons give a `Mask`, and `where` chooses by it, so no lane ever branches.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from ..limits import LANES
from . import elementary
from .vector import DOUBLE, INT64, Vector, bits_of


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


class VectorType(types.Type):
    pass


LANES_TYPE, MASK_TYPE = VectorType("Lanes"), VectorType("Mask")
LANES_IR = ir.VectorType(DOUBLE, LANES)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        mask = ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, LANES_IR if kind == LANES_TYPE else mask)


def as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Vector:
    if isinstance(kind, VectorType):
        return Vector(builder, value)
    return Vector.splat(builder, context.cast(builder, value, kind, types.float64), LANES)


def _define(name: Any, emit: Callable[..., Vector], result: Any, arity: int, owned: bool) -> None:
    """Teach Numba that `name`, on vectors or a mix of vectors and numbers, is `emit`."""

    def result_type(*kinds: Any) -> Any:
        return result if owned or any(isinstance(kind, VectorType) for kind in kinds) else None

    # Numba reads the typer's signature, which therefore cannot be *args.
    typers = (
        lambda a: result_type(a),
        lambda a, b: result_type(a, b),
        lambda a, b, c: result_type(a, b, c),
    )
    type_callable(name)(lambda context: typers[arity - 1])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(*(as_vector(context, builder, value, kind) for value, kind in pairs)).value

    patterns: list[tuple[Any, ...]] = [(types.Any,) * arity if owned else (VectorType,) * arity]
    if arity == 2 and not owned:
        patterns += [(VectorType, types.Number), (types.Number, VectorType)]
    for pattern in patterns:
        lower_builtin(name, *pattern)(lower)


for _result, _names in (
    (LANES_TYPE, "add sub mul truediv iadd isub imul"),
    (MASK_TYPE, "lt le gt ge and_ or_ iand ior"),
):
    for _operator in (getattr(operator, name) for name in _names.split()):
        _define(_operator, _operator, _result, 2, owned=False)
_define(abs, abs, LANES_TYPE, 1, owned=False)
_define(operator.invert, operator.invert, MASK_TYPE, 1, owned=False)


def _function(emit: Callable[..., Vector], result: Any) -> Any:
    _define(emit, emit, result, emit.__code__.co_argcount, owned=True)
    return emit


def _on_lanes(emit: Callable[..., Vector]) -> Callable[..., Lanes]:
    function: Callable[..., Lanes] = _function(emit, LANES_TYPE)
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
def binary_exponent(x: Vector) -> Vector:
    return elementary.binary_exponent(x)


@_on_lanes
def inverse_binade(x: Vector) -> Vector:
    """2 ** -binary_exponent(x): rescaling by it is exact, and needs no logarithm."""
    return (2 * bits_of(1.0) - (x.as_bits() & (0x7FF << 52))).as_real()


@_on_lanes
def rough_inverse(x: Vector) -> Vector:
    """1 / x within 13%, for positive x: a float's bits are nearly its logarithm."""
    return (2 * bits_of(1.0) - x.as_bits()).as_real()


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
lane_bits: Callable[[Mask], int] = _function(_lane_bits, types.int64)
