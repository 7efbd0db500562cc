"""Memory through opaque pointers: each access says what type it means.

llvmlite is to drop typed pointers. Numba's own and those of `alloca` are still typed, and these
functions take them too, whatever they point to.
"""

from collections.abc import Sequence

from llvmlite import ir

POINTER = ir.PointerType()


class _Opaque(ir.Value):
    """A pointer without its type. A cast will not do: llvmlite takes it for needless."""

    type = POINTER

    def __init__(self, pointer: ir.Value, function_type: ir.FunctionType | None = None) -> None:
        self.get_reference, self.function_type = pointer.get_reference, function_type


def element(
    builder: ir.IRBuilder, kind: ir.Type, array: ir.Value, index: ir.Value, inbounds: bool = False
) -> ir.Value:
    """The address of `array[index]`."""
    return builder.gep(array, [index], inbounds=inbounds, source_etype=kind)


def load(
    builder: ir.IRBuilder, kind: ir.Type, pointer: ir.Value, align: int | None = None
) -> ir.Value:
    return builder.load(pointer, align=align, typ=kind)


def load_element(
    builder: ir.IRBuilder, kind: ir.Type, array: ir.Value, index: ir.Value
) -> ir.Value:
    return load(builder, kind, element(builder, kind, array, index))


def store(
    builder: ir.IRBuilder, value: ir.Value, pointer: ir.Value, align: int | None = None
) -> None:
    builder.store(value, _Opaque(pointer), align=align)


def call_address(builder: ir.IRBuilder, address: ir.Value, arguments: Sequence[ir.Value]) -> None:
    """Call the C function at an integer address. It returns nothing."""
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(_Opaque(builder.inttoptr(address, POINTER), kind), arguments)
