"""A function and the kernels that it calls, as the object code of one C function.

An entry point takes the address of its arguments' words, and a callback takes integers. Each
returns 0 unless it raised.
"""

import itertools
import traceback
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import event

from ..simd.vector import DOUBLE, INT64
from . import extensions, subroutines
from .arguments import ArrayForm, Form, TupleForm
from .context import compiling
from .loading import FUNCTION_NAME, packed, target_machine
from .operations import Operations, Value
from .pointers import POINTER, load_element
from .translation import Translation, raising_type

# The forms of an entry point's arguments; None for a callback.
Forms = tuple[Form, ...] | None
Route = Callable[[Any, ir.IRBuilder, Any, list[Value]], Any]


def translated(context: Any, builder: ir.IRBuilder, function: Any, values: list[Value]) -> None:
    Translation(context, builder.module).call(builder, function, values)


def through_pipeline(
    context: Any, builder: ir.IRBuilder, function: Any, values: list[Value]
) -> None:
    kinds, codes = tuple(value.kind for value in values), [value.code for value in values]
    subroutines.call(context, builder, function, kinds, codes)


def _read(context: Any, builder: ir.IRBuilder, form: Form, words: Iterator[ir.Value]) -> Value:
    if isinstance(form, TupleForm):
        members = [_read(context, builder, member, words) for member in form.members]
        return Operations(context).as_tuple(builder, members, form.kind)
    if isinstance(form, ArrayForm):
        dtype, layout = np.dtype(form.dtype), "C" if form.is_contiguous else "A"
        kind = types.Array(numba.from_dtype(dtype), form.dimensions, layout, not form.is_writable)
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(next(words), array.data.type)
        shape, strides = (list(itertools.islice(words, form.dimensions)) for _ in range(2))
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=dtype.itemsize, meminfo=None
        )
        return Value(kind, array._getvalue())
    if form is float:
        return Value(types.float64, builder.bitcast(next(words), DOUBLE))
    if form is bool:
        return Value(types.boolean, builder.trunc(next(words), ir.IntType(1)))
    return Value(types.int64, next(words))


def _write(context: Any, function: Any, forms: Forms, route: Route) -> ir.Module:
    module = context.create_module(function.__name__)
    given = [INT64] * function.__code__.co_argcount if forms is None else [POINTER]
    inner = ir.Function(module, raising_type(context, given), "raising")
    builder = ir.IRBuilder(inner.append_basic_block())
    if forms is None:
        values = [Value(types.int64, argument) for argument in inner.args[2:]]
    else:
        words = (load_element(builder, INT64, inner.args[2], INT64(i)) for i in itertools.count())
        values = [_read(context, builder, form, words) for form in forms]
    route(context, builder, function, values)
    builder.ret(inner.ftype.return_type(0))

    outer = ir.Function(module, ir.FunctionType(inner.ftype.return_type, given), FUNCTION_NAME)
    builder = ir.IRBuilder(outer.append_basic_block())
    # A word each for the result and the exception, which nothing reads.
    places = [builder.bitcast(builder.alloca(INT64), place.type) for place in inner.args[:2]]
    builder.ret(builder.call(inner, [*places, *outer.args]))
    return module


def intermediate_code(function: Any, forms: Forms, route: Route) -> Any:
    extensions.install()
    with compiling() as (context, libraries):
        module = llvm.parse_assembly(str(_write(context, function, forms, route)))
        for library in dict.fromkeys(libraries):
            module.link_in(llvm.parse_assembly(library.get_llvm_str()))
    module.verify()
    return module


def machine_code(module: Any) -> bytes:
    for member in [*module.functions, *module.global_variables]:
        if member.name.startswith("numba.dynamic.globals"):
            raise TypeError("A kernel holds an address of this process, so it cannot be stored")
        if not member.is_declaration and member.name != FUNCTION_NAME:
            # LLVM then inlines all that is called once: a second more here, for a faster judge.
            member.linkage = "internal"
    machine, tuning = target_machine(), llvm.create_pipeline_tuning_options(speed_level=3)
    # Loops here run over a few variables, where vectorising or unrolling them only adds code.
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    members = [*module.functions, *module.global_variables]
    externals = [each.name for each in members if each.is_declaration]
    code = machine.emit_object(module)
    return packed([name for name in externals if not name.startswith("llvm.")], code)


def build(function: Any, forms: Forms) -> bytes:
    with event.trigger_event("numba:compile", data={"dispatcher": function, "args": forms}):
        try:
            module = intermediate_code(function, forms, translated)
        except Exception as error:
            # If the kernel is wrong, and not merely unusual, this says how.
            module = intermediate_code(function, forms, through_pipeline)
            reason = "".join(traceback.format_exception_only(error))
            warnings.warn(f"The kernels were compiled the slow way. {reason}", stacklevel=1)
        return machine_code(module)
