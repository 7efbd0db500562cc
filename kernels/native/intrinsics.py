"""The functions of `machine` in Numba."""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ..machine import call, lowest_bit, swap_float_mode
from ..simd.vector import INT64, declared
from .pointers import POINTER, call_address, load, store

_INT32 = ir.IntType(32)
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")

type_callable(call)(lambda context: lambda address, arguments: types.none)


@lower_builtin(call, types.Integer, types.BaseTuple)
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    call_address(builder, values[0], cgutils.unpack_tuple(builder, values[1]))
    return context.get_dummy_value()


type_callable(swap_float_mode)(lambda context: lambda mode: types.int64)


@lower_builtin(swap_float_mode, types.Integer)
def _swap_float_mode(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if not _IS_X86:
        return values[0]
    word = cgutils.alloca_once(builder, _INT32)
    read, write = (
        declared(builder.module, f"llvm.x86.sse.{name}", ir.VoidType(), [POINTER])
        for name in ("stmxcsr", "ldmxcsr")
    )
    builder.call(read, [word])
    before = builder.zext(load(builder, _INT32, word), INT64)
    store(builder, builder.trunc(values[0], _INT32), word)
    builder.call(write, [word])
    return before


type_callable(lowest_bit)(lambda context: lambda bits: types.int64)


@lower_builtin(lowest_bit, types.Integer)
def _lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], ir.IntType(1)(0))
