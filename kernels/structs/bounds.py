"""The check of an index in compiled code. A bad one ends the process, with a message.

An exception could not leave a stepper, which is called as a C function. The check is a call and
not a branch: LLVM fuses a product with a sum only where no branch lies between them, and a checked
run should round as an unchecked one does.
"""

from llvmlite import ir
from numba.core import cgutils
from numba.core.base import BaseContext

from ..native.pointers import POINTER
from ..simd.vector import INT64, declared

_NAME = "sweep_check_bound"


def _checker(module: ir.Module) -> ir.Function:
    if _NAME in module.globals:
        return module.globals[_NAME]
    function = declared(module, _NAME, ir.VoidType(), [INT64, INT64, POINTER])
    function.linkage = "linkonce_odr"
    function.attributes.add("noinline")
    builder, (index, length, place) = ir.IRBuilder(function.append_basic_block()), function.args
    with builder.if_then(builder.icmp_unsigned(">=", index, length)):
        message = "index %lld is outside the length %lld in %s\n"
        cgutils.printf(builder, message, index, length, place)
        builder.call(declared(module, "fflush", ir.IntType(32), [POINTER]), [POINTER(None)])
        builder.call(declared(module, "abort", ir.VoidType(), []), [])
    builder.ret_void()
    return function


def check_bound(context: BaseContext, builder: ir.IRBuilder, index: ir.Value, length: int) -> None:
    place = context.insert_const_string(builder.module, builder.function.name)
    builder.call(_checker(builder.module), [index, INT64(length), place])
