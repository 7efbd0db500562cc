"""Kernels straight from their syntax trees to one LLVM module.

Numba's pipeline reads bytecode, rewrites it in thirty passes and keeps each variable in memory,
for Python that kernels do not use. This takes a tenth of the time, and gives the same numbers.
"""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .expressions import Expressions
from .operations import Operations, Value
from .pointers import load, store
from .registry import KERNELS
from .source import definition_of
from .statements import LoopKinds, Statements, Widened


class _Translated(NamedTuple):
    function: ir.Function
    result_kind: Any
    may_raise: bool


def raising_type(context: Any, arguments: Sequence[ir.Type]) -> ir.FunctionType:
    """Numba's convention, in which any operation may raise: a status is returned, and the first
    two arguments say where to put the result and the exception."""
    bare = context.call_conv.get_function_type(types.none, ())
    return ir.FunctionType(bare.return_type, [*bare.args, *arguments])


class Translation:
    def __init__(self, context: Any, module: ir.Module) -> None:
        self._context, self._module, self._operations = context, module, Operations(context)
        self._done: dict[tuple[Any, ...], _Translated] = {}

    def call(self, builder: ir.IRBuilder, kernel: Any, arguments: Sequence[Any]) -> Value:
        values = [self._operations.value(builder, argument) for argument in arguments]
        key = kernel, tuple(value.kind for value in values)
        if key not in self._done:
            self._done[key] = self._translate(*key)
        function, kind, may_raise = self._done[key]
        place, exception = function.args[0].type(None), builder.function.args[1]
        if kind != types.none:
            result_type = self._context.get_value_type(kind)
            place = builder.bitcast(cgutils.alloca_once(builder, result_type), place.type)
        status = builder.call(function, [place, exception, *(value.code for value in values)])
        if may_raise:
            with builder.if_then(builder.icmp_signed("!=", status, status.type(0)), likely=False):
                builder.ret(status)
        if kind == types.none:
            return Value(kind, self._context.get_dummy_value())
        return Value(kind, load(builder, result_type, place))

    def _translate(self, kernel: Any, kinds: tuple[Any, ...]) -> _Translated:
        signature = raising_type(self._context, list(map(self._context.get_value_type, kinds)))
        name = self._module.get_unique_name(f"{kernel.__module__}.{kernel.__name__}")
        function = ir.Function(self._module, signature, name)
        function.args[0].add_attribute("noalias")
        if KERNELS.get(kernel):
            function.attributes.add("alwaysinline")
        loop_kinds: LoopKinds = {}
        while True:
            function.blocks.clear()
            try:
                with contextlib.suppress(Widened):
                    kind = self._write(kernel, kinds, function, loop_kinds)
                    returns = sum(isinstance(each.terminator, ir.Ret) for each in function.blocks)
                    return _Translated(function, kind, returns > 1)
            except Exception as error:
                error.add_note(f"in {name}")
                raise

    def _write(
        self, kernel: Any, kinds: tuple[Any, ...], function: ir.Function, loop_kinds: LoopKinds
    ) -> Any:
        definition, builder = definition_of(kernel), ir.IRBuilder(function.append_basic_block())
        expressions = Expressions(kernel, builder, self._operations, self.call)
        names = kernel.__code__.co_varnames[: kernel.__code__.co_argcount]
        expressions.variables |= zip(names, map(Value, kinds, function.args[2:]), strict=True)
        # Operations put their stack slots in the first block, so it is kept apart.
        expressions.join([expressions.giving(None)])
        given = Statements(expressions, loop_kinds).result_of(definition.body)
        kind, code = self._operations.value(builder, given)
        if kind != types.none:
            store(builder, code, function.args[0])
        builder.ret(function.ftype.return_type(0))
        return kind
