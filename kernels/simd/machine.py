"""What kernels need from the machine and Numba does not offer."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .vector import INT64, declared

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")

# MXCSR with exceptions masked, and subnormal inputs and results taken as zero. On x86 a subnormal
# costs a hundred cycles, and products of tiny densities make them all the time.
FLUSH_SUBNORMALS = 0x9FC0


@intrinsic
def call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with a tuple of pointers and integers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), operands)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), emit


@intrinsic
def swap_float_mode(typing_context: Any, mode: Any) -> Any:
    """Set this thread's floating-point mode, and return the one that it had."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not _IS_X86:
            return values[0]
        word = cgutils.alloca_once(builder, ir.IntType(32))
        read, write = (
            declared(builder.module, f"llvm.x86.sse.{name}", ir.VoidType(), [word.type])
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(read, [word])
        before = builder.zext(builder.load(word), INT64)
        builder.store(builder.trunc(values[0], ir.IntType(32)), word)
        builder.call(write, [word])
        return before

    return types.int64(types.int64), emit


@intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    """The position of the lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit
