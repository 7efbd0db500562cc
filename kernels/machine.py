"""What kernels need from the machine and Numba does not offer, each in Python and compiled."""

import ctypes
import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .simd.vector import INT64, declared
from .structs import address_of

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")

# MXCSR with exceptions masked, and subnormal inputs and results taken as zero. On x86 a subnormal
# costs a hundred cycles, and products of tiny densities make them all the time.
FLUSH_SUBNORMALS = 0x9FC0


def call(address: int, arguments: tuple[object, ...]) -> None:
    """Call the C function at `address` with structs, arrays and integers."""
    words = [given if isinstance(given, int) else address_of(given) for given in arguments]
    ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(words))(address)(*words)


type_callable(call)(lambda context: lambda address, arguments: types.none)


@lower_builtin(call, types.Integer, types.BaseTuple)
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    operands = cgutils.unpack_tuple(builder, values[1])
    kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
    builder.call(builder.inttoptr(values[0], kind.as_pointer()), operands)
    return context.get_dummy_value()


def swap_float_mode(mode: int) -> int:
    """Set this thread's floating-point mode, and return the one that it had.

    Only compiled code for x86 has a mode to set.
    """
    return mode


type_callable(swap_float_mode)(lambda context: lambda mode: types.int64)


@lower_builtin(swap_float_mode, types.Integer)
def _swap_float_mode(context: Any, builder: Any, signature: Any, values: Any) -> Any:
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


def lowest_bit(bits: int) -> int:
    """The position of the lowest set bit; there must be one."""
    return (bits & -bits).bit_length() - 1


type_callable(lowest_bit)(lambda context: lambda bits: types.int64)


@lower_builtin(lowest_bit, types.Integer)
def _lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], ir.IntType(1)(0))
