"""Arithmetic that writes LLVM vector instructions. LLVM lowers them on any CPU."""

from __future__ import annotations

import struct
from typing import Any

from llvmlite import ir

DOUBLE = ir.DoubleType()
INT64 = ir.IntType(64)

# Fused multiply-add is allowed; reordering is not, since range reduction depends on the order.
_FLAGS = ("contract",)


def bits_of(number: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", number))[0])


def declared(module: ir.Module, name: str, result: Any, arguments: list[Any]) -> ir.Function:
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, arguments), name)


class Vector:
    """An LLVM vector of doubles, 64-bit integers or truth values, and the builder it lives in."""

    def __init__(self, builder: ir.IRBuilder, value: Any) -> None:
        self.builder = builder
        self.value = value

    @classmethod
    def splat(cls, builder: ir.IRBuilder, scalar: Any, width: int) -> Vector:
        empty = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
        first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
        return cls(builder, builder.shuffle_vector(first, empty, zeros))

    @property
    def width(self) -> int:
        return int(self.value.type.count)

    def like(self, other: Vector | float) -> Vector:
        """`other`, with a plain number spread over a vector of this one's type."""
        if isinstance(other, Vector):
            return other
        kind = self.value.type
        number = float(other) if kind.element == DOUBLE else other
        return Vector(self.builder, ir.Constant(kind, [kind.element(number)] * self.width))

    def _binary(self, name: str, other: Vector | float) -> Vector:
        operands = self.value, self.like(other).value
        if self.value.type.element == DOUBLE:
            return Vector(self.builder, getattr(self.builder, "f" + name)(*operands, flags=_FLAGS))
        return Vector(self.builder, getattr(self.builder, name)(*operands))

    def __add__(self, other: Vector | float) -> Vector:
        return self._binary("add", other)

    def __sub__(self, other: Vector | float) -> Vector:
        return self._binary("sub", other)

    def __rsub__(self, other: float) -> Vector:
        return self.like(other) - self

    def __mul__(self, other: Vector | float) -> Vector:
        return self._binary("mul", other)

    def __truediv__(self, other: Vector | float) -> Vector:
        return self._binary("div", other)

    def __rtruediv__(self, other: float) -> Vector:
        return self.like(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def __and__(self, other: Vector | int) -> Vector:
        return self._binary("and_", other)

    def __or__(self, other: Vector | int) -> Vector:
        return self._binary("or_", other)

    def __lshift__(self, places: int) -> Vector:
        return self._binary("shl", places)

    def __rshift__(self, places: int) -> Vector:
        return self._binary("lshr", places)

    def __invert__(self) -> Vector:
        return Vector(self.builder, self.builder.not_(self.value))

    def __neg__(self) -> Vector:
        return Vector(self.builder, self.builder.fneg(self.value, flags=_FLAGS))

    def __abs__(self) -> Vector:
        return self.intrinsic("fabs")

    def _compare(self, relation: str, other: Vector | float) -> Vector:
        is_real = self.value.type.element == DOUBLE
        compare = self.builder.fcmp_ordered if is_real else self.builder.icmp_signed
        return Vector(self.builder, compare(relation, self.value, self.like(other).value))

    def __lt__(self, other: Vector | float) -> Vector:
        return self._compare("<", other)

    def __le__(self, other: Vector | float) -> Vector:
        return self._compare("<=", other)

    def __gt__(self, other: Vector | float) -> Vector:
        return self._compare(">", other)

    def __ge__(self, other: Vector | float) -> Vector:
        return self._compare(">=", other)

    def equals(self, other: Vector | float) -> Vector:
        return self._compare("==", other)

    def select(self, if_true: Vector, if_false: Vector) -> Vector:
        return Vector(self.builder, self.builder.select(self.value, if_true.value, if_false.value))

    def at_most(self, bound: Vector | float) -> Vector:
        """The smaller of the two. A NaN in `self` stays."""
        return (self > bound).select(self.like(bound), self)

    def at_least(self, bound: Vector | float) -> Vector:
        """The larger of the two. A NaN in `self` stays."""
        return (self < bound).select(self.like(bound), self)

    def _reinterpret(self, element: Any) -> Vector:
        kind = ir.VectorType(element, self.width)
        return Vector(self.builder, self.builder.bitcast(self.value, kind))

    def as_bits(self) -> Vector:
        return self._reinterpret(INT64)

    def as_real(self) -> Vector:
        return self._reinterpret(DOUBLE)

    def intrinsic(self, name: str, *others: Vector) -> Vector:
        values = [self.value, *(other.value for other in others)]
        kind = self.value.type
        full_name = f"llvm.{name}.v{self.width}f64"
        function = declared(self.builder.module, full_name, kind, [kind] * len(values))
        return Vector(self.builder, self.builder.call(function, values))
